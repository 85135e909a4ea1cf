"""The Q-systems of the twisted chains. P has the degree M - K and all its terms, and the torus's formulas take kappa.

The chain's Hamiltonian is not Hermitian, so its energies are complex.
"""

from collections.abc import Callable

from flint import acb
from gmpy2 import mpq

from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.models.families.torus.qsystems import PeriodicQSystem, XXXQSystem, XXZQSystem
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.equations import Template
from orchestrator.text.numbers import GaussianRational


class TwistedXXX(XXXQSystem):
    limit, paper_limit = XXZQSystem.limit, None

    def __init__(self, M: int, K: int, at: GaussianRational | None, twist: mpq) -> None:
        PeriodicQSystem.__init__(self, at, K, M - K, dual_lacks_a_term=False)
        self._kappa, self.twist = twist, to_fmpq(twist)

    def equations(self) -> Template:
        return Template("twisted/isotropic_ideal", {"M": self.L, "kappa": self._kappa})

    def energy(self, value: acb) -> acb:
        return value


class TwistedXXZ(XXZQSystem):
    def __init__(
        self, M: int, K: int, at: GaussianRational | None, delta: mpq, circuit: Callable[[], Circuit], twist: mpq
    ) -> None:
        super().__init__(M, K, at, delta, circuit)
        self._kappa, self.twist, self._half = twist, to_fmpq(twist), None

    def equations(self) -> Template:
        return Template("twisted/deformed_ideal", {**super().equations().values, "kappa": self._kappa})

    def energy(self, value: acb) -> acb:
        return value
