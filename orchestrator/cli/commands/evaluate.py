"""Give the value of Z at a point, exactly and without computing the polynomial."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, show_plan
from orchestrator.errors import InputError
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.inputs import digit_count

EXAMPLES = (
    "evaluate 2 2 --at 1-3/4i",
    "evaluate 6 2048 --at i/2 --digits 20",
    "evaluate 12 100 --geometry torus --weights 1 1 1 --dry-run",
    "evaluate 2 8 --delta 'cos(pi/4)' --at 1 --digits 30",
    "evaluate 100 4 --geometry ring --state wall --fsim pi/6 0.4*pi --digits 12",
)
_NUMBER_FORMATS = ("text", "json")


def configure(parser: ArgumentParser) -> None:
    options.add_size(parser)
    parser.add_argument("--at", metavar="U", help="such as 3, -1/2, 0.25, 2i or 1-3/4i; with --digits also sqrt(2)")
    parser.add_argument("--fsim", nargs=2, metavar=("THETA", "PHI"), help="the ring's gate, in place of --at")
    parser.add_argument("--digits", metavar="D", help="give Z and log Z per vertex to D significant digits")
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run(arguments: Namespace) -> int:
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
    if is_polynomial:
        output.write(pieces(found, output.format), found.digits)
    elif digits and isinstance(found, orchestrator.PartitionValue):
        output.print(found.as_json(digits) if output.format == "json" else found.as_decimals(digits))
    else:
        output.show(found)
    return 0
