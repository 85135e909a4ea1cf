"""The torus of M columns and N rows, where z = tr T^N for the row-to-row transfer matrix T(x).

With the twist kappa, T is kappa times the part of a row in which the horizontal line starts up, plus 1/kappa times the
part in which it starts down.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import comb, gcd
from typing import Any, Self

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.factored import ONE, Bound, Factored
from orchestrator.arithmetic.rationals import Rational, root_above, simplest, to_fmpq
from orchestrator.errors import InputError
from orchestrator.models import weights
from orchestrator.models.families.torus import FAMILY
from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate, MixingGate, ShiftGauge, X
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.model import Channel, TakesWeights, value_at_minus_one
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import LatticeSide, Sector, SpectralShape
from orchestrator.models.states import antiparallel_pairs, highest_weights, is_down, onto_highest_weights, spin_states

_NO_TWIST = mpq(1)


@dataclass(frozen=True)
class Torus(TakesWeights):
    delta: mpq
    twist: mpq = _NO_TWIST
    """Pickles of releases up to 1.2.0 have none if it is 1."""

    family, defined_by = FAMILY, TorusDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        if not values["twist"]:
            raise InputError("the twist must not be 0, since the transfer matrix divides by it")
        return cls(**values)

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * abs(self.twist.numerator) * self.twist.denominator)

    @property
    def is_twisted(self) -> bool:
        return bool(self.twist != 1)

    @property
    def description(self) -> str:
        if self.is_twisted:
            return "the twisted torus"
        return "the torus" if self.magnons is None else "one sector of the torus"

    @property
    def channels(self) -> tuple[Channel, ...]:
        """z(M, N) = z(N, M), but one sector or a twist tells rows from columns."""
        is_symmetric = self.magnons is None and not self.is_twisted
        return (RowChannel(self), TransposedChannel(self)) if is_symmetric else (RowChannel(self),)

    def vertices(self, M: int, N: int) -> int:
        return M * N

    def bound(self, M: int, N: int) -> Bound:
        return self.trace_bound(M, N, Factored.linear(2) ** M)

    def trace_bound(self, M: int, N: int, states: Factored) -> Bound:
        """A bound on the trace of T^N over this many states.

        A row is the twisted trace of M vertices over a space of two states. Its c-vertices come in pairs.
        At Delta = 1 a vertex is x + P. Without a twist, each term of the row is then a permutation but for 2 x^M, so
        its norm is at most (1 + |x|)^M + |x|^M.
        """
        if self.delta == self.twist == 1:
            return Bound(states * (Factored.linear(1, 1) ** (M - 1) * Factored.linear(1, 2)) ** N)
        kappa = abs(self.twist)
        row = Factored.linear(kappa + 1 / kappa) * weights.vertex_norm(self.delta) ** M
        pairs = Factored.linear(weights.coupling(self.delta).denominator) ** (M // 2)
        return Bound(states * row**N, (pairs * Factored.linear(kappa.numerator * kappa.denominator)) ** N)

    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        """The weights that leave one state of a row add up to a trace of M matrices such as [[a, 0], [c, b]]."""
        vertex, seam = root_above(a * a + b * b + c * c), max(abs(self.twist), 1 / abs(self.twist))
        return Factored.linear(2) ** (M + N) * Factored.linear(vertex) ** (M * N) * Factored.linear(seam) ** N

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """T(0) is the shift with the twist on one spin. Crossing turns T(x) into (-1)^M T(-1-x), with 1/kappa."""
        sign, at_minus_one = (-1) ** (M * N % 2), value_at_minus_one(z)
        if self.is_twisted:
            here, there = (self._at_zero(M, N, kappa) for kappa in (self.twist, 1 / self.twist))
            return {
                "z(0) weighs the states that N shifts leave alone": z[0] == here,
                "so does z(-1), with the opposite twist": at_minus_one == sign * there,
            }
        return {
            "z(0) counts the states that N shifts leave alone": z[0] == self._at_zero(M, N, self.twist),
            "z(-1) = (-1)^(MN) z(0)": at_minus_one == sign * z[0],
            "z(-2) = (-1)^(MN) z(1)": fmpq_poly(list(map(to_fmpq, z)))(-2) == to_fmpq(sign * sum(z)),
        }

    def _at_zero(self, M: int, N: int, kappa: mpq) -> Rational:
        """N shifts leave a state alone if it has the period gcd(M, N). Each spin that passes the seam is weighed."""
        period = gcd(M, N)
        if_up = kappa ** (N // period)
        if self.magnons is None:
            return (if_up + 1 / if_up) ** period
        parts = RowChannel(self).sector(M, self.magnons).parts
        down = [(sign, part.K * period // M) for sign, part in parts if part.K * period % M == 0]
        return sum(sign * comb(period, j) * if_up ** (period - 2 * j) for sign, j in down)


@dataclass(frozen=True)
class RowChannel(Channel):
    model: Torus

    name, width_name = "torus", "M"
    max_width, commutes = 20, True
    locus_class = f"{__package__}.locus:TorusLocus"

    def magnon_numbers(self, width: int) -> range:
        """Without a twist, turning all spins over gives the sectors beyond M/2."""
        return range(width + 1 if self.model.is_twisted else width // 2 + 1)

    def splitting(self, width: int) -> tuple[int, Rational]:
        return width, simplest(self.model.twist**-2)

    def sector(self, width: int, K: int) -> Sector:
        return RowSector(self.model, width, K, highest_weight=self.model.delta == self.model.twist == 1)


@dataclass(frozen=True)
class TransposedChannel(RowChannel):
    """The same, with rows and columns exchanged."""

    name, width_name = "transposed", "N"
    traced_as = RowChannel.name


@dataclass(frozen=True)
class RowSector(Sector):
    """The states with K spins down. Its A is T itself."""

    model: Torus
    highest_weight: bool
    """Whether only the su(2) highest-weight states among them count, as they do at Delta = 1 without a twist."""

    @property
    def name(self) -> str:
        if options := self.model.changed_options:
            return f"torus_M{self.width}_K{self.K}_{file_name(options)}"
        return f"torus_M{self.width}_K{self.K}{'' if self.highest_weight else '_all'}"

    @property
    def dimension(self) -> int:
        return highest_weights(self.width, self.K) if self.highest_weight else comb(self.width, self.K)

    @property
    def multiplicity(self) -> int:
        if self.model.magnons is not None or self.model.is_twisted:
            return 1
        if self.highest_weight:
            return self.width - 2 * self.K + 1
        return 1 if self.width == 2 * self.K else 2

    @property
    def degree(self) -> int:
        return self.width

    @property
    def norm(self) -> Bound:
        return self.model.trace_bound(self.width, 1, ONE)

    @property
    def parts(self) -> tuple[tuple[int, Sector], ...]:
        """The descendants with K spins down are a copy of all the states with K-1."""
        if not (self.highest_weight and self.K):
            return super().parts
        whole = replace(self, highest_weight=False)
        return (1, whole), (-1, replace(whole, K=self.K - 1))

    @cached_property
    def lattice(self) -> LatticeSide:
        """Crossing inverts a twist, and so does turning all spins over."""
        M, K, kappa = self.width, self.K, self.model.twist
        return LatticeSide(
            circuit=partial(row_circuit, M, K, self.model.delta, kappa),
            identity=Factored.linear(kappa) * Factored.linear(1, 1) ** M,
            states=comb(M, K),
            layer_work=(3 * M + 6) * comb(M, K),
            project=partial(onto_highest_weights, M, K) if self.highest_weight and K else None,
            crossed=M - K if self.model.is_twisted else K,
        )

    @cached_property
    def degeneracy(self) -> str | None:
        if all(self.equations("tuned").units):
            return None
        if self.model.is_twisted and self.model.delta != -1:
            return f"the square of the twist {self.model.twist} is a power of q, and Bethe roots go to infinity"
        return weights.degeneracy(2 * self.model.delta)

    def equations(self, recipe: str) -> Equations:
        """A term of P and one of Q meet with the factor kappa^2 - q^m, for one of m = M, M-2, ..., -M.

        Without a twist, the templates avoid each factor that is zero for all q, and crossing gives a mirror.
        """
        M, n, kappa, is_twisted = self.width, 2 * self.model.delta, self.model.twist, self.model.is_twisted
        q_numbers = [-1, 0, *weights.q_numbers(n, M + 1)]  # from [-1] on, for q^m + q^-m = [m+1] - [m-1]
        powers = [m for m in range(M, -1, -2) if is_twisted or (m and n != 2)]
        factors = tuple(kappa**2 + kappa**-2 - q_numbers[m + 2] + q_numbers[m] for m in powers)
        values = {"M": M, "K": self.K, "delta": self.model.delta, "kappa": kappa}
        template = "torus/isotropic_tuned" if n == 2 else "torus/deformed_tuned"
        equations = Equations(template, values, matrix="torus/matrix", poles=(), units=factors, depend_on_x=False)
        if not is_twisted:
            equations = replace(equations, mirror=-1, mirror_sign=(-1) ** M)
        return equations if n == 2 else replace(equations, units=(n or 1, n * n - 4, *factors), loop_weight=n)

    @property
    def qsystem_class(self) -> str:
        return f"{__package__}.qsystems:{'XXXQSystem' if self.model.delta == 1 else 'XXZQSystem'}"

    @cached_property
    def spectral(self) -> SpectralShape:
        """At a root of unity with kappa = 1 or -1, the loop algebra of sl2 commutes with T, so eigenvalues repeat."""
        repeats = 2 * self.model.delta in weights.ROOTS_OF_UNITY and abs(self.model.twist) == 1
        return self.plain_shape(most_repeats=max(1, self.K) if repeats else 1)


@lru_cache(maxsize=32)
def row_circuit(M: int, K: int, delta: mpq, kappa: mpq) -> Circuit:
    """The row's horizontal line is one more spin, site M, which meets each site in turn and is then traced over.

    The scratch rows hold two vectors of M+1 spins: one in which it starts up, and one in which it starts down.
    A twist spoils the shift. Weighing each down spin by its position spreads it over the bonds, which mends that.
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
        return MixingGate(Factored.linear(1, 1), (X, weights.c_squared(delta), fmpq_poly(1), X), first, second)

    scratch = np.arange(D, offsets[1] + len(starts_down))
    is_filled = np.isin(scratch, [with_line_up, with_line_down])
    opening = GatheringGate.copying(scratch, is_filled.astype(np.intp), np.tile(np.arange(D), 2))
    traced = np.column_stack([with_line_up, with_line_down]).ravel()
    closing = GatheringGate.copying(np.arange(D), np.full(D, 2), traced)
    gates: list[Gate] = [opening, *map(vertex, range(M))]
    gauge = None
    if kappa != 1:
        gates.append(GatheringGate.diagonal(Factored.linear(kappa), fmpq_poly(to_fmpq(1 / kappa)), with_line_down))
        gauge = ShiftGauge(kappa**-2, M, np.asarray(sum(site * is_down(states, site) for site in range(M))))
    shift = np.searchsorted(states, (states << 1 | states >> M - 1) & line - 1)
    return Circuit(D, ((*gates, closing),), scratch=len(scratch), shift=shift, gauge=gauge)
