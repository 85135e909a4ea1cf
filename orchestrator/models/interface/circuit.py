"""A transfer matrix on a basis, as layers of sparse gates whose weights are polynomials in x.

Models describe circuits. The methods run them, plainly or on the vector kernels.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import fmpq_poly, nmod_poly
from gmpy2 import mpq
from numpy.typing import NDArray

from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.rationals import geometric, residue

X = fmpq_poly([0, 1])

Indices = NDArray[np.intp]
Amplitudes = NDArray[Any]


@dataclass(frozen=True, eq=False)
class GatheringGate:
    """Each target row becomes `keep` times itself plus `gain` times the sum of its sources.

    Every other row is multiplied by `identity`. No source is a target.
    """

    identity: Factored
    keep: fmpq_poly
    gain: fmpq_poly
    targets: Indices
    counts: Indices
    """How many sources each target has."""
    sources: Indices
    """The sources of the first target, then those of the second, and so on."""

    @classmethod
    def diagonal(cls, identity: Factored, weight: fmpq_poly, rows: Indices) -> Self:
        """These rows are multiplied by the weight, and the others by `identity`."""
        return cls(identity, weight, fmpq_poly(), rows, np.zeros_like(rows), rows[:0])

    @classmethod
    def copying(cls, targets: Indices, counts: Indices, sources: Indices) -> Self:
        """Each target becomes the sum of its sources, and the other rows stay as they are."""
        return cls(ONE, fmpq_poly(), fmpq_poly(1), targets, counts, sources)

    @property
    def weights(self) -> tuple[fmpq_poly, ...]:
        return self.keep, self.gain

    def applied(self, rows: Amplitudes, value: Callable[[fmpq_poly], Any]) -> Amplitudes:
        """The gate times an array of any numbers, given a function that turns a weight into such a number."""
        image = rows * value(self.identity.expanded())
        image[self.targets] = rows[self.targets] * value(self.keep)
        np.add.at(image, np.repeat(self.targets, self.counts), rows[self.sources] * value(self.gain))
        return image


@dataclass(frozen=True, eq=False)
class MixingGate:
    """A 2 x 2 matrix acts on each pair of rows first[j], second[j]. Every other row is multiplied by `identity`."""

    identity: Factored
    weights: tuple[fmpq_poly, fmpq_poly, fmpq_poly, fmpq_poly]
    """The matrix, row after row."""
    first: Indices
    second: Indices

    def applied(self, rows: Amplitudes, value: Callable[[fmpq_poly], Any]) -> Amplitudes:
        """The gate times an array, as in `GatheringGate.applied`."""
        image, (a, b, c, d) = rows * value(self.identity.expanded()), map(value, self.weights)
        first, second = rows[self.first], rows[self.second]
        image[self.first], image[self.second] = first * a + second * b, first * c + second * d
        return image


Gate = GatheringGate | MixingGate
Layer = tuple[Gate, ...]
"""The gates in order of action."""


@dataclass(frozen=True, eq=False)
class Ends:
    """The two boundary states between which a transfer matrix is taken, in place of its trace."""

    starts: tuple[int, int]
    """The basis state on which the first layer acts, and its image under the shift that exchanges the two layers."""
    loops: tuple[Indices, Indices]
    """After an even and an odd number of layers: how many loops each basis state makes with the far end."""
    loop_weight: mpq

    @classmethod
    def between(cls, start: int, end: int, dimension: int) -> Self:
        """From one basis state to another. Each state but the end has a loop of the weight 0, which removes it."""
        loops = (np.arange(dimension) != end).astype(np.intp)
        return cls((start, start), (loops, loops), mpq(0))


@dataclass(frozen=True, eq=False)
class ShiftGauge:
    """The matrix that commutes with the shift is G T / G, where G = diag(r^exponents) and r^order = radicand."""

    radicand: mpq
    order: int
    exponents: Indices

    def modulo(self, p: int) -> NDArray[np.int64] | None:
        """G's diagonal modulo a prime, or None if that has no r."""
        roots = nmod_poly([-residue(self.radicand, p), *[0] * (self.order - 1), 1], p).roots()
        powers = geometric(1, min(int(r) for r, _ in roots), self.exponents.max() + 1, p) if roots else None
        return None if powers is None else np.array(powers)[self.exponents]


@dataclass(frozen=True, eq=False)
class Circuit:
    dimension: int
    layers: tuple[Layer, ...]
    """One or two. Their product is the transfer matrix of one unit of length."""
    reflection: Indices | None = None
    """For a trace over two layers: a permutation of order two that turns each layer into the other."""
    ends: Ends | None = None
    scratch: int = 0
    """Further rows, after those of the basis, that each layer uses and leaves meaningless."""
    shift: Indices | None = None
    """A permutation of the basis that commutes with each layer, and leaves the ends as they are."""
    gauge: ShiftGauge | None = None
    """If given, the shift commutes with the transfer matrix only in this gauge."""

    @cached_property
    def orbits(self) -> Indices:
        """[j, orbit] is the orbit's first state after j shifts, for j up to the order of the shift."""
        members = [np.arange(self.dimension)]
        while self.shift is not None and (self.shift[members[-1]] != members[0]).any():
            members.append(self.shift[members[-1]])
        return np.asarray(np.array(members)[:, np.min(members, axis=0) == members[0]])

    @property
    def orbit_sizes(self) -> Indices:
        return np.asarray(len(self.orbits) // (self.orbits == self.orbits[0]).sum(axis=0))
