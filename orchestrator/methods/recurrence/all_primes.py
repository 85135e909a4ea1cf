"""Spreads the recurrence's primes over tasks.

Each large sector goes its own way, batch after batch, beside the others. A last pass over the primes computes the
small sectors and adds them all up.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from math import prod

from gmpy2 import mpz

from orchestrator.arithmetic.field import extend_on
from orchestrator.arithmetic.interpolation import point_span, task_blocks
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.arithmetic.remainders import ResidueTable, TableTile, tabulate
from orchestrator.base.tasks import Cost, Runner, Shared, Task, task_seconds
from orchestrator.methods.method import CurveStore, Work, work_by_prime
from orchestrator.methods.recurrence import costs, one_prime
from orchestrator.methods.recurrence.one_prime import Unsettled
from orchestrator.models.interface.sector import Sector


@dataclass(frozen=True)
class Batch:
    primes: range
    """Positions among z's primes."""
    unsettled: Unsettled
    """That of the sector's reduced value at the longest length."""


def residue_tables(runner: Runner, work: Work, curves: CurveStore, used: Collection[Sector]) -> list[ResidueTable]:
    """For each length, z's cleared coefficients modulo each of its primes."""
    large, seconds = costs.batched_sectors(work, used), costs.modular_cost(work, used).seconds

    def prepared(sector: Sector) -> tuple[Shared | None, dict[int, ResidueTable]]:
        """A small sector's curve, or a large one's values."""
        curve = PackedPolynomials.of(curves.obtain(sector).cofactors).shared() if sector in used else None
        return (None, _sector_tables(runner, work, sector, curve, seconds)) if sector in large else (curve, {})

    by_sector = runner.together([partial(prepared, sector) for sector in work.sectors])
    packed = tuple(curve for curve, _ in by_sector)
    found = {(i, length): table for i, (_, tables) in enumerate(by_sector) for length, table in tables.items()}
    cases = work_by_prime(work, {length: work.primes(length) for length in work.lengths})
    return tabulate(runner, one_prime.polynomials, cases, packed, costs.summing_cost(work, used), found)


def _sector_tables(
    runner: Runner, work: Work, sector: Sector, curve: Shared | None, whole_seconds: float
) -> dict[int, ResidueTable]:
    """For each length, the sector's cleared value modulo each of z's primes."""
    primes = work.primes(work.longest)
    cases = work_by_prime(work, {n: own_primes(work, sector, n) for n in work.lengths})
    tables: dict[int, ResidueTable] = {}
    for batch in batches_of(work, sector, bool(curve)):
        given, cost = {}, costs.batch_cost(work, sector, bool(curve), len(batch.primes), batch.unsettled.width)
        if tables:
            given[one_prime.KNOWN] = extend_on(runner, tables[work.longest], batch.unsettled.ends, primes, batch.primes)
        if costs.is_cut_by_points(work, sector, bool(curve)) and batch.unsettled.width:
            given |= _by_points(runner, work, sector, batch, cost, whole_seconds)
        own, common = {i: cases[i] for i in batch.primes}, (sector, batch.unsettled, curve)
        cost = Cost(memory=cost.memory) if one_prime.VALUES in given else cost
        found = tabulate(runner, one_prime.sector_polynomials, own, common, cost, given, whole_seconds)
        for length, table in zip(work.lengths[::-1], found[::-1], strict=False):
            tables[length] = tables[length].above(table) if length in tables else table

    def extended(length: int) -> ResidueTable:
        table = tables[length]
        further = range(table.rows.stop, len(work.primes(length)))
        return table.above(extend_on(runner, table, [table.columns], primes, further))

    return dict(zip(tables, runner.together([partial(extended, length) for length in tables]), strict=True))


def _by_points(
    runner: Runner, work: Work, sector: Sector, batch: Batch, cost: Cost, whole_seconds: float
) -> dict[str, ResidueTable]:
    """The values at the points that a batch needs. If a point is unlucky there are none, and its primes find theirs."""
    primes, span = work.primes(work.longest), point_span(batch.unsettled.width - 1)
    each = cost.seconds / len(batch.primes) / len(span)
    places = list(product(batch.primes, task_blocks(span, each, task_seconds(whole_seconds))))
    tasks = (
        Task(one_prime.values_without_curve, (primes[i], sector, work.longest, block), each * len(block), keep=True)
        for i, block in places
    )
    if not all(found := list(runner.map(tasks))):
        return {}
    tiles = (TableTile(row, i, block.start - span.start) for (row,), (i, block) in zip(found, places, strict=True))
    return {one_prime.VALUES: ResidueTable(batch.primes, range(len(span)), tuple(tiles))}


# --- Takes a sector's primes in batches, so that later ones skip the coefficients which earlier ones have settled.
# A sector's value has fewer bits than z, and its first and last coefficients have fewer than its middle ones.
# Once the primes so far determine a coefficient, its further residues follow by `extend`, at far less cost.

_SPARE_BITS = 2
"""`extend` needs a product of primes of four times the number."""


def own_primes(work: Work, sector: Sector, length: int) -> tuple[int, ...]:
    """The first of z's primes, as many as settle the sector's value."""
    settling = kernel_primes(sector.bound(length).bits - 1 + _SPARE_BITS, work.channel.model.bad_primes)
    return work.primes(length)[: len(settling)]


def batches_of(work: Work, sector: Sector, has_curve: bool) -> list[Batch]:
    primes = own_primes(work, sector, work.longest)
    count = min(len(primes), costs.batch_count(work, sector, has_curve))
    cuts = [len(primes) * part // count for part in range(count + 1)]
    return [Batch(range(low, high), _unsettled(sector, work.longest, primes[:low])) for low, high in pairwise(cuts)]


def _unsettled(sector: Sector, length: int, primes: Sequence[int]) -> Unsettled:
    """What these primes leave unknown."""
    degree = sector.degree * sector.power(length)
    if not primes:
        return Unsettled.everything(degree + 1)
    bits = prod(primes, start=mpz(1)).bit_length() - 1 - _SPARE_BITS
    return Unsettled(degree + 1, *sector.bound(length).unsettled(degree, bits))
