"""The cylinder, the sectors of its two channels, and those channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import comb, gcd, log2
from typing import Any, Self

import numpy as np
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.factored import Bound, Factored, Substitution
from orchestrator.arithmetic.rationals import Rational, simplest
from orchestrator.errors import InputError
from orchestrator.models import weights
from orchestrator.models.families.cylinder import FAMILY
from orchestrator.models.families.cylinder.definition import CylinderDefinition
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import Circuit, Ends, X
from orchestrator.models.interface.equations import Equations, Template
from orchestrator.models.interface.model import Channel, TakesFreeDelta, value_at_minus_one
from orchestrator.models.interface.sector import Growth, Inversion, KnownFactors, LatticeSide, Sector, SpectralShape
from orchestrator.models.states import closed_layers, highest_weights, link_patterns, open_layers, singlet_counts
from orchestrator.models.weights import gate_chart
from orchestrator.text.inputs import whole_number

_CLOSED_MATRIX = "cylinder/closed_matrix"


@dataclass(frozen=True)
class Cylinder(TakesFreeDelta):
    """The (2M+1) x 2N cylinder with gates (1+x) - xE, where a loop weighs n = 2 Delta, or W if it winds round."""

    delta: mpq
    winding: mpq

    family, defined_by = FAMILY, CylinderDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The winding weight is in the multiplicities alone, so one sector takes the default."""
        return cls(**values | ({} if values["magnons"] is None else {"winding": 2 * values["delta"]}))

    @property
    def loop_weight(self) -> mpq:
        return 2 * self.delta

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * self.winding.denominator)

    @property
    def is_markov(self) -> bool:
        """Whether z counts every loop alike, so that the closed channel gives it too."""
        return self.winding == self.loop_weight and self.magnons is None

    @property
    def description(self) -> str:
        if self.magnons is not None:
            return "one sector of the cylinder"
        return "the cylinder" if self.is_markov else "the cylinder with a winding weight other than 2 delta"

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (OpenChannel(self), ClosedChannel(self)) if self.is_markov else (OpenChannel(self),)

    @property
    def recipes(self) -> tuple[str, ...]:
        return ("tuned", "paper") if self.delta == 1 else ("tuned",)

    @property
    def remark(self) -> str | None:
        if self.is_markov and self.loop_weight in (0, 1):
            return (
                f"at delta = {self.delta} the Markov trace is trivial, and z = {self.loop_weight} at every size; "
                "--winding 2 gives the trace over spins"
            )
        return None

    @property
    def shows_its_size(self) -> bool:
        return self == PAPER

    def size_shown(self, lowest: int, q: int, degree: int) -> tuple[int, int] | None:
        """Z = (-1)^(MN) 2^(2M+1) (1 + MN x + ...)"""
        constant = 2
        for M in range(1, degree // 2 + 1):
            constant = 4 * constant % q
            if lowest % q in (constant, q - constant):
                sign = 1 if lowest % q == constant else -1
                area = sign * lowest * pow(2, -2 * M - 1, q * q) % (q * q) // q
                if area and area % M == 0 and 2 * area <= degree and sign == (-1) ** (area % 2):
                    return M, area // M
        return None

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def bound(self, M: int, N: int) -> Bound:
        """The sectors' dimensions times the moduli of their multiplicities add up to max(2, |W|)^(2M+1) at most."""
        sites, norm = 2 * M + 1, weights.gate_norm(self.loop_weight)
        states = Factored.linear(max(2, abs(self.winding))) ** sites
        denominator = Factored.linear(self.winding.denominator) ** sites
        return Bound(states * norm ** (2 * M * N), denominator, int(self.loop_weight.denominator))

    def delta_degree(self, M: int, N: int) -> int:
        """Each of the 2N layers has 2M+1 pieces of loops. A loop takes four of them, or 2N if it winds round."""
        return (2 * M + 1) * max(2, N) // 2

    def delta_norm(self, M: int, N: int) -> Factored:
        """A gate has three terms. A product of them weighs a power of n and one of W, or has a trace of such powers."""
        winding = 1 if self.winding == self.loop_weight else abs(self.winding)
        return Factored.linear(3) ** (2 * M * N) * Factored.linear(max(2, winding)) ** (2 * M + 1)

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """At x = 0 every gate is 1, and at x = -1 every gate is E, which leaves one loop, a winding one."""
        if self.magnons is not None:
            return {
                "z(0) is the sector's dimension": z[0] == OpenChannel(self).sector(M, self.magnons).dimension,
                "z(-1) is 1 if K = M, and else 0": value_at_minus_one(z) == (self.magnons == M),
            }
        W, n = self.winding, self.loop_weight
        identities = {
            "z(0) = W^(2M+1)": z[0] == W ** (2 * M + 1),
            "z'(0) = 2MN (W^2 - 2 delta) W^(2M-1)": z[1] == 2 * M * N * (W * W - n) * W ** (2 * M - 1),
            "z(-1) = W": value_at_minus_one(z) == W,
        }
        if W == n == 2:  # each gate is 1 + xP, with P a permutation
            identities["the leading coefficient is 2^gcd(N, 2M+1)"] = z[-1] == mpz(2) ** gcd(N, 2 * M + 1)
            identities["every coefficient of z is positive"] = min(z) > 0
        return identities


@dataclass(frozen=True)
class OpenSector(Sector):
    """The open channel: link patterns with K arcs on 2M+1 sites, swept N times.

    V is one layer of gates (1+x) - xE, and R the reflection of the chain. The transfer matrix is (RV)^2.
    At most K gates can act as E, so A = RV / (1+x)^(M-K) is a matrix of polynomials of degree K.
    """

    model: Cylinder

    applications, has_ends = 2, False
    clearing = 1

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
            circuit=partial(_open_circuit, self.width, self.K, self.model.loop_weight),
            identity=Factored.linear(1, 1) ** self.width,
            states=self.dimension,
            layer_work=self.width * self.dimension,
        )

    @cached_property
    def degeneracy(self) -> str | None:
        return None if all(self._q_numbers) else weights.degeneracy(self.model.loop_weight)

    def equations(self, recipe: str) -> Equations:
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

    @property
    def qsystem_class(self) -> str:
        return f"{__package__}.qsystems:{'OpenQSystem' if self.model.delta == 1 else 'DeformedQSystem'}"

    @property
    def variable(self) -> Substitution:
        """With Delta = a/b in lowest terms, each gate is a multiple of 1 + s (a - bE), which -s inverts."""
        a, b = self.model.delta.as_integer_ratio()
        return Substitution(b, b - a)

    @cached_property
    def spectral(self) -> SpectralShape:
        """In s, a gate has the eigenvalue 1 + as on a triplet, and 1 - as on a singlet."""
        triplet, singlet = (Factored.linear(1, sign * self.model.delta.numerator) for sign in (1, -1))
        counts = singlet_counts(self.width, self.K, highest_weight=True)
        return SpectralShape(
            order=self.dimension,
            rank=self._rank,
            known_factors=KnownFactors.of((singlet, counts), (triplet, counts[::-1])),
            cofactor_bits=self._cofactor_bits,
            inversion=Inversion((triplet * singlet) ** self.K, self._determinant),
            most_repeats=self._most_repeats,
        )

    def _determinant(self) -> Factored:
        reflection, D = link_patterns(2 * self.width + 1, self.K).reflection(), self.dimension
        return Factored.linear((-1) ** (D + int((reflection > np.arange(D)).sum()))) * self.spectral.known_factors.at(D)

    def _cofactor_bits(self, k: int) -> int:
        """By Cauchy's estimate it is enough to bound each product of k eigenvalues on |s| = 1."""
        (a, b), degree = self.model.delta.as_integer_ratio(), k * self.K - self.spectral.known_factors.degree(k)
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
def _open_circuit(M: int, K: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * M + 1, K)
    gate = partial(patterns.gate, identity=Factored.linear(1, 1), joined=-X, loop_weight=loop_weight)
    layers = tuple(tuple(map(gate, bonds)) for bonds in open_layers(M))
    return Circuit(len(patterns), layers, reflection=patterns.reflection())


