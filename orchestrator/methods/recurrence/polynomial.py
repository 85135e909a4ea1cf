"""The polynomial z from the spectral curves: modulo one prime, and then over all the primes as tasks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from math import prod

import numpy as np
from gmpy2 import mpz

from orchestrator.arithmetic.factored import Factored, Substitution
from orchestrator.arithmetic.field import Field, Integers, Values, extend_on
from orchestrator.arithmetic.interpolation import blocks, point_count, point_span, quick_count, task_blocks
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import ModularPolynomials, PackedPolynomials
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.arithmetic.rationals import residue
from orchestrator.arithmetic.remainders import ResidueTable, TableTile, tabulate
from orchestrator.base.tasks import Cost, Runner, Shared, Task, task_seconds
from orchestrator.methods.method import CurveStore, Work, work_by_prime
from orchestrator.methods.recurrence import costs, modular_curve
from orchestrator.methods.recurrence.costs import best_levels, first_terms
from orchestrator.methods.recurrence.modular_curve import Level, UnluckyPoint, on_some_coset
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees
from orchestrator.models.interface.sector import Sector


def in_x(field: Field, variable: Substitution, g: Values) -> Values:
    """The coefficients in x from those in s, as `Substitution.backward` gives them for the degree len(g) - 1.

    With x = scale s / (1 - tilt s), 1/s is tilt + scale/x. So the reversed polynomials differ by a shift.
    """
    if variable == Substitution():
        return g
    moved = field.shifted(g[::-1], residue(variable.tilt, field.p))[::-1]
    return field.multiply(moved, field.geometric(1, pow(residue(variable.scale, field.p), -1, field.p), len(g)))


def in_s(field: Field, variable: Substitution, f: Values) -> Values:
    """The inverse of `in_x`."""
    if variable == Substitution():
        return f
    scaled = field.multiply(f, field.geometric(1, residue(variable.scale, field.p), len(f)))
    return field.shifted(scaled[::-1], residue(-variable.tilt, field.p))[::-1]


# --- A sector's reduced value at many points modulo one prime: from level to level, and then point by point.

_VALUES_PER_BLOCK = 2**19
"""Fewer would cost more in calls than they gain in the caches."""


def reduced_values(
    field: Field, sector: Sector, curve: PackedPolynomials | None, powers: Sequence[int], span: range, coset: int
) -> Values:
    """[i, point] is that of the whole matrix at powers[i]. The powers ascend and have one odd part.

    Without a curve, it is found modulo this prime, or at the points themselves if they are fewer than it takes.
    """
    if curve:
        start = Level(field, sector, 0, ModularPolynomials.reduced(field, curve))
    elif len(span) > max(cofactor_degrees(sector)):
        start = modular_curve.first_level(field, sector, coset)
    else:
        return _from_whole(field, sector, modular_curve.whole_stack(field, sector, span, coset), 0, powers, span)
    return _through_levels(start, best_levels(sector, powers[-1], len(span)), powers, span)


def _through_levels(start: Level, levels: Sequence[int], powers: Sequence[int], span: range) -> Values:
    """Powers with too few factors of two are finished early. The last level's own points serve the others too."""
    field, sector = start.field, start.sector
    if not levels:
        return _from_level(start, powers, span)
    level, *higher = levels
    leaving, staying = [n for n in powers if n % (1 << level)], [n for n in powers if not n % (1 << level)]
    early = [_from_level(start, leaving, span)] if leaving else []
    count = None if higher else first_terms(sector, staying[-1] >> level)
    first_points = span[: quick_count(max(cofactor_degrees(sector)[:count]) << level)]
    stack = start.halved(level, first_points)
    if higher:
        reached = Level.through(field, sector, level, stack, first_points)
        return np.vstack([*early, _through_levels(reached, higher, staying, span)])
    values = [_from_whole(field, sector, stack, level, staying, first_points)]
    if rest := span[len(first_points) :]:
        values.append(_from_level(Level.through(field, sector, level, stack, first_points, count), staying, rest))
    return np.vstack([*early, np.hstack(values)])


