"""The closed channel: link patterns on a ring of 2N sites, swept M times between two dimer states.

A is one layer of gates (1+x)E - x and a shift by one site, on the eigenvectors that the dimers overlap.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import comb, log2
from typing import TYPE_CHECKING

from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.models import weights
from orchestrator.models.families.cylinder.parameters import CylinderParameters
from orchestrator.models.interface.circuit import Circuit, Ends, X
from orchestrator.models.interface.equations import Equations, Template
from orchestrator.models.interface.sector import BetheSide, CurveShape, Growth, LatticeSide, Sector
from orchestrator.models.states import closed_layers, highest_weights, link_patterns

if TYPE_CHECKING:
    from orchestrator.models.interface.qsystem import QSystem
    from orchestrator.text.numbers import GaussianRational

_MATRIX = "cylinder/closed_matrix"


@dataclass(frozen=True)
class ClosedSector(Sector):
    """K = N. Its value is z."""

    model: CylinderParameters

    steps, has_ends = 2, True

    @property
    def name(self) -> str:
        return f"closed_N{self.width}{weights.suffix(self.model.loop_weight)}"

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
        majorant = Factored.linear(max(2, abs(n))) * weights.gate_norm(n) ** self.width
        return Bound(majorant, Factored.linear(n.denominator**self.width))

    def bound(self, length: int) -> Bound:
        return self.model.bound(length, self.width)

    @cached_property
    def lattice(self) -> LatticeSide:
        states = highest_weights(2 * self.width, self.width)
        return LatticeSide(
            circuit=partial(_circuit, self.width, self.model.loop_weight),
            identity=Factored.linear(0, -1) ** self.width,
            states=states,
            layer_work=self.width * states,
        )

    @property
    def bethe(self) -> BetheSide | str:
        if self.model.delta != 1:
            return "away from delta = 1 no formula is known for the overlap of a Bethe vector with the dimers"
        return BetheSide(equations=self._equations, qsystem=self._qsystem)

    def _equations(self, recipe: str) -> Equations:
        if recipe == "paper":
            return Equations("cylinder/closed_paper", {"N": self.width}, poles=(0, -1, -2), units=())
        return Equations("cylinder/closed_tuned", {"N": self.width}, matrix=_MATRIX, mirror=-2, poles=(-2,), units=())

    def _qsystem(self, at: GaussianRational | None) -> QSystem:
        from orchestrator.models.families.cylinder.qsystems import ClosedQSystem

        return ClosedQSystem(self.width, at)

    @cached_property
    def curve(self) -> CurveShape:
        """At n = 1 or -1 the order is 1, since any E changes the number of loops by one, and so scales the far end."""
        is_trivial, equations = abs(self.model.loop_weight) == 1, Template(_MATRIX, {"N": self.width})
        return CurveShape(
            order=1 if is_trivial else self.dimension,
            cofactor_bits=self._bits,
            centre=0 if self.degeneracy else -1,
            equations=None if self.degeneracy else equations,
            growth=None if is_trivial else self._growth,
        )

    @property
    def _growth(self) -> Growth:
        """In y = x + 1 a gate is 1 + y (E - 1), and times 1 + y (n - 1 - E) it is (1 - y) (1 + (n - 1) y).

        For |n| >= 2 both are self-adjoint in the definite form that counts loops, whose values have the denominator
        `clearing`. Otherwise the norm is the sum of the moduli of a vector's entries.
        """
        n, N = self.model.loop_weight, self.width
        a, b = n.as_integer_ratio()
        gate_norm = (1 if abs(n) >= 2 else 2) + max(1, abs(n - 1))
        iota = (Factored.linear(0, -1) * Factored.linear(a, a - b)) ** N
        bits, end_bits = N * log2(int(b * gate_norm)), 2 * N * log2(int(b * max(2, abs(a))))
        return Growth(-1, iota, bits, end_bits, end_degree=0, is_always_proved=False)

    def _bits(self, k: int) -> int:
        """The bits of the curve and of its numerator, from a bound on the eigenvalues and on the series' terms."""
        if self.curve.equations:
            # The eigenvalues are among those of a shift times N gates 1 - yP, so at most 2^N on |y| = |x+1| = 1.
            return self.curve.order + self.width * (k + 1) + 1
        return self.curve.order + Bound(self.norm.majorant ** (k + 1), self.norm.denominator ** (k + 1)).bits


@lru_cache(maxsize=2)
def _circuit(N: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * N, N)
    gate = partial(patterns.gate, identity=Factored.linear(0, -1), joined=1 + X, loop_weight=loop_weight)
    layers = tuple(tuple(map(gate, bonds)) for bonds in closed_layers(N))
    closing, rotation = patterns.closing_loops(), patterns.rotation()
    ends = Ends((patterns.dimers(), int(rotation[patterns.dimers()])), (closing, closing[rotation]), loop_weight)
    return Circuit(len(patterns), layers, ends=ends, shift=rotation[rotation])
