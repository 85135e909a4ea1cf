"""Kernels that treat each point by itself."""

import numpy as np

from orchestrator.arithmetic.kernels.lanes import Lanes, Modulus, Rows, kernel, load, mul, reduce, splat, store
from orchestrator.arithmetic.kernels.transform import Table

_INTERLEAVED = 8
"""So many running products advance together, so that none waits for its own last step."""


@kernel
def multiply(out: Rows, a: Rows, b: Rows, m: Modulus) -> None:
    """out = a b, tight. A single row of b serves every row of a."""
    step = 1 if len(b) > 1 else 0
    for i in range(len(out)):
        store(out, i, reduce(mul(load(a, i), load(b, i * step), m), m))


@kernel
def power(out: Rows, a: Rows, exponent: int, m: Modulus) -> None:
    """out = a^exponent, tight. The rows are the inner loop, so that no product waits for another."""
    bit = 1
    while 2 * bit <= exponent:
        bit *= 2
    for i in range(len(out)):
        store(out, i, splat(1.0))
    while bit:
        for i in range(len(out)):
            value = mul(load(out, i), load(out, i), m)
            store(out, i, reduce(mul(value, load(a, i), m) if exponent & bit else value, m))
        bit //= 2


@kernel
def invert(out: Rows, a: Rows, last: Rows, m: Modulus) -> None:
    """out = 1 / a, by running products and one power. No entry may be zero. `last` is two rows of scratch."""
    product = splat(1.0)
    for i in range(len(a)):
        store(out, i, product)
        product = mul(product, load(a, i), m)
    store(last, 0, product)
    power(last[1:], last, int(m[0]) - 2, m)
    inverse = load(last, 1)
    for i in range(len(a) - 1, -1, -1):
        store(out, i, mul(load(out, i), inverse, m))
        inverse = mul(inverse, load(a, i), m)


@kernel
def running_products(out: Table, a: Table, row: Rows, m: Modulus) -> None:
    """out[i] = a[0] a[1] ... a[i], tight, for flat arrays. `row` is scratch."""
    product = splat(1.0)
    for i in range(len(a)):
        product = mul(product, splat(a[i]), m)
        store(row, 0, reduce(product, m))
        out[i] = row[0, 0]


@kernel
def scale_by_powers(stack: Rows, factors: Rows, ratios: Rows, bases: Rows, thresholds: Table, m: Modulus) -> None:
    """Multiply term k by `factors`, and by bases[b]^(k - start) for each row (start, b) of `thresholds` with start < k.

    The thresholds ascend. `ratios` must hold ones. It and `factors` are overwritten with the running products.
    """
    for first in range(0, len(stack), _INTERLEAVED):
        groups, begun = range(first, min(first + _INTERLEAVED, len(stack))), 0
        for k in range(stack.shape[1]):
            while begun < len(thresholds) and thresholds[begun, 0] <= k:
                for group in groups:
                    store(ratios, group, mul(load(ratios, group), load(bases[thresholds[begun, 1]], group), m))
                begun += 1
            for group in groups:
                sequence, factor = stack[group], load(factors, group)
                store(sequence, k, mul(load(sequence, k), factor, m))
                store(factors, group, mul(factor, load(ratios, group), m))


@kernel
def combination(rows: Rows, weights: Table, m: Modulus) -> Lanes:
    """The sum of rows[j] weights[j], tight. Eight products of at most p each go onto a tight total."""
    total = splat(0.0)
    for start in range(0, len(rows), 8):
        part = splat(0.0)
        for j in range(start, min(start + 8, len(rows))):
            part = part + mul(load(rows, j), splat(weights[np.uint64(j)]), m)
        total = reduce(total + part, m)
    return total


@kernel
def combine_rows(out: Rows, numbers: Rows, weights: Table, moduli: Table) -> None:
    """out[q, i] = the sum over j of numbers[i, j] weights[q, j], tight modulo moduli[q]."""
    for i in range(len(numbers)):
        for q in range(len(moduli)):
            store(out[q], i, combination(numbers[i], weights[q], (moduli[q], 1.0 / moduli[q])))
