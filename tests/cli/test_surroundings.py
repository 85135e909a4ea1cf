"""Whatever the shell, the locale and the file names, a command works or says why not in one line."""

import os
import shutil
import subprocess
import sys

import pytest

import orchestrator
from orchestrator.singular.process import locate
from tests.helpers.support import COMMAND, ROOT, published

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def under_cap(kilobytes):
    return ["sh", "-c", f'ulimit -v {kilobytes}; exec "$@"', "sh", *COMMAND]


def test_help_in_an_ascii_locale(spawn):
    process = spawn("--help", **ASCII)
    output, messages = process.communicate()
    assert (process.returncode, messages) == (0, "")
    assert "Grobner" in output


def test_names_that_are_not_utf8(tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    (folder / "c.toml").write_text('[[run]]\nM = 1\nN = 1\nexport = "text"\n')
    farm = [*COMMAND, "farm", folder / "c.toml", "--results", folder, "--keep-scripts", folder]
    strict = os.environ | {"PYTHONIOENCODING": "utf-8:strict"}
    assert bytes(folder) in subprocess.check_output(farm, env=strict)
    subprocess.run([*farm, "-o", folder / "summary"], env=strict, check=True)
    assert b"1 done" in (folder / "summary").read_bytes()


def test_a_cap_on_memory_that_is_too_low_is_named(spawn):
    process = spawn("compute", 1, 1, command=under_cap(300_000))
    output, messages = process.communicate()
    assert (process.returncode, output, messages.count("\n")) == (2, "", 1)
    assert "`ulimit -v` limits each process to 307 MB" in messages


def test_kernels_run_under_a_modest_cap_and_numba_disable_jit(spawn):
    process = spawn("compute", 1, 1, "--method", "lattice", "-q", command=under_cap(1_000_000), NUMBA_DISABLE_JIT="1")
    assert process.communicate() == ("Z(u, 1, 1) = 2*u^2 + 8*I*u - 8\n", "")


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (KeyError("x"), "unexpected KeyError at test_surroundings.py"),
        (MemoryError(), "out of memory"),
        (ImportError("Read this advice.\n\nlibm.so: failed to map"), "cannot load a library: libm.so: failed to map"),
    ],
)
def test_an_unforeseen_error_is_one_line_unless_more_is_asked_for(cli, monkeypatch, error, message):
    def fail(**options):
        raise error

    monkeypatch.setattr(orchestrator, "status", fail)
    status, _, messages = cli("status")
    assert (status, messages.count("\n")) == (1, 1)
    assert message in messages
    monkeypatch.setenv("SIXVERTEX_TRACEBACK", "1")
    assert "Traceback" in cli("status")[2]


@pytest.mark.parametrize("flag", ["-o", "--results"])
def test_an_unknown_home_folder_is_named(cli, flag):
    assert cli("status", flag, "~nobody-at-all/x") == (
        2,
        "",
        "sixvertex: cannot find the home folder in ~nobody-at-all/x\n",
    )


def test_doctor_reports_a_library_that_does_not_load_and_goes_on(cli, monkeypatch):
    def fail(*size, **options):
        raise ImportError("libllvmlite.so is missing")

    monkeypatch.setattr(orchestrator, "partition_function", fail)
    status, output, _ = cli("doctor")
    assert status == 1
    assert output.count("FAILED  cannot load a library: libllvmlite.so is missing") > 1


def test_a_module_in_the_working_folder_is_not_imported(spawn, tmp_path, monkeypatch):
    expected = published(1, 2)  # so this process has its gmpy2
    for name in ("statistics", "gmpy2"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend("")  # as in a notebook
    assert orchestrator.partition_function(1, 2) == expected
    assert spawn("compute", 1, 1, "-q").communicate() == ("Z(u, 1, 1) = 2*u^2 + 8*I*u - 8\n", "")


def test_an_install_whose_path_has_a_space(spawn, tmp_path, monkeypatch):
    folder = tmp_path / "it's my côde"
    for name in ("orchestrator", "singular_templates"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.nb?"))
    (folder / "python").symlink_to(sys.prefix)
    (folder / "Singular").symlink_to(locate())
    monkeypatch.chdir(folder)
    command = [folder / "python/bin/python", "-m", "orchestrator"]
    process = spawn("compute", 1, 1, "-q", "--singular", "./Singular", "--results", "my store", command=command)
    assert process.communicate() == ("Z(u, 1, 1) = 2*u^2 + 8*I*u - 8\n", "")


def test_many_jobs_raise_a_low_limit_on_open_files(spawn):
    code = """
import time
from orchestrator.base.tasks import Task
from orchestrator.engine.workspace import Workspace
with Workspace({"jobs": 128, "retries": 0}) as workspace, workspace.job("test", "a test", 1.0) as job:
    print(len(list(job.map([Task(time.sleep, (1.5,), memory=0, checkpoint=False)] * 128))))
"""
    process = spawn("-c", code, command=["sh", "-c", 'ulimit -Sn 256; exec "$@"', "sh", sys.executable])
    assert process.communicate() == ("128\n", "")
