"""Weierstrass corrections W_i = f(b_i) / (leading coefficient * product of b_i - b_j), as balls.

For distinct nodes b_j, as many as the degree, f(w) is a multiple of 1 + sum of W_j / (w - b_j).
Nodes and results are Gaussian integers in units of a power of two.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import acb, arb
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.analysis.zeros.values import KERNEL_DEGREE, SHORT_BITS, Node, Polynomial, ball, values
from orchestrator.arithmetic.balls import precision

GUARD_BITS = 32
"""Corrections have this many more bits than nodes."""

_ROUNDOFF = 2.0**-53
_NEAR = 1e-7
DOUBLES_SUFFICE_BITS = 128
"""Longer nodes need their differences to more digits than doubles have."""


def as_doubles(nodes: Sequence[Sequence[mpz]], bits: int) -> NDArray[np.complex128]:
    """The nodes as doubles, correctly rounded, as Python's division of integers is."""
    unit = 1 << bits
    return np.array([complex(int(real) / unit, int(imag) / unit) for real, imag in nodes])


@dataclass(frozen=True)
class Nodes:
    exact: list[Node]
    bits: int
    doubles: NDArray[np.complex128]
    are_doubles: bool
    """Whether the nodes are short, and lose nothing as doubles."""
    mirrored: bool
    """Whether the conjugate of each node is a node. Then a real node has a real correction."""
    are_rough: bool
    """Whether the corrections need no more digits than doubles have, however long the nodes are."""

    @classmethod
    def of(cls, exact: list[Node], bits: int, are_rough: bool = False) -> Nodes:
        are_doubles = bits == SHORT_BITS and all(_is_short_double(part) for node in exact for part in node)
        mirrored = set(exact) == {(real, -imag) for real, imag in exact}
        return cls(
            exact, bits, as_doubles(exact, bits), are_doubles, mirrored, are_rough or bits <= DOUBLES_SUFFICE_BITS
        )


def _is_short_double(part: mpz) -> bool:
    return bool(part.bit_length() < 2 * SHORT_BITS and int(float(part)) == part)


class Correction(NamedTuple):
    """W at one node as a disc, and an upper bound on S, the sum of 1 / |b_i - b_j| over the other nodes."""

    real: mpz
    imag: mpz
    radius: mpz
    S: mpz

    @property
    def size(self) -> mpz:
        """An upper bound on |W|."""
        return abs(self.real) + abs(self.imag) + self.radius


def corrections(f: Polynomial, nodes: Nodes, indices: Sequence[int]) -> list[list[mpz]]:
    """The fields of a `Correction` for the node of each index."""
    exact, bits = nodes.exact, nodes.bits
    differences = _compiled_differences if nodes.are_doubles and len(exact) >= KERNEL_DEGREE else _differences
    rows, places = [], bits + GUARD_BITS
    with precision(2 * places + 64):
        products, crowdings = zip(*(differences(nodes, i) for i in indices), strict=True)
        divisors = [product * int(f.coefficients[-1]) for product in products]
        found = values(f, [exact[i] for i in indices], bits, [_exponent(divisor) - places for divisor in divisors])
        for i, value, divisor, crowding in zip(indices, found, divisors, crowdings, strict=True):
            W = value / divisor * arb((1, places))
            real, imag = _floor(W.real.mid()), _floor(W.imag.mid()) if exact[i][1] or not nodes.mirrored else mpz(0)
            error = (W - acb(int(real), int(imag))).abs_upper()
            rows.append([real, imag, _floor(error) + 1, _floor(crowding.upper()) + 1])
    return rows


def _exponent(number: acb) -> int:
    mantissa, exponent = number.abs_upper().man_exp()
    return int(exponent) + int(mantissa.bit_length())


def _floor(exact: arb) -> mpz:
    mantissa, exponent = (int(part) for part in exact.man_exp())
    return mpz(mantissa) << exponent if exponent >= 0 else mpz(mantissa) >> -exponent


def _compiled_differences(nodes: Nodes, i: int) -> tuple[acb, arb]:
    """`_differences` for nodes that are doubles, so that even a near pair's difference is off by a factor 1 + u."""
    from orchestrator.arithmetic.kernels.pairs import product_of_differences

    mantissa, exponent, crowding = product_of_differences(nodes.doubles, i)
    error = 3 * _ROUNDOFF * 4 * len(nodes.doubles)
    return acb(mantissa) * arb((1, exponent)) * acb(arb(1, error), arb(0, error)), arb(1.001 * crowding)


def _differences(nodes: Nodes, i: int) -> tuple[acb, arb]:
    """The product of b_i - b_j, and a bound on the sum of 1 / |b_i - b_j|, over all j but i.

    Near pairs are subtracted exactly, and the others in doubles. There a difference is off by at
    most 2u (|b_i| + |b_j|), with u = 2^-53, and each complex product by a factor 1 + 3u. If the
    relative errors add up to e < 1, the whole product is off by less than 2e; we allow 3e.
    """
    exact, doubles, bits = nodes.exact, nodes.doubles, nodes.bits
    differences = doubles[i] - doubles
    distances, scales = np.abs(differences), abs(doubles[i]) + np.abs(doubles) + 1e-3
    far = (distances > _NEAR * scales) & (scales < 1e15) & nodes.are_rough
    inverses = 1 / distances[far]
    error = 3 * _ROUNDOFF * float(2 * scales[far] @ inverses + 3 * len(inverses))
    product = _product(differences[far]) * acb(arb(1, error), arb(0, error))
    crowding = arb(1.001 * float(inverses.sum()))
    for j in np.flatnonzero(~far).tolist():
        if j != i:
            difference = ball(exact[i][0] - exact[j][0], exact[i][1] - exact[j][1], -bits)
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
