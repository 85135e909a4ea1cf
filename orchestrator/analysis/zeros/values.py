"""Proven balls around the values of an integer polynomial at complex nodes.

The real recurrence B_k = a_k + 2 Re(w) B_(k+1) - |w|^2 B_(k+2) gives f(w) = B_0 - conj(w) B_1, with two short
products a step. An error in B_k acts exactly as a change of a_k, and so does leaving a term out. If each is under
2^E / |w|^k, the result is off by less than (degree + 1) 2^E. Complex balls in Horner's rule would need half a bit more
for each step, against the growth of their rectangles.

`value` runs the recurrence on Python's long integers, for any node. `values` hands eight short nodes at a time to a
compiled kernel, which is several times as fast.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.balls import precision
from orchestrator.arithmetic.kernels import LANES

LIMB_BITS = 24
SHORT_BITS = 2 * LIMB_BITS
"""The kernel takes nodes with this many bits after the point."""
KERNEL_DEGREE = 1100
"""Below this degree, loading a kernel takes longer than it saves."""

_KERNEL_MODULUS_BITS = 11
_KERNEL_ERROR_BITS = 27
"""The kernel needs |w| < 2^11, and errs by under 2^27 units of the lowest limb; see `kernels/limbs.py`."""

Node = tuple[mpz, mpz]
"""The real and imaginary parts, in units of a power of two."""


@dataclass(frozen=True)
class Polynomial:
    coefficients: list[mpz]
    sizes: NDArray[np.int64]
    """Their lengths in bits."""

    @classmethod
    def of(cls, coefficients: list[mpz]) -> Polynomial:
        return cls(coefficients, np.array([c.bit_length() for c in coefficients]))

    @cached_property
    def limbs(self) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
        """The limbs of all the coefficients, each with its coefficient's sign, and where each coefficient starts."""
        starts = np.concatenate([[0], np.cumsum(-(-self.sizes // LIMB_BITS))])
        limbs, byte_weights = np.empty(starts[-1], np.float32), np.array([1, 2**8, 2**16], np.float32)
        for c, start, end in zip(self.coefficients, starts.tolist(), starts[1:].tolist(), strict=False):
            triples = np.frombuffer(abs(c).to_bytes(3 * (end - start), "little"), np.uint8).reshape(-1, 3)
            limbs[start:end] = triples @ (byte_weights if c > 0 else -byte_weights)
        return limbs, starts


def ball(real: mpz | int, imag: mpz | int, exponent: int) -> acb:
    return acb(arb((int(real), exponent)), arb((int(imag), exponent)))


def values(f: Polynomial, nodes: Sequence[Node], bits: int, tolerances: Sequence[int]) -> list[acb]:
    """A ball of radius about 2^tolerance around f at each node. It is quickest if neighbours follow each other."""
    found: dict[int, acb] = {}
    if bits == SHORT_BITS and len(f.coefficients) > KERNEL_DEGREE:
        limit = 4 ** (SHORT_BITS + _KERNEL_MODULUS_BITS)
        fitting = [i for i, (real, imag) in enumerate(nodes) if 0 < real * real + imag * imag < limit]
        for start in range(0, len(fitting), LANES):
            group = np.resize(fitting[start : start + LANES], LANES).tolist()
            found.update(
                zip(group, _in_lanes(f, [nodes[i] for i in group], [tolerances[i] for i in group]), strict=True)
            )
    return [found[i] if i in found else value(f, node, bits, tolerances[i]) for i, node in enumerate(nodes)]


def value(f: Polynomial, node: Node, bits: int, tolerance: int) -> acb:
    """A ball of radius about 2^tolerance around f(w). B_k is an integer in the unit 2^units[k], rounded twice."""
    real, imag = node
    if not (real or imag):
        return acb(int(f.coefficients[0]))
    units = _units(f, node, bits, tolerance)
    low, high = _terms_that_matter(f, units)
    one, two = (units[low + step : high + step] - units[low:high] for step in (1, 2))
    shift = max(0, bits - int(one.min()), 2 * bits - int(two.min()))
    sums = {d: 2 * real << shift - bits + d for d in range(one.min(), one.max() + 1)}
    squares = {d: real * real + imag * imag << shift - 2 * bits + d for d in range(two.min(), two.max() + 1)}
    columns = (f.coefficients[low:high], units[low:high].tolist(), one.tolist(), two.tolist())
    here = above = mpz(0)
    for a, e, d1, d2 in zip(*map(reversed, columns), strict=True):
        here, above = (sums[d1] * here - squares[d2] * above >> shift) + (a >> e if e >= 0 else a << -e), here
    last_two = arb((int(here), int(units[low]))), arb((int(above), int(units[low + 1])))
    return _from_last_two(last_two, ball(real, imag, -bits), low, tolerance)


def _in_lanes(f: Polynomial, nodes: Sequence[Node], tolerances: Sequence[int]) -> list[acb]:
    """`value` for LANES nodes, all in the finest units that any of them needs."""
    from orchestrator.arithmetic.kernels.limbs import second_order_recurrence

    units = np.minimum.reduce(
        [_units(f, node, SHORT_BITS, tolerance) for node, tolerance in zip(nodes, tolerances, strict=True)]
    )
    low, high = _terms_that_matter(f, units)
    cuts = (units[low:high] - _KERNEL_ERROR_BITS) // LIMB_BITS
    limbs, starts = f.limbs
    # The highest limb rises by at most one a step, and a column reads four limbs beyond its own.
    origin, highest = -int(cuts.min()), max(cuts.max(), f.sizes.max() // LIMB_BITS + 1) + len(cuts) + 4
    here, above = np.zeros((2, origin + highest, LANES))
    s = _split([2 * real for real, _ in nodes], 3)
    q = -_split([real * real + imag * imag for real, imag in nodes], 5)
    top = second_order_recurrence(here, above, origin, s, q, limbs, starts[low : high + 1], cuts)
    if len(cuts) % 2:
        here, above = above, here
    bottom = int(cuts[:2].min())
    last_twos = zip(*(_joined(B[origin + bottom : origin + top], bottom) for B in (here, above)), strict=True)
    return [
        _from_last_two(last_two, ball(*node, -SHORT_BITS), low, tolerance)
        for last_two, node, tolerance in zip(last_twos, nodes, tolerances, strict=True)
    ]


def _units(f: Polynomial, node: Node, bits: int, tolerance: int) -> NDArray[np.int64]:
    """Exponents such that an error of two units in every B_k changes f(w) by less than 2^tolerance.

    One bit is for the two units, and one for the rounding of the logarithm.
    """
    count, log_modulus = len(f.coefficients), math.log2(int(node[0] ** 2 + node[1] ** 2)) / 2 - bits
    return np.floor(tolerance - count.bit_length() - 2 - np.arange(count + 2) * log_modulus).astype(np.int64)


def _terms_that_matter(f: Polynomial, units: NDArray[np.int64]) -> tuple[int, int]:
    """A range of k, never empty, outside which every a_k is under one unit."""
    (kept,) = np.nonzero(f.sizes > units[: len(f.sizes)])
    return (int(kept[0]), int(kept[-1]) + 1) if len(kept) else (0, 1)


def _from_last_two(last_two: tuple[arb, arb], w: acb, low: int, tolerance: int) -> acb:
    """f(w) from B_low and B_(low+1)."""
    here, above = last_two
    error = arb(0, arb((1, tolerance)))
    with precision(max(ctx.prec, max(here.bits(), above.bits()) + 2 * w.bits() + 64)):
        return (here - w.conjugate() * above) * w**low + acb(error, error)


def _split(numbers: Sequence[mpz], count: int) -> NDArray[np.float64]:
    """A row for each limb and a lane for each number. Only the highest limb has a sign."""
    lower = [[(n >> LIMB_BITS * j) % 2**LIMB_BITS for n in numbers] for j in range(count - 1)]
    return np.array([*lower, [n >> LIMB_BITS * (count - 1) for n in numbers]], float)


def _joined(rows: NDArray[np.float64], lowest_limb: int) -> list[arb]:
    """The number in each lane."""
    lanes = rows.T.astype(np.int64).tolist()
    totals = (sum(limb << LIMB_BITS * j for j, limb in enumerate(lane)) for lane in lanes)
    return [arb((total, LIMB_BITS * lowest_limb)) for total in totals]
