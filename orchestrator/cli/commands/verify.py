"""Check a polynomial from anywhere against the lattice."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output

EXAMPLES = ("verify Z.m.gz", "verify pasted.txt --size 2 3", "verify in_z.m --shift i/2")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="in any export format, or as pasted; `-` is standard input")
    parser.add_argument("--size", nargs=2, metavar=("M", "N"), help="default: what the file names or implies")
    parser.add_argument("--shift", metavar="S", default="0", help="the file's variable is u + S, such as i/2")
    options.add_common(parser, tasks=False)


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    verdict = orchestrator.verify(arguments.file, arguments.size, shift=arguments.shift)
    output.print(asdict(verdict) if output.format == "json" else f"{arguments.file}: {verdict}")
    return 0 if verdict else 1
