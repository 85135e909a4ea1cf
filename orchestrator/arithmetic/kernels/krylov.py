"""Modulo a prime: a matrix's repeated action on a vector, the recurrence that it obeys, and powers of polynomials."""

import numpy as np

from orchestrator.arithmetic.kernels.compiling import kernel
from orchestrator.arithmetic.kernels.lanes import ONE, ZERO, Lanes, Modulus, Rows, load, mul, reduce, splat, store
from orchestrator.arithmetic.kernels.pointwise import combination
from orchestrator.arithmetic.kernels.transform import Table, evaluate, interpolate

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

    Each round adds eight products, of at most p each, to a tight total. With fewer, rounds would wait for one another.
    """
    total = splat(0.0)
    for i in range(count % 8):
        total = total + mul(load(a, a_start + i), load(b, b_start + i), m)
    for i in range(count % 8, count, 8):
        part = mul(load(a, a_start + i), load(b, b_start + i), m)
        for j in range(1, 8):
            part = part + mul(load(a, a_start + i + j), load(b, b_start + i + j), m)
        total = reduce(total, m) + part
    return reduce(total, m)


@kernel
def dots(out: Rows, matrix: Rows, vector: Rows, backward: bool, m: Modulus) -> None:
    """out = matrix times vector, tight, for a matrix stored row after row. The rows are taken in either order."""
    for i in range(len(out)):
        row = len(out) - 1 - i if backward else i
        store(out, row, dot(matrix, row * len(vector), vector, ZERO, len(vector), m))


@kernel
def sparse_sequences(out: Rows, matrix: Rows, sources: Table, state: Rows, image: Rows, m: Modulus) -> None:
    """out[i, k] = row i of the matrix times the state after k steps.

    A step extends the state's D entries by their products with all the rows, and then takes the entries `sources`.
    """
    D = len(sources)
    for k in range(out.shape[1]):
        dots(state[D:], matrix, state[:D], k % 2 == 1, m)  # the rows that were read last are still in the cache
        for i in range(len(out)):
            store(out[i], k, load(state, D + i))
        for i in range(D):
            store(image, i, load(state, sources[i]))
        state, image = image, state


@kernel
def shortest_recurrence(out: Rows, numerator: Rows, sequence: Rows, work: Rows, m: Modulus) -> None:
    """Berlekamp-Massey without branches: `out` = c Q(t), of degree D, from 2D terms of P / Q.

    The polynomials f_k orthogonal under the sequence obey a three-term recurrence, and f_D is Q
    reversed. Without divisions, f_(k+1) has the factor h_k = <f_k, t^k>. So if the sequence falls
    short of order D, or a smaller Hankel minor vanishes, that lane gets c = 0, and no wrong answer.
    `numerator` gets as many terms of c P as it has rows, and work[1 - D % 2] is left with f_(D-1).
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


# --- Products of polynomials, with another pair in each lane.


@kernel
def multiply_by_values(
    out: Rows, a: Rows, terms: int, values: Rows, scratch: Rows, w: Table, v: Table, m: Modulus
) -> None:
    """out[g] = the first terms of a[g] times the polynomial with the values[g], and the factor of `interpolate`."""
    for g in range(len(out)):
        product, factor = out[g], values[g]
        evaluate(product, ZERO, a[g], ONE, terms, w, m)
        for j in range(len(product)):
            store(product, j, mul(load(product, j), load(factor, j), m))
        interpolate(product, ZERO, scratch, w, v, m)


@kernel
def reciprocal_series(out: Rows, f: Rows, m: Modulus) -> None:
    """out = the first terms of 1 / (f reversed), tight. f is monic, and longer than `out`."""
    store(out, 0, splat(1.0))
    for k in range(1, len(out)):
        store(out, k, splat(0.0) - dot(out, ZERO, f, len(f) - 1 - k, k, m))


# --- A high power of a polynomial in x whose coefficients lie in F_p[t] / (f), with another f in each lane.
# If G = L^N, then L G' = N L' G. With L = 1 + l_1 x + ... + l_M x^M, that is J. C. P. Miller's recurrence
#     n g_n = sum over j = 1..M of ((N + 1) j - n) l_j g_(n-j).
# The sum is taken at the transforms' points in t, so each g_n costs two transforms and one division by f.


@kernel
def _remainder(a: Rows, reversed_f: Rows, m: Modulus) -> None:
    """a[:d] = a modulo f, tight, for 2d - 1 terms. f is monic of degree d. The quotient takes the place of a[d:]."""
    d = len(reversed_f) - 1
    for i in range(d - 2, -1, -1):
        store(a, d + i, reduce(load(a, d + i) - dot(reversed_f, ONE, a, d + i + 1, d - 2 - i, m), m))
    for i in range(d):
        store(a, i, reduce(load(a, i) - dot(a, d, reversed_f, d - i, min(i + 1, d - 1), m), m))


@kernel
def power_traces(
    out: Rows,
    coefficients: Rows,
    exponent: int,
    reversed_f: Rows,
    traces: Rows,
    inverses: Table,
    history: Rows,
    work: Rows,
    w: Table,
    v: Table,
    m: Modulus,
) -> None:
    """out[n] = the trace of g_n, given traces[i] of t^i.

    coefficients[point, j - 1] is l_j at a point. `history`, of the same shape, is a ring of the last M g_n.
    inverses[n] is 1/n over the factor that `interpolate` leaves. The weights (N + 1) j - n are far below p.
    """
    points, M = coefficients.shape[:2]
    d, g, values = len(traces), work[0][:points], work[1][:points]
    for point in range(points):
        for slot in range(M):
            store(history[point], slot, splat(0.0 if slot else 1.0))
    store(out, 0, load(traces, 0))
    for n in range(1, len(out)):
        newest = (n - 1) % M
        for point in range(points):
            factors, past, total, slot = coefficients[point], history[point], splat(0.0), newest
            for j in range(M):
                weighted = mul(load(factors, j), splat((exponent + 1) * (j + 1) - n), m)
                total = total + mul(weighted, load(past, slot), m)
                slot = slot - 1 if slot else M - 1
                if j % 8 == 7:
                    total = reduce(total, m)
            store(g, point, mul(reduce(total, m), splat(inverses[n]), m))
        interpolate(g, ZERO, values, w, v, m)
        _remainder(g, reversed_f, m)
        store(out, n, dot(g, ZERO, traces, ZERO, d, m))
        evaluate(values, ZERO, g, ONE, d, w, m)
        for point in range(points):
            store(history[point], n % M, load(values, point))
