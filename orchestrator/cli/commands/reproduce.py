"""Reproduce the tables, figures or ancillary data of arXiv:2002.09019, and compare."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output
from orchestrator.text.choices import PAPER_CHANNELS, PAPER_PARTS

EXAMPLES = ("reproduce tables", "reproduce ancillary --report ancillary", "reproduce all --quick")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "part", nargs="?", type=str.lower, choices=PAPER_PARTS, default="tables", help="default: tables"
    )
    parser.add_argument("--quick", action="store_true", help="shorter cylinders in the figures and the ancillary set")
    parser.add_argument(
        "--channel",
        type=str.lower,
        choices=("auto", *PAPER_CHANNELS),
        default="auto",
        help="for the 27 printed polynomials",
    )
    parser.add_argument(
        "--report",
        metavar="DIR",
        help="write report.html, report.json and figures here (default: report/ in the store)",
    )
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    keywords = {name: getattr(arguments, name) for name in ("quick", "channel", "report")}
    report = orchestrator.reproduce(arguments.part, **keywords, **options.api_options(arguments))
    output.show(report)
    return 0 if report.matches else 1
