"""Generating functions over the length, their parts for each momentum, and their terms in radicals."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from math import gcd, prod
from typing import Any

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_poly
from gmpy2 import mpz

from orchestrator.answers import times_power_of_i
from orchestrator.arithmetic.rationals import Rational, from_fmpq, to_fmpq
from orchestrator.errors import CheckError
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.text.notation import Coefficients
from orchestrator.text.symbolic import polynomial_expression, u

_CONTEXT = fmpq_mpoly_ctx.get(["t", "x"], "lex")
_t, _x = _CONTEXT.gens()

ONE = _CONTEXT.constant(1)

Series = list[Coefficients]
"""A polynomial in t, the constant first, whose coefficients are polynomials in u."""


@dataclass(frozen=True)
class Fraction:
    """The denominator is 1 at t = 0. Its reciprocal roots are the eigenvalues."""

    numerator: fmpq_mpoly
    denominator: fmpq_mpoly

    @property
    def order(self) -> int:
        return degree_in_t(self.denominator)


def degree_in_t(f: fmpq_mpoly) -> int:
    return int(f.degrees()[0])


def by_length(curve: SpectralCurve) -> Fraction:
    """The sum over the length n of the sector's share of z, times t^n."""
    sector, chi = curve.sector, _bivariate(curve.coefficients)
    # With two steps to a unit of length, chi(t) chi(-t) is even, and has the squares of the eigenvalues.
    cofactor = chi.compose(-_t, _x) if sector.applications == 2 else ONE
    unit = _t * _divisor(curve) ** sector.applications
    denominator = _every(sector.applications, chi * cofactor).compose(unit, _x)
    if sector.has_ends:
        numerator = _every(sector.applications, _bivariate(curve.numerator) * cofactor).compose(unit, _x)
    else:
        numerator = _power_sums(denominator, curve.order)
    return Fraction(to_fmpq(sector.multiplicity) * numerator, denominator)


def by_step(curve: SpectralCurve) -> Fraction:
    """The series of a sector between two ends with a power of t for each step, so that no eigenvalue is squared."""
    top, bottom = (_bivariate(f).compose(_t * _divisor(curve), _x) for f in (curve.numerator, curve.coefficients))
    return Fraction(to_fmpq(curve.sector.multiplicity) * top, bottom)


def irreducible_traces(curves: Sequence[SpectralCurve]) -> list[Fraction]:
    """The sum of traced sectors, with one fraction for each irreducible factor of their curves.

    Equal eigenvalues of one or several sectors are merged, and left out if their weights cancel.
    """
    factors: dict[str, fmpq_mpoly] = {}
    weights: dict[str, Rational] = defaultdict(int)
    vanishing: Rational = 0
    for curve in curves:
        whole, multiplicity = by_length(curve), curve.sector.multiplicity
        vanishing += multiplicity * (curve.order - whole.order)
        for factor, repeats in sorted(whole.denominator.factor()[1], key=lambda pair: degree_in_t(pair[0])):
            factor /= factor(0, 0)
            factors[str(factor)] = factor
            weights[str(factor)] += multiplicity * int(repeats)
    fractions = [
        Fraction(to_fmpq(weights[key]) * _power_sums(factor, degree_in_t(factor)), factor)
        for key, factor in factors.items()
        if weights[key]
    ]
    # Eigenvalues that are zero count at length 0 alone.
    return fractions + [Fraction(to_fmpq(vanishing) * ONE, ONE)] * bool(vanishing)


def in_u(f: fmpq_mpoly, vertices: int) -> Series:
    """f with x = -i u, and i^vertices t in place of t."""
    rows: list[list[tuple[Rational, Rational]]] = [[] for _ in range(degree_in_t(f) + 1)]
    for (k, power), c in f.terms():
        rows[k] += [(mpz(0), mpz(0))] * (power + 1 - len(rows[k]))
        rows[k][power] = times_power_of_i(from_fmpq(c), int(vertices * k - power))
    return list(rows)


def _bivariate(polynomials: Sequence[Sequence[Rational]]) -> fmpq_mpoly:
    return _CONTEXT.from_dict({(k, i): to_fmpq(c) for k, f in enumerate(polynomials) for i, c in enumerate(f)})


def _divisor(curve: SpectralCurve) -> fmpq_mpoly:
    return _CONTEXT.from_dict({(0, i): c for i, c in enumerate(curve.sector.divisor.expanded().coeffs())})


