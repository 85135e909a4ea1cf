"""z(x) modulo a prime at one point, by the plainest use of link patterns.

This is the lattice's side of every check, so it uses neither the vector kernels nor a recurrence.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from flint import nmod_mat
from numpy.typing import NDArray

from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.models.cylinder import multiplicity, open_dimension, spin_zero_dimension
from orchestrator.models.patterns import closed_layers, link_patterns, open_layers

PRIME_BITS = 31
"""A sum of two products of residues then fits in 63 bits."""

Residues = NDArray[np.int64]


def estimate(channel: str, width: int, lengths: Sequence[int]) -> Cost:
    if channel == "closed":
        D = spin_zero_dimension(width)
        return Cost(2 * width * (lengths[-1] + 10) * (1.5e-5 + 3e-8 * D), 100 * MEGABYTE + 70 * width * D)
    sizes = [open_dimension(width, K) for K in range(width + 1)]
    products = lengths[-1].bit_length() + lengths[-1].bit_count() + len(lengths)
    seconds = sum(1e-3 + 1e-7 * width * D**2 + 3e-10 * products * D**3 for D in sizes)
    return Cost(seconds, 100 * MEGABYTE + 90 * max(sizes) ** 2)


def lattice_residues(channel: str, width: int, lengths: Sequence[int], x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^31, for each length."""
    return (_open if channel == "open" else _closed)(width, lengths, x % p, p)


def open_matrix(M: int, K: int, bonds: Sequence[int], x: int, p: int) -> Residues:
    """The product of the open channel's gates on these bonds in sector K, modulo p."""
    matrix = np.eye(len(link_patterns(2 * M + 1, K)), dtype=np.int64)
    for bond in bonds:
        matrix = _gate(matrix, _generator(2 * M + 1, K, bond), (1 + x) % p, -x % p, p)
    return matrix


def _open(M: int, lengths: Sequence[int], x: int, p: int) -> list[int]:
    totals = dict.fromkeys(lengths, 0)
    for K in range(M + 1):
        T = nmod_mat(open_matrix(M, K, list(chain(*open_layers(M))), x, p).tolist(), p)
        power, exponent = T, 1
        for N in sorted(totals):
            power = power ** (N // exponent) if N % exponent == 0 else power * T ** (N - exponent)
            exponent = N
            totals[N] += multiplicity(M, K) * sum(int(power[i, i]) for i in range(T.nrows()))
    return [totals[N] % p for N in lengths]


def _closed(N: int, lengths: Sequence[int], x: int, p: int) -> list[int]:
    patterns = link_patterns(2 * N, N)
    generators = [_generator(2 * N, N, bond) for bond in chain(*closed_layers(N))]
    closing = patterns.closing_weights()
    state = np.zeros(len(patterns), np.int64)
    state[patterns.dimers()] = 1
    values = dict.fromkeys(lengths, 0)
    for M in range(max(lengths) + 1):
        if M in values:
            values[M] = int((closing * state % p).sum() % p)
        for generator in generators:
            state = _gate(state, generator, -x % p, (1 + x) % p, p)
    return [values[M] for M in lengths]


@lru_cache(maxsize=32)
def _generator(sites: int, arcs: int, bond: int) -> Any:
    return link_patterns(sites, arcs).generator(bond)


def _gate(state: Residues, generator: Any, identity: int, joined: int, p: int) -> Residues:
    """(identity + joined E) applied to a vector, or to each column of a matrix."""
    target, weight = generator
    image = np.zeros_like(state)
    np.add.at(image, target, (state.T * weight).T)
    return np.asarray((identity * state + joined * (image % p)) % p)
