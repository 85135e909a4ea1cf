"""A formula for Z at every length, and how it is written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy

from orchestrator.analysis.formulas.radicals import Definitions
from orchestrator.analysis.formulas.series import Series
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.text.notation import LATEX, PLAIN, Notation, terms
from orchestrator.text.symbolic import aligned, latex, plain, polynomial_expression


@dataclass(frozen=True, repr=False)
class Formula:
    """Z as a function of the length n, which is M in the closed channel, and otherwise N."""

    channel: str
    size: int
    fractions: list[tuple[Series, Series]]
    """(numerator, denominator) for each sector, or for each factor of small sectors.

    Their sum is the sum over n >= 0 of Z t^n.
    """
    recurrence: Series | None
    """c_0 = 1, ..., c_r with the sum of c_k Z(n-k) zero for n >= r: the product of the denominators.

    None past order 126, where it would take gigabytes; each sector then obeys its own denominator.
    """
    definitions: Definitions
    radicals: Any
    """Z in terms of those symbols, or None where an eigenvalue's equation has a degree above 3."""
    model: Model = PAPER
    checks: tuple[str, ...] = field(default=(), compare=False)

    @property
    def length(self) -> Any:
        return sympy.Symbol(self.model.channel(self.channel).length_name)

    @cached_property
    def closed_form(self) -> Any:
        """`radicals` in u and `length` alone. Every branch gives Z, wherever no denominator vanishes."""
        return None if self.radicals is None else self.radicals.subs(self.definitions[::-1])

    @cached_property
    def generating_function(self) -> Any:
        """A sympy expression in t and u."""
        t = sympy.Symbol("t")
        return sympy.Add(*(_expression(top, t) / _expression(bottom, t) for top, bottom in self.fractions))

    def as_json(self) -> dict[str, Any]:
        return {
            "channel": self.channel,
            "size": self.size,
            **self.model.parameters,
            "length": str(self.length),
            "closed_form": None if self.radicals is None else plain(self.radicals),
            "definitions": [[str(symbol), plain(value)] for symbol, value in self.definitions],
            "generating_function": [
                {"numerator": _texts(top, PLAIN), "denominator": _texts(bottom, PLAIN)}
                for top, bottom in self.fractions
            ],
            "recurrence": self.recurrence and _texts(self.recurrence, PLAIN),
            "checks": list(self.checks),
        }

    def as_latex(self) -> str:
        return aligned(self._equations(LATEX))

    def __str__(self) -> str:
        return "\n".join(f"{left} = {right}" for left, right in self._equations(PLAIN))

    def __repr__(self) -> str:
        caption = f"; {self.model.caption}" if self.model.parameters else ""
        return f"<formula for the {self.channel} channel of width {self.size}{caption}>"

    def _equations(self, notation: Notation) -> Iterator[tuple[str, str]]:
        n, in_latex = self.length, notation is LATEX
        show, total, index = (latex, r"\sum_{{{}}}", "{}_{{{}}}") if in_latex else (plain, "sum({})", "{}{}")

        def Z(length: Any) -> str:
            return "Z(u, {}, {})".format(*self.model.channel(self.channel).size(self.size, length))

        word = r"\text{{{}}}" if in_latex else "{}"
        for name, value in self.model.parameters.items():
            yield word.format(name), word.format(", ".join(value) if isinstance(value, list) else value)
        if self.radicals is not None:
            yield Z(n), self._sum_in_order(show)
            yield from ((show(symbol), show(value)) for symbol, value in self.definitions)
        names = [(index.format("P", k), index.format("Q", k)) for k in range(len(self.fractions))]
        yield f"{total.format(f'{n} = 0, 1, ...')} {Z(n)} t^{n}", " + ".join(f"{P}/{Q}" for P, Q in names) or "0"
        for pair, fraction in zip(names, self.fractions, strict=True):
            for name, series in zip(pair, fraction, strict=True):
                yield name, _polynomial_in_t(series, notation)
        if self.recurrence and self.fractions:
            order = len(self.recurrence) - 1
            indices = f"0, ..., {order}" if order > 2 else ", ".join(map(str, range(order + 1)))
            yield f"{total.format(f'k = {indices}')} c_k {Z(f'{n} - k')}", "0"
            yield from ((index.format("c", k), c) for k, c in enumerate(_texts(self.recurrence, notation)))

    def _sum_in_order(self, show: Callable[[Any], str]) -> str:
        """`radicals`, with the eigenvalues as they are defined. sympy would put lambda10 before lambda2."""
        place = {symbol: k for k, (symbol, _) in enumerate(self.definitions)}
        parts = sorted(
            self.radicals.as_ordered_terms(),
            key=lambda part: max((place.get(s, -1) for s in part.free_symbols), default=-1),
        )
        first, *others = map(show, parts)
        return " ".join([first, *(f"- {text[1:].lstrip()}" if text[0] == "-" else f"+ {text}" for text in others)])


def _texts(series: Series, notation: Notation) -> list[str]:
    return [" ".join(terms(coefficients, notation)) for coefficients in series]


def _polynomial_in_t(series: Series, notation: Notation) -> str:
    """The text of a series by rising powers of t. A coefficient of several terms is bracketed, after its first sign."""
    signed: list[str] = []
    for k, coefficients in enumerate(series):
        parts = [part for pair in reversed(coefficients) for part in pair if part]
        if not parts:
            continue
        sign = -1 if parts[0] < 0 and (k or len(parts) == 1) else 1
        text = " ".join(terms([(sign * real, sign * imag) for real, imag in coefficients], notation))
        if k:
            power = "t" if k == 1 else "t" + notation.power.format(k)
            text = power if text == "1" else (f"({text})" if len(parts) > 1 else text) + notation.times + power
        signs = ("+ ", "- ") if signed else ("", "-")
        signed.append(signs[sign < 0] + text)
    return " ".join(signed) or "0"


def _expression(series: Series, t: Any) -> Any:
    return sympy.Add(*(polynomial_expression(c) * t**k for k, c in enumerate(series)))
