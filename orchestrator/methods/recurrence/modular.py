"""The recurrence method modulo one prime, on the vector kernels."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from gmpy2 import mpz

from orchestrator.arithmetic.field import Field, Values, empty_rows
from orchestrator.arithmetic.kernels import LANES, krylov
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import PackedPolynomials, ReducedPolynomials
from orchestrator.arithmetic.points import blocks, point_count, point_span
from orchestrator.arithmetic.rationals import residue
from orchestrator.errors import CheckError
from orchestrator.methods.lattice.vector import vectorised
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.curve import stored_powers, top_power
from orchestrator.methods.residues import Integers, cleared, factored_at, x_at
from orchestrator.models.factored import Factored
from orchestrator.models.sector import Sector
from orchestrator.models.substitution import Substitution

Result = TypeVar("Result")
Series = tuple[Rows, Values, Values]
"""A stack of 2D terms at a block of points, and (first, ratio): term k lacks the factor first * ratio^k."""

_VALUES_PER_BLOCK = 2**17
"""A block's values then fit in the second-level cache."""
_COSETS = 3


class _ShortSequence(Exception):
    """At some point the Krylov sequence does not reveal the whole characteristic polynomial."""


def _on_some_coset(attempt: Callable[[int], Result], what: str) -> Result:
    """A point is unlucky with a chance of about D / p. Another coset has other points and another start."""
    for coset in range(1, _COSETS + 1):
        try:
            return attempt(coset)
        except _ShortSequence:
            continue
    raise CheckError(f"the Krylov sequence of {what} falls short of its order on {_COSETS} sets of points")


def _require_full_order(chi: Rows) -> Rows:
    """Takes a stack that has been scaled to start with 1, or with 0 where the sequence fell short."""
    if not chi[:, 0].all():
        raise _ShortSequence
    return chi


def _interleave(first: Values, second: Values) -> Values:
    """Merge the values at the two points of each pair along the last axis."""
    return np.stack([first, second], axis=-1).reshape(*first.shape[:-1], -1)


def _by_point(stack: Rows) -> Values:
    return stack.transpose(1, 0, 2).reshape(stack.shape[1], -1)


def _interpolate_curve(field: Field, sector: Sector, values: Values, first: int) -> Integers:
    """The stored polynomials' coefficients, end to end, from values[polynomial, point]."""
    degrees = [k * sector.degree for k in stored_powers(sector)]
    polynomials = []
    for start in range(0, len(degrees), LANES):
        own = degrees[start : start + LANES]
        side_by_side = values[np.resize(np.arange(len(own)), LANES) + start, : point_count(max(own))].T
        coefficients = field.interpolate(side_by_side, first, max(own))
        polynomials += [coefficients[: degree + 1, lane] for lane, degree in enumerate(own)]
    return field.integers(np.concatenate(polynomials))


def _layer_factor(sector: Sector) -> Factored:
    """In s. The sector's whole matrix is this times a layer on the kernels."""
    return Factored.linear(sector.clearing) * sector.variable.forward(sector.circuit().identity / sector.divisor)


