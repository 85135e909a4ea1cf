"""The torus of M columns and N rows, where z is the trace of the N-th power of the row-to-row transfer matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, gcd

from flint import fmpq_poly
from gmpy2 import mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational, root_above, to_fmpq
from orchestrator.models.families.torus import parameters
from orchestrator.models.families.torus.parameters import TorusParameters
from orchestrator.models.families.torus.rows import RowSector
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.free import TakesWeights
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.model import Channel, value_at_minus_one


@dataclass(frozen=True)
class Torus(TorusParameters, TakesWeights):
    @property
    def description(self) -> str:
        return "the torus" if self.magnons is None else "one sector of the torus"

    @property
    def channels(self) -> tuple[Channel, ...]:
        """z(M, N) = z(N, M), but the sectors of the two differ."""
        return (RowChannel(self), TransposedChannel(self)) if self.magnons is None else (RowChannel(self),)

    def vertices(self, M: int, N: int) -> int:
        return M * N

    def degree(self, M: int, N: int) -> int:
        return M * N

    def bound(self, M: int, N: int) -> Bound:
        return parameters.trace_bound(self.delta, M, N, Factored.linear(2) ** M)

    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        """The weights that leave one state of a row add up to a trace of M matrices such as [[a, 0], [c, b]]."""
        return Factored.linear(2) ** (M + N) * Factored.linear(root_above(a * a + b * b + c * c)) ** (M * N)

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """T(0) is the shift, and crossing turns T(x) into its transpose, (-1)^M T(-1-x)."""
        sign, at_minus_two = (-1) ** (M * N % 2), fmpq_poly(list(map(to_fmpq, z)))(-2)
        return {
            "z(0) counts the states that N shifts leave alone": z[0] == self._fixed_states(M, gcd(M, N)),
            "z(-1) = (-1)^(MN) z(0)": value_at_minus_one(z) == sign * z[0],
            "z(-2) = (-1)^(MN) z(1)": at_minus_two == to_fmpq(sign * sum(z)),
        }

    def _fixed_states(self, M: int, period: int) -> Rational:
        if self.magnons is None:
            return mpz(2) ** period
        parts = RowChannel(self).sector(M, self.magnons).parts
        return sum(sign * comb(period, part.K * period // M) for sign, part in parts if part.K * period % M == 0)


@dataclass(frozen=True)
class RowChannel(Channel):
    model: Torus

    name, width_name = "torus", "M"
    max_width = 20

    @property
    def chart(self) -> Chart:
        """w = -b/a, so that crossing is w -> 1/w."""
        return Chart(-1, 1)

    def locus(self, width: int, representation: str = "exact") -> Locus:
        from orchestrator.models.families.torus.curves import TorusLocus

        return TorusLocus(RowChannel(self.model), width, representation)

    def magnon_numbers(self, width: int) -> range:
        """Turning all spins over gives the sectors beyond M/2."""
        return range(width // 2 + 1)

    def sector(self, width: int, K: int) -> RowSector:
        return RowSector(self.model, width, K, highest_weight=self.model.delta == 1)


@dataclass(frozen=True)
class TransposedChannel(RowChannel):
    """The same, with rows and columns exchanged."""

    name, width_name = "transposed", "N"
