"""The term of a generating function by partial fractions, with its eigenvalues written in radicals."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy

from orchestrator.analysis.formulas import series
from orchestrator.analysis.formulas.series import Fraction, degree_in_t, in_u
from orchestrator.text.symbolic import polynomial_expression

RADICAL_ORDER = 3

Definitions = list[tuple[Any, Any]]
"""(symbol, expression), each in terms of u and earlier symbols."""


def closed_form(
    fractions: Sequence[Fraction], exponent: Any, vertices: int = 0, commuting: bool = False
) -> tuple[Any, Definitions]:
    """The sum's coefficient of t^exponent, times i^(vertices exponent), and its symbols. None if an order is too high.

    The fractions of `commuting` matrices must be irreducible traces. Then the order of one momentum counts.
    """
    if any(degree_in_t(fraction.numerator) >= fraction.order for fraction in fractions):
        return None, []
    conjugates = [len(series.momenta(series.shift_order(f.denominator))) if commuting else 1 for f in fractions]
    orders = [f.order // count for f, count in zip(fractions, conjugates, strict=True) for _ in range(count)]
    if max(orders, default=0) > RADICAL_ORDER or any(map(_has_repeated_eigenvalue, fractions)):
        return None, []
    names = _Names(numbered=sum(order > 1 for order in orders) > 1)
    term = _term_by_momentum if commuting else _term
    return sympy.Add(*(term(fraction, exponent, vertices, names) for fraction in fractions)), names.definitions


def _has_repeated_eigenvalue(fraction: Fraction) -> bool:
    return degree_in_t(fraction.denominator.gcd(fraction.denominator.derivative(0))) > 0


class _Names:
    """Hands out symbols and keeps their definitions. Those of one equation are `numbered` if there are several."""

    def __init__(self, numbered: bool) -> None:
        self.definitions: Definitions = []
        self._numbered, self._uses = numbered, Counter[str]()

    def constant(self, name: str, value: Any) -> Any:
        if (sympy.Symbol(name), value) not in self.definitions:
            self.definitions.append((sympy.Symbol(name), value))
        return sympy.Symbol(name)

    def auxiliary(self, name: str, value: Any) -> Any:
        return self._next(name + "_" * name[-1].isdigit(), value) if self._numbered else self.constant(name, value)

    def eigenvalue(self, value: Any) -> Any:
        return self._next("lambda", value)

    def _next(self, name: str, value: Any) -> Any:
        self._uses[name] += 1
        return self.constant(f"{name}{self._uses[name]}", value)


def _term(fraction: Fraction, exponent: Any, vertices: int, names: _Names) -> Any:
    """Each weight is a rational function of its own eigenvalue, so no choice of branch can pair them wrongly."""
    top = [polynomial_expression(c) for c in in_u(fraction.numerator, vertices)]
    bottom = [polynomial_expression(c) for c in in_u(fraction.denominator, vertices)]
    if fraction.order == 1:
        return top[0] * sympy.factor(-bottom[1], gaussian=True) ** exponent
    y, order = sympy.Dummy(), fraction.order
    numerator = sympy.Add(*(p * y ** (order - 1 - k) for k, p in enumerate(top)))
    slope = sympy.Add(*((order - k) * q * y ** (order - 1 - k) for k, q in enumerate(bottom[:-1])))
    constant = top[0] / order
    weight = constant if sympy.expand(numerator - constant * slope) == 0 else numerator / slope
    return sympy.Add(*(weight.subs(y, value) * value**exponent for value in _eigenvalues(bottom[1:], names)))


def _term_by_momentum(fraction: Fraction, exponent: Any, vertices: int, names: _Names) -> Any:
    m = series.shift_order(fraction.denominator)
    zeta = sympy.exp(2 * sympy.pi * sympy.I / m)
    if zeta not in (1, -1, sympy.I):
        zeta = names.constant(f"zeta{m}", zeta)
    factors = series.split(fraction.denominator, zeta, vertices)
    values = [value for coefficients, root in factors for value in _eigenvalues(coefficients, names, root)]
    weight = polynomial_expression(in_u(fraction.numerator, vertices)[0]) / fraction.order
    return sympy.Add(*(weight * value**exponent for value in values))


def _eigenvalues(coefficients: Sequence[Any], names: _Names, discriminant_root: Any = None) -> list[Any]:
    """Symbols for the roots of y^r + c_1 y^(r-1) + ... + c_r, where r is 1, 2 or 3."""
    match coefficients:
        case [b]:
            values = [-b]
        case [b, c]:
            R = names.auxiliary("R", discriminant_root or sympy.sqrt(sympy.expand(b**2 - 4 * c)))
            values = [(-b - R) / 2, (-b + R) / 2]
        case [b, c, d]:
            values = _cardano(b, c, d, names)
    return [names.eigenvalue(value) for value in values]


def _cardano(b: Any, c: Any, d: Any, names: _Names) -> list[Any]:
    first = names.auxiliary("Delta0", sympy.expand(b**2 - 3 * c))
    is_pure = names.definitions[-1][1] == 0  # then one branch of the square root would make C zero
    second = names.auxiliary("Delta1", sympy.expand(2 * b**3 - 9 * b * c + 27 * d))
    C = names.auxiliary("C", sympy.cbrt(second if is_pure else (second + sympy.sqrt(second**2 - 4 * first**3)) / 2))
    xi = names.constant("xi", (-1 + sympy.I * sympy.sqrt(3)) / 2)
    return [-(b + xi**k * C + first / (xi**k * C)) / 3 for k in range(3)]
