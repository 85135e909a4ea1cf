"""The ring's options: the anisotropy, and the state at both ends."""

from dataclasses import dataclass
from typing import Any, Self

from gmpy2 import mpq

from orchestrator.errors import InputError
from orchestrator.models.families.ring import FAMILY
from orchestrator.models.families.ring.definition import RingDefinition
from orchestrator.models.interface.parameters import Parameters


@dataclass(frozen=True)
class RingParameters(Parameters):
    delta: mpq
    state: str

    family, defined_by = FAMILY, RingDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        if values["state"] is None:
            raise InputError("the ring needs --state: neel, wall, or a string of 2N digits 0 and 1")
        if values["magnons"] is not None:
            raise InputError("the ring takes no --magnons; its state has as many as it has ones")
        return cls(**values)

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator)

    def spins(self, N: int) -> str:
        """The state's digits, from site 0 on."""
        return {"neel": "10" * N, "wall": "1" * N + "0" * N}.get(self.state, self.state)
