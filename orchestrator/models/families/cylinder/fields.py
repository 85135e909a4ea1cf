"""The isotropic cylinder with boundary fields, and its one channel.

The first and the last site weigh 1 + h x sigma in the layer in which they have no gate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import comb, prod
from typing import Any

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.factored import ONE, Bound, Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.families.cylinder import WITH_FIELDS
from orchestrator.models.families.cylinder.definition import FieldDefinition
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate, MixingGate, X
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.model import Channel, Model
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import Inversion, KnownFactors, LatticeSide, Sector, SpectralShape
from orchestrator.models.states import States, antiparallel_pairs, is_down, open_layers, singlet_counts, spin_states

_PARALLEL, _SINGLET = Factored.linear(1, 1), Factored.linear(1, -1)
"""The eigenvalues of a gate."""


@dataclass(frozen=True)
class FieldCylinder(Model):
    boundary: tuple[mpq, mpq]

    family, defined_by = WITH_FIELDS, FieldDefinition
    description = "the cylinder with boundary fields"

    @property
    def bad_primes(self) -> int:
        """The denominator of the weights of one unit of length."""
        return int(self.boundary[0].denominator * self.boundary[1].denominator)

    @property
    def end_weights(self) -> Factored:
        """A majorant of the two end sites' weights together."""
        return Factored.linear(1, abs(self.boundary[0])) * Factored.linear(1, abs(self.boundary[1]))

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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take the fields from a pickle, in which release 1.1.0 named them `left` and `right`."""
        boundary = state.get("boundary") or (state["left"], state["right"])
        self.__dict__.update(magnons=state["magnons"], boundary=boundary)


@dataclass(frozen=True)
class FieldChannel(Channel):
    model: FieldCylinder

    name, width_name = "open", "M"
    max_width = 10
    locus_class = f"{__package__}.locus:FieldLocus"
    chart = Chart(-1, 2)

    def magnon_numbers(self, width: int) -> range:
        return range(2 * width + 2)

    def sector(self, width: int, K: int) -> Sector:
        return FieldSector(self.model, width, K)


@dataclass(frozen=True)
class FieldSector(Sector):
    """All states with K of the L = 2M+1 spins down.

    The fields break the reflection, so A is the whole transfer matrix: both layers of gates 1 + xP, over
    the power of 1+x that the bonds with parallel spins always give.
    """

    model: FieldCylinder

    qsystem_class = f"{__package__}.qsystems:FieldQSystem"

    @property
    def sites(self) -> int:
        return 2 * self.width + 1

    @property
    def minority(self) -> int:
        """Sector L-K is sector K with both fields negated, so the smaller number decides most things."""
        return min(self.K, self.sites - self.K)

    @property
    def name(self) -> str:
        return f"open_M{self.width}_K{self.K}_{file_name(self.model.changed_options)}"

    @property
    def dimension(self) -> int:
        return comb(self.sites, self.K)

    @property
    def degree(self) -> int:
        return 2 * self.minority + self.model.end_weights.degree if self.minority else 0

    @property
    def divisor(self) -> Factored:
        """With all spins alike, it is the whole eigenvalue."""
        bulk = _PARALLEL ** (2 * (self.width - self.minority))
        return bulk if self.minority else bulk * self._ends(1 if self.K == 0 else -1)

    @property
    def norm(self) -> Bound:
        denominator = Factored.linear(self.model.bad_primes if self.minority else 1)
        return Bound(_PARALLEL ** (2 * self.minority) * self.model.end_weights, denominator)

    @cached_property
    def lattice(self) -> LatticeSide:
        return LatticeSide(
            circuit=partial(_circuit, self.width, self.K, *self.model.boundary),
            identity=_PARALLEL ** (2 * self.width) * self._ends(1),
            states=self.dimension,
            layer_work=self.sites * self.dimension,
        )

    @cached_property
    def degeneracy(self) -> str | None:
        if all(self._leading_factors):
            return None
        resonance = sum(1 / field for field in self.model.boundary)
        return f"the fields are resonant, with 1/hL + 1/hR = {resonance}, and Bethe roots go to infinity"

    def equations(self, recipe: str) -> Equations:
        sign = 1 if self.minority == self.K else -1
        left, right = (sign * field for field in self.model.boundary)
        values = {"M": self.width, "K": self.minority, "hL": left, "hR": right}
        units = (left or 1, right or 1, *self._leading_factors)
        return Equations("fields/tuned", values, matrix="fields/matrix", mirror=0, poles=(-1, -2), units=units)

    @property
    def _leading_factors(self) -> list[mpq]:
        """The leading factors of the Wronskian of a term w^(2j) of P and w^(2k) of Q, by j - k. None may vanish."""
        left, right = self.model.boundary
        return [left + right + 2 * gap * left * right for gap in range(-self.K, self.sites - self.K + 1)]

    @cached_property
    def spectral(self) -> SpectralShape:
        """(1 + xP)(1 - xP) and (1 + hx sigma)(1 - hx sigma) are numbers, which gives the inversion."""
        if self.is_trivial:
            return self.plain_shape()
        bulk, known = (_PARALLEL * _SINGLET) ** (2 * self.minority), self._known_factors()
        factor, D = Factored.linear(self.clearing**2) * bulk * self._ends(1) * self._ends(-1), self.dimension
        inversion = Inversion(factor, lambda: Factored.linear((-1) ** D) * known.at(D))
        return replace(self.plain_shape(), known_factors=known, cofactor_bits=self._cofactor_bits, inversion=inversion)

    def _known_factors(self) -> KnownFactors:
        """The known factors of each layer of bulk gates, and of each end site."""
        singlets = singlet_counts(self.width, self.minority, highest_weight=False)
        down = comb(self.sites - 1, self.K - 1)
        lines = 2 * [(_SINGLET, singlets), (_PARALLEL, singlets[::-1])]
        for field in filter(None, self.model.boundary):
            slope, constant = field.as_integer_ratio()
            lines.append((Factored.linear(constant, slope), [down, self.dimension - down]))
            lines.append((Factored.linear(constant, -slope), [self.dimension - down, down]))
        return KnownFactors.of(*lines)

    def _cofactor_bits(self, k: int) -> int:
        """Every factor is normal, and its two lines have one majorant. So the known factor's divides that of c_k."""
        minors = Factored.linear(comb(self.dimension, k)) * (self.norm.denominator * self.norm.majorant) ** k
        return Bound(minors / self.spectral.known_factors.at(k).majorant).bits

    def _ends(self, spin: int) -> Factored:
        """The weight of the two end sites when both have this spin."""
        return prod((Factored.linear(1, spin * field) for field in self.model.boundary), start=ONE)


@lru_cache(maxsize=32)
def _circuit(M: int, K: int, left: mpq, right: mpq) -> Circuit:
    states = spin_states(2 * M + 1, K)
    first, second = ([_bulk_gate(states, bond) for bond in bonds] for bonds in open_layers(M))
    gates: list[Gate] = [*first, _end_gate(states, 2 * M, right), *second, _end_gate(states, 0, left)]
    return Circuit(len(states), (tuple(gates),))


def _bulk_gate(states: States, bond: int) -> MixingGate:
    """1 + xP"""
    one = fmpq_poly(1)
    return MixingGate(_PARALLEL, (one, X, X, one), *antiparallel_pairs(states, bond, bond + 1))


def _end_gate(states: States, site: int, field: mpq) -> GatheringGate:
    """1 + field x sigma"""
    down = np.flatnonzero(is_down(states, site))
    return GatheringGate.diagonal(Factored.linear(1, field), Factored.linear(1, -field).expanded(), down)