def characteristic_polynomials(field: Field, sector: Sector, s: Values, seed: int) -> Rows:
    """The stack of the whole matrix's chi at the points s, from a Krylov sequence. All zero where that falls short."""
    vector, D = vectorised(sector.circuit()), sector.order
    weights = vector.weights(field, x_at(field, sector.variable, s))
    start = np.random.default_rng(seed).integers(-field.p // 2 + 1, field.p // 2, (D, 1))
    stack, state = empty_rows(len(weights), D + 1), vector.empty_state()
    sequence, work = empty_rows(2 * D), empty_rows(2, D + 1)
    for group, chi in enumerate(stack):
        state[:D] = start
        vector.sweep(field, sequence, state, weights[group])
        krylov.shortest_recurrence(chi, chi[:0], sequence, work, field.modulus)
    return field.scale_geometrically(stack, field.power(stack[:, 0], -1), factored_at(field, _layer_factor(sector), s))


def trace_curve(p: int, sector: Sector) -> Integers:
    """chi at s gives the lower half of chi at -s too, by the symmetry in `SpectralCurve.coefficients`."""
    field, half, inversion = Field(p), top_power(sector) + 1, sector.inversion
    assert inversion is not None

    def attempt(coset: int) -> Integers:
        span = point_span(top_power(sector) * sector.degree, coset)
        s = field.points(span)[::2]
        chi = _require_full_order(characteristic_polynomials(field, sector, s, coset))
        upper_half = chi[:, ::-1][:, :half]
        opposite = field.scale_geometrically(upper_half, field.power(chi[:, -1], -1), factored_at(field, inversion, s))
        return _interpolate_curve(field, sector, _interleave(_by_point(chi[:, :half]), _by_point(opposite)), span.start)

    return _on_some_coset(attempt, sector.name)


def series_curve(p: int, sector: Sector) -> Integers:
    """For a sector between two ends, from its circuit."""
    field, vector = Field(p), vectorised(sector.circuit())

    def series(block: range) -> Series:
        x = field.points(block)
        terms = vector.between_ends(field, x, list(range(2 * sector.order)))
        return terms, np.full(len(x), field.scalar(sector.clearing)), factored_at(field, _layer_factor(sector), x)

    return _curve_from_series(field, sector, series)


def quotient_curve(p: int, sector: Sector, entries: PackedPolynomials, denominator: mpz) -> Integers:
    """In the variable y = x + 1. `entries` holds a `QuotientMatrix`: the matrix, then the start."""
    field, D = Field(p), sector.order
    reduced, inverse, image = ReducedPolynomials(entries, field), pow(int(denominator), -1, p), empty_rows(D)

    def series(block: range) -> Series:
        y = field.points(block)
        terms = empty_rows(len(y) // LANES, 2 * D)
        for sequence, rows in zip(terms, reduced.at(block), strict=True):
            krylov.dense_sequence(sequence, rows[: D * D], rows[D * D :], image, 0, field.modulus)
        first = field.multiply(field.power(y + 1, -sector.width), inverse)
        return terms, first, np.full(len(y), field.scalar(inverse))

    return _curve_from_series(field, sector, series)


def _curve_from_series(field: Field, sector: Sector, series: Callable[[range], Series]) -> Integers:
    D = sector.order
    work = empty_rows(2, D + 1)

    def values(block: range) -> Values:
        terms, first, ratio = series(block)
        chi, numerator = empty_rows(len(terms), D + 1), empty_rows(len(terms), D)
        for group, sequence in enumerate(terms):
            krylov.shortest_recurrence(chi[group], numerator[group], sequence, work, field.modulus)
        scale = field.power(chi[:, 0], -1).ravel()
        chi = _require_full_order(field.scale_geometrically(chi, scale, ratio))
        numerator = field.scale_geometrically(numerator, field.multiply(scale, first), ratio)
        return np.vstack([_by_point(chi), _by_point(numerator)])

    def attempt(coset: int) -> Integers:
        span = point_span(D * sector.degree, coset)
        table = np.hstack([values(block) for block in blocks(span, _VALUES_PER_BLOCK // D**2)])
        return _interpolate_curve(field, sector, table, span.start)

    return _on_some_coset(attempt, sector.name)


def polynomials(p: int, work: Work, *curves: PackedPolynomials | None) -> list[Integers]:
    """z's cleared coefficients for each length. `curves` has one entry for each sector.

    The lengths have one odd part. A traced sector without a curve takes chi point by point.
    """
    field, sectors = Field(p), work.sectors

    def attempt(coset: int) -> list[Integers]:
        span = point_span(work.degree(work.longest), coset)
        values = [
            _reduced_values(field, sector, curve, work.lengths, span, coset)
            for sector, curve in zip(sectors, curves, strict=True)
        ]
        return [
            _sum_sectors(field, work, length, [own[i] for own in values], span) for i, length in enumerate(work.lengths)
        ]

    return _on_some_coset(attempt, f"{work.channel} {work.channel.width_name} = {work.width}")


def _reduced_values(
    field: Field, sector: Sector, curve: PackedPolynomials | None, lengths: Sequence[int], points: range, seed: int
) -> Values:
    """[i, point] = the reduced value of the whole matrix at lengths[i], on as many points as its degree needs."""
    powers = [sector.power(length) for length in lengths]
    span, D = points[: point_count(sector.degree * powers[-1])], sector.order
    if sector.is_trivial:
        return np.ones((len(lengths), len(span)))
    reduced = ReducedPolynomials(curve, field) if curve else None
    if reduced and sector.has_ends:
        pieces = blocks(span, _VALUES_PER_BLOCK // (2 * D + 8))
        return np.hstack([_series_terms(field, sector, reduced.at(block), powers) for block in pieces])
    pieces = blocks(span, 2 * _VALUES_PER_BLOCK // (D + 16))
    return np.hstack([_traces(field, sector, reduced, powers, block, seed) for block in pieces])


def _series_terms(field: Field, sector: Sector, stack: Rows, powers: Sequence[int]) -> Values:
    D = sector.order
    numerators = np.concatenate([stack[:, D + 1 :], np.zeros_like(stack[:, :1])], axis=1)
    terms = field.series_terms(numerators, stack[:, : D + 1], powers)
    return field.multiply(terms, pow(sector.clearing, -1, field.p))


def _traces(
    field: Field, sector: Sector, reduced: ReducedPolynomials | None, powers: Sequence[int], block: range, seed: int
) -> Values:
    """The matrix at -s is similar to the inversion over the matrix at s, so one chi serves a pair."""
    assert sector.inversion is not None
    s = field.points(block)[::2]
    inversion = factored_at(field, sector.inversion, s)
    if reduced:
        lower, opposite = reduced.at_pairs(block)
        missing = opposite[:, : sector.order + 1 - lower.shape[1]]
        last = factored_at(field, sector.determinant, s)
        upper = field.scale_geometrically(missing, last, field.power(inversion, -1))
        chi = np.concatenate([lower, upper[:, ::-1]], axis=1)
    else:
        chi = _require_full_order(characteristic_polynomials(field, sector, s, seed))
    here, inverse = field.power_sums(chi, powers)
    return _interleave(here, field.multiply(inverse, np.stack([field.power(inversion, n) for n in powers])))


def _sum_sectors(field: Field, work: Work, length: int, values: Sequence[Values], points: range) -> Integers:
    """Each sector is extended from the points that its own degree needs. The sum then goes back from s to x."""
    span, variable = points[: point_count(work.degree(length))], Substitution()
    s, total = field.points(span), np.zeros(len(span))
    for sector, own in zip(work.sectors, values, strict=True):
        variable, power = sector.variable, sector.power(length)
        own = own[: point_count(sector.degree * power)]
        if len(own) < len(span):
            own = field.evaluate(field.interpolate(own, span.start, sector.degree * power), span)
        cofactor = (variable.forward(sector.divisor) / Factored.linear(sector.clearing)) ** power
        weight = field.multiply(factored_at(field, cofactor, s), residue(sector.multiplicity, field.p))
        total = field.multiply(total, 1) + field.multiply(own, weight)
    coefficients = field.integers(field.interpolate(total, span.start, work.degree(length)))
    if variable != Substitution():
        coefficients = np.array(variable.backward_modulo(coefficients.tolist(), field.p))
    return cleared(coefficients, work.bound(length), field.p)
