"""Repeated action of a matrix on a vector, and the recurrence that the results obey."""

import numpy as np

from orchestrator.arithmetic.kernels.lanes import ZERO, Lanes, Modulus, Rows, kernel, load, mul, reduce, splat, store
from orchestrator.arithmetic.kernels.pointwise import combination
from orchestrator.arithmetic.kernels.transform import Table

MAX_SOURCES = 15
"""That many tight residues add up to less than 7.9p, which `mul` takes with a tight weight."""

LayerTables = tuple[Table, Table, Table, Table]
"""(gates, targets, ends, sources). Update u changes row targets[u] by the rows sources[ends[u] : ends[u + 1]].

A row of `gates` holds the gate's kind, its first update, the update after its last, and its first weight's row.
The state and the weights are tight.
"""
GATHERING, MIXING = 0, 1


@kernel
def _apply_layer(state: Rows, layer: LayerTables, weights: Rows, m: Modulus) -> None:
    gates, targets, ends, sources = layer
    for g in range(len(gates)):
        kind, first, last, row = gates[g, 0], gates[g, 1], gates[g, 2], gates[g, 3]
        keep, gain = load(weights, row), load(weights, row + 1)
        if kind == GATHERING:
            for u in range(np.uint64(first), np.uint64(last)):
                total = splat(0.0)
                for s in range(ends[u], ends[u + np.uint64(1)]):
                    total = total + load(state, sources[s])
                store(state, targets[u], reduce(mul(load(state, targets[u]), keep, m) + mul(total, gain, m), m))
        else:
            give, stay = load(weights, row + 2), load(weights, row + 3)
            for u in range(np.uint64(first), np.uint64(last)):
                target, partner = targets[u], sources[ends[u]]
                a, b = load(state, target), load(state, partner)
                store(state, target, reduce(mul(a, keep, m) + mul(b, gain, m), m))
                store(state, partner, reduce(mul(a, give, m) + mul(b, stay, m), m))


@kernel
def layered_sequence(
    out: Rows, state: Rows, layers: tuple[LayerTables, LayerTables], probes: tuple[int, int], weights: Rows, m: Modulus
) -> None:
    """out[k] = state[probes[k % 2]] after k layers, which alternate."""
    for k in range(len(out)):
        store(out, k, load(state, probes[k % 2]))
        if k + 1 < len(out):
            _apply_layer(state, layers[k % 2], weights, m)


@kernel
def weighted_sum(out: Rows, state: Rows, weights: Table, m: Modulus) -> None:
    store(out, 0, combination(state[: len(weights)], weights, m))


@kernel
def dot(a: Rows, a_start: int, b: Rows, b_start: int, count: int, m: Modulus) -> Lanes:
    """The sum of products of `count` rows of a and of b, tight.

    Each round adds four products, of at most p each, to a tight total.
    """
    total = splat(0.0)
    for i in range(count % 4):
        total = total + mul(load(a, a_start + i), load(b, b_start + i), m)
    for i in range(count % 4, count, 4):
        j, k = a_start + i, b_start + i
        first = mul(load(a, j), load(b, k), m) + mul(load(a, j + 1), load(b, k + 1), m)
        second = mul(load(a, j + 2), load(b, k + 2), m) + mul(load(a, j + 3), load(b, k + 3), m)
        total = reduce(total, m) + (first + second)
    return reduce(total, m)


@kernel
def dense_sequence(out: Rows, matrix: Rows, state: Rows, image: Rows, probe: int, m: Modulus) -> None:
    """out[k] = (matrix^k state)[probe], for a matrix stored row after row."""
    size = len(state)
    for k in range(len(out)):
        store(out, k, load(state, probe))
        for row in range(size):
            store(image, row, dot(matrix, row * size, state, ZERO, size, m))
        state, image = image, state


@kernel
def shortest_recurrence(out: Rows, numerator: Rows, sequence: Rows, work: Rows, m: Modulus) -> None:
    """Berlekamp-Massey without branches: `out` = c Q(t), of degree D, from 2D terms of P / Q.

    The polynomials f_k orthogonal under the sequence obey a three-term recurrence, and f_D is Q
    reversed. Without divisions, f_(k+1) has the factor h_k = <f_k, t^k>. So if the sequence falls
    short of order D, or a smaller Hankel minor vanishes, that lane gets c = 0, and no wrong answer.
    `numerator` gets as many terms of c P as it has rows.
    """
    D = len(out) - 1
    f, before = work[0], work[1]
    for i in range(D + 1):
        store(f, i, splat(0.0 if i else 1.0))
        store(before, i, splat(0.0))
    h_before, next_before = splat(1.0), splat(0.0)
    for k in range(D):
        h, h_next = dot(f, ZERO, sequence, k, k + 1, m), dot(f, ZERO, sequence, k + 1, k + 1, m)
        a, b, c = mul(h, h_before, m), mul(h, next_before, m) - mul(h_next, h_before, m), mul(h, h, m)
        lower = splat(0.0)
        for i in range(k + 2):
            here = load(f, i)
            store(before, i, reduce(mul(a, lower, m) + mul(b, here, m) - mul(c, load(before, i), m), m))
            lower = here
        f, before, h_before, next_before = before, f, h, h_next
    for i in range(D + 1):
        store(out, i, load(f, D - i))
    for k in range(len(numerator)):
        store(numerator, k, dot(f, D - k, sequence, ZERO, k + 1, m))
