"""Sums in the formats of other programs, as streams of short pieces."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from orchestrator.formats.writers import coefficient_list, wrapped
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.text.notation import LATEX, PLAIN, Coefficients, breakable, display, terms

FORMATS = ("text", "json", "latex", "mathematica", "singular", "pari")

Sums = Mapping[int, RationalFunction]


def text(sums: Sums, variable: str) -> Iterator[str]:
    def polynomial(f: Coefficients) -> Iterator[str]:
        return wrapped(terms(f, replace(PLAIN, variable=variable)), " ", "\n  ")

    for N, (top, bottom) in sums.items():
        parts = (
            polynomial(top) if len(bottom) == 1 else chain("(", polynomial(top), [")\n  / ("], polynomial(bottom), ")")
        )
        yield from chain([f"S({N}) = "], parts, "\n")


def latex(sums: Sums, variable: str) -> Iterator[str]:
    """A fraction is not stacked, so that it can break across lines."""

    def polynomial(f: Coefficients) -> Iterator[str]:
        return (piece for term in latex_terms(f, variable) for piece in breakable(term))

    def equation(N: int, top: Coefficients, bottom: Coefficients) -> Iterator[str]:
        parts = polynomial(top) if len(bottom) == 1 else chain("(", polynomial(top), [") / ("], polynomial(bottom), ")")
        return chain([f"S_{{{N}}} ="], parts)

    yield from display(equation(N, *function) for N, function in sums.items())
    yield "\n"


def latex_terms(f: Coefficients, variable: str) -> Iterator[str]:
    name = variable if len(variable) == 1 else rf"\mathit{{{variable}}}".replace("_", r"\_")
    return terms(f, replace(LATEX, variable=name if variable.isascii() else "x"))


def program(sums: Sums, variable: str, format: str) -> Iterator[str]:
    """Input for Mathematica, Singular or PARI/GP. A longer name than a letter might be a command there."""
    x = variable if re.fullmatch("[a-hj-z]", variable) else "x"

    def polynomial(f: Coefficients) -> Iterator[str]:
        if format == "singular":
            return wrapped(terms(f, replace(PLAIN, variable=x)), " ", "\n  ")
        if format == "pari":
            return chain(["Polrev(["], wrapped(coefficient_list(f), ", ", ",\\\n  "), [f"], '{x})"])
        return chain(["({"], wrapped(coefficient_list(f), ", ", ",\n  "), [f"}} . {x}^Range[0, {len(f) - 1}])"])

    comment, (before, between, after) = _LAYOUTS[format]
    yield comment.format(f"Sums over solutions by sixvertex, with {x} for the parameter")
    yield f"ring sums = (0, I), {x}, dp;\nminpoly = I^2 + 1;\n" * (format == "singular")
    for N, (top, bottom) in sums.items():
        yield from chain([before.format(N)], polynomial(top), [between.format(N)], polynomial(bottom), [after])


_LAYOUTS = {
    "mathematica": ("(* {} *)\n", ("S[{}] = ", " / ", ";\n")),
    "singular": ("// {}\n", ("poly S{}numerator = ", ";\npoly S{}denominator = ", ";\n")),
    "pari": ("/* {} */\n", ("S{} = ", " / ", ";\n")),
}
