"""The cylinder's options: a loop weighs n = 2 Delta, or W if it winds round."""

from dataclasses import dataclass
from typing import Any, Self

from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.models.families.cylinder import FAMILY
from orchestrator.models.families.cylinder.definition import CylinderDefinition
from orchestrator.models.interface.parameters import Parameters
from orchestrator.models.weights import gate_norm


@dataclass(frozen=True)
class CylinderParameters(Parameters):
    delta: mpq
    winding: mpq

    family, defined_by = FAMILY, CylinderDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The winding weight is in the multiplicities alone, so one sector takes the default."""
        return cls(**values | ({} if values["magnons"] is None else {"winding": 2 * values["delta"]}))

    @property
    def loop_weight(self) -> mpq:
        return 2 * self.delta

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * self.winding.denominator)

    def bound(self, M: int, N: int) -> Bound:
        """The sectors' dimensions times the moduli of their multiplicities add up to max(2, |W|)^(2M+1) at most."""
        sites, norm = 2 * M + 1, gate_norm(self.loop_weight)
        states = Factored.linear(max(2, abs(self.winding))) ** sites
        denominator = Factored.linear(self.winding.denominator) ** sites
        return Bound(states * norm ** (2 * M * N), denominator, int(self.loop_weight.denominator))
