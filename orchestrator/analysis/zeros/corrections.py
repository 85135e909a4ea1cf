"""Proven balls around a polynomial's values and its Weierstrass corrections, also where zeros lie close together."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.rationals import precision

# --- Proven balls around the values of an integer polynomial at complex nodes. The real recurrence B_k = a_k + 2 Re(w)
# B_(k+1) - |w|^2 B_(k+2) gives f(w) = B_0 - conj(w) B_1, with two short products a step. An error in B_k acts exactly
# as a change of a_k, and so does leaving a term out. If each is under 2^E / |w|^k, the result is off by less than
# (degree + 1) 2^E. Complex balls in Horner's rule would need half a bit more for each step, against the growth of their
# rectangles. `value` runs the recurrence on Python's long integers, for any node. `values` hands eight short nodes at a
# time to a compiled kernel, which is several times as fast.

LIMB_BITS = 24
SHORT_BITS = 2 * LIMB_BITS
"""The kernel takes nodes with this many bits after the point."""
KERNEL_DEGREE = 1100
"""Below this degree, loading a kernel takes longer than it saves."""

_KERNEL_MODULUS_BITS = 11
_KERNEL_ERROR_BITS = 27
"""The kernel needs |w| < 2^11, and errs by under 2^27 units of the lowest limb; see `kernels/complex_points.py`."""

Node = tuple[mpz, mpz]
"""The real and imaginary parts, in units of a power of two."""


class Polynomial:
    """It is held in arrays, which all the workers of a machine share."""

    def __init__(self, coefficients: list[mpz]) -> None:
        self.leading, self.sizes = coefficients[-1], np.array([c.bit_length() for c in coefficients])
        """The coefficients' lengths in bits."""
        self.starts = np.concatenate([[0], np.cumsum(-(-self.sizes // LIMB_BITS))])
        self.limbs = np.empty(self.starts[-1], np.float32)
        """Those of all the coefficients, each from its start and with its sign."""
        for c, (start, end) in zip(coefficients, pairwise(self.starts.tolist()), strict=True):
            words = np.ndarray(end - start, "<i4", abs(c).to_bytes(3 * (end - start) + 1, "little"), strides=3)
            self.limbs[start:end] = words & 2**LIMB_BITS - 1 if c > 0 else -(words & 2**LIMB_BITS - 1)

    @cached_property
    def coefficients(self) -> list[mpz]:
        def joined(limbs: NDArray[np.float32]) -> mpz:
            triples = np.abs(limbs).astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
            return mpz.from_bytes(triples.tobytes(), "little") * int(np.sign(limbs[-1:].sum()))

        return list(map(joined, np.split(self.limbs, self.starts[1:-1])))


def ball(real: mpz | int, imag: mpz | int, exponent: int) -> acb:
    return acb(arb((int(real), exponent)), arb((int(imag), exponent)))


def values(f: Polynomial, nodes: Sequence[Node], bits: int, tolerances: Sequence[int]) -> list[acb]:
    """A ball of radius about 2^tolerance around f at each node. It is quickest if neighbours follow each other."""
    found: dict[int, acb] = {}
    if bits == SHORT_BITS and len(f.sizes) > KERNEL_DEGREE:
        limit = 4 ** (SHORT_BITS + _KERNEL_MODULUS_BITS)
        fitting = [i for i, (real, imag) in enumerate(nodes) if 0 < real * real + imag * imag < limit]
        for start in range(0, len(fitting), LANES):
            group = np.resize(fitting[start : start + LANES], LANES).tolist()
            balls = _in_lanes(f, [nodes[i] for i in group], [tolerances[i] for i in group])
            found.update(zip(group, balls, strict=True))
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
    from orchestrator.arithmetic.kernels.complex_points import second_order_recurrence

    pairs = list(zip(nodes, tolerances, strict=True))
    units = np.minimum.reduce([_units(f, node, SHORT_BITS, tolerance) for node, tolerance in pairs])
    low, high = _terms_that_matter(f, units)
    cuts = (units[low:high] - _KERNEL_ERROR_BITS) // LIMB_BITS
    # The highest limb rises by at most one a step, and a column reads four limbs beyond its own.
    origin, highest = -int(cuts.min()), max(cuts.max(), f.sizes.max() // LIMB_BITS + 1) + len(cuts) + 4
    here, above = np.zeros((2, origin + highest, LANES))
    s = _split([2 * real for real, _ in nodes], 3)
    q = -_split([real * real + imag * imag for real, imag in nodes], 5)
    top = second_order_recurrence(here, above, origin, s, q, f.limbs, f.starts[low : high + 1], cuts)
    if len(cuts) % 2:
        here, above = above, here
    bottom = int(cuts[:2].min())
    last_twos = zip(*(_joined(B[origin + bottom : origin + top], bottom) for B in (here, above)), strict=True)
    return [
        _from_last_two(last_two, ball(*node, -SHORT_BITS), low, tolerance)
        for last_two, (node, tolerance) in zip(last_twos, pairs, strict=True)
    ]


def _units(f: Polynomial, node: Node, bits: int, tolerance: int) -> NDArray[np.int64]:
    """Exponents such that an error of two units in every B_k changes f(w) by less than 2^tolerance.

    One bit is for the two units, and one for the rounding of the logarithm.
    """
    count, log_modulus = len(f.sizes), math.log2(int(node[0] ** 2 + node[1] ** 2)) / 2 - bits
    return np.floor(tolerance - count.bit_length() - 2 - np.arange(count + 2) * log_modulus).astype(np.int64)


def _terms_that_matter(f: Polynomial, units: NDArray[np.int64]) -> tuple[int, int]:
    """A range of k, never empty, outside which every a_k is under one unit."""
    (large,) = np.nonzero(f.sizes > units[: len(f.sizes)])
    return (int(large[0]), int(large[-1]) + 1) if len(large) else (0, 1)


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


# --- Weierstrass corrections W_i = f(b_i) / (leading coefficient * product of b_i - b_j), as balls.
# For distinct nodes b_j, as many as the degree, f(w) is a multiple of 1 + sum of W_j / (w - b_j).
# Nodes and results are Gaussian integers in units of a power of two.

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


class Nodes:
    def __init__(self, exact: list[Node], bits: int, are_rough: bool = False) -> None:
        self.exact, self.bits, self.doubles = exact, bits, as_doubles(exact, bits)
        self.are_doubles = bits == SHORT_BITS and all(_is_short_double(part) for node in exact for part in node)
        """Whether the nodes are short, and lose nothing as doubles."""
        self.mirrored = set(exact) == {(real, -imag) for real, imag in exact}
        """Whether the conjugate of each node is a node. Then a real node has a real correction."""
        self.are_rough = are_rough or bits <= DOUBLES_SUFFICE_BITS
        """Whether the corrections need no more digits than doubles have, however long the nodes are."""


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
        products, nearnesses = zip(*(differences(nodes, i) for i in indices), strict=True)
        divisors = [product * int(f.leading) for product in products]
        found = values(f, [exact[i] for i in indices], bits, [_exponent(divisor) - places for divisor in divisors])
        for i, value, divisor, nearness in zip(indices, found, divisors, nearnesses, strict=True):
            W = value / divisor * arb((1, places))
            real, imag = _floor(W.real.mid()), _floor(W.imag.mid()) if exact[i][1] or not nodes.mirrored else mpz(0)
            error = (W - acb(int(real), int(imag))).abs_upper()
            rows.append([real, imag, _floor(error) + 1, _floor(nearness.upper()) + 1])
    return rows


def _exponent(number: acb) -> int:
    mantissa, exponent = number.abs_upper().man_exp()
    return int(exponent) + int(mantissa.bit_length())


def _floor(exact: arb) -> mpz:
    mantissa, exponent = (int(part) for part in exact.man_exp())
    return mpz(mantissa) << exponent if exponent >= 0 else mpz(mantissa) >> -exponent


def _compiled_differences(nodes: Nodes, i: int) -> tuple[acb, arb]:
    """`_differences` for nodes that are doubles, so that even a near pair's difference is off by a factor 1 + u."""
    from orchestrator.arithmetic.kernels.complex_points import product_of_differences

    mantissa, exponent, nearness = product_of_differences(nodes.doubles, i)
    error = 3 * _ROUNDOFF * 4 * len(nodes.doubles)
    return acb(mantissa) * arb((1, exponent)) * acb(arb(1, error), arb(0, error)), arb(1.001 * nearness)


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
    nearness = arb(1.001 * float(inverses.sum()))
    for j in np.flatnonzero(~far).tolist():
        if j != i:
            difference = ball(exact[i][0] - exact[j][0], exact[i][1] - exact[j][1], -bits)
            product, nearness = product * difference, nearness + 1 / abs(difference)
    return product, nearness


def _product(factors: NDArray[np.complex128]) -> acb:
    """Sixteen factors between 1e-10 and 1e15 cannot overflow, and scaling by powers of two is exact."""
    exponent = 0
    while len(factors) != 1:
        padded = np.append(factors, np.ones(-len(factors) % 16 if len(factors) else 16))
        factors = padded.reshape(16, -1).prod(axis=0)
        shifts = np.frexp(np.abs(factors))[1]
        factors, exponent = factors * np.ldexp(1.0, -shifts), exponent + int(shifts.sum())
    return acb(complex(factors[0])) * arb((1, exponent))


# --- Parts zeros that lie closer together than doubles can tell, where a Weierstrass step would gain under a bit.

_REACH_BITS = 10
"""A node's cluster lies within 2 to this power times its correction."""
_DOUBLE_BITS = 60
_TURN = np.exp(1e-9j)
"""It lets a conjugate pair of nodes part onto two real zeros, and the reverse."""


def clusters(nodes: Sequence[Node], found: Sequence[Correction], unit: mpz) -> Iterator[list[int]]:
    """The indices of each cluster, first that of its largest correction. Nodes are in the corrections' units."""
    left = set(range(len(nodes)))
    for i in sorted((i for i, W in enumerate(found) if 4 * W.size * W.S >= unit), key=lambda i: -found[i].size):
        if i in left:
            (real, imag), reach = nodes[i], found[i].size << _REACH_BITS
            near = [j for j in left - {i} if abs(nodes[j][0] - real) < reach and abs(nodes[j][1] - imag) < reach]
            left -= {i, *near}
            yield [i, *near]


def parted(nodes: Sequence[Node], found: Sequence[Correction]) -> list[Node]:
    """Better nodes for one cluster: the roots of its own secular equation, in doubles, round its first node."""
    (real, imag), cut = nodes[0], max(0, found[0].size.bit_length() - _DOUBLE_BITS)
    offsets = [complex(re - real >> cut, im - imag >> cut) for re, im in nodes]
    weights = np.array([complex(W.real >> cut, W.imag >> cut) for W in found])
    roots = np.linalg.eigvals(np.diag(offsets) - _TURN * weights[:, None])
    return [(real + (mpz(round(z.real)) << cut), imag + (mpz(round(z.imag)) << cut)) for z in roots.tolist()]
