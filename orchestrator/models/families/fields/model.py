"""The cylinder whose first and last sites weigh 1 + h x sigma in the layer in which they have no gate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.families.fields.definition import FieldDefinition
from orchestrator.models.families.fields.open import FieldChannel
from orchestrator.models.interface.channel import Channel
from orchestrator.models.interface.model import Model


@dataclass(frozen=True)
class FieldCylinder(Model):
    left: mpq
    right: mpq

    geometry = "cylinder"
    options = ("boundary",)

    @classmethod
    def of(cls, magnons: int | None, **options: Any) -> FieldCylinder:
        return cls(*options["boundary"], magnons=magnons)

    @property
    def description(self) -> str:
        return "the cylinder with boundary fields"

    @property
    def own_parameters(self) -> dict[str, Any]:
        return {"boundary": [str(self.left), str(self.right)]}

    @property
    def definition(self) -> FieldDefinition:
        return FieldDefinition(**self.parameters)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (FieldChannel(self),)

    @property
    def denominator(self) -> int:
        """Of the weights of one unit of length."""
        return int(self.left.denominator * self.right.denominator)

    @property
    def bad_primes(self) -> int:
        return self.denominator

    @property
    def end_weights(self) -> Factored:
        """A majorant of the two end sites' weights together."""
        return Factored.linear(1, abs(self.left)) * Factored.linear(1, abs(self.right))

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def degree(self, M: int, N: int) -> int:
        return (2 * M + self.end_weights.degree) * N

    def bound(self, M: int, N: int) -> Bound:
        """A gate 1 + xP has a norm of at most 1 + |x|."""
        states, row = Factored.linear(2) ** (2 * M + 1), Factored.linear(1, 1) ** (2 * M) * self.end_weights
        return Bound(states * row**N, Factored.linear(self.denominator) ** N)

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """The first two coefficients count the states that a permutation P fixes, and sum a spin over all states."""
        L, K = 2 * M + 1, self.magnons
        if K is None:
            return {"z(0) = 2^(2M+1)": z[0] == mpz(2) ** L, "z'(0) = 2MN 4^M": z[1] == 2 * M * N * mpz(4) ** M}
        antiparallel = mpq(2 * K * (L - K), L * (L - 1))
        per_state = 2 * M * (1 - antiparallel) + (self.left + self.right) * mpq(L - 2 * K, L)
        return {
            "z(0) is the sector's dimension": z[0] == comb(L, K),
            "z'(0) is N times the trace of the Hamiltonian": z[1] == N * comb(L, K) * per_state,
        }
