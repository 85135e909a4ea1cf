"""The kernels of the zero finder: sums and products over pairs of points in doubles, and long fixed-point numbers."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.kernels.lanes import Lanes, Rows, fma, kernel, load, reciprocal, splat, store

Coordinates = NDArray[np.complex128]

_RESCALING_BITS = 300
_LARGE = 2.0**_RESCALING_BITS


@kernel
def product_of_differences(points: Coordinates, i: int) -> tuple[complex, int, float]:
    """(m, e, s): the product of points[i] - points[j] over all j but i is m 2^e, and s >= the sum of 1 / |each|.

    The differences must lie between 2^-100 and 2^100. Then nothing overflows, and only the roundings of
    the subtractions, products and sums are left for the caller to allow for.
    """
    product, exponent, crowding = 1 + 0j, 0, 0.0
    for j in range(len(points)):
        if j != i:
            difference = points[i] - points[j]
            product *= difference
            crowding += 1 / max(abs(difference.real), abs(difference.imag))
            size = abs(product.real) + abs(product.imag)
            if size > _LARGE:
                product, exponent = product * (1 / _LARGE), exponent + _RESCALING_BITS
            elif size < 1 / _LARGE:
                product, exponent = product * _LARGE, exponent - _RESCALING_BITS
    return product, exponent, crowding


@kernel
def _inverse_difference(x: Lanes, y: Lanes, pole: complex, softening: float) -> tuple[Lanes, Lanes]:
    """1 / (x + iy - pole)"""
    real, imag, zero = x - splat(pole.real), splat(pole.imag) - y, splat(0.0)
    scale = reciprocal(fma(real, real, fma(imag, imag, splat(softening))))
    return fma(real, scale, zero), fma(imag, scale, zero)


@kernel
def _multiply_add(a: Lanes, b: Lanes, c: Lanes, d: Lanes, real: Lanes, imag: Lanes) -> tuple[Lanes, Lanes]:
    """(a + ib)(c + id) + real + i imag"""
    return fma(a, c, real) - fma(b, d, splat(0.0)), fma(a, d, fma(b, c, imag))


@kernel
def cauchy_sums(
    real: Rows, imag: Rows, x: Rows, y: Rows, nodes: Coordinates, weights: Coordinates, zeros: Coordinates
) -> None:
    """Four sums for each point z = x + iy, in the rows real[group] and imag[group].

    They are those of 1 / (z - nodes), of weights / (z - nodes), of weights / (z - nodes)^2, and of
    1 / (z - zeros) over the zeros other than z.
    """
    zero = splat(0.0)
    for group in range(len(x)):
        point_x, point_y = load(x, group), load(y, group)
        plain_re = plain_im = first_re = first_im = second_re = second_im = others_re = others_im = zero
        for j in range(len(nodes)):
            re, im = _inverse_difference(point_x, point_y, nodes[j], 0.0)
            term_re, term_im = _multiply_add(re, im, splat(weights[j].real), splat(weights[j].imag), zero, zero)
            plain_re, plain_im = plain_re + re, plain_im + im
            first_re, first_im = first_re + term_re, first_im + term_im
            second_re, second_im = _multiply_add(term_re, term_im, re, im, second_re, second_im)
        for j in range(len(zeros)):
            re, im = _inverse_difference(point_x, point_y, zeros[j], 1e-300)  # which makes z's own term zero
            others_re, others_im = others_re + re, others_im + im
        for row, value in enumerate((plain_re, first_re, second_re, others_re)):
            store(real[group], row, value)
        for row, value in enumerate((plain_im, first_im, second_im, others_im)):
            store(imag[group], row, value)


# --- Long fixed-point numbers in eight lanes, for the values of one real polynomial at eight complex points.
# A number is the sum of its limbs, limb j weighing 2^(24j). Each limb is an integer held in a double.
# Bounds. The limbs of a multiplier or a coefficient are below 2^24, and those of a result at most 2^23. So a
# column of eight products, a coefficient's limb and a carry is below 2^51, and all its arithmetic is exact.
# Columns below the cut are never formed; together they are under 2^27 units of the lowest limb that is kept.
# The multipliers' highest limbs are below 2^12 and 2^22, so the carry out of the highest column fits in one limb.

_BASE = 2.0**24
_ROUNDER = 1.5 * 2.0**52
"""Adding this and subtracting it again rounds to the nearest integer."""


@kernel
def _is_zero(number: Rows, limb: int) -> bool:
    total = 0.0
    for lane in range(LANES):
        total += abs(number[limb, lane])
    return total == 0


@kernel
def second_order_recurrence(
    here: Rows,
    above: Rows,
    origin: int,
    s: Rows,
    q: Rows,
    limbs: NDArray[np.float32],
    starts: NDArray[np.int64],
    cuts: NDArray[np.int64],
) -> int:
    """Run B_k = a_k + s B_(k+1) + q B_(k+2) from the last k down to 0, without the limbs of B_k below cuts[k].

    a_k is the integer with the limbs `limbs[starts[k] : starts[k + 1]]`. `s` has three limbs, two of them after the
    point, and `q` has five, four of them after the point. `here` and `above` start as zero, and hold limb j in row
    origin + j. B_0 ends in `here` if the number of steps is even, and otherwise in `above`; B_1 is in the other.
    Returns the first limb above both. That rises by at most one a step, beyond the cuts and the coefficients.
    """
    s0, s1, s2 = load(s, 0), load(s, 1), load(s, 2)
    q0, q1, q2, q3, q4 = load(q, 0), load(q, 1), load(q, 2), load(q, 3), load(q, 4)
    zero, rounder, base, inverse_base = splat(0.0), splat(_ROUNDER), splat(-_BASE), splat(1 / _BASE)
    top = cut_here = cut_above = cuts[len(cuts) - 1]
    for k in range(len(cuts) - 1, -1, -1):
        cut, start, length = cuts[k], starts[k], starts[k + 1] - starts[k]
        top, carry = max(top, cut, length), zero
        # B_k takes the place of B_(k+2), of which a column needs no limb below its own.
        for j in range(cut, top):
            row = origin + j
            first = splat(np.float64(limbs[np.uint64(start + j)]) if 0 <= j < length else 0.0)
            first = fma(s0, load(here, row + 2), fma(s1, load(here, row + 1), fma(s2, load(here, row), first)))
            second = fma(q3, load(above, row + 1), fma(q4, load(above, row), first))
            third = fma(q0, load(above, row + 4), fma(q1, load(above, row + 3), fma(q2, load(above, row + 2), second)))
            column = third + carry
            carry = fma(column, inverse_base, rounder) - rounder
            store(above, row, fma(carry, base, column))
        store(above, origin + top, carry)
        for j in range(cut_above, cut):
            store(above, origin + j, zero)
        here, above, cut_here, cut_above, top = above, here, cut, cut_here, top + 1
        while top > cut and _is_zero(here, origin + top - 1) and _is_zero(above, origin + top - 1):
            top -= 1
    return top
