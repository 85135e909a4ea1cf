"""Ctrl-C and SIGTERM end a command promptly, whatever it is doing."""

import os
import signal
import sys
import time
from subprocess import PIPE

import psutil
import pytest

from tests.helpers.support import marked_processes, wait_until

INTERRUPTED = "sixvertex: interrupted; the same command goes on from the saved work\n"
WITH_ANOTHER_STATUS = """
import os, sys, flint, orchestrator
from orchestrator.cli.main import program
def status(**options):
    print(os.getpid(), flush=True)
    {}
orchestrator.status = status
sys.exit(program())
"""
LONG_CALL_OF_FLINT = "pow(flint.fmpz(3), flint.fmpz(7) ** 10**6, flint.fmpz(5) ** 10**6 + 2)"


def start(spawn, code, **environment):
    """The command, and the process that does its work."""
    process = spawn("-c", WITH_ANOTHER_STATUS.format(code), "status", command=[sys.executable], **environment)
    return process, psutil.Process(int(process.stdout.readline()))


@pytest.mark.parametrize(("number", "to_the_busy_one"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_inside_a_long_call_of_flint(spawn, number, to_the_busy_one):
    process, busy = start(spawn, LONG_CALL_OF_FLINT)
    wait_until(lambda: busy.cpu_times().user > 0.2)
    sent = time.monotonic()
    (busy if to_the_busy_one else process).send_signal(number)
    assert (process.communicate(timeout=30)[1], process.returncode) == (INTERRUPTED, 130)
    assert time.monotonic() - sent < 2


def test_a_signal_to_both_processes_does_not_cut_the_tidying_short(spawn):
    process, busy = start(spawn, "import time\n    try: time.sleep(60)\n    finally: time.sleep(0.2); print('tidy')")
    time.sleep(0.1)
    busy.send_signal(signal.SIGINT)
    time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert (*process.communicate(timeout=30), process.returncode) == ("tidy\n", INTERRUPTED, 130)


@pytest.mark.parametrize("command", ["verify", "farm", "sum"])
def test_while_a_file_is_read(spawn, tmp_path, command):
    os.mkfifo(tmp_path / "slow.toml")
    process = spawn(command, tmp_path / "slow.toml")
    with (tmp_path / "slow.toml").open("wb"):  # it opens once the command reads
        process.send_signal(signal.SIGTERM)
        assert (process.communicate(timeout=2)[1], process.returncode) == (INTERRUPTED, 130)


def test_a_library_that_aborts_gives_one_line_and_status_1(spawn):
    process, _ = start(spawn, "os.kill(os.getpid(), 9)")
    assert (process.communicate()[1], process.returncode) == ("sixvertex: the command was killed by signal 9\n", 1)


@pytest.mark.parametrize("platform", [sys.platform, "another"])
def test_a_command_that_is_killed_does_not_go_on(spawn, store, platform):
    code = f"import sys, orchestrator.cli.main, flint; sys.platform = {platform!r}" + WITH_ANOTHER_STATUS.format(
        "input()"
    )
    process = spawn("-c", code, "status", command=[sys.executable], stdin=PIPE, SIXVERTEX_TEST_MARK=str(store))
    assert process.stdout.readline()
    process.kill()
    wait_until(lambda: not marked_processes(store), 10)


def test_a_program_that_calls_main_goes_on_once(spawn):
    code = "from orchestrator.cli.main import main; print('after', main(), main())"
    output, _ = spawn("-c", code, "status", command=[sys.executable]).communicate(timeout=60)
    assert output.count("after") == 1
    assert output.endswith("after 0 0\n")
