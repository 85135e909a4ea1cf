"""The spin basis: all ways to turn K of a row's spins down. Bit j of a state is set where site j is down."""

from math import comb


def highest_weights(sites: int, K: int) -> int:
    """The number of su(2) highest-weight states, which is also that of link patterns with K arcs."""
    return comb(sites, K) - (comb(sites, K - 1) if K else 0)
