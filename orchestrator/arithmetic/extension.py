"""An integer's residues modulo further primes, from those that determine it, without long integers.

With P the product of the primes p and y = x (P/p)^-1 modulo p, the sum of y P/p is x + aP for some whole a.
So the sum of y/p is a + x/P. While |x| <= P/4, rounding that sum gives a: for fewer than 2^24 primes, its error
in doubles is below 1/32.
"""

from collections.abc import Sequence
from math import prod

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, as_rows, empty_rows, padded
from orchestrator.arithmetic.kernels import LANES, pointwise
from orchestrator.arithmetic.remainders import column_blocks, extension_seconds, inverse_cofactors
from orchestrator.base.tasks import Runner, Task


def extend(residues: NDArray[np.int64], primes: Sequence[int], others: Sequence[int]) -> NDArray[np.int64]:
    """[i, column] modulo others[i], from [j, column] modulo primes[j]. All are different kernel primes."""
    columns = residues.shape[1]
    digits = empty_rows(-(-columns // LANES), len(primes) + 1)
    fractions = np.zeros((len(digits), LANES))
    for j, (p, weight) in enumerate(zip(primes, inverse_cofactors(tuple(primes)), strict=True)):
        digits[:, j] = y = as_rows(Field(p).multiply(padded(residues[j]), weight))
        fractions += y / p
    digits[:, -1] = np.rint(fractions)
    product, out = prod(primes, start=mpz(1)), empty_rows(len(others), len(digits))
    divisors = np.array(primes, float)
    weights = np.empty((len(others), len(primes) + 1))
    for row, field in zip(weights, map(Field, others), strict=True):
        whole = int(product % field.p)
        row[:-1], row[-1] = field.multiply(field.invert(divisors), whole), field.scalar(-whole)
    pointwise.combine_rows(out, digits, weights, np.array(others, float))
    signed = out.reshape(len(others), -1)[:, :columns].astype(np.int64)
    return signed + (signed < 0) * np.array(others)[:, None]


def extend_on(
    runner: Runner, rows: Sequence[NDArray[np.int64]], primes: Sequence[int], others: Sequence[int]
) -> NDArray[np.int64]:
    """`extend`, in blocks of columns on all cores."""
    tasks = (
        Task(
            extend, (part, primes, others), extension_seconds(part.shape[1], len(primes), len(others)), checkpoint=False
        )
        for part in column_blocks(rows)
    )
    return np.hstack([np.zeros((len(others), 0), np.int64), *runner.map(tasks)])
