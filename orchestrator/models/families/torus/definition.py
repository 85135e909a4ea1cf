"""The torus in the spin basis: a square lattice of M columns and N rows, and the spin chain that commutes with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

from flint import arb, fmpq

from orchestrator.models.interface.definition import DOWN, UP, Definition, Number, Vertex


@dataclass(frozen=True)
class TorusDefinition(Definition):
    geometry: str = "torus"
    delta: str = "1"
    twist: str = "1"
    """On a seam, a horizontal spin weighs this if it is up, and the inverse if it is down."""

    def vertex_count(self, M: int, N: int) -> int:
        return M * N

    def shape(self, M: int, N: int) -> tuple[int, int]:
        return M, N

    def cuts(self, M: int, N: int) -> tuple[int, int]:
        return 2 * N, 2 * M

    def vertices(self, M: int, N: int, u: Number, i: Number) -> list[Vertex]:
        """Each has its edges in the order below, left, above, right. The two kinds of c-vertex are equally many."""
        a, b, c = self.weights or (u + i, u, None)
        turns = (a * a + b * b - a * b * 2 * fmpq(self.delta), 1) if c is None else (c, c)
        weights = {
            (UP, UP, UP, UP): a,
            (DOWN, DOWN, DOWN, DOWN): a,
            (UP, DOWN, UP, DOWN): b,
            (DOWN, UP, DOWN, UP): b,
            (DOWN, UP, UP, DOWN): turns[0],
            (UP, DOWN, DOWN, UP): turns[1],
        }
        on_seam = {(UP,): u**0 * fmpq(self.twist), (DOWN,): u**0 / fmpq(self.twist)}
        found = [Vertex((0, row), (("left of", 0, row),), on_seam) for row in range(N) if fmpq(self.twist) != 1]
        for j, row in product(range(M), range(N)):
            edges = (j, row), ("left of", j, row), (j, (row + 1) % N), ("left of", (j + 1) % M, row)
            found.append(Vertex((j, row), edges, weights))
        return found

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        """At Delta = 1 without a twist, only the highest-weight states count."""
        return traces[K] - traces[K - 1] if K and fmpq(self.delta) == fmpq(self.twist) == 1 else traces[K]

    def chain_traces(self, M: int, K: int, shifts: int) -> tuple[arb, arb]:
        """tr S^shifts and tr H S^shifts over all states with K spins down.

        S is the shift, and H is the sum of Sx Sx + Sy Sy + Delta (Sz Sz - 1/4) over neighbours. The twist is spread
        evenly over the bonds: a down spin's move to the next site gains the factor `hop`, and a move back loses it.
        """
        count, energy, hop = arb(0), arb(0), arb(fmpq(self.twist) ** 2).root(M)
        for down in map(frozenset, combinations(range(M), K)):
            shifted = frozenset((site + shifts) % M for site in down)
            count += shifted == down
            for site, bond in ((site, {site, (site + 1) % M}) for site in range(M)):
                # A single site is its own neighbour, and exchanges its spin with itself.
                if len(bond & down) == 1 or M == 1:
                    if shifted == down ^ bond or M == 1:
                        energy += (hop if site in down else 1 / hop) / 2
                    if shifted == down and M > 1:
                        energy -= fmpq(self.delta) / 2
        return count, energy
