"""z modulo one prime by the recurrence method, on the vector kernels."""

from collections.abc import Mapping, Sequence

import numpy as np

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.arithmetic.points import point_count, point_span
from orchestrator.arithmetic.rationals import residue
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.graeffe.levels import UnluckyPoint, on_some_coset
from orchestrator.methods.recurrence.polynomial import halving
from orchestrator.methods.recurrence.polynomial.batches import Unsettled
from orchestrator.methods.recurrence.polynomial.variables import in_s, in_x
from orchestrator.methods.residues import Integers, cleared, factored_at
from orchestrator.models.interface.sector import Sector

KNOWN, VALUES = "known", "values"
"""The names of what a prime may be given of a sector: its cleared ends, with zeros between them, and its values."""


def polynomials(
    p: int, work: Work, found: Mapping[tuple[int, int], Integers], *curves: PackedPolynomials | None
) -> list[Integers]:
    """z's cleared coefficients for each length.

    `found` has some sectors' cleared values, by their position and the length. `curves` has an entry for each sector.
    """
    field, values = Field(p), []
    for i, (sector, curve) in enumerate(zip(work.sectors, curves, strict=True)):
        if (i, work.longest) in found:
            values.append([cleared(field, found[i, n].astype(float), sector.bound(n), -1) for n in work.lengths])
        else:
            whole = Unsettled.everything(sector.degree * sector.power(work.longest) + 1)
            values.append(_sector(field, sector, curve, work.lengths, whole, {}))
    return [
        _sum_sectors(field, work, length, [by_length[i] for by_length in values])
        for i, length in enumerate(work.lengths)
    ]


def by_itself(p: int, work: Work) -> Integers:
    """z's cleared coefficients at the work's one length, with no curve and no earlier prime."""
    return polynomials(p, work, {}, *[None] * len(work.sectors))[0]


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
    return [field.integers(cleared(field, value, sector.bound(length))) for value, length in found]


def values_without_curve(p: int, sector: Sector, length: int, block: range) -> list[Integers]:
    """One row with the sector's values at a block of the first coset's points, or none if a point is unlucky."""
    field = Field(p)
    try:
        return [field.integers(halving.reduced_values(field, sector, None, [sector.power(length)], block, 1))]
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
        known = cleared(field, given[KNOWN].astype(float), sector.bound(lengths[-1]), exponent=-1)
    if not unsettled.width and not shorter:
        return [known]
    if VALUES in given:
        values = given[VALUES].astype(float)
        return [_completed(field, sector, longest, values, point_span(unsettled.width - 1), known, unsettled)]

    def attempt(coset: int) -> list[Values]:
        span = point_span(max(unsettled.width - 1, sector.degree * max(shorter, default=0)), coset)
        values = halving.reduced_values(field, sector, curve, powers if unsettled.width else shorter, span, coset)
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
        values = field.multiply(rest, field.invert(factored_at(field, low_terms * high_terms, s)))
    middle = in_x(field, variable, field.interpolate(values, span.start, unsettled.width - 1))
    return np.concatenate([known[: unsettled.low], middle, known[unsettled.high :]])


def _sum_sectors(field: Field, work: Work, length: int, values: Sequence[Values]) -> Integers:
    degree = work.degree(length)
    span = point_span(degree)
    x, total = field.points(span), np.zeros(len(span))
    for sector, reduced in zip(work.sectors, values, strict=True):
        divisor = factored_at(field, sector.divisor ** sector.power(length), x)
        multiple = field.multiply(reduced, residue(sector.multiplicity, field.p))
        total = field.multiply(total, 1) + field.multiply(field.evaluate(multiple, span), divisor)
    return field.integers(cleared(field, field.interpolate(total, span.start, degree), work.bound(length)))
