"""Generating functions over the length, as quotients of polynomials in t and x."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpz

from orchestrator.answers.partition_function import times_power_of_i
from orchestrator.arithmetic.rationals import Rational, from_fmpq, to_fmpq
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.text.notation import Coefficients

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
    cofactor = chi.compose(-_t, _x) if sector.steps == 2 else ONE
    unit = _t * _divisor(curve) ** sector.steps
    denominator = _every(sector.steps, chi * cofactor).compose(unit, _x)
    if sector.has_ends:
        numerator = _every(sector.steps, _bivariate(curve.numerator) * cofactor).compose(unit, _x)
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
        for factor, count in sorted(whole.denominator.factor()[1], key=lambda pair: degree_in_t(pair[0])):
            factor /= factor(0, 0)
            factors[str(factor)] = factor
            weights[str(factor)] += multiplicity * int(count)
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
