"""Integers from their residues, by a product tree, so that no step is quadratic in their length."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from math import prod

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.residue_table import ResidueTable
from orchestrator.base.tasks import ResidueMatrix, Runner, Task

_LEAF_PRIMES = 64
_HALF_BITS = 25
_PASSING_SECONDS = 3e-8
"""The time for reading one residue in a task that extends it."""
_PRODUCT_SECONDS = 6e-10
"""The time for its share in one further residue."""


def combine(residues: NDArray[np.int64], primes: Sequence[int]) -> list[mpz]:
    """For each column, the integer of least magnitude that is residues[i] modulo primes[i] < 2^50."""
    weights = inverse_cofactors(tuple(primes))

    def merge(start: int, stop: int) -> tuple[list[mpz], mpz]:
        if stop - start <= _LEAF_PRIMES:
            return _leaf(residues[start:stop], primes[start:stop], weights[start:stop])
        middle = (start + stop) // 2
        (left, p), (right, q) = merge(start, middle), merge(middle, stop)
        return [a * q + b * p for a, b in zip(left, right, strict=True)], p * q

    totals, modulus = merge(0, len(primes))
    half = modulus // 2
    return [(total + half) % modulus - half for total in totals]


def _leaf(residues: NDArray[np.int64], primes: Sequence[int], weights: Sequence[int]) -> tuple[list[mpz], mpz]:
    """Sums of residue * weight * product / prime, up to multiples of the product, as one matrix product.

    Its entries are sums of 128 products of a 25-bit half and a 16-bit limb: exact in doubles in any order.
    """
    product = prod(primes, start=mpz(1))
    size = 2 * (product.bit_length() // 16 + 3)
    basis = b"".join(
        ((weight << shift) % p * (product // p)).to_bytes(size, "little")
        for shift in (0, _HALF_BITS)
        for p, weight in zip(primes, weights, strict=True)
    )
    halves = np.concatenate([residues & (1 << _HALF_BITS) - 1, residues >> _HALF_BITS]).astype(float)
    sums = (np.frombuffer(basis, "<u2").reshape(len(halves), -1).T.astype(float) @ halves).astype(np.int64)
    for limb in range(1, len(sums)):
        sums[limb] += sums[limb - 1] >> 16
    data = sums.astype("<u2").T.tobytes()
    return [mpz.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size)], product


@lru_cache(maxsize=8)
def inverse_cofactors(primes: tuple[int, ...]) -> list[int]:
    """The inverse of product / p modulo each p, by a remainder tree."""

    def descend(part: tuple[int, ...], others: mpz) -> Iterator[int]:
        if len(part) == 1:
            yield int(pow(others, -1, part[0]))
            return
        halves = part[: len(part) // 2], part[len(part) // 2 :]
        left, right = (prod(half, start=mpz(1)) for half in halves)
        yield from descend(halves[0], others * right % left)
        yield from descend(halves[1], others * left % right)

    return list(descend(primes, mpz(1)))


def combine_seconds(columns: float, primes: int) -> float:
    return columns * (1e-6 + primes * (1e-7 + 1e-8 * primes**0.5))


def extension_seconds(columns: float, primes: float, others: float) -> float:
    return columns * primes * (_PASSING_SECONDS + others * _PRODUCT_SECONDS)


def combine_on(runner: Runner, parts: Iterable[ResidueTable], primes: Sequence[int]) -> list[ResidueMatrix]:
    """`combine` for each part of a table in turn, in blocks of columns on all cores. A part has the first rows.

    The integers stay with the workers, and `integers_in` reads them.
    """
    tasks = (
        Task(
            _combine_block,
            (block, primes[: len(block.rows)]),
            combine_seconds(len(block.columns), len(block.rows)),
            keep=True,
        )
        for part in parts
        for block in part.column_blocks()
    )
    return [words for (words,) in runner.map(tasks)]


def integers_in(blocks: Iterable[ResidueMatrix]) -> list[mpz]:
    return [mpz.from_bytes(row.tobytes(), "little", signed=True) for block in blocks for row in block[:, :]]


def _combine_block(block: ResidueTable, primes: Sequence[int]) -> list[NDArray[np.int64]]:
    """One matrix, with the words of an integer in each row."""
    integers = combine(block.read(), primes)
    words = max(integer.bit_length() for integer in integers) // 64 + 1
    data = b"".join(integer.to_bytes(8 * words, "little", signed=True) for integer in integers)
    return [np.frombuffer(data, "<i8").reshape(-1, words)]
