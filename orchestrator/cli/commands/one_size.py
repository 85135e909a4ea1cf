"""Commands about one size: its polynomial, its value at a point, its zeros, and the check of a given polynomial."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.options import Output, checks_in_words, flattened, show_plan
from orchestrator.errors import InputError, log
from orchestrator.text.inputs import EXPORT_ENDINGS, digit_count

EXAMPLES = (
    "compute 6 6",
    "compute 4 128 -o Z.m.gz",
    "compute 6 2048 --dry-run",
    "compute 6 6 --geometry torus --delta -1/2",
    "compute 4 4 --geometry torus --weights a b c",
    "compute 8 3 --geometry ring --state neel --delta free",
    "compute 2 3 --boundary 1/3 -1/5 --magnons 2",
    "evaluate 2 2 --at 1-3/4i",
    "evaluate 6 2048 --at i/2 --digits 20",
    "evaluate 12 100 --geometry torus --weights 1 1 1 --dry-run",
    "evaluate 2 8 --delta 'cos(pi/4)' --at 1 --digits 30",
    "evaluate 100 4 --geometry ring --state wall --fsim pi/6 0.4*pi --digits 12",
    "verify Z.m.gz",
    "verify pasted.txt --size 2 3",
    "verify sector.m --geometry torus --magnons 3 --size 14 100 --shift i/2",
    "zeros 2 512 -o zeros.csv",
    "zeros 3 64 --digits 30 --format json",
    "zeros 64 4 --plot zeros.pdf --curves",
    "zeros 6 100 --geometry torus --delta 1/2",
    "zeros 10 10 --geometry torus --weights 1 1 c --plot f.png",
)
_NUMBER_FORMATS = ("text", "json")


def configure_compute(parser: ArgumentParser) -> None:
    options.add_size(parser)
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run_compute(arguments: Namespace) -> None:
    """Compute the exact polynomial Z(u, M, N)."""
    from orchestrator.formats.writers import pieces, require_format
    from orchestrator.models.catalogue import model_of

    output = Output.of(arguments)
    require_format(output.format, model_of(**options.model(arguments)).variables)
    if arguments.dry_run:
        show_plan(options.call(orchestrator.plan, arguments), arguments)
        return
    Z = options.call(orchestrator.partition_function, arguments)
    checks = checks_in_words(Z.checks, arguments.verbose)
    log.info("%s, %s channel; checked: %s", Z.method, Z.channel, checks)
    output.write(pieces(Z, output.format), Z.digits)


def configure_evaluate(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--at", metavar="U", help="such as 3, -1/2, 0.25, 2i or 1-3/4i; with --digits also sqrt(2)")
    parser.add_argument("--fsim", nargs=2, metavar=("THETA", "PHI"), help="the ring's gate, in place of --at")
    parser.add_argument("--digits", metavar="D", help="give Z and log Z per vertex to D significant digits")
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run_evaluate(arguments: Namespace) -> None:
    """Give the value of Z at a point, exactly and without computing the polynomial."""
    from orchestrator.formats.writers import pieces
    from orchestrator.models.interface.options import FREE, LETTERS

    words = {word.strip().lower() for word in (arguments.delta or "", *(arguments.weights or ()))}
    if is_polynomial := bool(words & {FREE, *LETTERS}):
        if arguments.digits is not None:
            raise InputError("--digits needs a number, and a variable is left free")
    elif arguments.format not in (None, *_NUMBER_FORMATS):
        raise InputError("a number is written as text or json")
    else:
        arguments.formats = _NUMBER_FORMATS
    output = Output.of(arguments)
    digits = None if arguments.digits is None else digit_count(arguments.digits)
    if arguments.dry_run:
        show_plan(options.call(orchestrator.plan, arguments), arguments)
        return
    found = options.call(orchestrator.evaluate, arguments, digits=digits)
    options.tell_checks(found, arguments)
    if is_polynomial:
        output.write(pieces(found, output.format), found.digits)
    elif digits and isinstance(found, orchestrator.PartitionValue):
        output.print(found.as_json(digits) if output.format == "json" else found.as_decimals(digits))
    else:
        output.show(found)


def configure_verify(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="in any export format, or as pasted; `-` is standard input")
    parser.add_argument("--size", nargs=2, metavar=("M", "N"), help="default: what the file names or implies")
    parser.add_argument("--shift", metavar="S", default="0", help="the file's variable is u + S, such as i/2")
    options.add_model(parser)
    options.add_common(parser, tasks=False)


def run_verify(arguments: Namespace) -> int:
    """Check a polynomial from anywhere against the lattice."""
    output = Output.of(arguments)
    verdict = options.call(orchestrator.verify, arguments, arguments.file)
    output.print(flattened(verdict) if output.format == "json" else f"{arguments.file}: {verdict}")
    return 0 if verdict else 1


def configure_zeros(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--digits", metavar="D", default=10, help="radii below 10^-D max(1, |u|) (default: 10)")
    parser.add_argument("--at", metavar="U", help="with --delta free: the zeros in delta at this u")
    options.add_plot(parser, "the zeros")
    parser.add_argument("--curves", action="store_true", help="draw them over the condensation curves")
    options.add_model(parser)
    options.add_route(parser)
    options.add_common(parser, ("text", "json", "csv"))


def run_zeros(arguments: Namespace) -> None:
    """Find all zeros of Z(u, M, N), each in a proven disc."""
    output = Output.of(arguments)
    picture, window = options.chosen_plot(arguments)
    if picture and arguments.curves:
        _require_curves(arguments)
    elif arguments.curves:
        log.warning("--curves has no effect without --plot")
    found = options.call(orchestrator.zeros, arguments)
    if picture:
        curves = options.call(orchestrator.curves, arguments, found.channel, found.width) if arguments.curves else None
        found.plot(picture, curves, window=window)
    options.tell_checks(found, arguments)
    output.show(found)


def _require_curves(arguments: Namespace) -> None:
    """Refuse now, and not once the zeros are found."""
    from orchestrator.analysis.condensation.tracer import locus_of
    from orchestrator.pipeline.planning import Request

    request = Request.of(arguments.M, arguments.N, **options.model(arguments))
    channel = request.model.narrow_channel(request.M, request.N)
    width, _ = channel.width_and_length(request.M, request.N)
    locus_of(channel.name, width, **options.model(arguments)).require_curves()
