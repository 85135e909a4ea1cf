"""The sum at any N from F's characteristic polynomial, modulo a prime, on the recurrence's kernels.

The sum of S_N t^N is numerator / chi. With t scaled by a polynomial d, and the numerator by another, e, all their
coefficients are polynomials in x. Then so is e d^N S_N, whose degree is bounded by theirs.
"""

from collections.abc import Sequence
from math import ceil

import numpy as np
from flint import nmod_poly

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.points import blocks, point_span
from orchestrator.arithmetic.primes import kernel_prime_count
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.errors import TooLargeError
from orchestrator.methods.recurrence.costs import POINT_SECONDS, PRODUCT_SECONDS
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.sums.reconstruction import Image, RationalFunction, image_of

_POINTS_PER_BLOCK = 4096
_COEFFICIENT_SECONDS = 3e-6
"""The time for reducing one coefficient, or for passing it to or from FLINT."""


def estimate(D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> tuple[int, Cost]:
    """About how many primes the sums need, and the cost of each. The degrees and heights of chi suggest both."""
    k, last = max(((k, c) for k, c in enumerate(series[:D], 1) if any(c.numerator[-1])), default=(1, series[0]))
    height = max(
        part.numerator.bit_length() + part.denominator.bit_length() for f in last for pair in f for part in pair
    )
    degrees = [N * max((max(map(len, c)) - 1) / j for j, c in enumerate(series[:D], 1)) + 2 * LANES for N in powers]
    if degrees[-1] > MAX_DEGREE:
        raise TooLargeError(f"N: the sum would have a degree past the limit of {MAX_DEGREE:,}")
    point = POINT_SECONDS + _COEFFICIENT_SECONDS + PRODUCT_SECONDS * (D + 8) ** 2 * powers[-1].bit_length()
    seconds = sum(degrees) * point + _COEFFICIENT_SECONDS * sum(len(f) + 100 for c in series for f in c)
    primes = kernel_prime_count(powers[-1] * max(0, height - 2) / k)
    return primes, Cost(seconds, 300 * MEGABYTE + 300 * degrees[-1], held=40 * sum(degrees) * primes)


def sums_modulo(p: int, i: int, D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> Image | None:
    """The sums from the functions of `sampling.series_coefficients`. None if p divides one of their denominators."""
    try:
        fractions = [function.modulo((p, i)) for function in series]
    except ValueError:
        return None
    one = d = e = nmod_poly([1], p)
    for k, (_, bottom) in enumerate(fractions[:D], 1):
        while (missing := bottom // bottom.gcd(d**k)).degree() > 0:
            d *= missing // missing.gcd(missing.derivative())
    for k, (_, bottom) in enumerate(fractions[D:]):
        e *= bottom // bottom.gcd(e * d**k)
    chi = [one] + [top * (d**k // bottom) for k, (top, bottom) in enumerate(fractions[:D], 1)]
    numerator = [top * (e * d**k // bottom) for k, (top, bottom) in enumerate(fractions[D:])]
    if len(numerator) < D:  # the weight is one number
        numerator = [numerator[0] * chi[k] * (D - k) for k in range(D)]
    found = [(_term(numerator, chi, N) if N else numerator[0], e * d**N) for N in powers]
    return image_of([(top // (common := top.gcd(bottom)), bottom // common) for top, bottom in found])


def _term(numerator: Sequence[nmod_poly], chi: Sequence[nmod_poly], N: int) -> nmod_poly:
    """The coefficient of t^N in the quotient, by Bostan and Mori's steps at enough points."""
    from orchestrator.arithmetic.field import Field, as_rows

    field, slope = Field(chi[0].modulus()), max(0, *(c.degree() / k for k, c in enumerate(chi) if k))
    degree = max(0, *(ceil(f.degree() + (N - k) * slope) for k, f in enumerate(numerator[: N + 1])))
    arrays = [np.array([field.scalar(int(c)) for c in f.coeffs()] or [0.0]) for f in (*chi, *numerator, chi[0] * 0)]
    span, values = point_span(degree), []
    for block in blocks(span, max(_POINTS_PER_BLOCK, *map(len, arrays))):
        stack = np.stack([as_rows(field.evaluate(f, block)) for f in arrays], axis=1)
        values.append(field.distant_terms(stack, len(chi), [N])[0, 0])
    return nmod_poly(field.integers(field.interpolate(np.concatenate(values), span.start, degree)).tolist(), field.p)
