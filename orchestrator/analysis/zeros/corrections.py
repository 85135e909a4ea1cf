"""Weierstrass corrections W_i = f(b_i) / (leading coefficient * product of b_i - b_j), as balls.

For distinct nodes b_j, as many as the degree, f(w) is a multiple of 1 + sum of W_j / (w - b_j).
Nodes and results are Gaussian integers in units of a power of two.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpz
from numpy.typing import NDArray

GUARD_BITS = 24
"""Corrections have this many more bits than nodes."""

_ROUNDOFF = 2.0**-53
_NEAR = 1e-7
_DOUBLES_SUFFICE_BITS = 128

Node = tuple[mpz, mpz]


@dataclass(frozen=True)
class Polynomial:
    coefficients: list[mpz]
    sizes: NDArray[np.int64]
    """Their lengths in bits."""

    @classmethod
    def of(cls, coefficients: list[mpz]) -> "Polynomial":
        return cls(coefficients, np.array([c.bit_length() for c in coefficients]))


def as_doubles(nodes: Sequence[Sequence[mpz]], bits: int) -> NDArray[np.complex128]:
    """Correctly rounded, as Python's division of integers is."""
    unit = 1 << bits
    return np.array([complex(int(real) / unit, int(imag) / unit) for real, imag in nodes])


def corrections(
    f: Polynomial,
    nodes: tuple[Sequence[Node], NDArray[np.complex128]],
    bits: int,
    indices: Sequence[int],
    mirrored: bool,
) -> list[list[mpz]]:
    """For each index: W's real part, imaginary part and radius, and an upper bound on the sum of 1 / |b_i - b_j|.

    Among `mirrored` nodes, a real one has a real correction.
    """
    exact, doubles = nodes
    rows, places = [], bits + GUARD_BITS
    with ctx.workprec(2 * places + 64):
        for i in indices:
            product, crowding = _differences(exact, doubles, bits, i)
            product *= int(f.coefficients[-1])
            mantissa, exponent = product.abs_upper().man_exp()
            tolerance = int(exponent) + mantissa.bit_length() - places
            W = _value(f, exact[i], bits, tolerance) / product * arb((1, places))
            real, imag = _floor(W.real.mid()), _floor(W.imag.mid()) if exact[i][1] or not mirrored else mpz(0)
            error = (W - acb(int(real), int(imag))).abs_upper()
            rows.append([real, imag, _floor(error) + 1, _floor(crowding.upper()) + 1])
    return rows


def _floor(exact: arb) -> mpz:
    mantissa, exponent = (int(part) for part in exact.man_exp())
    return mpz(mantissa) << exponent if exponent >= 0 else mpz(mantissa) >> -exponent


def _ball(real: mpz, imag: mpz, exponent: int) -> acb:
    return acb(arb((int(real), exponent)), arb((int(imag), exponent)))


def _differences(exact: Sequence[Node], doubles: NDArray[np.complex128], bits: int, i: int) -> tuple[acb, arb]:
    """The product of b_i - b_j, and a bound on the sum of 1 / |b_i - b_j|, over all j but i.

    Near pairs are subtracted exactly, and the others in doubles. There a difference is off by at
    most 2u (|b_i| + |b_j|), with u = 2^-53, and each complex product by a factor 1 + 3u. If the
    relative errors add up to e < 1, the whole product is off by less than 2e; we allow 3e.
    """
    differences = doubles[i] - doubles
    distances, scales = np.abs(differences), abs(doubles[i]) + np.abs(doubles) + 1e-3
    far = (distances > _NEAR * scales) & (scales < 1e15) & (bits <= _DOUBLES_SUFFICE_BITS)
    inverses = 1 / distances[far]
    error = 3 * _ROUNDOFF * float(2 * scales[far] @ inverses + 3 * len(inverses))
    product = _product(differences[far]) * acb(arb(1, error), arb(0, error))
    crowding = arb(1.001 * float(inverses.sum()))
    for j in np.flatnonzero(~far).tolist():
        if j != i:
            difference = _ball(exact[i][0] - exact[j][0], exact[i][1] - exact[j][1], -bits)
            product, crowding = product * difference, crowding + 1 / abs(difference)
    return product, crowding


def _product(factors: NDArray[np.complex128]) -> acb:
    """Sixteen factors between 1e-10 and 1e15 cannot overflow, and scaling by powers of two is exact."""
    exponent = 0
    while len(factors) != 1:
        padded = np.append(factors, np.ones(-len(factors) % 16 if len(factors) else 16))
        factors = padded.reshape(16, -1).prod(axis=0)
        shifts = np.frexp(np.abs(factors))[1]
        factors, exponent = factors * np.ldexp(1.0, -shifts), exponent + int(shifts.sum())
    return acb(complex(factors[0])) * arb((1, exponent))


def _value(f: Polynomial, node: Node, bits: int, tolerance: int) -> acb:
    """A ball of radius about 2^tolerance around f(w).

    The real recurrence B_k = a_k + 2 Re(w) B_(k+1) - |w|^2 B_(k+2) gives f(w) = B_0 - conj(w) B_1,
    with two short products a step. B_k is an integer in a unit 2^e_k <= 2^(E+1) / |w|^k. Its two
    roundings act exactly as a change of a_k by under two units, as does leaving out a term that is
    under one. So the result is off by at most (degree + 1) 2^(E+2). Complex balls in Horner's rule
    would need half a bit more for each step, against the growth of their rectangles.
    """
    real, imag = node
    if not (real or imag):
        return acb(int(f.coefficients[0]))
    square, count = real * real + imag * imag, len(f.coefficients)
    E = tolerance - count.bit_length() - 2
    error = arb(0, arb((count, E + 2)))
    units = np.floor(E - np.arange(count + 2) * (math.log2(int(square)) / 2 - bits)).astype(np.int64)
    (kept,) = np.nonzero(f.sizes > units[:count])
    if not len(kept):
        return acb(error, error)
    low, high = int(kept[0]), int(kept[-1]) + 1
    one, two = (units[low + step : high + step] - units[low:high] for step in (1, 2))
    shift = max(0, bits - int(one.min()), 2 * bits - int(two.min()))
    sums = {d: 2 * real << shift - bits + d for d in range(one.min(), one.max() + 1)}
    squares = {d: square << shift - 2 * bits + d for d in range(two.min(), two.max() + 1)}
    columns = (f.coefficients[low:high], units[low:high].tolist(), one.tolist(), two.tolist())
    here = above = mpz(0)
    for a, e, d1, d2 in zip(*map(reversed, columns), strict=True):
        here, above = (sums[d1] * here - squares[d2] * above >> shift) + (a >> e if e >= 0 else a << -e), here
    with ctx.workprec(max(ctx.prec, max(here.bit_length(), above.bit_length()) + 2 * bits + 64)):
        w = _ball(real, imag, -bits)
        value = arb((int(here), int(units[low]))) - w.conjugate() * arb((int(above), int(units[low + 1])))
        return value * w**low + acb(error, error)
