"""The flags of the commands that draw."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from orchestrator.analysis.window import Window, window_of
from orchestrator.base.files import require_picture
from orchestrator.errors import InputError


def add_plot(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what}, as .png, .pdf or .svg")
    edges = ("LEFT", "RIGHT", "BOTTOM", "TOP")
    parser.add_argument("--window", nargs=4, metavar=edges, help="the range of Re u and of Im u to draw")


def chosen(arguments: Namespace) -> tuple[Path | None, Window | None]:
    """The file and the window, checked before any work is done."""
    if arguments.window and not arguments.plot:
        raise InputError("--window needs --plot")
    return require_picture(arguments.plot) if arguments.plot else None, window_of(arguments.window)
