"""Trace the curves on which the zeros condense as the lattice grows long."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options, pictures
from orchestrator.cli.output import Output
from orchestrator.errors import InputError
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import whole_number

EXAMPLES = (
    "curves --open 3 --plot curves.pdf --zeros 128",
    "curves --closed 7 --points",
    "curves --closed 4 -o c.json",
    "curves --torus 6 --delta 1/2 --plot torus.pdf --window -2 2 -2 1",
)


def configure(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    parser.add_argument(
        "--representation",
        type=str.lower,
        choices=REPRESENTATIONS,
        default="exact",
        help="closed channel only (default: exact, the eigenvalues that contribute to Z)",
    )
    parser.add_argument("--points", action="store_true", help="give only u_c and u_star, or u_e, in seconds")
    pictures.add_plot(parser, "the curves")
    parser.add_argument("--zeros", metavar="LENGTH", help="lay the zeros of the lattice of this length under them")
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    output, model = Output.of(arguments), options.model(arguments)
    keywords = model | options.api_options(arguments)
    channel, width = options.chosen_channel(arguments)
    if (arguments.points and arguments.plot) or (arguments.zeros and not arguments.plot):
        raise InputError("--plot needs the whole curves, not --points" if arguments.plot else "--zeros needs --plot")
    picture, window = pictures.chosen(arguments)
    if arguments.points:
        output.show(orchestrator.special_points(channel, width, **model))
        return 0
    length = arguments.zeros and whole_number(arguments.zeros, "--zeros")
    curves = orchestrator.curves(channel, width, representation=arguments.representation, **keywords)
    if picture and length:
        size = curves.locus.channel.size(curves.size, length)
        orchestrator.zeros(*size, **(keywords | dict(curves.parameters))).plot(picture, curves, window=window)
    elif picture:
        curves.plot(picture, window=window)
    output.show(curves)
    return 0
