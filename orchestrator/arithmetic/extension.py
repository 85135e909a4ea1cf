"""An integer's residues modulo further primes, from those that determine it, without long integers.

With P the product of the primes p and y = x (P/p)^-1 modulo p, the sum of y P/p is x + aP for some whole a.
So the sum of y/p is a + x/P. While |x| <= P/4, rounding that sum gives a: for fewer than 2^24 primes, its error
in doubles is below 1/32.
"""

from collections.abc import Iterable, Sequence
from math import prod

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, as_rows, empty_rows, padded
from orchestrator.arithmetic.kernels import LANES, pointwise
from orchestrator.arithmetic.remainders import extension_seconds, inverse_cofactors
from orchestrator.arithmetic.residue_table import ResidueTable, TableTile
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
    runner: Runner, table: ResidueTable, columns: Iterable[range], primes: Sequence[int], rows: range
) -> ResidueTable:
    """Further rows of a table, in these ranges of its columns, on all cores. `primes` are those of all the rows."""
    known, others = primes[: len(table.rows)], primes[rows.start : rows.stop]
    blocks = [block for span in columns if span and rows for block in table.part(columns=span).column_blocks()]
    found = runner.map(
        Task(_extend_block, (b, known, others), extension_seconds(len(b.columns), len(known), len(others)), keep=True)
        for b in blocks
    )
    tiles = (TableTile(values, rows.start, block.columns.start) for (values,), block in zip(found, blocks, strict=True))
    return ResidueTable(rows, table.columns, tuple(tiles))


def _extend_block(block: ResidueTable, primes: Sequence[int], others: Sequence[int]) -> list[NDArray[np.int64]]:
    return [extend(block.read(), primes, others)]
