"""List every physical solution's Bethe roots, with its eigenvalue, weight, momentum or energy."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output

EXAMPLES = (
    "roots --open 2 --magnons 2 --at 1/2",
    "roots --closed 4 --at 1+i --digits 40 --format json",
    "roots --torus 8 --magnons 4 --delta 3/2",
)


def configure(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    parser.add_argument("--at", metavar="U", help="a Gaussian rational such as 3, -1/2 or 1-3/4i; the torus needs none")
    parser.add_argument("--digits", metavar="D", default=15, help="correct digits (default: 15)")
    parser.add_argument("--timeout", metavar="TIME", help="for all of it, such as 90, 30m or 2h (default: none)")
    options.add_common(parser, ("text", "json", "latex"), tasks=False)


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    keywords = {name: getattr(arguments, name) for name in ("at", "digits", "singular", "timeout")}
    keywords |= options.model(arguments, magnons=False) | {"progress": not arguments.quiet}
    output.show(orchestrator.roots(*options.chosen_channel(arguments), arguments.magnons, **keywords))
    return 0
