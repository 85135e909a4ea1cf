"""Commands about a channel of one width: its ideals, its Bethe roots and its formula for every length."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output

EXAMPLES = (
    "ideal --closed 4 --paper",
    "ideal --open 2 --magnons 2 --at 1/2 --format json",
    'ideal --open 2 --magnons 2 --at 1/2 --sum "s1^2/(1 + s0)"',
    "ideal --torus 6 --magnons 3 --paper",
    "roots --open 2 --magnons 2 --at 1/2",
    "roots --closed 4 --at 1+i --digits 40 --format json",
    "roots --torus 8 --magnons 4 --delta 3/2",
    "formula --closed 2",
    "formula --open 2 --format latex",
    "formula --torus 5",
    "formula --open 1 --delta 3/2",
)
_QUESTIONS = {"sum": "sum", "normal_form": "normal_form", "matrix": "companion_matrix"}


def configure_ideal(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    parser.add_argument("--at", metavar="U", help="a Gaussian rational (default: leave u free)")
    parser.add_argument("--paper", action="store_true", help="the published order, and u for the inhomogeneity")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--sum", metavar="F", help="give the sum of F(s0, s1, ...) over all solutions instead")
    group.add_argument("--normal-form", metavar="F", help="give the normal form of F instead")
    group.add_argument("--matrix", metavar="F", help="give the companion matrix of F instead")
    parser.add_argument("--timeout", metavar="TIME", help="for Singular, such as 90, 30m or 2h (default: none)")
    options.add_common(parser, ("text", "json", "latex"), tasks=False)


def run_ideal(arguments: Namespace) -> int:
    """Show a sector's equations on Q, Gröbner basis and quotient ring."""
    output = Output.of(arguments)
    sector = (*options.chosen_channel(arguments), arguments.magnons)
    keywords = {name: getattr(arguments, name) for name in ("at", "paper", "singular", "timeout")}
    keywords |= options.model(arguments, magnons=False)
    question = next((name for name in _QUESTIONS if getattr(arguments, name) is not None), None)
    if not question:
        output.show(ideal := orchestrator.ideal(*sector, **keywords))
        options.tell_checks(ideal, arguments)
        return 0

    from orchestrator.algebra.expressions import Answer

    with orchestrator.QuotientRing(*sector, **keywords) as ring:
        value = getattr(ring, _QUESTIONS[question])(getattr(arguments, question))
        output.show(Answer(question, value, ring.system.parameters | {"checks": list(ring.checks)}))
        options.tell_checks(ring, arguments)
    return 0


def configure_roots(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    parser.add_argument("--at", metavar="U", help="a Gaussian rational such as 3, -1/2 or 1-3/4i; the torus needs none")
    parser.add_argument("--digits", metavar="D", default=15, help="correct digits (default: 15)")
    parser.add_argument("--timeout", metavar="TIME", help="for all of it, such as 90, 30m or 2h (default: none)")
    options.add_common(parser, ("text", "json", "latex"), tasks=False)


def run_roots(arguments: Namespace) -> int:
    """List every physical solution's Bethe roots, with its eigenvalue, weight, momentum or energy."""
    output = Output.of(arguments)
    keywords = {name: getattr(arguments, name) for name in ("at", "digits", "singular", "timeout")}
    keywords |= options.model(arguments, magnons=False) | {"progress": not arguments.quiet}
    output.show(roots := orchestrator.roots(*options.chosen_channel(arguments), arguments.magnons, **keywords))
    options.tell_checks(roots, arguments)
    return 0


def configure_formula(parser: ArgumentParser) -> None:
    options.add_channel(parser, magnons=True)
    options.add_common(parser, ("text", "json", "latex"))


def run_formula(arguments: Namespace) -> int:
    """Give Z for every length: a closed form where one exists, a recurrence and a generating function."""
    output = Output.of(arguments)
    keywords = options.model(arguments) | options.api_options(arguments)
    output.show(formula := orchestrator.formula(*options.chosen_channel(arguments), **keywords))
    options.tell_checks(formula, arguments)
    return 0
