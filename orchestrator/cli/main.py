"""The entry point: builds the parser, runs one command, stops it, and turns what goes wrong into an exit status."""

import argparse
import contextlib
import ctypes
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import Any, NoReturn

from orchestrator.base import processes
from orchestrator.base.files import guarded_streams
from orchestrator.errors import InputError, SixVertexError, log
from orchestrator.models.families import OPTIONS
from orchestrator.text.inputs import byte_size
from orchestrator.version import __version__

COMMANDS = {
    **dict.fromkeys(("compute", "evaluate", "verify"), "one_size"),
    **dict.fromkeys(("farm", "slurm", "status"), "campaigns"),
    "zeros": "one_size",
    **dict.fromkeys(("curves", "ideal", "roots", "formula"), "one_width"),
    "sum": "sum",
    **dict.fromkeys(("reproduce", "doctor"), "self_tests"),
}
"""Each command, with its module in `commands/`."""

_SIGNED_VALUES = {
    **dict.fromkeys(("--at", "--sum", "--normal-form", "--matrix", "--shift"), 1),
    **{f"--{name}": len(option.placeholders) for name, option in OPTIONS.items()},
    **{"--fsim": 2, "--weights": 3, "--window": 4},
}
"""How many words after each of these flags may start with a minus sign."""

INTERRUPTED = 130
GRACE_SECONDS = 1.0
"""How long a command has to stop by itself."""
LEAST_MEMORY_CAP = 700 * 10**6
"""What the libraries map, with room for a small job. OpenBLAS tries for ever if its buffer does not fit."""
_STOPS = (signal.SIGINT, signal.SIGTERM)
_M_ARENA_MAX = -8


class Parser(argparse.ArgumentParser):
    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        """argparse would take the value in `--at -1/2` for a flag. It does not once a space leads."""
        shielded, values_due = [], 0
        for word in sys.argv[1:] if args is None else args:
            shielded.append(f" {word}" if values_due and re.match("-[^-]", word) else word)
            values_due = _SIGNED_VALUES.get(word, max(0, values_due - 1))
        return super().parse_args(shielded, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _say(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _say(message: str) -> None:
    """Print a message. On a terminal, first wipe the line, which may hold the progress bar."""
    print("\r\033[K" * sys.stderr.isatty() + message, file=sys.stderr, flush=True)


def build_parser() -> Parser:
    parser = Parser(
        prog="sixvertex",
        description="Exact partition functions Z(u, M, N) of the six-vertex model, on a cylinder, a torus or a ring.",
        epilog="Exit status: 0 done, 1 a failed job or check, 2 bad input, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"sixvertex {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, subject in COMMANDS.items():
        module = import_module(f"orchestrator.cli.commands.{subject}")
        configure, run = (getattr(module, f"{part}_{name}") for part in ("configure", "run"))
        examples = "".join(f"  sixvertex {example}\n" for example in module.EXAMPLES if example.split()[0] == name)
        command = commands.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        command.epilog, command.formatter_class = f"examples:\n{examples}", argparse.RawDescriptionHelpFormatter
        configure(command)
        command.set_defaults(run=run)
    return parser


@contextlib.contextmanager
def _messages() -> Iterator[None]:
    """Show the log, and Python's warnings, as plain lines on standard error."""
    handler = _Messages()
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning("%s", message)
            yield
    finally:
        log.removeHandler(handler)
        log.setLevel(logging.NOTSET)


def _run(words: Sequence[str], owns_process: bool) -> int:
    if owns_process:
        sys.path[:] = processes.import_path()
    arguments = build_parser().parse_args(words, argparse.Namespace(words=words))
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    _prepare()
    # `slurm` leaves its long work to a `farm`, and must not be killed while it cancels its jobs.
    if owns_process and words[0] != "slurm":
        return _watched(lambda: arguments.run(arguments) or 0)
    return arguments.run(arguments) or 0


def program() -> int:
    """The `sixvertex` command itself. It returns in two processes, so its caller must exit with the result at once."""
    return main(owns_process=True)


def main(words: Sequence[str] | None = None, *, owns_process: bool = False) -> int:
    """The exit status of a command, by default that in `sys.argv`. Another program may call this, and go on."""
    with guarded_streams(), _stopped_by_signals(), _messages():
        try:
            return _run(sys.argv[1:] if words is None else words, owns_process)
        except KeyboardInterrupt:
            _say("sixvertex: interrupted; the same command goes on from the saved work")
            return INTERRUPTED
        except Exception as error:
            _say(f"sixvertex: {processes.describe_error(error)}")
            return error.exit_status if isinstance(error, SixVertexError) else 1


@contextlib.contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop the work, and the closing of the terminal does not."""
    # A shell's background job inherits SIGINT as ignored, so that one is set too.
    actions = {**dict.fromkeys(_STOPS, _interrupt), signal.SIGHUP: lambda *_: None}
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # as under nohup, which `slurm` must be able to see
        del actions[signal.SIGHUP]
    previous = {number: signal.signal(number, action) for number, action in actions.items()}
    try:
        yield
    finally:
        for number, action in previous.items():
            signal.signal(number, action)


def _interrupt(*_: object) -> NoReturn:
    """Only once: the watcher passes on a signal that the terminal has sent to both."""
    for number in _STOPS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _watched(command: Callable[[], int]) -> int:
    """Run the command in a fork, and kill that if a signal to either does not stop it in time. Both return its status.

    Python runs no signal handler during a call of FLINT or GMP, which can take hours. It does write the signal's number
    to a pipe at once, which this process reads. A kill loses nothing, since each file is written whole or not at all.
    """
    watcher, (reading, writing) = os.getpid(), os.pipe()
    os.set_blocking(writing, False)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if that is inherited as ignored, no exit status can be had
    if not (child := os.fork()):
        processes.die_with(watcher)
        signal.set_wakeup_fd(writing)
        with contextlib.suppress(KeyboardInterrupt):
            return command()
        return INTERRUPTED  # the watcher says so
    os.close(writing)
    stops = list[int]()

    def stop(number: int, _: object = None) -> None:
        if not stops:
            stops.append(number)
            os.kill(child, signal.SIGTERM)
            signal.setitimer(signal.ITIMER_REAL, GRACE_SECONDS)

    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    for number in _STOPS:
        signal.signal(number, stop)
    while received := os.read(reading, 1):  # until the child ends
        if received[0] in _STOPS:
            stop(received[0])
    signal.setitimer(signal.ITIMER_REAL, 0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == INTERRUPTED or (stops and status < 0):
        raise KeyboardInterrupt
    if status < 0:  # as when FLINT or the system runs out of memory
        raise SixVertexError(f"the command {processes.describe_exit(status)}{processes.memory_cap_note()}")
    return status


def _prepare() -> None:
    """What must be settled before the libraries are imported."""
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # meant for the user's own code; the kernels exist only compiled
    for name, cap in processes.memory_caps().items():
        if cap < LEAST_MEMORY_CAP:
            need = f"sixvertex needs {byte_size(LEAST_MEMORY_CAP)} to load its libraries"
            raise InputError(f"`{name}` limits each process to {byte_size(cap)} of memory, and {need}")
        # OpenBLAS maps a buffer for each core, and glibc an arena for each thread. Unused, they still count.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_ARENA_MAX, 1)
