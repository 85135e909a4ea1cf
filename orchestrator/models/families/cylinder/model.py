"""The (2M+1) x 2N cylinder with gates (1+x) - xE, where a loop weighs n = 2 Delta, or W if it winds round."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.families.cylinder import loops
from orchestrator.models.families.cylinder.closed import ClosedChannel
from orchestrator.models.families.cylinder.definition import CylinderDefinition
from orchestrator.models.families.cylinder.open import OpenChannel
from orchestrator.models.interface.channel import Channel
from orchestrator.models.interface.model import Model, value_at_minus_one


@dataclass(frozen=True)
class Cylinder(Model):
    delta: mpq
    winding: mpq

    geometry = "cylinder"
    options = ("delta", "winding")

    @classmethod
    def of(cls, magnons: int | None, **options: Any) -> Cylinder:
        """The winding weight is in the multiplicities alone, so one sector does not depend on it."""
        delta = options.get("delta", mpq(1))
        winding = options.get("winding", 2 * delta) if magnons is None else 2 * delta
        return cls(delta, winding, magnons=magnons)

    @property
    def loop_weight(self) -> mpq:
        return 2 * self.delta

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
    def own_parameters(self) -> dict[str, Any]:
        values = {"delta": (self.delta, 1), "winding": (self.winding, self.loop_weight)}
        return {name: str(value) for name, (value, default) in values.items() if value != default}

    @property
    def definition(self) -> CylinderDefinition:
        return CylinderDefinition(**self.parameters)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (OpenChannel(self), ClosedChannel(self)) if self.is_markov else (OpenChannel(self),)

    @property
    def recipes(self) -> tuple[str, ...]:
        return ("tuned", "paper") if self.delta == 1 else ("tuned",)

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * self.winding.denominator)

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

    def bound(self, M: int, N: int) -> Bound:
        """The sectors' dimensions times the moduli of their multiplicities add up to max(2, |W|)^(2M+1) at most."""
        sites, norm = 2 * M + 1, loops.gate_norm(self.loop_weight)
        states = Factored.linear(max(2, abs(self.winding))) ** sites
        denominator = Factored.linear(self.winding.denominator) ** sites
        return Bound(states * norm ** (2 * M * N), denominator, int(self.loop_weight.denominator))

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


PAPER = Cylinder(delta=mpq(1), winding=mpq(2))
