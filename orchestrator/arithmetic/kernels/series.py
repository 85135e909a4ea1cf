"""Distant terms of a rational series P(t) / Q(t), by Graeffe and Bostan-Mori steps.

Multiplying above and below by Q(-t) makes the denominator even, so the terms of even index, or
those of odd index, form a series of the same kind in t^2. P and Q may share any factor, so
nothing is normalised, and a term comes out as a numerator and a denominator. The factor that
a step brings is a constant: it is the same at every point.
"""

from orchestrator.arithmetic.kernels import DIRECT_TERMS
from orchestrator.arithmetic.kernels.compiling import kernel
from orchestrator.arithmetic.kernels.lanes import ONE, ZERO, Lanes, Modulus, Rows, load, mul, reduce, splat, store
from orchestrator.arithmetic.kernels.transform import Table, evaluate, interpolate, largest_block

WORK_ARRAYS = 8
"""Each has twice `product_length` rows, and two more."""
_P, _Q, _TERM_P, _TERM_Q, _REVERSED, _P_VALUES, _Q_VALUES, _SCRATCH = range(WORK_ARRAYS)

_SHORTEST_BLOCK = 16
"""Folding onto fewer rows is one long chain of dependent products."""


@kernel
def product_length(terms: int) -> int:
    """The number of points for a product of this many terms: one block or two. A single term may wrap round."""
    size = largest_block(terms)
    return size if terms - size <= 1 else size + max(_SHORTEST_BLOCK, 2 * largest_block(terms - size - 1))


@kernel
def _copy(out: Rows, rows: Rows, count: int) -> None:
    for k in range(count):
        store(out, k, load(rows, k))


@kernel
def _alternating_sum(Q: Rows, f: Rows, index: int, start: int, stop: int, m: Modulus) -> Lanes:
    """The sum of (-1)^i Q[i] f[index - i] from `start` up to `stop`, tight."""
    total = mul(load(Q, stop - 1), load(f, index - stop + 1), m) if stop - start & 1 else splat(0.0)
    for i in range(start, stop - 1, 2):
        total = total + (mul(load(Q, i), load(f, index - i), m) - mul(load(Q, i + 1), load(f, index - i - 1), m))
        if i - start & 6 == 6:
            total = reduce(total, m)
    return reduce(splat(0.0) - total if start & 1 else total, m)


@kernel
def _halve_directly(P: Rows, Q: Rows, terms: int, remaining: int, parity: int, work: Rows, m: Modulus) -> None:
    top, bottom = work[_P_VALUES], work[_Q_VALUES]
    for k in range(remaining if len(P) else 0):
        index = 2 * k + parity
        store(top, k, _alternating_sum(Q, P, index, max(0, index - terms + 1), min(terms, index + 1), m))
    for k in range(remaining):
        pairs = _alternating_sum(Q, Q, 2 * k, max(0, 2 * k - terms + 1), k, m)
        square = mul(load(Q, k), load(Q, k), m)
        store(bottom, k, reduce(pairs + pairs - square if k & 1 else pairs + pairs + square, m))
    _copy(P, top, remaining if len(P) else 0)
    _copy(Q, bottom, remaining)


@kernel
def _from_values(f: Rows, terms: int, last: Lanes, values: Rows, work: Rows, w: Table, v: Table, m: Modulus) -> None:
    """Interpolate a product in place, and keep its first values in `values`. Its `last` term may wrap round."""
    count = product_length(terms)
    scale = splat(largest_block(count))
    for j in range(len(values)):
        store(values, j, mul(load(f, j), scale, m))
    interpolate(f[:count], ZERO, work[_SCRATCH], w, v, m)
    if count < terms:
        store(f, count, mul(last, scale, m))
        store(f, 0, reduce(load(f, 0) - load(f, count), m))


