import contextlib
import json
import os
import pty
import shlex
import subprocess
import sys

import pytest

from orchestrator.cli.main import COMMANDS, build_parser
from tests.helpers.support import COMMAND

BAD = {
    "compute 0 1": "M must be a whole number",
    "compute 1 -2": "N must be a whole number",
    "compute 1.5 2": "'1.5'",
    "compute two 2": "'two'",
    "compute 1": "required",
    "compute 1000 1000": "Feasible: at M = 1000, N up to",
    "compute 1 1000000000": "Feasible: at M = 1, N up to",
    "compute 6 2048 --max-time 1m": "--max-time",
    "compute 1 1 --jobs 0": "jobs must be",
    "compute 1 1 --timeout soon": "timeout must be",
    "compute 1 1 --method lattice --recipe paper": "belongs to the groebner method",
    "compute 6 2048 -o /dev/null/Z.txt": "cannot write",
    "compute 1 1 --results /dev/null/store": "store",
    "evaluate 6 2048 --at 1+": "Gaussian rational",
    "verify absent.txt": "No such file",
    "farm absent.toml": "No such file",
    "zeros 2 2 --digits 0": "digits must be",
    "zeros 2 2 --plot z.jpg": ".png, .pdf or .svg",
    "zeros 1000 1000": "out of reach",
    "curves --open 2 --zeros 4": "--zeros needs --plot",
    "curves --open 40": "feasible",
    "curves --open 2 --representation cyclic": "closed channel",
    "ideal --open 2 --magnons 3": "K = 3 is more than M = 2",
    "ideal --open 2": "needs the number of magnons",
    "ideal --closed 30": "would not finish",
    "ideal --closed 3 --at 1 --sum s7": "s7 is not a variable",
    "roots --closed 3 --at 1;quit": "Gaussian rational",
    "formula --open 9": "feasible",
}


@pytest.mark.parametrize(("line", "message"), BAD.items())
def test_bad_input_gets_one_clear_line(cli, line, message):
    status, output, messages = cli(*line.split())
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert message in messages


def test_compute_and_evaluate(cli):
    output = json.loads(cli("compute", 1, 1, "--format", "JSON")[1])
    assert {"M": 1, "N": 1, "variable": "u", "method": "groebner"}.items() <= output.items()
    assert output["coefficients"] == [["-8", "0"], ["0", "8"], ["2", "0"]]
    assert cli("evaluate", 1, 1, "--at", "-1/2")[1] == "-15/2 - 4*i\n"
    assert json.loads(cli("status", "--format", "json")[1])["entries"][0]["checks"] == output["checks"]
    assert "stored" in cli("compute", 1, 1, "--dry-run")[1]


@pytest.mark.parametrize(
    "line", ["ideal --closed 2", "roots --closed 2 --at 1", "formula --open 1", "ideal --closed 2 --at i --matrix s0"]
)
def test_the_algebra_commands_have_three_formats(cli, shared_store, line):
    text, data, latex = (
        cli(*line.split(), "--results", shared_store, "--format", f)[1] for f in ("text", "json", "latex")
    )
    assert text.strip()
    assert json.loads(data)
    assert latex.count(r"\begin") == latex.count(r"\end") > 0


@pytest.mark.parametrize(
    "line",
    [
        *("compute 1 2", "evaluate 1 2 --at 1", "evaluate 1 2 --at sqrt(2) --digits 5", "zeros 1 2", "curves --open 1"),
        *("ideal --closed 2", "ideal --closed 2 --at 1 --sum s0", "roots --closed 2 --at 1", "formula --open 1"),
    ],
)
def test_verbose_gives_the_checks(cli, shared_store, line):
    status, _, messages = cli(*line.split(), "--verbose", "--results", shared_store)
    assert (status, messages.count("checked: ")) == (0, 1)


@pytest.mark.parametrize("line", ["zeros 1 2 --curves", "curves --closed 3 --points --representation cyclic"])
def test_a_flag_without_effect_gets_a_warning(cli, shared_store, line):
    status, output, messages = cli(*line.split(), "--results", shared_store)
    assert (status, bool(output), messages.count("has no effect")) == (0, True, 1)


def test_doctor(cli):
    assert cli("doctor")[0] == 0
    status, output, _ = cli("doctor", "--singular", "/absent")
    assert (status, output.count("FAILED")) == (1, 1)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_examples_that_parse(capsys, name):
    with pytest.raises(SystemExit):
        build_parser().parse_args([name, "--help"])
    examples = capsys.readouterr().out.partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        assert build_parser().parse_args(shlex.split(example)[1:]).run.__name__ == f"run_{name}"


def test_help_imports_nothing_heavy(spawn):
    imported = spawn("--help", PYTHONPROFILEIMPORTTIME="1").communicate()[1]
    assert "orchestrator.cli" in imported
    assert not any(name in imported for name in ("sympy", "numba", "numpy", "matplotlib"))


def test_a_long_result_spares_terminals_and_closed_pipes(spawn, shared_store):
    words = ["compute", "2", "300", "--method", "recurrence", "--results", str(shared_store)]
    (window, terminal), shown = pty.openpty(), b""
    with subprocess.Popen(COMMAND + words, stdout=terminal, stderr=terminal) as process, contextlib.suppress(OSError):
        os.close(terminal)
        while piece := os.read(window, 4096):  # Linux ends it with an error
            shown += piece
    os.close(window)
    assert process.returncode == 0
    assert b"-o FILE" in shown
    assert b"u^1200" not in shown
    process = spawn(*words, "-q")
    assert process.stdout.read(9) == "Z(u, 2, 3"
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)
    process.stdout = None


def test_the_api_from_a_bare_script_is_silent_and_leaves_no_trace(spawn, tmp_path):
    (tmp_path / "script.py").write_text(
        """
import decimal, logging, os, signal, sys
import flint, gmpy2, matplotlib, numpy, psutil
def state():
    return (sys.get_int_max_str_digits(), flint.ctx.prec, flint.ctx.threads, repr(gmpy2.get_context().precision),
            dict(os.environ), os.getcwd(), signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM),
            list(logging.root.handlers), numpy.geterr(), numpy.random.get_state()[1].tobytes(),
            decimal.getcontext().prec, matplotlib.rcParams["font.size"], psutil.Process().children())
before = state()
import orchestrator
orchestrator.partition_function(2, 9, method="recurrence")
orchestrator.zeros(2, 9).plot(sys.argv[1])
orchestrator.roots("closed", 2, at=1)
orchestrator.engine.pool.end_spare_workers()  # as happens after some idle seconds
assert state() == before
"""
    )
    process = spawn(tmp_path / "script.py", tmp_path / "z.png", command=[sys.executable])
    assert (*process.communicate(), process.returncode) == ("", "", 0)
