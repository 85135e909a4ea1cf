"""The sectors of the twisted transfer matrix: all states with K = 0, ..., M spins down, each counted once."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.models.bases.spins import is_down, spin_states
from orchestrator.models.families.cylinder import parameters
from orchestrator.models.families.torus.rows import RowSector, row_circuit
from orchestrator.models.families.twisted.parameters import TwistedParameters
from orchestrator.models.interface.circuit import Circuit, GatheringGate, ShiftGauge
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import BetheSide, CurveShape, LatticeSide, Symmetries
from orchestrator.text.numbers import GaussianRational

if TYPE_CHECKING:
    from orchestrator.models.interface.qsystem import QSystem


@dataclass(frozen=True)
class TwistedSector(RowSector):
    model: TwistedParameters

    @property
    def name(self) -> str:
        return f"torus_M{self.width}_K{self.K}_{file_name(self.model.changed_options)}"

    @property
    def multiplicity(self) -> int:
        return 1

    @property
    def norm(self) -> Bound:
        return self.model.trace_bound(self.width, 1, ONE)

    @cached_property
    def lattice(self) -> LatticeSide:
        """Crossing inverts the twist, and so does turning all spins over."""
        M, K, kappa, plain = self.width, self.K, self.model.twist, super().lattice
        return replace(
            plain,
            circuit=partial(_circuit, M, K, self.model.delta, kappa),
            identity=Factored.linear(kappa) * plain.identity,
            symmetries=Symmetries(crossed=M - K, radicand=kappa**-2),
        )

    @cached_property
    def bethe(self) -> BetheSide | str:
        if self.model.delta == -1:
            return parameters.degeneracy(2 * self.model.delta)
        if not all(self._equations("tuned").units):
            return f"the square of the twist {self.model.twist} is a power of q, and Bethe roots go to infinity"
        return BetheSide(equations=self._equations, qsystem=self._qsystem)

    def _equations(self, recipe: str) -> Equations:
        """A term of P and one of Q meet with the factor kappa^2 - q^m, for one of m = M, M-2, ..., -M."""
        M, n, kappa = self.width, 2 * self.model.delta, self.model.twist
        q_numbers = [-1, 0, *parameters.q_numbers(n, M + 1)]  # from [-1] on, for q^m + q^-m = [m+1] - [m-1]
        factors = tuple(kappa**2 + kappa**-2 - q_numbers[m + 2] + q_numbers[m] for m in range(M, -1, -2))
        values = {"M": M, "K": self.K, "delta": self.model.delta, "kappa": kappa}
        equations = Equations(
            "twisted/tuned", values, poles=(), units=factors, depend_on_x=False, priced_as="torus/isotropic_tuned"
        )
        if n == 2:
            return equations
        return replace(equations, units=(n or 1, n * n - 4, *factors), loop_weight=n, priced_as="torus/deformed_tuned")

    def _qsystem(self, at: GaussianRational | None) -> "QSystem":
        from orchestrator.models.families.twisted.qsystems import TwistedXXX, TwistedXXZ

        M, K, model = self.width, self.K, self.model
        if model.delta == 1:
            return TwistedXXX(M, K, at, model.twist)
        return TwistedXXZ(M, K, at, model.delta, self.lattice.circuit, model.twist)

    @cached_property
    def curve(self) -> CurveShape:
        """Only the twist -1 keeps the torus's repeated eigenvalues."""
        return super().curve if self.model.twist == -1 else self.plain_curve(most_repeats=1)


@lru_cache(maxsize=32)
def _circuit(M: int, K: int, delta: mpq, kappa: mpq) -> Circuit:
    """The torus's, with the seam just before its last gate adds the two states of the horizontal line.

    Weighing each down spin by its position spreads the twist evenly over the bonds, which restores the shift.
    """
    plain, states = row_circuit(M, K, delta), spin_states(M, K)
    ((*gates, closing),) = plain.layers
    assert isinstance(closing, GatheringGate)
    down, if_down = closing.sources[1::2], Factored.linear(1 / kappa).expanded()
    seam = GatheringGate(Factored.linear(kappa), if_down, fmpq_poly(), down, np.zeros_like(down), down[:0])
    positions = sum(site * is_down(states, site) for site in range(M))
    return replace(plain, layers=((*gates, seam, closing),), gauge=ShiftGauge(kappa**-2, M, np.asarray(positions)))
