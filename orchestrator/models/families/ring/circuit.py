"""One time step U2 U1 of the ring, on as few amplitudes as the symmetries of the state S allow.

A layer mixes the states of a *block*, which differ only by exchanges on its bonds. Of the blocks that a symmetry of S
maps onto one another, only one is stored. The second layer has other blocks, in the scratch rows.
Each amplitude is even or odd in c, and an odd one is held without one factor c. So a gate leaves an odd state as it is
with the weight c^2, and an even one with 1.
"""

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import product

import numpy as np
from flint import fmpq_poly, fmpz_mod_poly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.rationals import residue
from orchestrator.models.interface.circuit import Circuit, Ends, Gate, GatheringGate, Indices, MixingGate, X
from orchestrator.models.states import States, antiparallel_pairs, is_down, spin_states
from orchestrator.models.weights import c_squared

MAX_ORDER = 300
"""The shortest recurrence is sought up to this order. A longer one would not pay."""
_SEARCH_POINT, _SPARE_TERMS = 123_456_789, 8

Symmetry = tuple[list[int], bool]
"""Where each site goes, and whether the spins are turned over."""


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
