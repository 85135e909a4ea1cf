"""A model as a textbook defines it: a sum, over the spins on the edges of a lattice, of a product of vertex weights.

Every answer is compared with this at run time. So it takes nothing from the families: no basis, gate, sector,
multiplicity or change of variable. It works with Z's own weights in u, and reads the parameters as a title prints them.
The sum is taken with a cut that moves along the lattice's longer direction, so it is quick if either one is short.
"""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

from flint import acb, acb_poly, fmpq, nmod, nmod_poly

UP, DOWN = 0, 1

Number: TypeAlias = nmod | acb
"""A residue modulo a prime, or a complex ball."""

_SECONDS_PER_STATE = 4e-6
"""The time for passing one vertex with one state of the spins on the cut."""


@dataclass(frozen=True)
class Vertex:
    """A vertex at a (column, row), with the weight of each allowed choice of spins on its edges."""

    place: tuple[int, int]
    edges: tuple[Hashable, ...]
    weights: Mapping[Any, Any]


@dataclass(frozen=True)
class Definition(ABC):
    """Z is a weighted sum of *traces*: those over the states of one row with K spins down.

    Its methods take u, and the imaginary unit i, as numbers of one kind.
    """

    magnons: int | None = field(default=None, kw_only=True)
    weights: tuple[Number, Number, Number] | None = field(default=None, kw_only=True)
    """If given, a, b and c, for a model that takes them in place of u and Delta."""

    reaches_every_size: ClassVar[bool] = False
    """Whether `value` costs about as much as the plain lattice, and so is taken at every size."""

    @abstractmethod
    def vertex_count(self, M: int, N: int) -> int:
        """The number of factors i between z and Z."""

    @abstractmethod
    def shape(self, M: int, N: int) -> tuple[int, int]:
        """The numbers of columns and rows. Edge (column, row) enters that vertex from below."""

    @abstractmethod
    def cuts(self, M: int, N: int) -> tuple[int, int]:
        """How many edges a cut between two columns crosses, and how many a cut between two rows."""

    @abstractmethod
    def vertices(self, M: int, N: int, u: Number, i: Number) -> list[Vertex]:
        """The whole lattice. A spin on its boundary is summed over, unless a vertex of that one edge fixes it."""

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        """The trace over the sector with K magnons, from the traces by the number of spins down."""
        return traces[K]

    def total(self, traces: Sequence[Number]) -> Number:
        """Z from the traces by the number of spins down."""
        return sum(traces[1:], traces[0])

    @property
    def loop_weights(self) -> tuple[fmpq, ...]:
        """The n for which it takes a number q with q + 1/q = n."""
        return ()

    def works_modulo(self, p: int) -> bool:
        """Whether this prime, which divides no parameter's denominator, has i and each q."""
        squares = (-nmod(1, p), *(nmod(1, p) * (n * n - 4) for n in self.loop_weights))
        return all(square ** (p // 2) != -1 for square in squares)

    def seconds(self, M: int, N: int) -> float:
        """About how long `value` takes."""
        columns, rows = self.shape(M, N)
        return _SECONDS_PER_STATE * columns * rows * 2.0 ** min(*self.cuts(M, N), 100)

    def value(self, M: int, N: int, u: Number, i: Number) -> Number:
        """Z(u, M, N), or the trace over one sector if `magnons` is given."""
        traces = self.traces(M, N, u, i)
        return self.total(traces) if self.magnons is None else self.sector(traces, self.magnons)

    def value_at_weights(self, M: int, N: int, a: Number, b: Number, c: Number) -> Number:
        return replace(self, weights=(a, b, c)).value(M, N, a, a)

    def traces(self, M: int, N: int, u: Number, i: Number) -> list[Number]:
        """The sum over the configurations with K spins down on the edges below the first row, for K = 0, 1, ..."""
        columns, _ = self.shape(M, N)
        marker = nmod_poly([0, 1], u.modulus()) if isinstance(u, nmod) else acb_poly([0, 1])
        counters = [Vertex((j, 0), ((j, 0),), {(UP,): marker**0, (DOWN,): marker}) for j in range(columns)]
        vertical, horizontal = self.cuts(M, N)
        axis = 0 if vertical <= horizontal else 1
        in_order = sorted(counters + self.vertices(M, N, u, i), key=lambda vertex: (vertex.place[axis], vertex.place))
        by_spins_down = marker**0 * _sum_over_spins(in_order)
        return [by_spins_down[K] for K in range(columns + 1)]


def root_of_loop_weight(n: fmpq, i: Number) -> Number:
    """Either q with q + 1/q = n, as a number of the same kind as i."""
    return (n + (i * 0 + (n * n - 4)).sqrt()) / 2


def _sum_over_spins(vertices: Sequence[Vertex]) -> Any:
    """The sum over all spins of the product of the vertices' weights. It is the integer 0 if no spins fit.

    The *cut* holds the edges between the vertices that were passed and the others. For each set of edges on it that
    are down, `sums` has the sum over the spins behind it.
    """
    ends_ahead = Counter(edge for vertex in vertices for edge in vertex.edges)
    cut: frozenset[Hashable] = frozenset()
    sums: dict[frozenset[Hashable], Any] = {cut: 1}
    for vertex in vertices:
        reached, choices = cut.intersection(vertex.edges), defaultdict(list)
        for spins, weight in vertex.weights.items():
            down = frozenset(edge for edge, spin in zip(vertex.edges, spins, strict=True) if spin == DOWN)
            if spins == tuple(int(edge in down) for edge in vertex.edges):  # an edge may meet a vertex twice
                choices[down & reached].append((down, weight))
        ends_ahead.subtract(vertex.edges)
        cut = frozenset(edge for edge in cut.union(vertex.edges) if ends_ahead[edge])
        behind, sums = sums, defaultdict(int)
        for known, total in behind.items():
            for down, weight in choices[known & reached]:
                sums[(known | down) & cut] += total * weight
    return sums[cut]
