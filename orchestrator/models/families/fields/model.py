"""The cylinder with boundary fields, and its one channel."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb

from gmpy2 import mpq, mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.families.fields.open import FieldParameters, FieldSector
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.model import Channel, Model


@dataclass(frozen=True)
class FieldCylinder(FieldParameters, Model):
    @property
    def description(self) -> str:
        return "the cylinder with boundary fields"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (FieldChannel(self),)

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def degree(self, M: int, N: int) -> int:
        return (2 * M + self.end_weights.degree) * N

    def bound(self, M: int, N: int) -> Bound:
        """A gate 1 + xP has a norm of at most 1 + |x|."""
        states, row = Factored.linear(2) ** (2 * M + 1), Factored.linear(1, 1) ** (2 * M) * self.end_weights
        return Bound(states * row**N, Factored.linear(self.bad_primes) ** N)

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """The first two coefficients count the states that a permutation P fixes, and sum a spin over all states."""
        L, K = 2 * M + 1, self.magnons
        if K is None:
            return {"z(0) = 2^(2M+1)": z[0] == mpz(2) ** L, "z'(0) = 2MN 4^M": z[1] == 2 * M * N * mpz(4) ** M}
        antiparallel = mpq(2 * K * (L - K), L * (L - 1))
        per_state = 2 * M * (1 - antiparallel) + sum(self.boundary) * mpq(L - 2 * K, L)
        return {
            "z(0) is the sector's dimension": z[0] == comb(L, K),
            "z'(0) is N times the trace of the Hamiltonian": z[1] == N * comb(L, K) * per_state,
        }


@dataclass(frozen=True)
class FieldChannel(Channel):
    model: FieldCylinder

    name, width_name = "open", "M"
    max_width = 10

    @property
    def chart(self) -> Chart:
        return Chart(-1, 2)

    def locus(self, width: int, representation: str = "exact") -> Locus:
        from orchestrator.models.families.fields.curves import FieldLocus

        return FieldLocus(self, width, representation)

    def magnon_numbers(self, width: int) -> range:
        return range(2 * width + 2)

    def sector(self, width: int, K: int) -> FieldSector:
        return FieldSector(self.model, width, K)
