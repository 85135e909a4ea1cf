"""Sums and products over all pairs of complex points, in doubles."""

import numpy as np
from numpy.typing import NDArray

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
