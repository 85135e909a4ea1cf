"""The (2M+1) x 2N cylinder with gates (1+x) - xE, where a loop weighs n = 2 Delta, or W if it winds round."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import InputError
from orchestrator.models.families.cylinder.sectors import ClosedSector, CylinderParameters, OpenSector
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.model import Channel, TakesFreeDelta, value_at_minus_one
from orchestrator.models.interface.sector import Sector
from orchestrator.models.weights import gate_chart
from orchestrator.text.inputs import whole_number


@dataclass(frozen=True)
class Cylinder(CylinderParameters, TakesFreeDelta):
    @property
    def is_markov(self) -> bool:
        """Whether z counts every loop alike, so that the closed channel gives it too."""
        return self.winding == self.loop_weight and self.magnons is None

    @property
    def description(self) -> str:
        if self.magnons is not None:
            return "one sector of the cylinder"
        return "the cylinder" if self.is_markov else "the cylinder with a winding weight other than 2 delta"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (OpenChannel(self), ClosedChannel(self)) if self.is_markov else (OpenChannel(self),)

    @property
    def recipes(self) -> tuple[str, ...]:
        return ("tuned", "paper") if self.delta == 1 else ("tuned",)

    @property
    def remark(self) -> str | None:
        if self.is_markov and self.loop_weight in (0, 1):
            return (
                f"at delta = {self.delta} the Markov trace is trivial, and z = {self.loop_weight} at every size; "
                "--winding 2 gives the trace over spins"
            )
        return None

    @property
    def shows_its_size(self) -> bool:
        return self == PAPER

    def size_shown(self, lowest: int, q: int, degree: int) -> tuple[int, int] | None:
        """Z = (-1)^(MN) 2^(2M+1) (1 + MN x + ...)"""
        constant = 2
        for M in range(1, degree // 2 + 1):
            constant = 4 * constant % q
            if lowest % q in (constant, q - constant):
                sign = 1 if lowest % q == constant else -1
                area = sign * lowest * pow(2, -2 * M - 1, q * q) % (q * q) // q
                if area and area % M == 0 and 2 * area <= degree and sign == (-1) ** (area % 2):
                    return M, area // M
        return None

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def delta_degree(self, M: int, N: int) -> int:
        """Each of the 2N layers has 2M+1 pieces of loops. A loop takes four of them, or 2N if it winds round."""
        return (2 * M + 1) * max(2, N) // 2

    def delta_norm(self, M: int, N: int) -> Factored:
        """A gate has three terms. A product of them weighs a power of n and one of W, or has a trace of such powers."""
        winding = 1 if self.winding == self.loop_weight else abs(self.winding)
        return Factored.linear(3) ** (2 * M * N) * Factored.linear(max(2, winding)) ** (2 * M + 1)

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """At x = 0 every gate is 1, and at x = -1 every gate is E, which leaves one loop, a winding one."""
        if self.magnons is not None:
            return {
                "z(0) is the sector's dimension": z[0] == OpenChannel(self).sector(M, self.magnons).dimension,
                "z(-1) is 1 if K = M, and else 0": value_at_minus_one(z) == (self.magnons == M),
            }
        W, n = self.winding, self.loop_weight
        identities = {
            "z(0) = W^(2M+1)": z[0] == W ** (2 * M + 1),
            "z'(0) = 2MN (W^2 - 2 delta) W^(2M-1)": z[1] == 2 * M * N * (W * W - n) * W ** (2 * M - 1),
            "z(-1) = W": value_at_minus_one(z) == W,
        }
        if W == n == 2:  # each gate is 1 + xP, with P a permutation
            identities["the leading coefficient is 2^gcd(N, 2M+1)"] = z[-1] == mpz(2) ** gcd(N, 2 * M + 1)
            identities["every coefficient of z is positive"] = min(z) > 0
        return identities


@dataclass(frozen=True)
class OpenChannel(Channel):
    model: Cylinder

    name, width_name = "open", "M"
    max_width = 12
    locus_class = f"{__package__}.locus:OpenLocus"

    @property
    def chart(self) -> Chart:
        return gate_chart(self.model.loop_weight)

    def magnon_numbers(self, width: int) -> range:
        return range(width + 1)

    def sector(self, width: int, K: int) -> OpenSector:
        return OpenSector(self.model, width, K)


@dataclass(frozen=True)
class ClosedChannel(Channel):
    model: Cylinder

    name, width_name = "closed", "N"
    max_width = 15
    locus_class = f"{__package__}.locus:ClosedLocus"

    @property
    def chart(self) -> Chart:
        return gate_chart(self.model.loop_weight).crossed

    def magnon_numbers(self, width: int) -> range:
        return range(width, width + 1)

    def sector(self, width: int, K: int) -> ClosedSector:
        return ClosedSector(self.model, width, K)

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        if K is not None and whole_number(K, "K", least) != width:
            raise InputError(f"the closed channel has only the sector K = N = {width}")
        return self.sector(width, width)


PAPER = Cylinder(delta=mpq(1), winding=mpq(2))
