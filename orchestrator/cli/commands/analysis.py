"""Commands about the zeros of Z, and the condensation curves on which they gather."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import orchestrator
from orchestrator.analysis.window import Window, window_of
from orchestrator.base.files import require_picture
from orchestrator.cli import options
from orchestrator.cli.output import Output
from orchestrator.errors import InputError
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import whole_number

EXAMPLES = (
    "zeros 2 512 -o zeros.csv",
    "zeros 3 64 --digits 30 --format json",
    "zeros 64 4 --plot zeros.pdf --curves",
    "zeros 6 100 --geometry torus --delta 1/2",
    "zeros 10 10 --geometry torus --weights 1 1 c --plot f.png",
    "curves --open 3 --plot curves.pdf --zeros 128",
    "curves --closed 7 --points",
    "curves --closed 4 -o c.json",
    "curves --torus 6 --delta 1/2 --plot torus.pdf --window -2 2 -2 1",
)


def configure_zeros(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--digits", metavar="D", default=10, help="radii below 10^-D max(1, |u|) (default: 10)")
    parser.add_argument("--at", metavar="U", help="with --delta free: the zeros in delta at this u")
    _add_plot(parser, "the zeros")
    parser.add_argument("--curves", action="store_true", help="draw them over the condensation curves")
    options.add_model(parser)
    options.add_route(parser)
    options.add_common(parser, ("text", "json", "csv"))


def run_zeros(arguments: Namespace) -> int:
    """Find all zeros of Z(u, M, N), each in a proven disc."""
    output, keywords = Output.of(arguments), options.model(arguments) | options.api_options(arguments)
    picture, window = _chosen_plot(arguments)
    if picture and arguments.curves:
        _require_curves(arguments)
    elif arguments.curves:
        logging.getLogger("sixvertex").warning("--curves has no effect without --plot")
    found = orchestrator.zeros(
        arguments.M, arguments.N, digits=arguments.digits, at=arguments.at, **options.route(arguments), **keywords
    )
    if picture:
        curves = orchestrator.curves(found.channel, found.width, **keywords) if arguments.curves else None
        found.plot(picture, curves, window=window)
    options.tell_checks(found, arguments)
    output.show(found)
    return 0


def _require_curves(arguments: Namespace) -> None:
    """Refuse now, and not once the zeros are found."""
    from orchestrator.analysis.condensation.tracer import locus_of
    from orchestrator.pipeline.planning import Request

    request = Request.of(arguments.M, arguments.N, **options.model(arguments))
    channel = request.model.narrow_channel(request.M, request.N)
    width, _ = channel.width_and_length(request.M, request.N)
    locus_of(channel.name, width, **options.model(arguments)).require_curves()


def configure_curves(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    parser.add_argument(
        "--representation",
        type=str.lower,
        choices=REPRESENTATIONS,
        default="exact",
        help="closed channel only (default: exact, the eigenvalues that contribute to Z)",
    )
    parser.add_argument("--points", action="store_true", help="give only u_c and u_star, or u_e, in seconds")
    _add_plot(parser, "the curves")
    parser.add_argument("--zeros", metavar="LENGTH", help="lay the zeros of the lattice of this length under them")
    options.add_common(parser)


def run_curves(arguments: Namespace) -> int:
    """Trace the curves on which the zeros condense as the lattice grows long."""
    output, keywords = Output.of(arguments), options.model(arguments) | options.api_options(arguments)
    channel, width = options.chosen_channel(arguments)
    if (arguments.points and arguments.plot) or (arguments.zeros and not arguments.plot):
        raise InputError("--plot needs the whole curves, not --points" if arguments.plot else "--zeros needs --plot")
    picture, window = _chosen_plot(arguments)
    if arguments.points:
        if arguments.representation != "exact":
            logging.getLogger("sixvertex").warning("--representation has no effect with --points")
        output.show(orchestrator.special_points(channel, width, **keywords))
        return 0
    length = arguments.zeros and whole_number(arguments.zeros, "--zeros")
    curves = orchestrator.curves(channel, width, representation=arguments.representation, **keywords)
    if picture and length:
        size = curves.locus.channel.size(curves.size, length)
        orchestrator.zeros(*size, **(keywords | dict(curves.parameters))).plot(picture, curves, window=window)
    elif picture:
        curves.plot(picture, window=window)
    options.tell_checks(curves, arguments)
    output.show(curves)
    return 0


def _add_plot(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what}, as .png, .pdf or .svg")
    edges = ("LEFT", "RIGHT", "BOTTOM", "TOP")
    parser.add_argument("--window", nargs=4, metavar=edges, help="the range of Re u and of Im u to draw")


def _chosen_plot(arguments: Namespace) -> tuple[Path | None, Window | None]:
    """The file and the window, checked before any work is done."""
    if arguments.window and not arguments.plot:
        raise InputError("--window needs --plot")
    return require_picture(arguments.plot) if arguments.plot else None, window_of(arguments.window)
