"""The entry point: builds the parser, runs one command, and turns what goes wrong into an exit status."""

import argparse
import contextlib
import logging
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NoReturn

from orchestrator.base.processes import import_path
from orchestrator.base.streams import guarded_streams
from orchestrator.cli import process
from orchestrator.errors import InputError, SixVertexError
from orchestrator.models.families import OPTIONS
from orchestrator.version import __version__

COMMANDS = {
    **dict.fromkeys(("compute", "evaluate", "verify"), "one_size"),
    **dict.fromkeys(("farm", "slurm", "status"), "campaigns"),
    **dict.fromkeys(("zeros", "curves"), "analysis"),
    **dict.fromkeys(("ideal", "roots", "formula"), "algebra"),
    **{name: name for name in ("sum", "reproduce", "doctor")},
}
"""Each command, with its module in `commands/`."""

_SIGNED_VALUES = {
    **dict.fromkeys(("--at", "--sum", "--normal-form", "--matrix", "--shift"), 1),
    **{f"--{name}": len(option.placeholders) for name, option in OPTIONS.items()},
    **{"--fsim": 2, "--weights": 3, "--window": 4},
}
"""How many words after each of these flags may start with a minus sign."""

log = logging.getLogger("sixvertex")


class Parser(argparse.ArgumentParser):
    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_args(_shield_negative_values(sys.argv[1:] if args is None else args), namespace)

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
        command = commands.add_parser(
            name,
            help=run.__doc__,
            description=run.__doc__,
            epilog=f"examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        configure(command)
        command.set_defaults(run=run)
    return parser


def _shield_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take the value in `--at -1/2` for a flag. It does not once a space leads."""
    shielded, values_due = [], 0
    for word in words:
        shielded.append(f" {word}" if values_due and re.match("-[^-]", word) else word)
        values_due = _SIGNED_VALUES.get(word, max(0, values_due - 1))
    return shielded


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
        sys.path[:] = import_path()
    arguments = build_parser().parse_args(words, argparse.Namespace(words=words))
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    process.prepare()
    # `slurm` leaves its long work to a `farm`, and must not be killed while it cancels its jobs.
    run = partial(arguments.run, arguments)
    return process.watched(run) if owns_process and words[0] != "slurm" else int(run())


def main(words: Sequence[str] | None = None) -> int:
    """Without `words` this is the program itself, and not a call from another one."""
    with guarded_streams(), process.stopped_by_signals(), _messages():
        try:
            return _run(sys.argv[1:] if words is None else words, owns_process=words is None)
        except SixVertexError as error:
            _say(f"sixvertex: {error}")
            return error.exit_status
        except KeyboardInterrupt:
            _say("sixvertex: interrupted; the same command goes on from the saved work")
            return process.INTERRUPTED
        except Exception as error:
            _say(f"sixvertex: {process.describe(error)}")
            return 1
