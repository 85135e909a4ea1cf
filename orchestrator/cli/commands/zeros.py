"""Find all zeros of Z(u, M, N), each in a proven disc."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options, pictures
from orchestrator.cli.output import Output

EXAMPLES = (
    "zeros 2 512 -o zeros.csv",
    "zeros 3 64 --digits 30 --format json",
    "zeros 64 4 --plot zeros.pdf --curves",
    "zeros 6 100 --geometry torus --delta 1/2",
    "zeros 10 10 --geometry torus --weights 1 1 c --plot f.png",
)


def configure(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--digits", metavar="D", default=10, help="radii below 10^-D max(1, |u|) (default: 10)")
    parser.add_argument("--at", metavar="U", help="with --delta free: the zeros in delta at this u")
    pictures.add_plot(parser, "the zeros")
    parser.add_argument("--curves", action="store_true", help="draw them over the condensation curves")
    options.add_model(parser)
    options.add_route(parser)
    options.add_common(parser, ("text", "json", "csv"))


def run(arguments: Namespace) -> int:
    output, keywords = Output.of(arguments), options.model(arguments) | options.api_options(arguments)
    picture, window = pictures.chosen(arguments)
    if picture and arguments.curves:
        _require_curves(arguments)
    found = orchestrator.zeros(
        arguments.M, arguments.N, digits=arguments.digits, at=arguments.at, **options.route(arguments), **keywords
    )
    if picture:
        curves = orchestrator.curves(found.channel, found.width, **keywords) if arguments.curves else None
        found.plot(picture, curves, window=window)
    output.show(found)
    return 0


def _require_curves(arguments: Namespace) -> None:
    """Refuse now, and not once the zeros are found."""
    from orchestrator.analysis.condensation.tracer import locus_of
    from orchestrator.pipeline.requests import Request

    request = Request.of(arguments.M, arguments.N, **options.model(arguments))
    channel = request.model.narrow_channel(request.M, request.N)
    width, _ = channel.width_and_length(request.M, request.N)
    locus_of(channel.name, width, **options.model(arguments)).require_curves()