def _every(step: int, f: fmpq_mpoly) -> fmpq_mpoly:
    """The terms whose degree in t is a multiple of `step`, with t in place of t^step."""
    return _CONTEXT.from_dict({(k // step, i): c for (k, i), c in f.terms() if k % step == 0})


def _power_sums(Q: fmpq_mpoly, dimension: int) -> fmpq_mpoly:
    """If Q = det(1 - tA), the sum over n of tr A^n t^n is dimension - t Q'/Q. This is its numerator."""
    return dimension * Q - _t * Q.derivative(0)


# --- Splits the curve of commuting transfer matrices by momentum. Their eigenvalues are polynomials in x, and at x = 0
# they are those of the shift, which are roots of unity. So a factor of the curve that is irreducible over the rationals
# is at x = 0 a power of one cyclotomic polynomial. Over the field of its root zeta it splits into conjugate factors,
# one for each momentum, which Hensel's lemma lifts from x = 0.


def shift_order(Q: fmpq_mpoly) -> int:
    """The order m of the root of unity that is an eigenvalue at x = 0, for an irreducible Q = det(1 - tA)."""
    at_zero = fmpz_poly([int(Q[k, 0]) for k in range(degree_in_t(Q) + 1)])
    return next(m for m in count(1) if (at_zero % fmpz_poly.cyclotomic(m)).is_zero())


def momenta(m: int) -> list[int]:
    """The j for which zeta^j is a primitive root too."""
    return [j for j in range(m) if gcd(j, m) == 1]


def split(Q: fmpq_mpoly, zeta: Any, vertices: int) -> Iterator[tuple[list[Any], Any]]:
    """The factors of Q, for eigenvalues that are multiplied by i^vertices. `zeta` stands for exp(2 pi i / m).

    The eigenvalues of one momentum are the roots of y^r + c_1 y^(r-1) + ... + c_r. Yields c_1 to c_r, in u and zeta,
    and if r = 2 the square root of the discriminant: a polynomial times the root of a number.
    """
    m = shift_order(Q)
    field = sympy.QQ.cyclotomic_field(m) if m > 2 else sympy.QQ
    root = field([1, 0]) if m > 2 else field(1 if m == 1 else -1)
    factor = _lift(Q, field, root, degree_in_t(Q) // len(momenta(m)))
    y, order = factor.ring.gens[0], factor.degree(0)
    coefficients = [factor.coeff_wrt(y, order - k).drop(y) for k in range(1, order + 1)]
    square = _constant_times_square(coefficients[0] ** 2 - 4 * coefficients[1]) if order == 2 else None

    def number(element: Any, j: int) -> Any:
        parts = element.to_list()[::-1] if m > 2 else [element]
        return sympy.Add(*(sympy.QQ.to_sympy(c) * zeta ** (j * k % m) for k, c in enumerate(parts)))

    def conjugate(f: Any, j: int, weight: int) -> Any:
        """The conjugate j of f in u, where f is homogeneous of this degree in the eigenvalues."""
        monomials = (number(c, j) * sympy.I ** (weight * vertices - k) * u**k for (k,), c in f.terms())
        return sympy.expand(sympy.Add(*monomials))

    for j in momenta(m):
        discriminant_root = square and sympy.sqrt(number(square[0], j)) * conjugate(square[1], j, 1)
        yield [conjugate(c, j, k) for k, c in enumerate(coefficients, 1)], discriminant_root


def _lift(Q: fmpq_mpoly, field: Any, root: Any, order: int) -> Any:
    """The factor g(y, x) of f = y^D Q(1/y, x) that is (y - root)^order at x = 0, found power by power of x."""
    plane, y, x = sympy.ring("y, x", field)
    D = degree_in_t(Q)
    f = plane({(D - int(k), int(i)): field.convert(sympy.QQ(int(c.p), int(c.q))) for (k, i), c in Q.terms()})
    rows = [f.coeff_wrt(x, i).drop(x) for i in range(f.degree(x) * order // D + 1)]
    g = [((y - plane(root)) ** order).drop(x)]
    cofactor = [rows[0] // g[0]]
    inverse = cofactor[0].gcdex(g[0])[0]
    for i in range(1, len(rows)):
        missing = rows[i] - sum(g[a] * cofactor[i - a] for a in range(1, i))
        g.append(missing * inverse % g[0])
        cofactor.append((missing - g[i] * cofactor[0]) // g[0])
    factor = plane({(k, i): c for i, row in enumerate(g) for (k,), c in row.terms()})
    if f % factor:
        raise CheckError("a spectral curve does not split by momentum, so no formula is given")
    return factor


def _constant_times_square(f: Any) -> tuple[Any, Any]:
    """The (c, s) with f = c s^2. Eigenvalues that are polynomials differ by such an s times the root of c."""
    s = prod((factor ** (exponent // 2) for factor, exponent in f.sqf_list()[1]), start=f.ring.one)
    constant = f.LC / s.LC**2
    if f != s**2 * f.ring(constant):
        raise CheckError("two eigenvalues of commuting matrices are not polynomials, so no formula is given")
    return constant, s


# --- The term of a generating function by partial fractions, with its eigenvalues written in radicals.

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
    conjugates = [len(momenta(shift_order(f.denominator))) if commuting else 1 for f in fractions]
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
        return self.fresh(name + "_" * name[-1].isdigit(), value) if self._numbered else self.constant(name, value)

    def fresh(self, name: str, value: Any) -> Any:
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
    m = shift_order(fraction.denominator)
    zeta = sympy.exp(2 * sympy.pi * sympy.I / m)
    if zeta not in (1, -1, sympy.I):
        zeta = names.constant(f"zeta{m}", zeta)
    factors = split(fraction.denominator, zeta, vertices)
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
    return [names.fresh("lambda", value) for value in values]


def _cardano(b: Any, c: Any, d: Any, names: _Names) -> list[Any]:
    first = names.auxiliary("Delta0", sympy.expand(b**2 - 3 * c))
    is_pure = names.definitions[-1][1] == 0  # then one branch of the square root would make C zero
    second = names.auxiliary("Delta1", sympy.expand(2 * b**3 - 9 * b * c + 27 * d))
    C = names.auxiliary("C", sympy.cbrt(second if is_pure else (second + sympy.sqrt(second**2 - 4 * first**3)) / 2))
    xi = names.constant("xi", (-1 + sympy.I * sympy.sqrt(3)) / 2)
    return [-(b + xi**k * C + first / (xi**k * C)) / 3 for k in range(3)]
