"""The row-to-row transfer matrix T(x) of the torus, in the spin basis. A sector's A is T itself."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import comb
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.models.bases.spins import antiparallel_pairs, highest_weights, onto_highest_weights, spin_states
from orchestrator.models.families.cylinder import parameters as loops
from orchestrator.models.families.torus.parameters import TorusParameters, c_squared, trace_bound
from orchestrator.models.interface.circuit import Circuit, GatheringGate, Indices, MixingGate, X
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.sector import (
    BetheSide,
    CurveShape,
    Difference,
    LatticeSide,
    Sector,
    Symmetries,
)

if TYPE_CHECKING:
    from orchestrator.models.interface.qsystem import QSystem
    from orchestrator.text.numbers import GaussianRational


@dataclass(frozen=True)
class RowSector(Sector):
    """The states with K spins down."""

    model: TorusParameters
    highest_weight: bool
    """Whether only the su(2) highest-weight states among them count, as they do at Delta = 1."""

    steps, has_ends = 1, False

    @property
    def name(self) -> str:
        with_descendants = "_all" if self.model.delta == 1 and not self.highest_weight else ""
        return f"torus_M{self.width}_K{self.K}{with_descendants}{loops.suffix(2 * self.model.delta)}"

    @property
    def dimension(self) -> int:
        return highest_weights(self.width, self.K) if self.highest_weight else comb(self.width, self.K)

    @property
    def multiplicity(self) -> int:
        if self.model.magnons is not None:
            return 1
        if self.highest_weight:
            return self.width - 2 * self.K + 1
        return 1 if self.width == 2 * self.K else 2

    @property
    def degree(self) -> int:
        return self.width

    @property
    def norm(self) -> Bound:
        return trace_bound(self.model.delta, self.width, 1, ONE)

    @property
    def divisor(self) -> Factored:
        return ONE

    @cached_property
    def lattice(self) -> LatticeSide:
        """The descendants with K spins down are a copy of all the states with K-1."""
        M, K, whole = self.width, self.K, replace(self, highest_weight=False)
        difference = Difference(whole, replace(whole, K=K - 1), partial(onto_highest_weights, M, K))
        return LatticeSide(
            circuit=partial(row_circuit, M, K, self.model.delta),
            identity=Factored.linear(1, 1) ** M,
            states=comb(M, K),
            layer_work=(3 * M + 6) * comb(M, K),
            difference=difference if self.highest_weight and K else None,
            symmetries=Symmetries(crossed=K, radicand=1),
        )

    @cached_property
    def bethe(self) -> BetheSide | str:
        side = BetheSide(equations=self._equations, qsystem=self._qsystem)
        return side if all(self._equations("tuned").units) else loops.degeneracy(2 * self.model.delta)

    def _equations(self, recipe: str) -> Equations:
        """Crossing gives the mirror."""
        M, n = self.width, 2 * self.model.delta
        values = {"M": M, "K": self.K, "delta": self.model.delta}
        equations = Equations(
            "torus/isotropic_tuned", values, poles=(), units=(), depend_on_x=False, mirror=-1, mirror_sign=(-1) ** M
        )
        if n == 2:
            return equations
        # Eliminating P divides by q^m - 1 for m = M, M-2, ... > 0, and q^m + q^-m = [m+1] - [m-1].
        q_numbers = [0, *loops.q_numbers(n, M + 1)]
        factors = (q_numbers[m + 1] - q_numbers[m - 1] - 2 for m in range(M, 0, -2))
        units = (n or 1, n * n - 4, *factors)
        return replace(equations, template="torus/deformed_tuned", units=units, loop_weight=n)

    def _qsystem(self, at: GaussianRational | None) -> QSystem:
        from orchestrator.models.families.torus.qsystems import XXXQSystem, XXZQSystem

        M, K, delta = self.width, self.K, self.model.delta
        return XXXQSystem(M, K, at) if delta == 1 else XXZQSystem(M, K, at, delta, self.lattice.circuit)

    @cached_property
    def curve(self) -> CurveShape:
        """At a root of unity the loop algebra of sl2 commutes with T, and eigenvalues repeat."""
        return self.plain_curve(most_repeats=max(1, self.K) if 2 * self.model.delta in loops.ROOTS_OF_UNITY else 1)


@lru_cache(maxsize=32)
def row_circuit(M: int, K: int, delta: mpq) -> Circuit:
    """The row's horizontal line is one more spin, site M, which meets each site in turn and is then traced over.

    The scratch rows hold two vectors of M+1 spins: one in which it starts up, and one in which it starts down.
    """
    states, line = spin_states(M, K), 1 << M
    starts_up, starts_down = spin_states(M + 1, K), spin_states(M + 1, K + 1)
    D, offsets = len(states), (len(states), len(states) + len(starts_up))
    with_line_up = offsets[0] + np.searchsorted(starts_up, states)
    with_line_down = offsets[1] + np.searchsorted(starts_down, states | line)

    def vertex(site: int) -> MixingGate:
        """Of the two c-vertices, one weighs c^2 and the other 1."""
        pairs = [np.array(antiparallel_pairs(basis, site, M)) for basis in (starts_up, starts_down)]
        first, second = np.hstack([offsets[0] + pairs[0], offsets[1] + pairs[1]])
        return MixingGate(Factored.linear(1, 1), (X, c_squared(delta), fmpq_poly(1), X), first, second)

    scratch = np.arange(D, offsets[1] + len(starts_down))
    is_filled = np.isin(scratch, [with_line_up, with_line_down])
    opening = _copy(scratch, is_filled.astype(np.intp), np.tile(np.arange(D), 2))
    closing = _copy(np.arange(D), np.full(D, 2), np.column_stack([with_line_up, with_line_down]).ravel())
    shift = np.searchsorted(states, (states << 1 | states >> M - 1) & line - 1)
    return Circuit(D, ((opening, *map(vertex, range(M)), closing),), scratch=len(scratch), shift=shift)


def _copy(targets: Indices, counts: Indices, sources: Indices) -> GatheringGate:
    """Each target becomes the sum of its sources."""
    return GatheringGate(ONE, fmpq_poly(), fmpq_poly(1), targets, counts, sources)
