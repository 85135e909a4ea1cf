"""The sum at any N from F's characteristic polynomial, modulo a prime, on the recurrence's kernels.

The sum of S_N t^N is numerator / chi. With t scaled by a polynomial d, and the numerator by another, e, all their
coefficients are polynomials in x. Then so is e d^N S_N, whose degree is bounded by theirs.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from flint import nmod_poly

from orchestrator.arithmetic.interpolation import blocks, point_span
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import kernel_prime_count
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.errors import TooLargeError
from orchestrator.methods.recurrence.costs import POINT_SECONDS, PRODUCT_SECONDS
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.sums.reconstruction import Image, RationalFunction, image_of

_POINTS_PER_BLOCK = 4096
_COEFFICIENT_SECONDS = 3e-6
"""The time for reducing one coefficient, or for passing it to or from FLINT."""

_Fraction = tuple[nmod_poly, nmod_poly]


def estimate(D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> tuple[int, Cost]:
    """About how many primes the sums need, and the cost of each. The degrees and heights of chi suggest both."""
    powers = sorted(map(abs, powers))
    k, last = max(((k, c) for k, c in enumerate(series[:D], 1) if any(c.numerator[-1])), default=(1, series[0]))
    parts = (part for f in last for pair in f for part in pair)
    height = max(part.numerator.bit_length() + part.denominator.bit_length() for part in parts)
    degrees = [N * max((max(map(len, c)) - 1) / j for j, c in enumerate(series[:D], 1)) + 2 * LANES for N in powers]
    if degrees[-1] > MAX_DEGREE:
        raise TooLargeError(f"N: the sum would have a degree past the limit of {MAX_DEGREE:,}")
    point = POINT_SECONDS + _COEFFICIENT_SECONDS + PRODUCT_SECONDS * (D + 8) ** 2 * powers[-1].bit_length()
    seconds = sum(degrees) * point + _COEFFICIENT_SECONDS * sum(len(f) + 100 for c in series for f in c)
    primes = kernel_prime_count(powers[-1] * max(0, height - 2) / k)
    return primes, Cost(seconds, 300 * MEGABYTE + 300 * degrees[-1], held=40 * sum(degrees) * primes)


def sums_modulo(p: int, i: int, D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> Image | None:
    """The sums from the functions of `towers.sample`. None if p divides one of their denominators."""
    try:
        fractions = [function.modulo((p, i)) for function in series]
    except ValueError:
        return None
    one = nmod_poly([1], p)
    chi, numerator = [(one, one), *fractions[:D]], fractions[D:]
    if len(numerator) < D:  # the weight is one number
        ((w, below),) = numerator
        numerator = [_lowest(w * top * (D - k), below * bottom) for k, (top, bottom) in enumerate(chi[:D])]
    found = _terms(numerator, chi, [N for N in powers if N >= 0])
    if powers[0] < 0:  # expanded at infinity, the same quotient is minus the sum of S_N t^N over the negative N
        last, below = chi[D]
        if not last:
            return None
        numerator, chi = ([_lowest(top * below, bottom * last) for top, bottom in f[::-1]] for f in (numerator, chi))
        found[:0] = [(-top, bottom) for top, bottom in _terms(numerator, chi, [-N - 1 for N in powers if N < 0])]
    return image_of(found)


def _lowest(top: nmod_poly, bottom: nmod_poly) -> _Fraction:
    common = top.gcd(bottom)
    return top // common, bottom // common


def _terms(numerator: Sequence[_Fraction], chi: Sequence[_Fraction], powers: Sequence[int]) -> list[_Fraction]:
    """The coefficients of these powers of t in the quotient. chi starts with 1."""
    d = e = chi[0][0] ** 0
    for k, (_, bottom) in enumerate(chi):
        while (missing := bottom // bottom.gcd(d**k)).degree() > 0:
            d *= missing // missing.gcd(missing.derivative())
    for k, (_, bottom) in enumerate(numerator):
        e *= bottom // bottom.gcd(e * d**k)
    above = [top * (e * d**k // bottom) for k, (top, bottom) in enumerate(numerator)]
    below = [top * (d**k // bottom) for k, (top, bottom) in enumerate(chi)]
    return [_lowest(_term(above, below, N) if N else above[0], e * d**N) for N in powers]


def _term(numerator: Sequence[nmod_poly], chi: Sequence[nmod_poly], N: int) -> nmod_poly:
    """The coefficient of t^N in the quotient, by Bostan and Mori's steps at enough points."""
    from orchestrator.arithmetic.field import Field
    from orchestrator.arithmetic.packed import ModularPolynomials

    field, slope = Field(chi[0].modulus()), max(0, *(c.degree() / k for k, c in enumerate(chi) if k))
    degree = max(0, *(ceil(f.degree() + (N - k) * slope) for k, f in enumerate(numerator[: N + 1])))
    rows = [list(map(int, f.coeffs())) for f in (*chi, *numerator, chi[0] * 0)]
    polynomials, span, values = ModularPolynomials.of(field, rows), point_span(degree), []
    for block in blocks(span, max(_POINTS_PER_BLOCK, *map(len, rows))):
        values.append(field.distant_terms(polynomials.at(block), len(chi), [N])[0, 0])
    return nmod_poly(field.integers(field.interpolate(np.concatenate(values), span.start, degree)).tolist(), field.p)
