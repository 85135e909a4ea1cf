"""The command for a user's own equations."""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.options import Output, checks_in_words, show_plan
from orchestrator.errors import InputError, log
from orchestrator.text.inputs import digit_count, one_of

EXAMPLES = (
    "sum --example twisted -o chain.toml",
    "sum chain.toml -o sums.m",
    "sum chain.toml --at 1/2 --solutions --digits 30",
    "sum chain.toml --zeros 100",
    "sum neel.toml --set L=16",
)
FOLDER = Path(__file__).parents[2] / "sums" / "examples"


def configure_sum(parser: ArgumentParser) -> None:
    source, names = parser.add_mutually_exclusive_group(required=True), ", ".join(_examples())
    source.add_argument("file", metavar="FILE.toml", nargs="?", help="the equations, F, the weight and N")
    source.add_argument("--example", metavar="NAME", help=f"write such a file instead: {names}")
    parser.add_argument("--at", metavar="VALUE", help="a value of the parameter, such as 3, -1/2 or 1-3/4i")
    parser.add_argument("--set", metavar="NAME=VALUE", action="append", help="replace a definition; may be repeated")
    parser.add_argument("--solutions", action="store_true", help="also list the solutions, with F at each")
    parser.add_argument("--zeros", metavar="N", help="give the zeros of the numerator at this N instead")
    parser.add_argument("--digits", metavar="D", default=15, help="for the solutions or the zeros (default: 15)")
    options.add_dry_run(parser)
    options.add_common(parser, ("text", "json", "latex", "mathematica", "singular", "pari"))


def run_sum(arguments: Namespace) -> None:
    """Sum weight * F^N over the solutions of your own equations, exactly."""
    from orchestrator.analysis.zeros.zeros import table_lines

    if arguments.example is not None:
        arguments.format = "text"
        example = FOLDER / f"{one_of(arguments.example, 'the example', _examples())}.toml"
        Output.of(arguments).write([example.read_text(encoding="utf-8")])
        return
    output, digits, settings = Output.of(arguments), digit_count(arguments.digits), options.api_options(arguments)
    keywords = settings | {"at": arguments.at} | ({} if arguments.zeros is None else {"N": arguments.zeros})
    keywords |= {"set": arguments.set} if arguments.set else {}
    if arguments.verbose and not arguments.quiet:  # each formula is logged as soon as it is understood
        log.setLevel(logging.DEBUG)
    if arguments.zeros is not None and output.format not in ("text", "json"):
        raise InputError("the zeros are written as text or json")
    if arguments.dry_run:
        show_plan(orchestrator.plan_sum(arguments.file, **keywords), arguments)
        return
    found = orchestrator.sum_over_solutions(arguments.file, solutions=arguments.solutions, digits=digits, **keywords)
    log.info("checked: %s", checks_in_words(found.checks, arguments.verbose))
    if arguments.zeros is None:
        output.write(found.pieces(output.format), found.digits)
        return
    zeros = found.zeros(digits=digits, **settings)
    if output.format == "json":
        output.print({"N": next(iter(found.sums)), "digits": digits, "zeros": [zero.as_json() for zero in zeros]})
    else:
        output.print("# " + "\n".join(table_lines(zeros, " ")))


def _examples() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))
