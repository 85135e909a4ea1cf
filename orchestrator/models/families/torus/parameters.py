"""The torus's one option, the anisotropy."""

from dataclasses import dataclass

from gmpy2 import mpq

from orchestrator.models.families.torus import FAMILY
from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.interface.parameters import Parameters


@dataclass(frozen=True)
class TorusParameters(Parameters):
    delta: mpq

    family, defined_by = FAMILY, TorusDefinition

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator)