def _from_level(start: Level, powers: Sequence[int], span: range) -> Values:
    """A block much shorter than the cofactors would spend its time folding them onto it."""
    field, sector, level = start.field, start.sector, start.level
    indices = [power >> level for power in powers]
    terms = first_terms(sector, indices[-1])

    def at(block: range) -> Values:
        if terms:
            return field.distant_terms(start.beginning(block, terms), terms, indices)[0]
        return _from_whole(field, sector, start.whole(block), level, powers, block)

    degree = max(cofactor_degrees(sector)[:terms]) << level
    most = max(degree, _VALUES_PER_BLOCK // (sector.spectral.order + 16))
    return np.hstack([at(block) for block in blocks(span, most)])


def _from_whole(field: Field, sector: Sector, stack: Rows, level: int, powers: Sequence[int], block: range) -> Values:
    indices, terms = [power >> level for power in powers], sector.spectral.order + 1
    if sector.spectral.inversion is None:
        (values,) = field.distant_terms(stack, terms, indices)
        return field.multiply(values, pow(sector.clearing, -1, field.p) if sector.has_ends else 1)
    # The matrix at -s is similar to the inversion over the matrix at s.
    here, inverse = field.distant_terms(np.ascontiguousarray(stack), terms, indices, directions=2)
    inversion = field.factored_at(sector.spectral.inversion.factor, field.points(block)[::2])
    opposite = field.multiply(inverse, np.stack([field.power(inversion, power) for power in powers]))
    return np.stack([here, opposite], axis=-1).reshape(len(powers), -1)


# --- The sectors' polynomials, and their sum.

KNOWN, VALUES = "known", "values"
"""The names of what a prime may be given of a sector: its cleared ends, with zeros between them, and its values."""


@dataclass(frozen=True)
class Unsettled:
    """The coefficients from `low` up to `high` that are yet unknown, of so many terms. The others are its *ends*."""

    terms: int
    low: int
    high: int

    @property
    def width(self) -> int:
        return self.high - self.low

    @property
    def ends(self) -> tuple[range, range]:
        return range(self.low), range(self.high, self.terms)


def polynomials(
    p: int, work: Work, found: Mapping[tuple[int, int], Integers], *curves: PackedPolynomials | None
) -> list[Integers]:
    """z's cleared coefficients for each length.

    `found` has some sectors' cleared values, by their position and the length. `curves` has an entry for each sector.
    """
    field, values = Field(p), []
    for i, (sector, curve) in enumerate(zip(work.sectors, curves, strict=True)):
        if (i, work.longest) in found:
            values.append([field.cleared(found[i, n].astype(float), sector.bound(n), -1) for n in work.lengths])
        else:
            whole = _unsettled(sector, work.longest, primes=())
            values.append(_sector(field, sector, curve, work.lengths, whole, {}))
    return [_sum_sectors(field, work, n, [by_length[i] for by_length in values]) for i, n in enumerate(work.lengths)]


def sector_polynomials(
    p: int,
    work: Work,
    given: Mapping[str, Integers],
    sector: Sector,
    unsettled: Unsettled,
    curve: PackedPolynomials | None,
) -> list[Integers]:
    """The cleared coefficients of one sector's reduced value, for each length."""
    field = Field(p)
    found = zip(_sector(field, sector, curve, work.lengths, unsettled, given), work.lengths, strict=True)
    return [field.integers(field.cleared(value, sector.bound(length))) for value, length in found]


def values_without_curve(p: int, sector: Sector, length: int, block: range) -> list[Integers]:
    """One row with the sector's values at a block of the first coset's points, or none if a point is unlucky."""
    field = Field(p)
    try:
        return [field.integers(reduced_values(field, sector, None, [sector.power(length)], block, 1))]
    except UnluckyPoint:
        return []


def _sector(
    field: Field,
    sector: Sector,
    curve: PackedPolynomials | None,
    lengths: Sequence[int],
    unsettled: Unsettled,
    given: Mapping[str, Integers],
) -> list[Values]:
    """The coefficients in x of the reduced value at each length."""
    if sector.is_trivial:
        return [np.ones(1)] * len(lengths)
    *shorter, longest = powers = [sector.power(length) for length in lengths]
    known = np.zeros(unsettled.terms)
    if KNOWN in given:
        known = field.cleared(given[KNOWN].astype(float), sector.bound(lengths[-1]), exponent=-1)
    if not unsettled.width and not shorter:
        return [known]
    if VALUES in given:
        values = given[VALUES].astype(float)
        return [_completed(field, sector, longest, values, point_span(unsettled.width - 1), known, unsettled)]

    def attempt(coset: int) -> list[Values]:
        span = point_span(max(unsettled.width - 1, sector.degree * max(shorter, default=0)), coset)
        values = reduced_values(field, sector, curve, powers if unsettled.width else shorter, span, coset)
        results = [_interpolated(field, sector, power, row, span) for power, row in zip(shorter, values, strict=False)]
        return [*results, _completed(field, sector, longest, values[-1], span, known, unsettled)]

    return on_some_coset(attempt, sector)


def _interpolated(field: Field, sector: Sector, power: int, values: Values, span: range) -> Values:
    degree = sector.degree * power
    whole = field.interpolate(values[: point_count(degree)], span.start, degree)
    return field.multiply(in_x(field, sector.variable, whole), pow(sector.clearing, -power, field.p))


def _completed(
    field: Field, sector: Sector, power: int, values: Values, span: range, known: Values, unsettled: Unsettled
) -> Values:
    """Without its known ends the value is x^low times a polynomial of `width` terms, which that many points give.

    In s, each missing high term leaves a factor of the variable's denominator.
    """
    if not unsettled.width:
        return known
    variable, s = sector.variable, field.points(span)
    values = field.multiply(values, pow(sector.clearing, -power, field.p))
    if unsettled.width < unsettled.terms:
        rest = field.multiply(values - field.evaluate(in_s(field, variable, known), span), 1)
        low_terms = Factored.linear(0, variable.scale) ** unsettled.low
        high_terms = variable.denominator ** (unsettled.terms - unsettled.high)
        values = field.multiply(rest, field.invert(field.factored_at(low_terms * high_terms, s)))
    middle = in_x(field, variable, field.interpolate(values, span.start, unsettled.width - 1))
    return np.concatenate([known[: unsettled.low], middle, known[unsettled.high :]])


def _sum_sectors(field: Field, work: Work, length: int, values: Sequence[Values]) -> Integers:
    degree = work.degree(length)
    span = point_span(degree)
    x, total = field.points(span), np.zeros(len(span))
    for sector, reduced in zip(work.sectors, values, strict=True):
        divisor = field.factored_at(sector.divisor ** sector.power(length), x)
        multiple = field.multiply(reduced, residue(sector.multiplicity, field.p))
        total = field.multiply(total, 1) + field.multiply(field.evaluate(multiple, span), divisor)
    return field.integers(field.cleared(field.interpolate(total, span.start, degree), work.bound(length)))


# --- Spreads the recurrence's primes over tasks.
# Each large sector goes its own way, batch after batch, beside the others. A last pass over the primes computes the
# small sectors and adds them all up.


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
    return tabulate(runner, polynomials, cases, packed, costs.summing_cost(work, used), found)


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
            given[KNOWN] = extend_on(runner, tables[work.longest], batch.unsettled.ends, primes, batch.primes)
        if costs.is_cut_by_points(work, sector, bool(curve)) and batch.unsettled.width:
            given |= _by_points(runner, work, sector, batch, cost, whole_seconds)
        own, common = {i: cases[i] for i in batch.primes}, (sector, batch.unsettled, curve)
        cost = Cost(memory=cost.memory) if VALUES in given else cost
        found = tabulate(runner, sector_polynomials, own, common, cost, given, whole_seconds)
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
        Task(values_without_curve, (primes[i], sector, work.longest, block), each * len(block), keep=True)
        for i, block in places
    )
    if not all(found := list(runner.map(tasks))):
        return {}
    tiles = (TableTile(row, i, block.start - span.start) for (row,), (i, block) in zip(found, places, strict=True))
    return {VALUES: ResidueTable(batch.primes, range(len(span)), tuple(tiles))}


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
        return Unsettled(degree + 1, 0, degree + 1)
    bits = prod(primes, start=mpz(1)).bit_length() - 1 - _SPARE_BITS
    return Unsettled(degree + 1, *sector.bound(length).unsettled(degree, bits))
