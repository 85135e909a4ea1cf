"""The ring, its one channel, and its one sector with the circuit of a time step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from itertools import product
from math import comb, log2
from typing import Any, Self

import numpy as np
from flint import acb, fmpq_poly, fmpz_mod_poly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.rationals import Rational, residue, root_above
from orchestrator.errors import InputError
from orchestrator.models.families.ring import FAMILY
from orchestrator.models.families.ring.definition import RingDefinition
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import Circuit, Ends, Gate, GatheringGate, Indices, MixingGate, X
from orchestrator.models.interface.model import Channel, TakesGates
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import Growth, LatticeSide, Sector, SpectralShape
from orchestrator.models.states import States, antiparallel_pairs, is_down, spin_states
from orchestrator.models.weights import c_squared, coupling, gate_chart, vertex_norm

MAX_ORDER = 300
"""The shortest recurrence is sought up to this order. A longer one would not pay."""
_MAX_SEARCHED_STATES = 4000
"""The shortest recurrence is not sought among more."""
_SEARCH_POINT, _SPARE_TERMS = 123_456_789, 8

Symmetry = tuple[list[int], bool]
"""Where each site goes, and whether the spins are turned over."""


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

    def sector(self, width: int, K: int) -> Sector:
        return BrickworkSector(self.model, width, K)


@dataclass(frozen=True)
class BrickworkSector(Sector):
    """All states with as many ones as S. Its A is one time step, U2 U1."""

    model: BrickworkRing

    has_ends = True
    degeneracy = "no formula is known for the overlap of a Bethe vector with the ring's state"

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
    def spectral(self) -> SpectralShape:
        is_sought = self.lattice.states <= _MAX_SEARCHED_STATES
        found = recurrence_order(self.model.spins(self.width), self.model.delta) if is_sought else 0
        order, limits = found or self.dimension, f"the order {MAX_ORDER}, among {_MAX_SEARCHED_STATES:,} states"
        return SpectralShape(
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


# --- One time step U2 U1 of the ring, on as few amplitudes as the symmetries of the state S allow.
# A layer mixes the states of a *block*, which differ only by exchanges on its bonds. Of the blocks that a symmetry of
# S maps onto one another, only one is stored. The second layer has other blocks, in the scratch rows.
# Each amplitude is even or odd in c, and an odd one is held without one factor c. So a gate leaves an odd state as it
# is with the weight c^2, and an even one with 1.


def symmetries(spins: str) -> list[Symmetry]:
    """Those that fix S and each layer, among the even shifts, the reflections in a bond, and the flip."""
    sites, found = range(len(spins)), []
    for shift, reflects, flips in product(sites[::2], (False, True), (False, True)):
        to = [(shift + (1 - j if reflects else j)) % len(spins) for j in sites]
        if all((spins[j] != spins[to[j]]) == flips for j in sites):
            found.append((to, flips))
    return found


@lru_cache(maxsize=2)
def layout(spins: str) -> tuple[States, States, list[Indices]]:
    """All states, the least image of each under the symmetries, and the states that each layer stores."""
    states, layers = spin_states(len(spins), spins.count("1")), (0, 1)
    least, least_blocks = states, [_block(states, len(spins), layer) for layer in layers]
    for to, flips in symmetries(spins):
        image = reduce(np.bitwise_or, ((states >> j & 1 ^ flips) << target for j, target in enumerate(to)))
        least = np.minimum(least, image)
        least_blocks = [np.minimum(least_blocks[layer], _block(image, len(spins), layer)) for layer in layers]
    return states, least, [np.flatnonzero(_block(states, len(spins), layer) == least_blocks[layer]) for layer in layers]


@lru_cache(maxsize=2)
def step_circuit(spins: str, delta: mpq) -> Circuit:
    states, least, (first, second) = layout(spins)
    D, scratch = len(first), len(second) if len(symmetries(spins)) > 1 else 0
    offset = D if scratch else 0

    def copy(sources: Indices, source_offset: int, targets: Indices, target_offset: int) -> list[Gate]:
        order = np.argsort(least[sources])
        rows = source_offset + order[np.searchsorted(least[sources][order], least[targets])]
        places = target_offset + np.arange(len(targets))
        return [GatheringGate.copying(places, np.ones_like(places), rows)] if scratch else []

    gates = (*_layer(spins, delta, states[first], 0, 0), *copy(first, 0, second, offset))
    gates += (*_layer(spins, delta, states[second], 1, offset), *copy(second, offset, first, 0))
    start = int(np.searchsorted(states[first], int(spins[::-1], 2)))
    return Circuit(D, (gates,), ends=Ends.between(start, start, D), scratch=scratch)


def _layer(spins: str, delta: mpq, states: States, layer: int, offset: int) -> Iterator[MixingGate]:
    """A gate on unequal spins either gives a c, or moves a 1 between an even and an odd site."""
    sites = len(spins)
    moves = sum(is_down(states, j).astype(int) - int(spins[j]) for j in range(0, sites, 2))
    is_odd = np.asarray(moves + layer * spins.count("1")) % 2 == 1
    for j in range(layer, sites, 2):
        pairs = np.array(antiparallel_pairs(states, j, (j + 1) % sites))
        odd, even = np.where(is_odd[pairs[0]], pairs, pairs[::-1])
        yield MixingGate(Factored.linear(1, 1), (c_squared(delta), X, X, fmpq_poly(1)), offset + odd, offset + even)
        is_odd[pairs] ^= True


def _block(states: States, sites: int, layer: int) -> States:
    """A name of each state's block: the state with each unequal pair of the layer's bonds in one order."""
    turned = (states >> 1 | (states & 1) << sites - 1) if layer else states
    even = sum(1 << j for j in range(0, sites, 2))
    left, right = turned & even, turned >> 1 & even
    return np.asarray(left | right | (left & right) << 1)


@lru_cache(maxsize=64)
def recurrence_order(spins: str, delta: mpq) -> int:
    """The order of the shortest recurrence at one point modulo one prime, or 0 past the limit. It is proved later."""
    circuit, (p,) = step_circuit(spins, delta), small_primes(30, 1, int(delta.denominator))
    assert circuit.ends
    state, terms = np.zeros(circuit.dimension + circuit.scratch, np.int64), list[int]()
    state[circuit.ends.starts[0]] = 1
    while len(terms) < 2 * MAX_ORDER + 2 * _SPARE_TERMS:
        for _ in range(_SPARE_TERMS + len(terms) // 8):
            terms.append(int(state[circuit.ends.starts[0]]))
            for gate in circuit.layers[0]:
                state = gate.applied(state, lambda weight: residue(weight(_SEARCH_POINT), p)) % p
        if 2 * (order := int(fmpz_mod_poly_ctx(p).minpoly(terms).degree())) + _SPARE_TERMS <= len(terms):
            return order if order <= MAX_ORDER else 0
    return 0
