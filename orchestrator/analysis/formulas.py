"""Z at every length of one width: generating function, recurrence and closed form, from the spectral curves."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Unpack

import sympy
from flint import fmpz_mpoly, fmpz_mpoly_ctx
from gmpy2 import mpz

from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import TooLargeError
from orchestrator.farm.records import curve_by_itself
from orchestrator.methods.recurrence.curve import SpectralCurve
from orchestrator.models.cylinder import multiplicity
from orchestrator.models.cylinder.model import PAPER
from orchestrator.models.partition_function import times_power_of_i
from orchestrator.text.inputs import channel_and_width
from orchestrator.text.notation import LATEX, PLAIN, Coefficients, Notation, terms
from orchestrator.text.symbolic import aligned, latex, plain, polynomial_expression

MAX_WIDTH = {"open": 5, "closed": 9}
MAX_EXPANDED_ORDER = 126
RADICAL_ORDER = 3

_CONTEXT = fmpz_mpoly_ctx.get(["t", "x"], "lex")
_t, _x = _CONTEXT.gens()

Series = list[Coefficients]
"""A polynomial in t, the constant first, whose coefficients are polynomials in u."""
Fraction = tuple[fmpz_mpoly, fmpz_mpoly]


@dataclass(frozen=True, repr=False)
class Formula:
    """Z as a function of the length n, which is N in the open channel and M in the closed."""

    channel: str
    size: int
    fractions: list[tuple[Series, Series]]
    """(numerator, denominator) for each sector. Their sum is the sum over n >= 0 of Z t^n."""
    recurrence: Series | None
    """c_0 = 1, ..., c_r with the sum of c_k Z(n-k) zero for n >= r: the product of the denominators.

    None past order 126, where it would take gigabytes; each sector then obeys its own denominator.
    """
    definitions: list[tuple[Any, Any]]
    """(symbol, expression), each in terms of u and earlier symbols."""
    radicals: Any
    """Z in terms of those symbols, or None where a sector's order is above 3."""

    @property
    def length(self) -> Any:
        return _length_symbol(self.channel)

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
            "length": str(self.length),
            "closed_form": None if self.radicals is None else plain(self.radicals),
            "definitions": [[str(symbol), plain(value)] for symbol, value in self.definitions],
            "generating_function": [
                {"numerator": _texts(top, PLAIN), "denominator": _texts(bottom, PLAIN)}
                for top, bottom in self.fractions
            ],
            "recurrence": self.recurrence and _texts(self.recurrence, PLAIN),
        }

    def as_latex(self) -> str:
        return aligned(self._equations(LATEX))

    def __str__(self) -> str:
        return "\n".join(f"{left} = {right}" for left, right in self._equations(PLAIN))

    def __repr__(self) -> str:
        return f"<formula for the {self.channel} channel of width {self.size}>"

    def _equations(self, notation: Notation) -> Iterator[tuple[str, str]]:
        n, in_latex = self.length, notation is LATEX
        show, total, index = (latex, r"\sum_{{{}}}", "{}_{{{}}}") if in_latex else (plain, "sum({})", "{}{}")

        def Z(length: str) -> str:
            return f"Z(u, {self.size}, {length})" if self.channel == "open" else f"Z(u, {length}, {self.size})"

        if self.radicals is not None:
            yield Z(n), show(self.radicals)
            yield from ((show(symbol), show(value)) for symbol, value in self.definitions)
        names = [(index.format("P", k), index.format("Q", k)) for k in range(len(self.fractions))]
        yield f"{total.format(f'{n} = 0, 1, ...')} {Z(n)} t^{n}", " + ".join(f"{P}/{Q}" for P, Q in names)
        for pair, fraction in zip(names, self.fractions, strict=True):
            for name, series in zip(pair, fraction, strict=True):
                powers = (notation.power.replace("u", "t").format(k) for k in range(len(series)))
                products = zip(_texts(series, notation), powers, strict=True)
                yield name, " + ".join(f"({c}){notation.times}{t}" for c, t in products)
        if self.recurrence:
            order = len(self.recurrence) - 1
            yield f"{total.format(f'k = 0, ..., {order}')} c_k {Z(f'{n} - k')}", "0"
            yield from ((index.format("c", k), c) for k, c in enumerate(_texts(self.recurrence, notation)))


def formula(channel: str, width: int, **options: Unpack[Options]) -> Formula:
    """Z for every N at M = width in the open channel, or for every M at N = width in the closed."""
    channel, width = channel_and_width(channel, width)
    if width > MAX_WIDTH[channel]:
        feasible = "open M <= {open} and closed N <= {closed}".format(**MAX_WIDTH)
        raise TooLargeError(f"the formula would take gigabytes; {feasible} are feasible")
    with Workspace(options) as workspace:
        return find_formula(workspace, channel, width)


