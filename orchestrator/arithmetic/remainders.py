"""Tables of residues, the tasks that fill them, and the integers that they give by the Chinese remainder theorem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from math import prod
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES
from orchestrator.base.tasks import Cost, ResidueMatrix, Runner, Task, task_groups, task_seconds

# --- Residues with a row for each prime, in tiles that stay with the workers.
# Tasks make them by rows and read them by columns, or the other way round. The coordinator only says who reads what.

_RESIDUES_PER_TASK = 1_000_000


class TableTile(NamedTuple):
    values: ResidueMatrix
    top: int
    left: int = 0


@dataclass(frozen=True)
class ResidueTable:
    """A part of a table keeps the numbers of its rows and columns. Where no tile lies, it reads as zero."""

    rows: range
    columns: range
    tiles: tuple[TableTile, ...] = ()

    @classmethod
    def stacked(cls, matrices: Iterable[ResidueMatrix], top: int = 0) -> ResidueTable:
        """The matrices, one below the other, from this row on."""
        tiles, row = [], top
        for matrix in matrices:
            tiles.append(TableTile(matrix, row))
            row += matrix.shape[0]
        return cls(range(top, row), range(tiles[0].values.shape[1]), tuple(tiles))

    def above(self, other: ResidueTable) -> ResidueTable:
        return ResidueTable(range(self.rows.start, other.rows.stop), other.columns, self.tiles + other.tiles)

    def part(self, rows: range | None = None, columns: range | None = None) -> ResidueTable:
        """It names only the tiles that it needs."""
        part = replace(self, rows=_overlap(self.rows, rows), columns=_overlap(self.columns, columns))
        (top, bottom), (left, right) = ((span.start, span.stop) for span in (part.rows, part.columns))
        tiles = (
            tile
            for tile in self.tiles
            if tile.top < bottom and top < tile.top + tile.values.shape[0]
            if tile.left < right and left < tile.left + tile.values.shape[1]
        )
        return replace(part, tiles=tuple(tiles))

    def column_blocks(self) -> Iterator[ResidueTable]:
        """Parts of the size of a task."""
        step = max(1, _RESIDUES_PER_TASK // len(self.rows))
        return (self.part(columns=range(start, start + step)) for start in self.columns[::step])

    def read(self) -> NDArray[np.int64]:
        found = np.zeros((len(self.rows), len(self.columns)), np.int64)
        for values, top, left in self.tiles:
            rows = _overlap(self.rows, range(top, top + values.shape[0]))
            columns = _overlap(self.columns, range(left, left + values.shape[1]))
            piece = values[_from(top, rows), _from(left, columns)]
            found[_from(self.rows.start, rows), _from(self.columns.start, columns)] = piece
        return found


def _overlap(first: range, second: range | None) -> range:
    if second is None:
        return first
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def _from(origin: int, span: range) -> slice:
    return slice(span.start - origin, span.stop - origin)


# --- Integers from their residues, by a product tree, so that no step is quadratic in their length.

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
    blocks = ((block, primes[: len(block.rows)]) for part in parts for block in part.column_blocks())
    tasks = (Task(_combine_block, (b, ps), combine_seconds(len(b.columns), len(ps)), keep=True) for b, ps in blocks)
    return [words for (words,) in runner.map(tasks)]


def integers_in(blocks: Iterable[ResidueMatrix]) -> list[mpz]:
    return [mpz.from_bytes(row.tobytes(), "little", signed=True) for block in blocks for row in block[:, :]]


def _combine_block(block: ResidueTable, primes: Sequence[int]) -> list[NDArray[np.int64]]:
    """One matrix, with the words of an integer in each row."""
    integers = combine(block.read(), primes)
    words = max(integer.bit_length() for integer in integers) // 64 + 1
    data = b"".join(integer.to_bytes(8 * words, "little", signed=True) for integer in integers)
    return [np.frombuffer(data, "<i8").reshape(-1, words)]


# --- The same computation modulo many primes, spread over tasks.


def map_primes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """function(*case, *common) for each case, which starts with its prime. `cost` is that of them all."""
    each = cost.seconds / len(cases)
    tasks = (
        Task(_call_each, (function, batch, *common), each * len(batch), cost.memory)
        for batch in task_groups(cases, lambda _: each, task_seconds(cost.seconds))
    )
    return list(chain.from_iterable(runner.map(tasks)))


def tabulate(
    runner: Runner,
    function: Callable[..., Sequence[NDArray[np.int64]]],
    cases: Mapping[int, tuple[Any, ...]],
    common: tuple[Any, ...],
    cost: Cost,
    given: Mapping[Any, ResidueTable] | None = None,
    whole_seconds: float = 0,
) -> list[ResidueTable]:
    """As `map_primes`, for a function that gives a row of each of several tables. The cases go by their rows.

    Later cases may lack the first tables. With `given` tables, a dictionary of their rows follows each case.
    If this is a part of longer work, the `whole_seconds` of that decide the length of the tasks.
    """
    each, target = cost.seconds / len(cases), task_seconds(max(cost.seconds, whole_seconds))

    def task(rows: list[int]) -> Task:
        parts = given and {name: table.part(range(rows[0], rows[-1] + 1)) for name, table in given.items()}
        arguments = (function, [cases[row] for row in rows], parts, *common)
        return Task(_stack_each, arguments, each * len(rows), cost.memory, keep=True)

    found = list(runner.map(map(task, task_groups(cases, lambda _: each, target))))
    return [
        ResidueTable.stacked((matrices[-k] for matrices in found if len(matrices) >= k), top=min(cases))
        for k in range(len(found[0]), 0, -1)
    ]


def map_lanes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """The results of `map_primes` for a function(cases, *common) that takes one case for each lane and gives a list."""
    filled = [*cases, *[cases[-1]] * (-len(cases) % LANES)]
    groups = [(filled[start : start + LANES],) for start in range(0, len(filled), LANES)]
    return list(chain.from_iterable(map_primes(runner, function, groups, common, cost)))[: len(cases)]


def _call_each(function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], *common: Any) -> list[Any]:
    return [function(*case, *common) for case in cases]


def _stack_each(
    function: Callable[..., Any],
    cases: Sequence[tuple[Any, ...]],
    given: Mapping[Any, ResidueTable] | None,
    *common: Any,
) -> list[NDArray[np.int64]]:
    if given is not None:
        tables = {name: table.read() for name, table in given.items()}
        cases = [(*case, {name: t[i] for name, t in tables.items() if i < len(t)}) for i, case in enumerate(cases)]
    found = _call_each(function, cases, *common)
    return [np.stack([rows[-k] for rows in found if len(rows) >= k]) for k in range(len(found[0]), 0, -1)]
