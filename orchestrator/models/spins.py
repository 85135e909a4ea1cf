"""The spin basis: all ways to turn K of a row's spins down. Bit j of a state is set where site j is down."""

from functools import lru_cache
from math import comb

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.circuit import Indices

States = NDArray[np.int64]


def highest_weights(sites: int, K: int) -> int:
    """The number of su(2) highest-weight states, which is also that of link patterns with K arcs."""
    return comb(sites, K) - (comb(sites, K - 1) if K else 0)


@lru_cache(maxsize=16)
def spin_states(sites: int, K: int) -> States:
    """Ascending."""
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
