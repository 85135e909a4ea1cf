"""Distant terms of a rational series P(t) / Q(t), by Graeffe and Bostan-Mori steps.

Multiplying above and below by Q(-t) makes the denominator even, so the terms of even index, or
those of odd index, form a series of the same kind in t^2. P and Q may share any factor, so
nothing is normalised, and a term comes out as a numerator and a denominator.
"""

from orchestrator.arithmetic.kernels.lanes import TWO, ZERO, Modulus, Rows, kernel, load, mul, splat, store
from orchestrator.arithmetic.kernels.transform import Table, evaluate, interpolate, largest_block

WORK_ARRAYS = 10
_P, _Q, _TERM_P, _TERM_Q, _REVERSED, _P_EVEN, _P_ODD, _Q_EVEN, _Q_ODD, _SCRATCH = range(WORK_ARRAYS)


@kernel
def product_length(terms: int) -> int:
    """The number of points for a product of this many terms: up to three blocks.

    None is tiny, since folding onto a few rows is one long chain of dependent products.
    """
    size = largest_block(terms)
    if size == terms:
        return size
    grain = max(min(size, 4), 8 if size > 32 else 0, largest_block(terms - size) // 2)
    if grain < 32:
        grain = max(grain, largest_block(2 * (terms - size) - 1))
    return terms + grain - 1 & -grain


@kernel
def _halve(P: Rows, Q: Rows, terms: int, parity: int, work: Rows, w: Table, v: Table, m: Modulus) -> None:
    """Keep the series' terms of this parity. An empty P is left alone, which is a Graeffe step."""
    count = product_length(terms)
    evens, odds = (terms + 1) // 2, terms // 2
    even, odd = work[_Q_EVEN][:count], work[_Q_ODD][:count]
    evaluate(even, ZERO, Q, TWO, evens, w, m)
    evaluate(odd, ZERO, Q[1:], TWO, odds, w, m)
    if len(P):
        p_even, p_odd = work[_P_EVEN][:count], work[_P_ODD][:count]
        evaluate(p_even, ZERO, P, TWO, evens, w, m)
        evaluate(p_odd, ZERO, P[1:], TWO, odds, w, m)
    for j in range(count):
        e, o = load(even, j), load(odd, j)
        shifted = mul(o, splat(-w[j >> 1] if j & 1 else w[j >> 1]), m)
        store(Q, j, mul(e, e, m) - mul(o, shifted, m))
        if len(P) and parity:
            store(P, j, mul(load(p_odd, j), e, m) - mul(load(p_even, j), o, m))
        elif len(P):
            store(P, j, mul(load(p_even, j), e, m) - mul(load(p_odd, j), shifted, m))
    interpolate(Q[:count], ZERO, work[_SCRATCH], w, v, m)
    if len(P):
        interpolate(P[:count], ZERO, work[_SCRATCH], w, v, m)


@kernel
def _term(out: Rows, P: Rows, Q: Rows, terms: int, n: int, work: Rows, w: Table, v: Table, m: Modulus) -> None:
    """out[0] / out[1] = the coefficient of t^n, n >= 1. An empty P stands for -t Q'."""
    top, bottom = work[_TERM_P], work[_TERM_Q]
    for k in range(min(terms, n + 1)):
        store(top, k, load(P, k) if len(P) else mul(load(Q, k), splat(-k), m))
        store(bottom, k, load(Q, k))
    while n > 1:
        _halve(top, bottom, min(terms, n + 1), n % 2, work, w, v, m)
        n //= 2
    constant = load(bottom, 0)
    store(out, 0, mul(load(top, 1), constant, m) - mul(load(top, 0), load(bottom, 1), m))
    store(out, 1, mul(constant, constant, m))


@kernel
def _chain(
    out: Rows, P: Rows, Q: Rows, terms: int, indices: Table, stride: int, work: Rows, w: Table, v: Table, m: Modulus
) -> None:
    """The terms `indices` of a series of which P / Q holds every `stride`-th term."""
    odd_part = indices[0] // (indices[0] & -indices[0])
    for i in range(len(indices)):
        while stride * odd_part < indices[i]:
            _halve(P, Q, min(terms, indices[-1] // stride + 1), ZERO, work, w, v, m)
            stride *= 2
        _term(out[i], P, Q, terms, odd_part, work, w, v, m)


@kernel
def series_terms(
    out: Rows, numerators: Rows, denominators: Rows, indices: Table, work: Rows, w: Table, v: Table, m: Modulus
) -> None:
    """out[group, 0, i] = term indices[i] of numerators[group] / denominators[group].

    The indices ascend and have one odd part, so each is met on the way to the last. Empty
    numerators ask for the power sums of the reciprocal roots of Q, and then out[group, 1] gets
    those of the roots: Graeffe steps commute with reversal, so the two share the long ones.
    """
    terms, sums = denominators.shape[1], numerators.shape[1] == 0
    P, Q, reversed_Q = work[_P][: 0 if sums else work.shape[1]], work[_Q], work[_REVERSED]
    for group in range(len(out)):
        for k in range(terms):
            store(Q, k, load(denominators[group], k))
            if not sums:
                store(P, k, load(numerators[group], k))
        stride = 1
        if sums:
            while indices[0] % (2 * stride) == 0 and 2 * indices[-1] // stride > terms:
                _halve(P, Q, terms, ZERO, work, w, v, m)
                stride *= 2
            for k in range(terms):
                store(reversed_Q, k, load(Q, terms - 1 - k))
            _chain(out[group, 1], P, reversed_Q, terms, indices, stride, work, w, v, m)
        _chain(out[group, 0], P, Q, terms, indices, stride, work, w, v, m)
