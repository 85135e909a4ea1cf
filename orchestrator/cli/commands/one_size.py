"""Commands about one size: its polynomial, its value at a point, and the check of a polynomial from elsewhere."""

import logging
from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, checks_in_words, flattened, show_plan
from orchestrator.errors import InputError
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.inputs import digit_count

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
)
_NUMBER_FORMATS = ("text", "json")


def configure_compute(parser: ArgumentParser) -> None:
    options.add_size(parser)
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run_compute(arguments: Namespace) -> int:
    """Compute the exact polynomial Z(u, M, N)."""
    from orchestrator.formats.writers import pieces, require_format
    from orchestrator.models.catalogue import model_of

    output = Output.of(arguments)
    keywords = options.model(arguments) | options.route(arguments) | options.api_options(arguments)
    require_format(output.format, model_of(**options.model(arguments)).variables)
    if arguments.dry_run:
        show_plan(orchestrator.plan(arguments.M, arguments.N, **keywords), arguments)
        return 0
    Z = orchestrator.partition_function(arguments.M, arguments.N, **keywords)
    checks = checks_in_words(Z.checks, arguments.verbose)
    logging.getLogger("sixvertex").info("%s, %s channel; checked: %s", Z.method, Z.channel, checks)
    output.write(pieces(Z, output.format), Z.digits)
    return 0


def configure_evaluate(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--at", metavar="U", help="such as 3, -1/2, 0.25, 2i or 1-3/4i; with --digits also sqrt(2)")
    parser.add_argument("--fsim", nargs=2, metavar=("THETA", "PHI"), help="the ring's gate, in place of --at")
    parser.add_argument("--digits", metavar="D", help="give Z and log Z per vertex to D significant digits")
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run_evaluate(arguments: Namespace) -> int:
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
    keywords = options.model(arguments) | options.route(arguments) | options.api_options(arguments)
    keywords |= {"at": arguments.at, "fsim": arguments.fsim}
    if arguments.dry_run:
        show_plan(orchestrator.plan(arguments.M, arguments.N, **keywords), arguments)
        return 0
    found = orchestrator.evaluate(arguments.M, arguments.N, digits=digits, **keywords)
    options.tell_checks(found, arguments)
    if is_polynomial:
        output.write(pieces(found, output.format), found.digits)
    elif digits and isinstance(found, orchestrator.PartitionValue):
        output.print(found.as_json(digits) if output.format == "json" else found.as_decimals(digits))
    else:
        output.show(found)
    return 0


def configure_verify(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="in any export format, or as pasted; `-` is standard input")
    parser.add_argument("--size", nargs=2, metavar=("M", "N"), help="default: what the file names or implies")
    parser.add_argument("--shift", metavar="S", default="0", help="the file's variable is u + S, such as i/2")
    options.add_model(parser)
    options.add_common(parser, tasks=False)


def run_verify(arguments: Namespace) -> int:
    """Check a polynomial from anywhere against the lattice."""
    output = Output.of(arguments)
    verdict = orchestrator.verify(arguments.file, arguments.size, shift=arguments.shift, **options.model(arguments))
    output.print(flattened(verdict) if output.format == "json" else f"{arguments.file}: {verdict}")
    return 0 if verdict else 1
