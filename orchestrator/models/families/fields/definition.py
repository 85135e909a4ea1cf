"""The isotropic cylinder in the spin basis, with a field on each end site."""

from collections.abc import Sequence
from dataclasses import dataclass

from flint import fmpq

from orchestrator.models.families.cylinder.definition import CylinderDefinition
from orchestrator.models.interface.definition import Number


@dataclass(frozen=True, kw_only=True)
class FieldDefinition(CylinderDefinition):
    boundary: Sequence[str]

    def end_weights(self, is_left: bool, u: Number, i: Number) -> tuple[Number, Number]:
        field = fmpq(self.boundary[0 if is_left else 1])
        return 1 + u / i * field, 1 - u / i * field

    def sector(self, traces: Sequence[Number], K: int) -> Number:
        return traces[K]
