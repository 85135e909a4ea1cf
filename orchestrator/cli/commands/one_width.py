"""Commands about a channel of one width: its condensation curves, ideals and Bethe roots, and its formula."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.options import Output
from orchestrator.errors import InputError, log
from orchestrator.text.inputs import REPRESENTATIONS, whole_number

EXAMPLES = (
    "curves --open 3 --plot curves.pdf --zeros 128",
    "curves --closed 7 --points",
    "curves --closed 4 -o c.json",
    "curves --torus 6 --delta 1/2 --plot torus.pdf --window -2 2 -2 1",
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


def configure_curves(parser: ArgumentParser) -> None:
    options.add_channel(parser)
    meaning = "closed channel only (default: exact, the eigenvalues that contribute to Z)"
    options.add_choice(parser, "--representation", REPRESENTATIONS, default="exact", help=meaning)
    parser.add_argument("--points", action="store_true", help="give only u_c and u_star, or u_e, in seconds")
    options.add_plot(parser, "the curves")
    parser.add_argument("--zeros", metavar="LENGTH", help="lay the zeros of the lattice of this length under them")
    options.add_common(parser)


def run_curves(arguments: Namespace) -> None:
    """Trace the curves on which the zeros condense as the lattice grows long."""
    output, channel = Output.of(arguments), options.chosen_channel(arguments)
    if (arguments.points and arguments.plot) or (arguments.zeros and not arguments.plot):
        raise InputError("--plot needs the whole curves, not --points" if arguments.plot else "--zeros needs --plot")
    picture, window = options.chosen_plot(arguments)
    if arguments.points:
        if arguments.representation != "exact":
            log.warning("--representation has no effect with --points")
        output.show(options.call(orchestrator.special_points, arguments, *channel))
        return
    length = arguments.zeros and whole_number(arguments.zeros, "--zeros")
    curves = options.call(orchestrator.curves, arguments, *channel)
    if picture and length:
        size = curves.locus.channel.size(curves.size, length)
        options.call(orchestrator.zeros, arguments, *size, **curves.parameters).plot(picture, curves, window=window)
    elif picture:
        curves.plot(picture, window=window)
    options.tell_checks(curves, arguments)
    output.show(curves)


def configure_ideal(parser: ArgumentParser) -> None:
    options.add_channel(parser)
    parser.add_argument("--at", metavar="U", help="a Gaussian rational (default: leave u free)")
    parser.add_argument("--paper", action="store_true", help="the published order, and u for the inhomogeneity")
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--sum", metavar="F", help="give the sum of F(s0, s1, ...) over all solutions instead")
    group.add_argument("--normal-form", metavar="F", help="give the normal form of F instead")
    group.add_argument("--matrix", metavar="F", help="give the companion matrix of F instead")
    parser.add_argument("--timeout", metavar="TIME", help="for Singular, such as 90, 30m or 2h (default: none)")
    options.add_common(parser, ("text", "json", "latex"), tasks=False)


def run_ideal(arguments: Namespace) -> None:
    """Show a sector's equations on Q, Gröbner basis and quotient ring."""
    question = next((name for name in _QUESTIONS if getattr(arguments, name) is not None), None)
    if not question:
        _show(orchestrator.ideal, arguments)
        return

    from orchestrator.text.symbolic import written

    output = Output.of(arguments)
    with options.call(orchestrator.QuotientRing, arguments, *options.chosen_channel(arguments)) as ring:
        value = getattr(ring, _QUESTIONS[question])(getattr(arguments, question))
        output.print(written(value, output.format, question, ring.system.parameters | {"checks": list(ring.checks)}))
        options.tell_checks(ring, arguments)


def configure_roots(parser: ArgumentParser) -> None:
    options.add_channel(parser)
    parser.add_argument("--at", metavar="U", help="a Gaussian rational such as 3, -1/2 or 1-3/4i; the torus needs none")
    parser.add_argument("--digits", metavar="D", default=15, help="correct digits (default: 15)")
    parser.add_argument("--timeout", metavar="TIME", help="for all of it, such as 90, 30m or 2h (default: none)")
    options.add_common(parser, ("text", "json", "latex"), tasks=False)


def run_roots(arguments: Namespace) -> None:
    """List every physical solution's Bethe roots, with its eigenvalue, weight, momentum or energy."""
    _show(orchestrator.roots, arguments)


def configure_formula(parser: ArgumentParser) -> None:
    options.add_channel(parser)
    options.add_common(parser, ("text", "json", "latex"))


def run_formula(arguments: Namespace) -> None:
    """Give Z for every length: a closed form where one exists, a recurrence and a generating function."""
    _show(orchestrator.formula, arguments)


def _show(function: Callable[..., Any], arguments: Namespace) -> None:
    """Write what a public function gives for the chosen channel."""
    output = Output.of(arguments)
    output.show(found := options.call(function, arguments, *options.chosen_channel(arguments)))
    options.tell_checks(found, arguments)
