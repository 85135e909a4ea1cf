import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers.support import COMMAND

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """Each test has an empty store, which is also the default one."""
    monkeypatch.setenv("SIXVERTEX_RESULTS", str(tmp_path / "store"))
    return tmp_path / "store"


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call():
    """pytest puts each test's name in the environment, and a new environment gets new workers."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)


@pytest.fixture(scope="session")
def shared_store(tmp_path_factory):
    """For tests that only need some result, and may reuse one."""
    return tmp_path_factory.mktemp("shared")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process; returns (status, output, messages)."""
    from orchestrator.cli.main import main

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def spawn():
    """Starts the command line as a process, and ends it with the test."""
    started = []

    def start(*words, command=COMMAND, stdin=None, **environment):
        pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*command, *map(str, words)], env=os.environ | environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def faulty_singular(tmp_path):
    """The real Singular behind a filter that rewrites each script on its way in."""
    from orchestrator.singular.process import locate

    def make(old, new, only_if=""):
        path = tmp_path / "faulty-singular"
        path.write_text(
            f"#!{sys.executable} -S\n"
            "import os, sys\n"
            "script = sys.stdin.readline()\n"
            "while 'system(' not in script and not script.endswith('quit;\\n'):\n"
            "    script += sys.stdin.readline()\n"
            f"if {only_if!r} in script:\n"
            f"    script = script.replace({old!r}, {new!r})\n"
            "read, write = os.pipe()\n"
            "os.write(write, script.encode() + b'quit;\\n')\n"
            "os.dup2(read, 0)\n"
            f"os.execv({locate()!r}, [{locate()!r}, *sys.argv[1:]])\n"
        )
        path.chmod(0o755)
        return path

    return make
