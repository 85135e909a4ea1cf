"""The cylinder in the spin basis: 2M+1 spins, and 2N layers of gates on alternate bonds."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from orchestrator.models.interface.definition import DOWN, UP, Definition, Number, Vertex, root_of_loop_weight


@dataclass(frozen=True)
class CylinderDefinition(Definition):
    delta: str = "1"
    winding: str | None = None

    @property
    def loop_weights(self) -> tuple[fmpq, fmpq]:
        """The weights of a loop that can be contracted, and of one that winds round the cylinder."""
        n = 2 * fmpq(self.delta)
        return n, n if self.winding is None else fmpq(self.winding)

    def vertex_count(self, M: int, N: int) -> int:
        return 2 * M * N

    def shape(self, M: int, N: int) -> tuple[int, int]:
        return 2 * M + 1, 2 * N

    def cuts(self, M: int, N: int) -> tuple[int, int]:
        return 2 * N, 2 * (2 * M + 1)

    def vertices(self, M: int, N: int, u: Number, i: Number) -> list[Vertex]:
        q, a, b = root_of_loop_weight(self.loop_weights[0], i), u + i, u
        gate = {
            (UP, UP, UP, UP): a,
            (DOWN, DOWN, DOWN, DOWN): a,
            (UP, DOWN, DOWN, UP): b,
            (DOWN, UP, UP, DOWN): b,
            (DOWN, UP, DOWN, UP): a - b * q,
            (UP, DOWN, UP, DOWN): a - b / q,
        }
        found = []
        for row in range(2 * N):
            above = (row + 1) % (2 * N)
            for j in range(row % 2, 2 * M, 2):
                found.append(Vertex((j, row), ((j, row), (j + 1, row), (j, above), (j + 1, above)), gate))
            end = 0 if row % 2 else 2 * M
            if_up, if_down = self.end_weights(end == 0, u, i)
            found.append(Vertex((end, row), ((end, row), (end, above)), {(UP, UP): if_up, (DOWN, DOWN): if_down}))
        return found

    def end_weights(self, is_left: bool, u: Number, i: Number) -> tuple[Number, Number]:
        """The weights of an up and of a down spin at an end, in a layer in which it has no gate."""
        return u**0, u**0

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        """Only the highest-weight states count, and the others are a copy of all the states with K - 1 spins down."""
        return traces[K] - traces[K - 1] if K else traces[0]

    def total(self, traces: Sequence[Number]) -> Number:
        """Across a seam an up spin weighs t and a down spin 1/t, so that a winding loop weighs t + 1/t."""
        t, sites = root_of_loop_weight(self.loop_weights[1], traces[0]), len(traces) - 1
        return sum(t ** (sites - 2 * K) * trace for K, trace in enumerate(traces))


@dataclass(frozen=True, kw_only=True)
class FieldDefinition(CylinderDefinition):
    """The isotropic cylinder with a field on each end site."""

    boundary: Sequence[str]

    def end_weights(self, is_left: bool, u: Number, i: Number) -> tuple[Number, Number]:
        field = fmpq(self.boundary[0 if is_left else 1])
        return 1 + u / i * field, 1 - u / i * field

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        return traces[K]
