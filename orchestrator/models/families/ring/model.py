"""The ring, its one channel and its one sector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from math import comb, log2
from typing import Any, Self

from flint import acb
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational, root_above
from orchestrator.errors import InputError
from orchestrator.models.families.ring import FAMILY
from orchestrator.models.families.ring.circuit import MAX_ORDER, recurrence_order, step_circuit, symmetries
from orchestrator.models.families.ring.definition import RingDefinition
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.free import TakesGates
from orchestrator.models.interface.model import Channel
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import CurveShape, Growth, LatticeSide, Sector
from orchestrator.models.weights import coupling, gate_chart, vertex_norm

_MAX_SEARCHED_STATES = 4000
"""The shortest recurrence is not sought among more."""


@dataclass(frozen=True)
class BrickworkRing(TakesGates):
    delta: mpq
    state: str

    family, defined_by = FAMILY, RingDefinition
    description = "the ring"

    @classmethod
    def of(cls, **values: Any) -> Self:
        if values["state"] is None:
            raise InputError("the ring needs --state: neel, wall, or a string of 2N digits 0 and 1")
        if values["magnons"] is not None:
            raise InputError("the ring takes no --magnons; its state has as many as it has ones")
        return cls(**values)

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator)

    def spins(self, N: int) -> str:
        """The state's digits, from site 0 on."""
        return {"neel": "10" * N, "wall": "1" * N + "0" * N}.get(self.state, self.state)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (RingChannel(self),)

    def has_size(self, M: int, N: int) -> bool:
        return not self.state.isdigit() or len(self.state) == 2 * N

    def require_size(self, M: int, N: int) -> None:
        if not self.has_size(M, N):
            raise InputError(f"the state has {len(self.state)} digits, but at N = {N} the ring has {2 * N} sites")

    def vertices(self, M: int, N: int) -> int:
        return 2 * M * N

    def bound(self, M: int, N: int) -> Bound:
        """The c's of the return amplitude come in pairs."""
        pairs = Factored.linear(coupling(self.delta).denominator) ** (M * N)
        return Bound(vertex_norm(self.delta) ** (2 * M * N), pairs)

    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        return Factored.linear(max(a, b + c)) ** (2 * M * N)

    def fsim(self, theta: acb, phi: acb, M: int, N: int) -> tuple[list[acb], acb]:
        """fSim weighs 11 with e^(-i phi) and 00 with 1. A layer has K - N more gates on 11 than on 00."""
        i, K = acb(0, 1), self.spins(N).count("1")
        return [(-i * phi / 2).exp(), -i * theta.sin(), theta.cos()], (-i * phi * (K - N) * M).exp()

    def fsim_by_definition(self, theta: acb, phi: acb, M: int, N: int) -> acb:
        return RingDefinition(state=self.state, angles=(theta, phi)).value(M, N, acb(0), acb(0, 1))

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> dict[str, bool]:
        """To first order in x, a is 1 + x and c is 1 + (1 - Delta) x, and no spins are exchanged."""
        spins = self.spins(N)
        unequal = sum(spins[j] != spins[j - 1] for j in range(2 * N))
        return {"z(0) = 1": z[0] == 1, "z'(0) = M (2N - delta * walls)": z[1] == M * (2 * N - self.delta * unequal)}


@dataclass(frozen=True)
class RingChannel(Channel):
    model: BrickworkRing

    name, width_name = "ring", "N"
    max_width = 12
    locus_class = f"{__package__}.locus:RingLocus"

    @property
    def chart(self) -> Chart:
        """In another gauge a gate is the open cylinder's."""
        return gate_chart(2 * self.model.delta)

    def magnon_numbers(self, width: int) -> list[int]:
        return [self.model.spins(width).count("1")]

    def sector(self, width: int, K: int) -> BrickworkSector:
        return BrickworkSector(self.model, width, K)


@dataclass(frozen=True)
class BrickworkSector(Sector):
    """All states with as many ones as S. Its A is one time step, U2 U1."""

    model: BrickworkRing

    has_ends = True
    bethe = "no formula is known for the overlap of a Bethe vector with the ring's state"

    @property
    def name(self) -> str:
        return f"ring_N{self.width}_{file_name(self.model.changed_options)}"

    @property
    def dimension(self) -> int:
        return comb(2 * self.width, self.K)

    @property
    def degree(self) -> int:
        return 2 * self.width

    @property
    def norm(self) -> Bound:
        return self.bound(1)

    def bound(self, length: int) -> Bound:
        return self.model.bound(length, self.width)

    @cached_property
    def lattice(self) -> LatticeSide:
        """Blocks that a symmetry maps onto themselves are stored whole, which adds about a third to the states."""
        spins = self.model.spins(self.width)
        states = min(self.dimension, 4 * self.dimension // (3 * len(symmetries(spins))) + 1)
        return LatticeSide(
            circuit=partial(step_circuit, spins, self.model.delta),
            identity=Factored.linear(1, 1) ** self.degree,
            states=states,
            layer_work=(self.degree + 4) * states,
        )

    @cached_property
    def curve(self) -> CurveShape:
        is_sought = self.lattice.states <= _MAX_SEARCHED_STATES
        found = recurrence_order(self.model.spins(self.width), self.model.delta) if is_sought else 0
        order, limits = found or self.dimension, f"the order {MAX_ORDER}, among {_MAX_SEARCHED_STATES:,} states"
        return CurveShape(
            order=order,
            cofactor_bits=lambda k: order + self.bound(k + 1).bits,
            growth=self._growth,
            obstacle=None if found else f"the ring's recurrence is sought up to {limits}",
        )

    @property
    def _growth(self) -> Growth:
        """a (a - nb) over a gate is the gate with a - nb for a and -b for b. The norm is a sum of moduli."""
        N, n = self.width, 2 * self.model.delta
        top, bottom = map(int, n.as_integer_ratio())
        c = root_above(1 + 2 * abs(coupling(self.model.delta)))
        iota = (Factored.linear(1, 1) * Factored.linear(bottom, bottom - top)) ** (2 * N)
        gate_bits, gauge_bits = (log2(int(bottom * norm) + 1) for norm in (1 + max(abs(1 - n), c), c))
        return Growth(0, iota, 2 * N * gate_bits, 2 * gauge_bits, end_degree=2, is_always_proved=True)
