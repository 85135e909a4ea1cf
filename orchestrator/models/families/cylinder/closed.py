"""The closed channel: link patterns on a ring of 2N sites, swept M times between two dimer states.

A is one layer of gates (1+x)E - x and a shift by one site, on the eigenvectors that the dimers overlap.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import comb, log2
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.errors import InputError
from orchestrator.models.bases.patterns import closed_layers, link_patterns
from orchestrator.models.bases.spins import highest_weights
from orchestrator.models.families.cylinder import loops
from orchestrator.models.interface.channel import Channel
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import Circuit, Ends, X
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.sector import Growth, Sector
from orchestrator.text.inputs import whole_number

if TYPE_CHECKING:
    from orchestrator.models.families.cylinder.model import Cylinder
    from orchestrator.models.interface.qsystem import QSystem
    from orchestrator.text.gaussian import GaussianRational


@dataclass(frozen=True)
class ClosedChannel(Channel):
    model: Cylinder

    name = "closed"
    width_name = "N"
    max_width = 15

    @property
    def chart(self) -> Chart:
        n = self.model.loop_weight or 2
        return Chart(0, -n, n - 1)

    def locus(self, width: int, representation: str = "exact") -> Locus:
        from orchestrator.models.families.cylinder.curves import ClosedLocus

        return ClosedLocus(self, width, representation)

    def magnon_numbers(self, width: int) -> range:
        return range(width, width + 1)

    def sector(self, width: int, K: int) -> ClosedSector:
        return ClosedSector(self.model, width, K)

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        if K is not None and whole_number(K, "K", least) != width:
            raise InputError(f"the closed channel has only the sector K = N = {width}")
        return self.sector(width, width)


@dataclass(frozen=True)
class ClosedSector(Sector):
    """K = N. Its value is z."""

    model: Cylinder

    steps = 2
    has_ends = True

    @property
    def name(self) -> str:
        return f"closed_N{self.width}{loops.suffix(self.model.loop_weight)}"

    @property
    def dimension(self) -> int:
        """The solutions whose Bethe roots are paired."""
        return comb(self.width, self.width // 2)

    @property
    def multiplicity(self) -> int:
        """Every configuration has a loop, so z vanishes with their weight."""
        return 1 if self.model.loop_weight else 0

    @property
    def degree(self) -> int:
        return self.width

    @property
    def norm(self) -> Bound:
        """Term j of the series is z on a cylinder of j + 1 sites, which the open channel bounds."""
        n = self.model.loop_weight
        return Bound(Factored.linear(max(2, abs(n))) * loops.gate_norm(n) ** self.width, Factored.linear(self.clearing))

    @property
    def identity(self) -> Factored:
        return Factored.linear(0, -1) ** self.width

    def bound(self, length: int) -> Bound:
        return self.model.bound(length, self.width)

    def circuit(self) -> Circuit:
        return _circuit(self.width, self.model.loop_weight)

    @property
    def states(self) -> int:
        return highest_weights(2 * self.width, self.width)

    @property
    def layer_work(self) -> float:
        return self.width * self.states

    @property
    def degeneracy(self) -> str | None:
        if self.model.delta == 1:
            return None
        return "away from delta = 1 no formula is known for the overlap of a Bethe vector with the dimers"

    def equations(self, recipe: str) -> Equations:
        if recipe == "paper":
            return Equations("cylinder/closed_paper", {"N": self.width}, poles=(0, -1, -2))
        return Equations("cylinder/closed_tuned", {"N": self.width}, mirror=-2, poles=(-2,))

    def qsystem(self, at: GaussianRational | None) -> QSystem:
        from orchestrator.models.families.cylinder.qsystems import ClosedQSystem

        return ClosedQSystem(self.width, at)

    @property
    def order(self) -> int:
        """It is observed, and proved for each curve by `growth`.

        At n = 1 or -1 it is 1 by a theorem: any E changes the number of loops by one, and so scales the far end.
        """
        return 1 if abs(self.model.loop_weight) == 1 else self.dimension

    @property
    def growth(self) -> Growth | None:
        """In y = x + 1 a gate is 1 + y (E - 1), and times 1 + y (n - 1 - E) it is (1 - y) (1 + (n - 1) y).

        For |n| >= 2 both are self-adjoint in the definite form that counts loops, whose values have the denominator
        `clearing`. Otherwise the norm is the sum of the moduli of a vector's entries.
        """
        n, N = self.model.loop_weight, self.width
        if abs(n) == 1:
            return None
        a, b = n.as_integer_ratio()
        gate_norm = (1 if abs(n) >= 2 else 2) + max(1, abs(n - 1))
        iota = (Factored.linear(0, -1) * Factored.linear(a, a - b)) ** N
        return Growth(-1, iota, N * log2(int(b * gate_norm)), 2 * N * log2(int(b * max(2, abs(a)))))

    @property
    def clearing(self) -> int:
        return int(self.model.loop_weight.denominator**self.width)

    @property
    def centre(self) -> int:
        return -1 if self.curve_from_equations else 0

    def bits(self, k: int) -> int:
        """For the curve and for its numerator, from a bound on the eigenvalues and on the series' terms."""
        if self.curve_from_equations:
            # The eigenvalues are among those of a shift times N gates 1 - yP, so at most 2^N on |y| = |x+1| = 1.
            return self.order + self.width * (k + 1) + 1
        return self.order + Bound(self.norm.majorant ** (k + 1), self.norm.denominator ** (k + 1)).bits

    @property
    def curve_from_equations(self) -> Equations | None:
        return None if self.degeneracy else Equations("cylinder/closed_matrix", {"N": self.width})


@lru_cache(maxsize=2)
def _circuit(N: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * N, N)
    layers = tuple(
        tuple(patterns.gate(bond, Factored.linear(0, -1), 1 + X, loop_weight) for bond in bonds)
        for bonds in closed_layers(N)
    )
    closing, rotation = patterns.closing_loops(), patterns.rotation()
    ends = Ends((patterns.dimers(), int(rotation[patterns.dimers()])), (closing, closing[rotation]), loop_weight)
    return Circuit(len(patterns), layers, ends=ends, shift=rotation[rotation])
