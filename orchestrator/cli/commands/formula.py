"""Give Z for every length: a closed form where one exists, a recurrence and a generating function."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output

EXAMPLES = (
    "formula --closed 2",
    "formula --open 2 --format latex",
    "formula --torus 5",
    "formula --open 1 --delta 3/2",
)


def configure(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    options.add_common(parser, ("text", "json", "latex"))


def run(arguments: Namespace) -> int:
    output = Output.of(arguments)
    keywords = options.model(arguments) | options.api_options(arguments)
    output.show(orchestrator.formula(*options.chosen_channel(arguments), **keywords))
    return 0
