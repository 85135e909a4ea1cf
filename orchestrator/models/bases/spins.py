"""The spin basis: all ways to turn K of a row's spins down. Bit j of a state is set where site j is down."""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.interface.circuit import Indices

States = NDArray[np.int64]


def highest_weights(sites: int, K: int) -> int:
    """The number of su(2) highest-weight states, which is also that of link patterns with K arcs."""
    return comb(sites, K) - (comb(sites, K - 1) if K else 0)


@lru_cache(maxsize=16)
def spin_states(sites: int, K: int) -> States:
    """All states of so many sites with K spins down, ascending."""
    states, down = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for site in range(sites):
        may_stay_up, may_turn = K - down < sites - site, down < K
        states = np.concatenate([states[may_stay_up], states[may_turn] | 1 << site])
        down = np.concatenate([down[may_stay_up], down[may_turn] + 1])
    return states


def is_down(states: States, site: int) -> NDArray[np.bool_]:
    return np.asarray(states >> site & 1, bool)


def antiparallel_pairs(states: States, first: int, second: int) -> tuple[Indices, Indices]:
    """The states in which `first` is down and `second` is up, and the same with those two spins exchanged."""
    rows = np.flatnonzero(is_down(states, first) & ~is_down(states, second))
    return rows, np.searchsorted(states, states[rows] ^ (1 << first | 1 << second))


def onto_highest_weights(sites: int, K: int, vectors: NDArray[np.int64], p: int) -> NDArray[np.int64]:
    """A multiple of the projection of columns with K spins down, modulo p < 2^50.

    S^- S^+ has the eigenvalue j (sites - 2K + j + 1) on the states that j lowerings gave, so K factors remove them.
    """
    states = spin_states(sites, K)
    rows = [np.flatnonzero(is_down(states, site)) for site in range(sites if K else 0)]
    images = [np.searchsorted(spin_states(sites, K - 1), states[down] ^ 1 << site) for site, down in enumerate(rows)]
    for j in range(1, K + 1):
        raised = np.zeros((comb(sites, K - 1), vectors.shape[1]), np.int64)
        for down, image in zip(rows, images, strict=True):
            raised[image] += vectors[down]
        vectors = j * (sites - 2 * K + j + 1) * vectors
        for down, image in zip(rows, images, strict=True):
            vectors[down] -= raised[image]
        vectors %= p
    return vectors
