"""Encloses each zero of a squarefree polynomial in a disc.

Let S_i be the sum of 1 / |b_i - b_j| and W the largest correction, and suppose 4 W S_i < 1. On
|w - b_i| = 2|W_i|, the sum s of |W_j| / |w - b_j| over j other than i is at most 2 W S_i < 1/2.
By Rouché's theorem, w - b_i + W_i + (w - b_i) sum of W_j / (w - b_j) then has one zero inside, and
that zero is within 2|W_i| s of b_i - W_i. The radius is of second order in the nodes' error.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from gmpy2 import mpz, t_div

from orchestrator.analysis.zeros.approximation import (
    Points,
    are_settled,
    neighbourly_order,
    node_seconds,
    solve_secular,
    symmetric,
)
from orchestrator.analysis.zeros.corrections import (
    GUARD_BITS,
    SHORT_BITS,
    Correction,
    Node,
    Nodes,
    Polynomial,
    as_doubles,
    clusters,
    corrections,
    parted,
)
from orchestrator.base.tasks import Runner, Shared, Task, long_task_seconds, task_groups
from orchestrator.engine.codec import key_of
from orchestrator.errors import CheckError

OUT_OF_RANGE = (
    "the zeros crowd together, or spread apart, beyond what the search in doubles can follow, so none is given; "
    "a parameter that is extremely large or small does that"
)

_LARGEST_WEIGHT_BITS = 300
_ROUNDS = 400
_ROUGH_ROUNDS = 60
_HARMLESS_WEIGHT = 1e9
"""With nodes that are spread like the zeros, the secular equation then loses at most 9 digits."""
_ROUGH = 2.0 ** (13 - SHORT_BITS)
"""Smaller corrections than this may be the rounding of short nodes, which doubles cannot mend."""


@dataclass(frozen=True)
class Discs:
    """Discs as (real, imaginary, radius) in units of 2^-bits. Each holds at least one zero."""

    discs: list[tuple[mpz, mpz, mpz]]
    bits: int


class Solver:
    """Holds nodes, and improves them round by round."""

    def __init__(self, runner: Runner, coefficients: list[mpz], guesses: Points, are_close: bool = False) -> None:
        """Guesses `are_close` if they are spread like the zeros."""
        self._runner, self._started_close = runner, are_close
        self._f = Shared(key_of(coefficients), Polynomial.of(coefficients))
        self._place(guesses)

    def approximate(self) -> Points:
        """Zeros good enough to start the next longer lattice from."""
        for _ in range(_ROUGH_ROUNDS):
            weights = self._weights(self._corrections())
            self._solve(weights)
            zeros = as_doubles(self._nodes, self._bits)
            if are_settled(zeros, weights) or (self._started_close and np.abs(weights).sum() < _HARMLESS_WEIGHT):
                return zeros
        raise CheckError(OUT_OF_RANGE)

    def enclosures(self, wanted_bits: int) -> Iterator[Discs]:
        """Proven discs, smaller each time."""
        isolated = False
        for _ in range(_ROUNDS):
            found, places = self._corrections(are_rough=not isolated), self._bits + GUARD_BITS
            largest, unit = max(W.size for W in found), mpz(1) << places
            isolated = 4 * largest * max(W.S for W in found) < unit
            nodes = [(real << GUARD_BITS, imag << GUARD_BITS) for real, imag in self._nodes]
            centres = [(real - W.real, imag - W.imag) for (real, imag), W in zip(nodes, found, strict=True)]
            if isolated:
                radii = (W.radius + 4 * W.size * largest * W.S // unit + 1 for W in found)
                yield Discs([(*centre, radius) for centre, radius in zip(centres, radii, strict=True)], places)
            weights = self._weights(found)
            if not isolated and (np.abs(weights) > _ROUGH * (1 + np.abs(as_doubles(self._nodes, self._bits)))).any():
                self._solve(weights)
                continue
            # Doubles have no more to give: take a Weierstrass step, with more bits.
            bits = max(self._bits + 4, min(2 * self._bits, wanted_bits) if isolated else 0)
            for cluster in () if isolated else clusters(nodes, found, unit):
                for i, node in zip(
                    cluster, parted([nodes[i] for i in cluster], [found[i] for i in cluster]), strict=True
                ):
                    centres[i] = node
                bits = max(bits, SHORT_BITS + places - found[cluster[0]].size.bit_length())
            self._set([(_rescaled(real, places, bits), _rescaled(imag, places, bits)) for real, imag in centres], bits)
        if not isolated:
            raise CheckError(OUT_OF_RANGE)

    def _solve(self, weights: Points) -> None:
        self._place(symmetric(solve_secular(self._runner, as_doubles(self._nodes, self._bits), weights)))

    def _place(self, points: Points) -> None:
        self._set([(mpz(w.real), mpz(w.imag)) for w in np.round(points * 2.0**SHORT_BITS).tolist()], SHORT_BITS)

    def _set(self, nodes: list[Node], bits: int) -> None:
        distinct: dict[Node, None] = {}
        for real, imag in nodes:
            while (real, imag) in distinct:
                real, imag = real + 257, imag + 129
            distinct[real, imag] = None
        self._nodes, self._bits = list(distinct), bits

    def _weights(self, found: list[Correction]) -> Points:
        """The corrections as doubles, cut down to where those can square them."""
        places = self._bits + GUARD_BITS
        excess = [max(0, max(abs(W.real), abs(W.imag)).bit_length() - places - _LARGEST_WEIGHT_BITS) for W in found]
        return as_doubles([(W.real >> cut, W.imag >> cut) for W, cut in zip(found, excess, strict=True)], places)

    def _corrections(self, are_rough: bool = False) -> list[Correction]:
        """If all the nodes are symmetric, those below the real axis take the conjugates of their partners'."""
        nodes, position = self._nodes, {node: i for i, node in enumerate(self._nodes)}
        placed = Nodes.of(nodes, self._bits, are_rough)
        needed = [i for i in neighbourly_order(placed.doubles) if nodes[i][1] >= 0 or not placed.mirrored]
        shared = Shared(key_of(nodes, self._bits, are_rough), placed)
        each = node_seconds(len(nodes), self._bits)
        tasks = (
            Task(corrections, (self._f, shared, batch), each * len(batch))
            for batch in task_groups(needed, lambda _: each, long_task_seconds(each * len(needed)))
        )
        found = dict(zip(needed, map(Correction._make, chain.from_iterable(self._runner.map(tasks))), strict=True))
        for i, (real, imag) in enumerate(nodes):
            if i not in found:
                partner = found[position[real, -imag]]
                found[i] = partner._replace(imag=-partner.imag)
        return [found[i] for i in range(len(nodes))]


def _rescaled(value: mpz, bits: int, new_bits: int) -> mpz:
    """The value in other units, rounded towards zero so that conjugates stay conjugate."""
    return t_div(value << new_bits, mpz(1) << bits)
