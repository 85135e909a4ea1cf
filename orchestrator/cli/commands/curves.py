"""Trace the curves on which the zeros condense as the cylinder grows long."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.base.files import require_picture
from orchestrator.cli import options
from orchestrator.cli.output import Output
from orchestrator.errors import InputError
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import whole_number

EXAMPLES = (
    "curves --open 3 --plot curves.pdf --zeros 128",
    "curves --closed 7 --points",
    "curves --closed 4 -o c.json",
)


def configure(parser: ArgumentParser) -> None:
    options.add_channel(parser)
    parser.add_argument(
        "--representation",
        type=str.lower,
        choices=REPRESENTATIONS,
        default="exact",
        help="closed channel only (default: exact, the eigenvalues that contribute to Z)",
    )
    parser.add_argument("--points", action="store_true", help="give only u_c and u_star, or u_e, in seconds")
    parser.add_argument("--plot", metavar="FILE", help="draw the curves, as .png, .pdf or .svg")
    parser.add_argument("--zeros", metavar="LENGTH", help="lay the zeros of the cylinder of this length over them")
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    from orchestrator.models.cylinder import size_of

    output, keywords = Output.of(arguments), options.api_options(arguments)
    channel, width = options.chosen_channel(arguments)
    if (arguments.points and arguments.plot) or (arguments.zeros and not arguments.plot):
        raise InputError("--plot needs the whole curves, not --points" if arguments.plot else "--zeros needs --plot")
    if arguments.points:
        output.show(orchestrator.special_points(channel, width))
        return 0
    picture = arguments.plot and require_picture(arguments.plot)
    length = arguments.zeros and whole_number(arguments.zeros, "--zeros")
    curves = orchestrator.curves(channel, width, representation=arguments.representation, **keywords)
    if length:
        orchestrator.zeros(*size_of(channel, curves.size, length), **keywords).plot(picture, curves)
    elif picture:
        curves.plot(picture)
    output.show(curves)
    return 0
