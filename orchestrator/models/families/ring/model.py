"""The ring, and its one channel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import InputError
from orchestrator.models.families.ring.brickwork import BrickworkSector, RingParameters, step_bound
from orchestrator.models.families.ring.definition import RingDefinition
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.free import TakesGates
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.model import Channel
from orchestrator.models.interface.sector import Sector


@dataclass(frozen=True)
class BrickworkRing(RingParameters, TakesGates):
    @property
    def description(self) -> str:
        return "the ring"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (RingChannel(self),)

    def has_size(self, M: int, N: int) -> bool:
        return not self.state.isdigit() or len(self.state) == 2 * N

    def require_size(self, M: int, N: int) -> None:
        if not self.has_size(M, N):
            raise InputError(f"the state has {len(self.state)} digits, but at N = {N} the ring has {2 * N} sites")

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def degree(self, M: int, N: int) -> int:
        return 2 * M * N

    def bound(self, M: int, N: int) -> Bound:
        return step_bound(self.delta, N, M)

    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        return Factored.linear(max(a, b + c)) ** (2 * M * N)

    def fsim(self, theta: acb, phi: acb, M: int, N: int) -> tuple[list[acb], acb]:
        """fSim weighs 11 with e^(-i phi) and 00 with 1. A layer has K - N more gates on 11 than on 00."""
        i, K = acb(0, 1), self.spins(N).count("1")
        return [(-i * phi / 2).exp(), -i * theta.sin(), theta.cos()], (-i * phi * (K - N) * M).exp()

    def fsim_by_definition(self, theta: acb, phi: acb, M: int, N: int) -> acb:
        return RingDefinition(state=self.state, angles=(theta, phi)).value(M, N, acb(0), acb(0, 1))

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """To first order in x, a is 1 + x and c is 1 + (1 - Delta) x, and no spins are exchanged."""
        spins = self.spins(N)
        unequal = sum(spins[j] != spins[j - 1] for j in range(2 * N))
        return {"z(0) = 1": z[0] == 1, "z'(0) = M (2N - delta * walls)": z[1] == M * (2 * N - self.delta * unequal)}


@dataclass(frozen=True)
class RingChannel(Channel):
    model: BrickworkRing

    name, width_name = "ring", "N"
    max_width = 12

    @property
    def chart(self) -> Chart:
        """In another gauge a gate is the cylinder's, with the eigenvalues 1 and w."""
        n = 2 * self.model.delta or 2
        return Chart(-1, n, n - 1)

    @property
    def commutes(self) -> bool:
        return False

    def splitting(self, width: int) -> tuple[int, Rational]:
        return 1, 1

    def locus(self, width: int, representation: str = "exact") -> Locus:
        from orchestrator.models.families.ring.curves import RingLocus

        return RingLocus(self, width, representation)

    def magnon_numbers(self, width: int) -> list[int]:
        return [self.model.spins(width).count("1")]

    def sector(self, width: int, K: int) -> BrickworkSector:
        return BrickworkSector(self.model, width, K)

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        return super().chosen_sector(width, self.magnon_numbers(width)[0] if K is None else K, least)