@kernel
def _halve(
    P: Rows, Q: Rows, terms: int, n: int, parity: int, known: int, work: Rows, w: Table, v: Table, m: Modulus
) -> int:
    """Keep the series' terms of this parity, as far as term n needs them. An empty P is left alone: a Graeffe step.

    The work arrays hold the first `known` values of P and Q. A step that truncates nothing has about half of the
    next step's values at hand, and returns how many.
    """
    terms = min(terms, n + 1)
    remaining = min(terms, n // 2 + 1)
    if remaining <= DIRECT_TERMS:
        _halve_directly(P, Q, terms, remaining, parity, work, m)
        return 0
    count, p_values, q_values = product_length(terms), work[_P_VALUES], work[_Q_VALUES]
    reused = largest_block(count) if remaining == terms else 0
    last = load(Q, terms - 1)
    evaluate(q_values[known : 2 * count], known, Q, ONE, terms, w, m)
    if len(P):
        evaluate(p_values[known : 2 * count], known, P, ONE, terms, w, m)
        p_last = splat(0.0) if parity else mul(load(P, terms - 1), last, m)
        for j in range(count):
            here = mul(load(p_values, 2 * j), load(q_values, 2 * j + 1), m)
            there = mul(load(p_values, 2 * j + 1), load(q_values, 2 * j), m)
            store(P, j, mul(here - there, splat(v[j]), m) if parity else here + there)
        _from_values(P, terms, p_last + p_last, p_values[:reused], work, w, v, m)
    for j in range(count):  # doubled, as P is
        product = mul(load(q_values, 2 * j), load(q_values, 2 * j + 1), m)
        store(Q, j, product + product)
    square = mul(last, last, m)
    _from_values(Q, terms, square + square, q_values[:reused], work, w, v, m)
    return reused


@kernel
def _term(out: Rows, P: Rows, Q: Rows, terms: int, n: int, work: Rows, w: Table, v: Table, m: Modulus) -> None:
    """out[0] / out[1] = the coefficient of t^n, n >= 1. An empty P stands for -t Q'."""
    top, bottom, known = work[_TERM_P], work[_TERM_Q], ZERO
    for k in range(min(terms, n + 1)):
        store(top, k, load(P, k) if len(P) else mul(load(Q, k), splat(-k), m))
        store(bottom, k, load(Q, k))
    while n > 1:
        known = _halve(top, bottom, terms, n, n % 2, known, work, w, v, m)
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
    n, known = indices[-1] // stride, ZERO
    for i in range(len(indices)):
        while stride * odd_part < indices[i]:
            known = _halve(P, Q, terms, n, ZERO, known, work, w, v, m)
            stride, n = 2 * stride, n // 2
        _term(out[i], P, Q, terms, odd_part, work, w, v, m)
        known = ZERO


@kernel
def series_terms(
    out: Rows, stack: Rows, terms: int, indices: Table, work: Rows, w: Table, v: Table, m: Modulus
) -> None:
    """out[group, 0, i] = term indices[i] of P / Q. Each sequence of the stack is `terms` terms of Q, then as many of P.

    The indices ascend and have one odd part, so each is met on the way to the last. A stack without P asks
    for the power sums of the reciprocal roots of Q. Then out[group, 1], if there is one, gets those of the
    roots: Graeffe steps commute with reversal, so the two share the long ones.
    """
    p_terms = stack.shape[1] - terms
    P, Q, reversed_Q = work[_P][: work.shape[1] if p_terms else 0], work[_Q], work[_REVERSED]
    for group in range(len(out)):
        _copy(Q, stack[group], terms)
        _copy(P, stack[group][terms:], p_terms)
        stride, known = 1, ZERO
        if out.shape[1] == 2:
            while indices[0] % (2 * stride) == 0 and 2 * indices[-1] > terms * stride:
                known = _halve(P, Q, terms, 2 * terms, ZERO, known, work, w, v, m)
                stride *= 2
            for k in range(terms):
                store(reversed_Q, k, load(Q, terms - 1 - k))
            _chain(out[group, 1], P, reversed_Q, terms, indices, stride, work, w, v, m)
        _chain(out[group, 0], P, Q, terms, indices, stride, work, w, v, m)


@kernel
def halve_stack(stack: Rows, terms: int, steps: int, work: Rows, w: Table, v: Table, m: Modulus) -> None:
    """In place: keep every 2^steps-th term of each series. The stack is as for `series_terms`."""
    p_terms = stack.shape[1] - terms
    P, Q = work[_P][: work.shape[1] if p_terms else 0], work[_Q]
    for group in range(len(stack)):
        denominator, numerator, known = stack[group], stack[group][terms:], ZERO
        _copy(Q, denominator, terms)
        _copy(P, numerator, p_terms)
        for _ in range(steps):
            known = _halve(P, Q, terms, 2 * terms, ZERO, known, work, w, v, m)
        _copy(denominator, Q, terms)
        _copy(numerator, P, p_terms)
