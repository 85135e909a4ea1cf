"""The ring's options, one step of its circuit, and its one sector."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce
from itertools import product
from math import comb, log2
from typing import Any, Self

import numpy as np
from flint import fmpq_poly, fmpz_mod_poly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.rationals import residue, root_above
from orchestrator.errors import InputError
from orchestrator.models.bases.spins import States, antiparallel_pairs, is_down, spin_states
from orchestrator.models.families.ring import FAMILY
from orchestrator.models.families.ring.definition import RingDefinition
from orchestrator.models.families.torus import parameters
from orchestrator.models.families.torus.parameters import c_squared
from orchestrator.models.interface.circuit import Circuit, Ends, Gate, GatheringGate, Indices, MixingGate, X
from orchestrator.models.interface.parameters import Parameters, file_name
from orchestrator.models.interface.sector import CurveShape, Growth, KnownFactors, LatticeSide, Sector

# --- The ring's options: the anisotropy, and the state at both ends.


@dataclass(frozen=True)
class RingParameters(Parameters):
    delta: mpq
    state: str

    family, defined_by = FAMILY, RingDefinition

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


# --- One step U2 U1, on as few amplitudes as the symmetries of the state S allow.
# A layer mixes the states of a *block*, which differ only by exchanges on its bonds. Of the blocks that a symmetry of S
# maps onto one another, only one is kept. The second layer has other blocks, in the scratch rows.
# Each amplitude is even or odd in c, and an odd one is held without one factor c. So a gate keeps an odd state with the
# weight c^2 and an even one with 1.

Symmetry = tuple[list[int], bool]
"""Where each site goes, and whether the spins are turned over."""


def symmetries(spins: str) -> list[Symmetry]:
    """Those that fix S and each layer, among the even shifts, the reflections in a bond, and the flip."""
    sites = range(len(spins))
    maps = (
        [(shift + (1 - j if reflects else j)) % len(spins) for j in sites]
        for shift, reflects in product(sites[::2], (0, 1))
    )
    return [
        (to, flips) for to in maps for flips in (False, True) if all((spins[j] != spins[to[j]]) == flips for j in sites)
    ]


@lru_cache(maxsize=2)
def layout(spins: str) -> tuple[States, States, list[Indices]]:
    """All states, the least image of each under the symmetries, and the states that each layer keeps."""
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
        return [GatheringGate(ONE, fmpq_poly(), fmpq_poly(1), places, np.ones_like(places), rows)] if scratch else []

    gates = (
        *(*_layer(spins, delta, states[first], 0, 0), *copy(first, 0, second, offset)),
        *(*_layer(spins, delta, states[second], 1, offset), *copy(second, offset, first, 0)),
    )
    # A loop of the weight 0 removes every state but S.
    start = int(np.searchsorted(states[first], int(spins[::-1], 2)))
    loops = (np.arange(D) != start).astype(np.intp)
    return Circuit(D, (gates,), ends=Ends((start, start), (loops, loops), mpq(0)), scratch=scratch)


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


# --- The ring's one sector: all states with as many ones as S. Its A is one step, U2 U1.

MAX_ORDER, MAX_SEARCHED_STATES = 300, 4000
"""The shortest recurrence is sought up to this order, among so many states. A longer one would not pay."""
_SEARCH_POINT, _SPARE_TERMS = 123_456_789, 8


@dataclass(frozen=True)
class BrickworkSector(Sector):
    model: RingParameters

    steps, has_ends = 1, True

    @property
    def name(self) -> str:
        return f"ring_N{self.width}_{file_name(self.model.changed_options)}"

    @property
    def dimension(self) -> int:
        return comb(2 * self.width, self.K)

    @property
    def multiplicity(self) -> int:
        return 1

    @property
    def degree(self) -> int:
        return 2 * self.width

    @property
    def divisor(self) -> Factored:
        return ONE

    @property
    def norm(self) -> Bound:
        return step_bound(self.model.delta, self.width, 1)

    def bound(self, length: int) -> Bound:
        return step_bound(self.model.delta, self.width, length)

    @cached_property
    def lattice(self) -> LatticeSide:
        """Blocks that a symmetry maps onto themselves are kept whole, which adds about a third to the states."""
        spins = self.model.spins(self.width)
        states = min(self.dimension, 4 * self.dimension // (3 * len(symmetries(spins))) + 1)
        return LatticeSide(
            circuit=partial(step_circuit, spins, self.model.delta),
            identity=Factored.linear(1, 1) ** self.degree,
            states=states,
            layer_work=(self.degree + 4) * states,
            difference=None,
            symmetries=None,
        )

    @property
    def bethe(self) -> str:
        return "no formula is known for the overlap of a Bethe vector with the ring's state"

    @property
    def curve_obstacle(self) -> str | None:
        if self.lattice.states <= MAX_SEARCHED_STATES and _order(self.model.spins(self.width), self.model.delta):
            return None
        return f"the ring's recurrence is sought up to the order {MAX_ORDER}, among {MAX_SEARCHED_STATES:,} states"

    @cached_property
    def curve(self) -> CurveShape:
        """Where no shorter recurrence is found, the order is the dimension."""
        order = self.dimension if self.curve_obstacle else _order(self.model.spins(self.width), self.model.delta)
        return CurveShape(
            order=order,
            rank=None,
            known_factors=KnownFactors(),
            cofactor_bits=lambda k: order + self.bound(k + 1).bits,
            centre=0,
            inversion=None,
            most_repeats=1,
            equations=None,
            growth=self._growth,
        )

    @property
    def _growth(self) -> Growth:
        """a (a - nb) over a gate is the gate with a - nb for a and -b for b. The norm is a sum of moduli."""
        N, n = self.width, 2 * self.model.delta
        top, bottom = map(int, n.as_integer_ratio())
        c = root_above(1 + 2 * abs(parameters.coupling(self.model.delta)))
        iota = (Factored.linear(1, 1) * Factored.linear(bottom, bottom - top)) ** (2 * N)
        gate_bits, gauge_bits = (log2(int(bottom * norm) + 1) for norm in (1 + max(abs(1 - n), c), c))
        return Growth(0, iota, 2 * N * gate_bits, 2 * gauge_bits, end_degree=2, is_always_proved=True)


def step_bound(delta: mpq, N: int, M: int) -> Bound:
    """A bound on the return amplitude after M steps. Its c's come in pairs."""
    return Bound(
        parameters.vertex_norm(delta) ** (2 * M * N), Factored.linear(parameters.coupling(delta).denominator) ** (M * N)
    )


@lru_cache(maxsize=64)
def _order(spins: str, delta: mpq) -> int:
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
