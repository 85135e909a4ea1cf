"""Generating functions over the length, and their parts for each momentum."""

from collections import defaultdict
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
from orchestrator.text.symbolic import u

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
