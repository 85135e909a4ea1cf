"""Check a polynomial from anywhere against the lattice."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, flattened

EXAMPLES = (
    "verify Z.m.gz",
    "verify pasted.txt --size 2 3",
    "verify sector.m --geometry torus --magnons 3 --size 14 100 --shift i/2",
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="in any export format, or as pasted; `-` is standard input")
    parser.add_argument("--size", nargs=2, metavar=("M", "N"), help="default: what the file names or implies")
    parser.add_argument("--shift", metavar="S", default="0", help="the file's variable is u + S, such as i/2")
    options.add_model(parser)
    options.add_common(parser, tasks=False)


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    verdict = orchestrator.verify(arguments.file, arguments.size, shift=arguments.shift, **options.model(arguments))
    output.print(flattened(verdict) if output.format == "json" else f"{arguments.file}: {verdict}")
    return 0 if verdict else 1
