"""The two fields: the first and the last site weigh 1 + h x sigma in the layer in which they have no gate."""

from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq

from orchestrator.arithmetic.factored import Factored
from orchestrator.models.families.fields import FAMILY
from orchestrator.models.families.fields.definition import FieldDefinition
from orchestrator.models.interface.parameters import Parameters


@dataclass(frozen=True)
class FieldParameters(Parameters):
    boundary: tuple[mpq, mpq]

    family, defined_by = FAMILY, FieldDefinition

    @property
    def bad_primes(self) -> int:
        """The denominator of the weights of one unit of length."""
        return int(self.boundary[0].denominator * self.boundary[1].denominator)

    @property
    def end_weights(self) -> Factored:
        """A majorant of the two end sites' weights together."""
        return Factored.linear(1, abs(self.boundary[0])) * Factored.linear(1, abs(self.boundary[1]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields from a pickle, in which release 1.1.0 named them `left` and `right`."""
        self.__dict__.update(
            magnons=state["magnons"], boundary=state.get("boundary") or (state["left"], state["right"])
        )
