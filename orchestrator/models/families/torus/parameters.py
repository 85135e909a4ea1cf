"""The torus's one option, the anisotropy."""

from dataclasses import dataclass
from typing import ClassVar

from gmpy2 import mpq

from orchestrator.models.families.torus import FAMILY
from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.parameters import Parameters


@dataclass(frozen=True)
class TorusParameters(Parameters):
    delta: mpq

    family = FAMILY
    defined_by: ClassVar[type[Definition]] = TorusDefinition

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator)
