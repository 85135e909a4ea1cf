"""The open channel: link patterns with K arcs on 2M+1 sites, swept N times.

V is one layer of gates (1+x) - xE, and R the reflection of the chain. The transfer matrix is (RV)^2.
At most K gates can act as E, so A = RV / (1+x)^(M-K) is a matrix of polynomials of degree K.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import comb
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import isqrt, mpq, mpz

from orchestrator.arithmetic.rationals import Rational, simplest
from orchestrator.models.bounds import Bound
from orchestrator.models.channel import Channel
from orchestrator.models.chart import Chart
from orchestrator.models.circuit import Circuit, X
from orchestrator.models.cylinder import loops
from orchestrator.models.factored import Factored
from orchestrator.models.patterns import link_patterns, open_layers
from orchestrator.models.sector import Equations, Sector
from orchestrator.models.spins import highest_weights
from orchestrator.models.substitution import Substitution

if TYPE_CHECKING:
    from orchestrator.models.cylinder.model import Cylinder


@dataclass(frozen=True)
class OpenChannel(Channel):
    model: Cylinder

    name = "open"
    max_width = 12

    @property
    def chart(self) -> Chart:
        """At n = 0 a gate has only one eigenvalue, and the paper's chart serves."""
        n = self.model.loop_weight or 2
        return Chart(-1, n, n - 1)

    def magnon_numbers(self, width: int) -> range:
        return range(width + 1)

    def sector(self, width: int, K: int) -> OpenSector:
        return OpenSector(self.model, width, K)


@dataclass(frozen=True)
class OpenSector(Sector):
    model: Cylinder

    steps = 2

    @property
    def name(self) -> str:
        return f"open_M{self.width}_K{self.K}{loops.suffix(self.model.loop_weight)}"

    @property
    def dimension(self) -> int:
        return highest_weights(2 * self.width + 1, self.K)

    @property
    def multiplicity(self) -> Rational:
        """Chebyshev's U_j(W/2) for j defects, which is the su(2) degeneracy j + 1 at W = 2."""
        if self.model.magnons is not None:
            return 1
        below, here = mpq(0), mpq(1)
        for _ in range(2 * self.width + 1 - 2 * self.K):
            below, here = here, self.model.winding * here - below
        return simplest(here)

    @property
    def degree(self) -> int:
        return self.K

    @property
    def divisor(self) -> Factored:
        return Factored.linear(1, 1) ** (self.width - self.K)

    def bound(self, length: int) -> Bound:
        """At most K bonds of a layer hold a down spin, and the others give 1+x."""
        n = self.model.loop_weight
        majorant = Factored.linear(self.dimension) * loops.gate_norm(n) ** (self.K * self.power(length))
        return Bound(majorant, step=int(n.denominator))

    def circuit(self) -> Circuit:
        return _circuit(self.width, self.K, self.model.loop_weight)

    @property
    def layer_work(self) -> float:
        return self.width * self.dimension

    @property
    def degeneracy(self) -> str | None:
        return loops.degeneracy(self.model.loop_weight) or ("not written yet" if self.model.delta != 1 else None)

    def equations(self, recipe: str) -> Equations:
        values = {"M": self.width, "K": self.K}
        if recipe == "paper":
            return Equations("cylinder/open_paper", values, reduced=False)
        return Equations("cylinder/open_tuned", values, mirror=0)

    @property
    def variable(self) -> Substitution:
        """With Delta = a/b in lowest terms, each gate is a multiple of 1 + s (a - bE), which -s inverts."""
        a, b = self.model.delta.as_integer_ratio()
        return Substitution(b, b - a)

    @property
    def inversion(self) -> Factored:
        triplet, singlet = self._gate_eigenvalues
        return (triplet * singlet) ** self.K

    @property
    def determinant(self) -> Factored:
        swaps = _swapped_pairs(self.width, self.K)
        singlets = _sum_of_first(self.order, self._singlet_counts)
        triplet, singlet = self._gate_eigenvalues
        sign = Factored.linear((-1) ** (self.order + swaps))
        return sign * triplet ** (self.order * self.K - singlets) * singlet**singlets

    def bits(self, k: int) -> int:
        """By Cauchy's estimate it is enough to bound each product of k eigenvalues on |s| = 1."""
        (a, b), total = self.model.delta.as_integer_ratio(), k * self.K
        if abs(a) < b:
            # In an orthonormal basis a - bE is [[a, br], [0, -a]] with r <= 2.
            return int((comb(self.order, k) * (1 + abs(a) + 2 * b) ** total).bit_length()) + 1
        # V is normal and R unitary. By Weyl's inequality the product is at most |1+as|^j |1-as|^m for some
        # j + m = kK. As |1+as|^2 + |1-as|^2 = 2 + 2a^2, its square is at most (2 + 2a^2)^(j+m) j^j m^m / (j+m)^(j+m),
        # which is convex in m, and so largest at the least or the greatest m.
        counts = self._singlet_counts
        extremes = (_sum_of_first(k, counts), _sum_of_first(k, counts[::-1]))
        largest = max(mpz(m) ** m * mpz(total - m) ** (total - m) for m in extremes)
        square = (2 + 2 * a * a) ** total * largest // mpz(total) ** total
        return int((comb(self.order, k) * (isqrt(square) + 1)).bit_length()) + 1

    @property
    def has_repeated_eigenvalues(self) -> bool:
        return self.model.loop_weight == 0

    @property
    def _gate_eigenvalues(self) -> tuple[Factored, Factored]:
        """In s: on a triplet and on a singlet."""
        a = self.model.delta.numerator
        return Factored.linear(1, a), Factored.linear(1, -a)

    @property
    def _singlet_counts(self) -> list[tuple[int, int]]:
        """Pairs (m, the number of eigenvectors of V with singlets on m of its M bonds and triplets on the others).

        Inclusion and exclusion over j further singlets counts them.
        """
        M, K = self.width, self.K

        def with_singlets_on(bonds: int) -> int:
            return highest_weights(2 * (M - bonds) + 1, K - bonds)

        def exactly(m: int) -> int:
            return sum((-1) ** j * comb(M - m, j) * with_singlets_on(m + j) for j in range(K - m + 1))

        return [(m, comb(M, m) * exactly(m)) for m in range(K + 1)]


@lru_cache(maxsize=16)
def _circuit(M: int, K: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * M + 1, K)
    layers = tuple(
        tuple(patterns.gate(bond, Factored.linear(1, 1), -X, loop_weight) for bond in bonds) for bonds in open_layers(M)
    )
    return Circuit(len(patterns), layers, reflection=patterns.reflection())


@lru_cache(maxsize=16)
def _swapped_pairs(M: int, K: int) -> int:
    """How many pairs of patterns the reflection exchanges."""
    reflection = link_patterns(2 * M + 1, K).reflection()
    return int((reflection > np.arange(len(reflection))).sum())


def _sum_of_first(k: int, counts: list[tuple[int, int]]) -> int:
    """Of the first k values, where each (value, count) stands for that many."""
    total = 0
    for value, count in counts:
        total += value * min(k, count)
        k -= min(k, count)
    return total
