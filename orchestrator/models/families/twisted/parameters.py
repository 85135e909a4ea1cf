"""The anisotropy and the twist."""

from dataclasses import dataclass
from typing import Any, Self

from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.errors import InputError
from orchestrator.models.families.torus import parameters
from orchestrator.models.families.torus.parameters import TorusParameters
from orchestrator.models.families.twisted import FAMILY
from orchestrator.models.families.twisted.definition import TwistedDefinition


@dataclass(frozen=True)
class TwistedParameters(TorusParameters):
    twist: mpq

    family, defined_by = FAMILY, TwistedDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        if not values["twist"]:
            raise InputError("the twist must not be 0, since the transfer matrix divides by it")
        return cls(**values)

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * abs(self.twist.numerator) * self.twist.denominator)

    def trace_bound(self, M: int, N: int, states: Factored) -> Bound:
        """A bound on the trace of T^N over this many states. In each row |kappa| + 1 / |kappa| takes the place of 2."""
        plain, kappa = parameters.trace_bound(self.delta, M, N, states), abs(self.twist)
        seam, denominator = (
            Factored.linear((kappa + 1 / kappa) / 2),
            Factored.linear(kappa.numerator * kappa.denominator),
        )
        return Bound(plain.majorant * seam**N, plain.denominator * denominator**N)
