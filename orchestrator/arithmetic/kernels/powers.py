"""A high power of a polynomial in x whose coefficients lie in F_p[t] / (f), with another f in each lane.

If G = L^N, then L G' = N L' G. With L = 1 + l_1 x + ... + l_M x^M, that is J. C. P. Miller's recurrence

    n g_n = sum over j = 1..M of ((N + 1) j - n) l_j g_(n-j).

The sum is taken at the transforms' points in t, so each g_n costs two transforms and one division by f.
"""

from orchestrator.arithmetic.kernels.krylov import dot
from orchestrator.arithmetic.kernels.lanes import ONE, ZERO, Modulus, Rows, kernel, load, mul, reduce, splat, store
from orchestrator.arithmetic.kernels.transform import Table, evaluate, interpolate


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
