"""Give the exact value of Z(u, M, N) at a Gaussian rational u."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output

EXAMPLES = ("evaluate 2 2 --at 1-3/4i",)


def configure(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--at", metavar="U", required=True, help="such as 3, -1/2, 0.25, 2i or 1-3/4i")
    options.add_route(parser)
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    output, u = Output.of(arguments), orchestrator.GaussianRational.of(arguments.at)
    keywords = options.route(arguments) | options.api_options(arguments)
    Z = orchestrator.partition_function(arguments.M, arguments.N, **keywords)
    value = Z.evaluate(u)
    output.print(Z.record() | {"u": u.as_json(), "value": value.as_json()} if output.format == "json" else str(value))
    return 0