def find_formula(workspace: Workspace, channel: str, width: int) -> Formula:
    chosen = PAPER.channel(channel)
    curves = [curve_by_itself(workspace, chosen, sector) for sector in chosen.sectors(width) if not sector.is_trivial]
    n, sign = _length_symbol(channel), (-1) ** width
    if channel == "open":
        ground = (_CONTEXT.constant(multiplicity(width, 0)), 1 - sign * _t * (1 + _x) ** (2 * width))
        fractions = [ground, *map(_open_fraction, curves)]
        solved, exponent, factor = fractions, n, 1
    else:
        P, Q = _bivariate(curves[0].numerator), _bivariate(curves[0].coefficients)
        fractions = [(_even_part(P * Q.compose(-_t, _x), sign * _t), _even_part(Q * Q.compose(-_t, _x), sign * _t))]
        solved, exponent, factor = [(P, Q)], 2 * n, sympy.Integer(sign) ** n
    orders = [bottom.degrees()[0] for _, bottom in fractions]
    definitions: list[tuple[Any, Any]] = []
    radicals = None
    if max(orders) <= RADICAL_ORDER:
        radicals = factor * sum(_by_radicals(fraction, exponent, definitions) for fraction in solved)
    recurrence = _series(prod(bottom for _, bottom in fractions)) if sum(orders) <= MAX_EXPANDED_ORDER else None
    return Formula(channel, width, [(_series(P), _series(Q)) for P, Q in fractions], recurrence, definitions, radicals)


def _length_symbol(channel: str) -> Any:
    return sympy.Symbol("N" if channel == "open" else "M")


def _bivariate(polynomials: Sequence[Sequence[mpz]]) -> fmpz_mpoly:
    return _CONTEXT.from_dict({(k, i): int(c) for k, f in enumerate(polynomials) for i, c in enumerate(f)})


def _even_part(f: fmpz_mpoly, square: fmpz_mpoly) -> fmpz_mpoly:
    """The terms of even degree in t, with `square` in place of t^2."""
    halved = _CONTEXT.from_dict({(k // 2, i): c for (k, i), c in f.terms() if k % 2 == 0})
    return halved.compose(square, _x)


def _open_fraction(curve: SpectralCurve) -> Fraction:
    """Lambda_D is (-1)^M (1+x)^(2(M-K)) A^2, and the sum over n of tr Lambda^n t^n is D - t Q'/Q."""
    M, K, chi = curve.shape.width, curve.shape.K, _bivariate(curve.coefficients)
    Q = _even_part(chi * chi.compose(-_t, _x), (-1) ** M * _t * (1 + _x) ** (2 * (M - K)))
    return multiplicity(M, K) * (curve.order * Q - _t * Q.derivative(0)), Q


def _series(f: fmpz_mpoly) -> Series:
    rows: list[list[tuple[mpz, mpz]]] = [[] for _ in range(f.degrees()[0] + 1)]
    for (k, i), c in f.terms():
        rows[k] += [(mpz(0), mpz(0))] * (i + 1 - len(rows[k]))
        rows[k][i] = times_power_of_i(mpz(int(c)), -int(i))
    return list(rows)


def _texts(series: Series, notation: Notation) -> list[str]:
    return [" ".join(terms(coefficients, notation)) or "0" for coefficients in series]


def _expression(series: Series, t: Any) -> Any:
    return sympy.Add(*(polynomial_expression(c) * t**k for k, c in enumerate(series)))


def _by_radicals(fraction: Fraction, exponent: Any, definitions: list[tuple[Any, Any]]) -> Any:
    """The series' term by partial fractions.

    Each weight is a rational function of its own eigenvalue, so no choice of branch can pair them wrongly.
    """
    top, bottom = ([polynomial_expression(c) for c in _series(f)] for f in fraction)

    def define(name: str, value: Any) -> Any:
        definitions.append((sympy.Symbol(name), value))
        return definitions[-1][0]

    if len(bottom) == 2:
        return top[0] * sympy.factor(-bottom[1], gaussian=True) ** exponent
    b, c, *rest = bottom[1:]
    if not rest:
        root = define("R", sympy.sqrt(sympy.expand(b**2 - 4 * c)))
        values = [(-b - root) / 2, (-b + root) / 2]
    else:
        first = define("Delta0", sympy.expand(b**2 - 3 * c))
        second = define("Delta1", sympy.expand(2 * b**3 - 9 * b * c + 27 * rest[0]))
        C = define("C", sympy.cbrt((second + sympy.sqrt(second**2 - 4 * first**3)) / 2))
        xi = define("xi", (-1 + sympy.I * sympy.sqrt(3)) / 2)
        values = [-(b + xi**k * C + first / (xi**k * C)) / 3 for k in range(3)]
    y, order = sympy.Dummy(), len(values)
    numerator = sum(p * y ** (order - 1 - k) for k, p in enumerate(top))
    slope = sum((order - k) * q * y ** (order - 1 - k) for k, q in enumerate(bottom[:-1]))
    constant = top[0] / order
    weight = constant if sympy.expand(numerator - constant * slope) == 0 else numerator / slope
    eigenvalues = [define(f"lambda{j}", value) for j, value in enumerate(values, 1)]
    return sympy.Add(*(weight.subs(y, eigenvalue) * eigenvalue**exponent for eigenvalue in eigenvalues))
