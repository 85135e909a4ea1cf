"""z modulo one prime by the recurrence method, on the vector kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.arithmetic.points import point_count, point_span
from orchestrator.arithmetic.rationals import residue
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.graeffe.levels import on_some_coset
from orchestrator.methods.recurrence.polynomial import halving
from orchestrator.methods.recurrence.polynomial.batches import Unsettled
from orchestrator.methods.recurrence.polynomial.variables import in_s, in_x
from orchestrator.methods.residues import Integers, cleared, factored_at
from orchestrator.models.interface.sector import Sector


@dataclass(frozen=True)
class Assignment:
    """What one prime is told and asked about one sector's cleared value at the longest length."""

    unsettled: Unsettled
    known: Integers
    """The ends round those coefficients."""
    wanted: Unsettled
    """Later batches need the ends round these."""


def polynomials(
    p: int, work: Work, assignments: Sequence[Assignment], *curves: PackedPolynomials | None
) -> tuple[list[Integers], list[Integers]]:
    """z's cleared coefficients for each length, and the wanted ends for each sector. `curves` has one for each."""
    field, sectors = Field(p), work.sectors
    values = [_sector(field, *by_length, work.lengths) for by_length in zip(sectors, curves, assignments, strict=True)]
    totals = [
        _sum_sectors(field, work, length, [by_length[i] for by_length in values])
        for i, length in enumerate(work.lengths)
    ]
    ends = [
        field.integers(assignment.wanted.ends(cleared(field, by_length[-1], sector.bound(work.longest))))
        for sector, assignment, by_length in zip(sectors, assignments, values, strict=True)
    ]
    return totals, ends


def by_itself(p: int, work: Work) -> Integers:
    """z's cleared coefficients at the work's one length, with no curve and no earlier prime."""
    terms = (Unsettled.everything(sector.degree * sector.power(work.longest) + 1) for sector in work.sectors)
    assignments = [Assignment(unsettled, np.zeros(0, np.int64), unsettled) for unsettled in terms]
    return polynomials(p, work, assignments, *[None] * len(assignments))[0][0]


def _sector(
    field: Field, sector: Sector, curve: PackedPolynomials | None, assignment: Assignment, lengths: Sequence[int]
) -> list[Values]:
    """The coefficients in x of the reduced value at each length."""
    if sector.is_trivial:
        return [np.ones(1)] * len(lengths)
    *shorter, longest = powers = [sector.power(length) for length in lengths]
    unsettled = assignment.unsettled
    known = np.insert(assignment.known.astype(float), unsettled.low, np.zeros(unsettled.width))
    known = cleared(field, known, sector.bound(lengths[-1]), exponent=-1)
    if not unsettled.width and not shorter:
        return [known]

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