@dataclass(frozen=True)
class ClosedSector(Sector):
    """The closed channel: link patterns on a ring of 2N sites, swept M times between two dimer states.

    A is one layer of gates (1+x)E - x and a shift by one site, on the eigenvectors that the dimers overlap.
    It is the only sector, with K = N, and its value is z.
    """

    model: Cylinder

    applications, has_ends = 2, True
    qsystem_class = f"{__package__}.qsystems:ClosedQSystem"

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
            circuit=partial(_closed_circuit, self.width, self.model.loop_weight),
            identity=Factored.linear(0, -1) ** self.width,
            states=states,
            layer_work=self.width * states,
        )

    @property
    def degeneracy(self) -> str | None:
        reason = "away from delta = 1 no formula is known for the overlap of a Bethe vector with the dimers"
        return None if self.model.delta == 1 else reason

    def equations(self, recipe: str) -> Equations:
        values = {"N": self.width}
        if recipe == "paper":
            return Equations("cylinder/closed_paper", values, poles=(0, -1, -2), units=())
        return Equations("cylinder/closed_tuned", values, matrix=_CLOSED_MATRIX, mirror=-2, poles=(-2,), units=())

    @cached_property
    def spectral(self) -> SpectralShape:
        """At n = 1 or -1 the order is 1, since any E changes the number of loops by one, and so scales the far end."""
        is_trivial, equations = abs(self.model.loop_weight) == 1, Template(_CLOSED_MATRIX, {"N": self.width})
        return SpectralShape(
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
        if self.spectral.equations:
            # The eigenvalues are among those of a shift times N gates 1 - yP, so at most 2^N on |y| = |x+1| = 1.
            return self.spectral.order + self.width * (k + 1) + 1
        return self.spectral.order + Bound(self.norm.majorant ** (k + 1), self.norm.denominator ** (k + 1)).bits


@lru_cache(maxsize=2)
def _closed_circuit(N: int, loop_weight: mpq) -> Circuit:
    patterns = link_patterns(2 * N, N)
    gate = partial(patterns.gate, identity=Factored.linear(0, -1), joined=1 + X, loop_weight=loop_weight)
    layers = tuple(tuple(map(gate, bonds)) for bonds in closed_layers(N))
    closing, rotation = patterns.closing_loops(), patterns.rotation()
    ends = Ends((patterns.dimers(), int(rotation[patterns.dimers()])), (closing, closing[rotation]), loop_weight)
    return Circuit(len(patterns), layers, ends=ends, shift=rotation[rotation])


@dataclass(frozen=True)
class OpenChannel(Channel):
    model: Cylinder

    name, width_name = "open", "M"
    max_width = 12
    locus_class = f"{__package__}.locus:OpenLocus"

    @property
    def chart(self) -> Chart:
        return gate_chart(self.model.loop_weight)

    def magnon_numbers(self, width: int) -> range:
        return range(width + 1)

    def sector(self, width: int, K: int) -> OpenSector:
        return OpenSector(self.model, width, K)


@dataclass(frozen=True)
class ClosedChannel(Channel):
    model: Cylinder

    name, width_name = "closed", "N"
    max_width = 15
    locus_class = f"{__package__}.locus:ClosedLocus"

    @property
    def chart(self) -> Chart:
        return gate_chart(self.model.loop_weight).crossed

    def magnon_numbers(self, width: int) -> range:
        return range(width, width + 1)

    def sector(self, width: int, K: int) -> ClosedSector:
        return ClosedSector(self.model, width, K)

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        if K is not None and whole_number(K, "K", least) != width:
            raise InputError(f"the closed channel has only the sector K = N = {width}")
        return self.sector(width, width)


PAPER = Cylinder(delta=mpq(1), winding=mpq(2))
