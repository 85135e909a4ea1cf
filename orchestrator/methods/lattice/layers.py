"""The transfer matrices on the vector kernels, eight points at a time.

A gate is a multiple of 1 + beta E_j. E_j lands only on patterns with the arc (j, j+1), about a
quarter of all, so the gate changes only those, and in place.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, Values, as_rows, empty_rows
from orchestrator.arithmetic.kernels import krylov
from orchestrator.arithmetic.kernels.krylov import Layer
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.models.cylinder import multiplicity
from orchestrator.models.patterns import LinkPatterns, closed_layers, link_patterns, open_layers

_NEIGHBOURS = 1024


@lru_cache(maxsize=16)
def _layers(sites: int, arcs: int) -> tuple[Layer, Layer]:
    first, second = open_layers(sites // 2) if sites % 2 else closed_layers(arcs)
    return _layer(link_patterns(sites, arcs), first), _layer(link_patterns(sites, arcs), second)


def _layer(patterns: LinkPatterns, bonds: range) -> Layer:
    targets, counts, sources = [], [], []
    for bond in bonds:
        image, weight = patterns.generator(bond)
        source = np.repeat(np.arange(len(patterns)), weight)
        count = np.bincount(image[source], minlength=len(patterns))
        # Near neighbours go in order of their number of sources, so that the CPU predicts the loops.
        target = np.flatnonzero(count)
        target = target[np.lexsort((count[target], target // _NEIGHBOURS))]
        rank = np.zeros(len(patterns), np.intp)
        rank[target] = np.arange(len(target))
        targets.append(target.astype(np.uint32))
        counts.append(count[target])
        sources.append(source[np.argsort(rank[image[source]], kind="stable")].astype(np.uint32))
    return np.concatenate(targets), np.cumsum(np.concatenate(counts)), np.concatenate(sources)


def _open_beta(field: Field, x: Values) -> Rows:
    return as_rows(field.multiply(-x, field.power(1 + x, -1)))


def characteristic_polynomials(field: Field, M: int, K: int, x: Values, seed: int) -> Rows:
    """The stack of det(1 - t A(x)) in open sector K, from a Krylov sequence. All zero where that falls short.

    A is the reflection R after the first layer, over (1+x)^(M-K). R turns one layer into the other,
    so R^k A^k alternates the layers, and only the probe needs reflecting.
    """
    patterns, layers = link_patterns(2 * M + 1, K), _layers(2 * M + 1, K)
    D, beta = len(patterns), _open_beta(field, x)
    start = np.random.default_rng(seed).integers(-field.p // 2 + 1, field.p // 2, (D, 1))
    probes = (0, int(patterns.reflection()[0]))
    stack, state, sequence, work = empty_rows(len(beta), D + 1), empty_rows(D), empty_rows(2 * D), empty_rows(2, D + 1)
    for group, chi in enumerate(stack):
        state[:] = start
        krylov.layered_sequence(sequence, state, layers, probes, beta[group : group + 1], field.modulus)
        krylov.shortest_recurrence(chi, chi[:0], sequence, work, field.modulus)
    return field.scale_geometrically(stack, field.power(stack[:, 0], -1), field.power(1 + x, K))


def lattice_values(p: int, channel: str, width: int, lengths: Sequence[int], first: int, count: int) -> Values:
    """[i, point] = z modulo p at lengths[i], on `count` of the transforms' points."""
    field = Field(p)
    x = field.points(range(first, first + count))
    totals = (_open_totals if channel == "open" else _closed_totals)(field, width, lengths, x)
    factor = 1 + x if channel == "open" else x
    return np.stack(
        [
            field.multiply(total.ravel(), field.power(factor, 2 * width * length))
            for length, total in zip(lengths, totals, strict=True)
        ]
    )


def _open_totals(field: Field, M: int, lengths: Sequence[int], x: Values) -> Rows:
    beta = _open_beta(field, x)
    totals = np.full((len(lengths), *beta.shape), multiplicity(M, 0), np.int64)
    sequence, steps = empty_rows(2 * lengths[-1] + 1), 2 * np.array(lengths)
    for K in range(1, M + 1):
        layers, state = _layers(2 * M + 1, K), empty_rows(len(link_patterns(2 * M + 1, K)))
        for group, pattern in np.ndindex(len(beta), len(state)):
            state[:] = 0
            state[pattern] = multiplicity(M, K)
            krylov.layered_sequence(sequence, state, layers, (pattern, pattern), beta[group : group + 1], field.modulus)
            totals[:, group] = (totals[:, group] + field.integers(sequence[steps])) % field.p
    return totals.astype(float)


def _closed_totals(field: Field, N: int, lengths: Sequence[int], x: Values) -> Rows:
    beta = as_rows(field.multiply(-1 - x, field.power(x, -1)))
    layers, weights = _layers(2 * N, N), _closing_weights(N)
    totals, state = empty_rows(len(lengths), len(beta)), empty_rows(len(weights))
    for group in range(len(beta)):
        state[:] = 0
        state[link_patterns(2 * N, N).dimers()] = 1
        for i, rows in enumerate(np.diff(lengths, prepend=0).tolist()):
            sequence = empty_rows(2 * rows + 1)
            krylov.layered_sequence(sequence, state, layers, (0, 0), beta[group : group + 1], field.modulus)
            krylov.weighted_sum(totals[i, group : group + 1], state, weights, field.modulus)
    return totals


@lru_cache(maxsize=1)
def _closing_weights(N: int) -> NDArray[np.float64]:
    return link_patterns(2 * N, N).closing_weights().astype(float)


def interpolate_values(p: int, values: Values, first: int, degrees: Sequence[int]) -> list[NDArray[np.int64]]:
    """z's coefficients modulo p, for each row of `lattice_values`."""
    field = Field(p)
    return [field.integers(field.interpolate(row, first, d)) for row, d in zip(values, degrees, strict=True)]
