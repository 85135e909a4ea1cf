"""The command that recomputes the published results."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, show_plan
from orchestrator.text.inputs import PAPER_CHANNELS, PAPER_PARTS

EXAMPLES = (
    "reproduce tables",
    "reproduce ancillary --report ancillary",
    "reproduce ancillary --method groebner",
    "reproduce torus",
    "reproduce all --quick --dry-run",
)


def configure_reproduce(parser: ArgumentParser) -> None:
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
        "--method",
        type=str.lower,
        default="auto",
        help="for the ancillary polynomials: groebner takes them from the Bethe equations (default: recurrence)",
    )
    parser.add_argument(
        "--report",
        metavar="DIR",
        help="write report.html, report.json and figures here (default: report/ in the store)",
    )
    options.add_dry_run(parser)
    options.add_common(parser)


def run_reproduce(arguments: Namespace) -> int:
    """Reproduce the tables, figures or ancillary data of arXiv:2002.09019, or its forerunner's torus, and compare."""
    output = Output.of(arguments)
    keywords = {name: getattr(arguments, name) for name in ("quick", "channel", "method")}
    keywords |= options.api_options(arguments)
    if arguments.dry_run:
        show_plan(orchestrator.plan_reproduction(arguments.part, **keywords), arguments)
        return 0
    report = orchestrator.reproduce(arguments.part, report=arguments.report, **keywords)
    output.show(report)
    return 0 if report.matches else 1
