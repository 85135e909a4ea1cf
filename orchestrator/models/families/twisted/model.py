"""The twisted torus, and its one channel: the twist tells rows from columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, gcd

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.families.torus.model import RowChannel, Torus
from orchestrator.models.families.twisted.parameters import TwistedParameters
from orchestrator.models.families.twisted.rows import TwistedSector
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.model import Channel, value_at_minus_one


@dataclass(frozen=True)
class TwistedTorus(TwistedParameters, Torus):
    @property
    def description(self) -> str:
        return "the twisted torus"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (TwistedChannel(self),)

    def bound(self, M: int, N: int) -> Bound:
        return self.trace_bound(M, N, Factored.linear(2) ** M)

    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        return super().weights_norm(M, N, a, b, c) * Factored.linear(max(abs(self.twist), 1 / abs(self.twist))) ** N

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """T(0) is the shift with the twist on one spin, and crossing gives T(-1) with the opposite twist."""
        period = gcd(M, N)
        down = [j for j in range(period + 1) if self.magnons is None or j * M == self.magnons * period]
        here, there = (
            sum(comb(period, j) * kappa ** ((period - 2 * j) * N // period) for j in down)
            for kappa in (self.twist, 1 / self.twist)
        )
        return {
            "z(0) weighs the states that N shifts leave alone": z[0] == here,
            "so does z(-1), with the opposite twist": value_at_minus_one(z) == (-1) ** (M * N) * there,
        }


@dataclass(frozen=True)
class TwistedChannel(RowChannel):
    model: TwistedTorus

    def locus(self, width: int, representation: str = "exact") -> Locus:
        from orchestrator.models.families.twisted.curves import TwistedLocus

        return TwistedLocus(self, width, representation)

    def magnon_numbers(self, width: int) -> range:
        return range(width + 1)

    def sector(self, width: int, K: int) -> TwistedSector:
        return TwistedSector(self.model, width, K, highest_weight=False)
