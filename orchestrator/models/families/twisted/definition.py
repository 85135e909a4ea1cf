"""The torus in the spin basis, with a seam on which a horizontal spin weighs kappa if up and 1 / kappa if down."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import arb, fmpq

from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.interface.definition import DOWN, UP, Number, Vertex


@dataclass(frozen=True, kw_only=True)
class TwistedDefinition(TorusDefinition):
    twist: str

    def vertices(self, M: int, N: int, u: Number, i: Number) -> list[Vertex]:
        weights = {(UP,): u**0 * fmpq(self.twist), (DOWN,): u**0 / fmpq(self.twist)}
        return super().vertices(M, N, u, i) + [Vertex((0, row), (("left of", 0, row),), weights) for row in range(N)]

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        return traces[K]

    def hop(self, M: int) -> arb:
        """The twist is spread evenly over the bonds."""
        return arb(fmpq(self.twist) ** 2).root(M)
