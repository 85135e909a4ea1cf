"""The open channel: link patterns with K arcs on 2M+1 sites, swept N times.

V is one layer of gates (1+x) - xE, and R the reflection of the chain. The transfer matrix is (RV)^2.
At most K gates can act as E, so A = RV / (1+x)^(M-K) is a matrix of polynomials of degree K.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import comb
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored, Substitution
from orchestrator.arithmetic.rationals import Rational, simplest
from orchestrator.models import weights
from orchestrator.models.families.cylinder.parameters import CylinderParameters
from orchestrator.models.interface.circuit import Circuit, X
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.sector import BetheSide, CurveShape, Inversion, KnownFactors, LatticeSide, Sector
from orchestrator.models.states import highest_weights, link_patterns, open_layers, singlet_counts

if TYPE_CHECKING:
    from orchestrator.models.interface.qsystem import QSystem
    from orchestrator.text.numbers import GaussianRational


@dataclass(frozen=True)
class OpenSector(Sector):
    model: CylinderParameters

    steps, has_ends = 2, False

    @property
    def name(self) -> str:
        return f"open_M{self.width}_K{self.K}{weights.suffix(self.model.loop_weight)}"

    @property
    def dimension(self) -> int:
        return highest_weights(2 * self.width + 1, self.K)

    @property
    def multiplicity(self) -> Rational:
        """Chebyshev's U_j(W/2) = [j + 1] for j defects, which is the su(2) degeneracy j + 1 at W = 2."""
        if self.model.magnons is not None:
            return 1
        defects = 2 * self.width + 1 - 2 * self.K
        return simplest(weights.q_numbers(self.model.winding, defects + 1)[-1])

    @property
    def degree(self) -> int:
        return self.K

    @property
    def divisor(self) -> Factored:
        return Factored.linear(1, 1) ** (self.width - self.K)

    @property
    def norm(self) -> Bound:
        """At most K bonds of a layer hold a down spin, and the others give 1+x."""
        n = self.model.loop_weight
        return Bound(weights.gate_norm(n) ** self.K, step=int(n.denominator))

    def _rank(self, x: Rational) -> int:
        """Where a gate's eigenvalue on singlets or on triplets vanishes, only one kind of eigenvector of V is left."""
        on_triplet, on_singlet = 1 + x, 1 + x - self.model.loop_weight * x
        if not self.model.loop_weight or (on_triplet and on_singlet):
            return self.dimension
        return singlet_counts(self.width, self.K, highest_weight=True)[0 if on_triplet else self.K]

    @cached_property
    def lattice(self) -> LatticeSide:
        return LatticeSide(
            circuit=partial(_circuit, self.width, self.K, self.model.loop_weight),
            identity=Factored.linear(1, 1) ** self.width,
            states=self.dimension,
            layer_work=self.width * self.dimension,
        )

    @cached_property
    def bethe(self) -> BetheSide | str:
        side = BetheSide(equations=self._equations, qsystem=self._qsystem)
        return side if all(self._q_numbers) else weights.degeneracy(self.model.loop_weight)

    def _equations(self, recipe: str) -> Equations:
        values, n = {"M": self.width, "K": self.K}, self.model.loop_weight
        if recipe == "paper":
            return Equations("cylinder/open_paper", values, reduced=False, poles=(-2,), units=())
        if n == 2:
            matrix = "cylinder/open_matrix"
            return Equations("cylinder/open_tuned", values, matrix=matrix, mirror=0, poles=(-1, -2), units=())
        # The template turns n = -2 into n = 2, and so never divides by n + 2 = 0.
        units = (*self._q_numbers, n + 2 or 4)
        poles = (-1,) if n == 1 else (-1, n / (1 - n))
        values, matrix = {**values, "delta": n / 2}, "cylinder/deformed_matrix"
        return Equations("cylinder/deformed_tuned", values, matrix=matrix, mirror=0, poles=poles, units=units)

    @property
    def _q_numbers(self) -> list[mpq]:
        """The [j - k] for a term w^j of P and a term w^k of Q. None may vanish."""
        return weights.q_numbers(self.model.loop_weight, 2 * self.width + 2 - self.K)

    def _qsystem(self, at: GaussianRational | None) -> QSystem:
        from orchestrator.models.families.cylinder.qsystems import DeformedQSystem, OpenQSystem

        M, K, n = self.width, self.K, self.model.loop_weight
        return OpenQSystem(M, K, at) if n == 2 else DeformedQSystem(M, K, at, n)

    @property
    def variable(self) -> Substitution:
        """With Delta = a/b in lowest terms, each gate is a multiple of 1 + s (a - bE), which -s inverts."""
        a, b = self.model.delta.as_integer_ratio()
        return Substitution(b, b - a)

    @property
    def clearing(self) -> int:
        return 1

    @cached_property
    def curve(self) -> CurveShape:
        """In s, a gate has the eigenvalue 1 + as on a triplet, and 1 - as on a singlet."""
        triplet, singlet = (Factored.linear(1, sign * self.model.delta.numerator) for sign in (1, -1))
        counts = singlet_counts(self.width, self.K, highest_weight=True)
        return CurveShape(
            order=self.dimension,
            rank=self._rank,
            known_factors=KnownFactors.of((singlet, counts), (triplet, counts[::-1])),
            cofactor_bits=self._cofactor_bits,
            inversion=Inversion((triplet * singlet) ** self.K, self._determinant),
            most_repeats=self._most_repeats,
        )

    def _determinant(self) -> Factored:
        reflection, D = link_patterns(2 * self.width + 1, self.K).reflection(), self.dimension
        return Factored.linear((-1) ** (D + int((reflection > np.arange(D)).sum()))) * self.curve.known_factors.at(D)

    def _cofactor_bits(self, k: int) -> int:
        """By Cauchy's estimate it is enough to bound each product of k eigenvalues on |s| = 1."""
        (a, b), degree = self.model.delta.as_integer_ratio(), k * self.K - self.curve.known_factors.degree(k)
        if abs(a) < b:
            # In an orthonormal basis a - bE is [[a, br], [0, -a]] with r <= 2. Mignotte's bound gives a factor's.
            return int((comb(self.dimension, k) * (1 + abs(a) + 2 * b) ** (k * self.K)).bit_length()) + 1 + degree
        # V is normal and R unitary. Over the known factor, V's minors are products of that many lines 1 + as, 1 - as.
        return int((comb(self.dimension, k) * (1 + abs(a)) ** degree).bit_length()) + 1

    @property
    def _most_repeats(self) -> int:
        """The repeats seen up to M = 6, at the roots of unity. At Delta = 0 a free fermion and its opposite cancel."""
        if self.model.loop_weight == 0 and self.K > 1:
            return max(2, comb(self.width, 2) * 2 // 3)
        return 2 if abs(self.model.loop_weight) == 1 and self.K > 2 else 1


@lru_cache(maxsize=16)
def _circuit(M: int, K: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * M + 1, K)
    gate = partial(patterns.gate, identity=Factored.linear(1, 1), joined=-X, loop_weight=loop_weight)
    layers = tuple(tuple(map(gate, bonds)) for bonds in open_layers(M))
    return Circuit(len(patterns), layers, reflection=patterns.reflection())
