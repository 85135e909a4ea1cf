"""Give the exact value of Z(u, M, N) at a Gaussian rational u, without computing the polynomial."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, show_plan
from orchestrator.text.inputs import digit_count

EXAMPLES = (
    "evaluate 2 2 --at 1-3/4i",
    "evaluate 6 2048 --at i/2 --digits 20",
    "evaluate 12 12 --geometry torus --delta 1/2 --at 1 --dry-run",
)


def configure(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--at", metavar="U", required=True, help="such as 3, -1/2, 0.25, 2i or 1-3/4i")
    parser.add_argument("--digits", metavar="D", help="give Z and log Z per vertex to D significant digits")
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    digits = None if arguments.digits is None else digit_count(arguments.digits)
    keywords = options.model(arguments) | options.route(arguments) | options.api_options(arguments)
    if arguments.dry_run:
        show_plan(orchestrator.plan(arguments.M, arguments.N, at=arguments.at, **keywords), arguments)
        return 0
    found = orchestrator.evaluate(arguments.M, arguments.N, at=arguments.at, **keywords)
    if output.format == "json":
        output.print(found.as_json(digits))
    else:
        output.print(found.as_decimals(digits) if digits else str(found))
    return 0
