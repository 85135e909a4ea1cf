"""The recurrence method modulo one prime, on the vector kernels."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, Values, empty_rows
from orchestrator.arithmetic.kernels import LANES, krylov
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import PackedPolynomials, ReducedPolynomials
from orchestrator.arithmetic.points import blocks, point_count, point_span
from orchestrator.errors import CheckError
from orchestrator.methods.lattice.layers import characteristic_polynomials
from orchestrator.methods.recurrence.curve import CurveShape
from orchestrator.models.cylinder import multiplicity

Integers = NDArray[np.int64]
Result = TypeVar("Result")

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


def _interpolate_curve(field: Field, shape: CurveShape, values: Values, first: int) -> Integers:
    """The stored polynomials' coefficients, end to end, from values[polynomial, point]."""
    degrees = [k * shape.K for k in shape.powers]
    polynomials = []
    for start in range(0, len(degrees), LANES):
        own = degrees[start : start + LANES]
        side_by_side = values[np.resize(np.arange(len(own)), LANES) + start, : point_count(max(own))].T
        coefficients = field.interpolate(side_by_side, first, max(own))
        polynomials += [coefficients[: degree + 1, lane] for lane, degree in enumerate(own)]
    return field.integers(np.concatenate(polynomials))


def open_curve(p: int, shape: CurveShape) -> Integers:
    """chi at x gives the lower half of chi at -x too, by the symmetry in `SpectralCurve.coefficients`."""
    field, half = Field(p), shape.top_power + 1

    def attempt(coset: int) -> Integers:
        span = point_span(shape.top_power * shape.K, coset)
        x = field.points(span)[::2]
        chi = _require_full_order(characteristic_polynomials(field, shape.width, shape.K, x, coset))
        ratio = field.power(1 - field.multiply(x, x), shape.K)
        opposite = field.scale_geometrically(chi[:, ::-1][:, :half], field.power(chi[:, -1], -1), ratio)
        return _interpolate_curve(field, shape, _interleave(_by_point(chi[:, :half]), _by_point(opposite)), span.start)

    return _on_some_coset(attempt, shape.name)


def closed_curve(p: int, shape: CurveShape, entries: PackedPolynomials, denominator: mpz) -> Integers:
    """In the variable y = x + 1. `entries` holds a `QuotientMatrix`: the matrix, then the start."""
    field, D = Field(p), shape.order
    reduced, inverse = ReducedPolynomials(entries, field), pow(int(denominator), -1, p)
    sequence, image, work = empty_rows(2 * D), empty_rows(D), empty_rows(2, D + 1)

    def values(block: range) -> Values:
        y = field.points(block)
        chi, numerator = empty_rows(len(y) // LANES, D + 1), empty_rows(len(y) // LANES, D)
        for group, rows in enumerate(reduced.at(block)):
            krylov.dense_sequence(sequence, rows[: D * D], rows[D * D :], image, 0, field.modulus)
            krylov.shortest_recurrence(chi[group], numerator[group], sequence, work, field.modulus)
        scale, ratio = field.power(chi[:, 0], -1).ravel(), np.full(len(y), field.scalar(inverse))
        start = field.multiply(field.multiply(scale, inverse), field.power(y + 1, -shape.width))
        chi = _require_full_order(field.scale_geometrically(chi, scale, ratio))
        return np.vstack([_by_point(chi), _by_point(field.scale_geometrically(numerator, start, ratio))])

    def attempt(coset: int) -> Integers:
        span = point_span(D * shape.K, coset)
        table = np.hstack([values(block) for block in blocks(span, _VALUES_PER_BLOCK // D**2)])
        return _interpolate_curve(field, shape, table, span.start)

    return _on_some_coset(attempt, shape.name)


def closed_polynomials(p: int, lengths: Sequence[int], shape: CurveShape, curve: PackedPolynomials) -> list[Integers]:
    """z's coefficients for each M. The lengths ascend and have one odd part."""
    field, D, N = Field(p), shape.order, shape.width
    reduced, span = ReducedPolynomials(curve, field), point_span(2 * N * lengths[-1])

    def values(block: range) -> Values:
        stack = reduced.at(block)
        numerators = np.concatenate([stack[:, D + 1 :], np.zeros_like(stack[:, :1])], axis=1)
        return field.series_terms(numerators, stack[:, : D + 1], [2 * M for M in lengths])

    table = np.hstack([values(block) for block in blocks(span, _VALUES_PER_BLOCK // (2 * D + 8))])
    return [
        field.integers(field.interpolate(row[: point_count(2 * M * N)], span.start, 2 * M * N))
        for M, row in zip(lengths, table, strict=True)
    ]


def open_polynomials(p: int, lengths: Sequence[int], M: int, *curves: PackedPolynomials | None) -> list[Integers]:
    """z's coefficients for each N. A sector K = 1, 2, ... without a curve takes chi point by point."""
    field = Field(p)

    def attempt(coset: int) -> list[Integers]:
        span = point_span(2 * M * lengths[-1], coset)
        traces = [
            _traces(field, CurveShape("open", M, K), curve, lengths, span[: point_count(2 * K * lengths[-1])], coset)
            for K, curve in enumerate(curves, 1)
        ]
        return [_sum_sectors(field, M, N, [trace[i] for trace in traces], span) for i, N in enumerate(lengths)]

    return _on_some_coset(attempt, f"open M = {M}")


def _traces(
    field: Field, shape: CurveShape, curve: PackedPolynomials | None, lengths: Sequence[int], span: range, seed: int
) -> Values:
    """[i, point] = tr A^(2 lengths[i]). A(-x) is similar to (1-x^2)^K / A(x), so one chi serves a pair."""
    reduced, indices = curve and ReducedPolynomials(curve, field), [2 * N for N in lengths]

    def values(block: range) -> Values:
        x = field.points(block)[::2]
        product = field.power(1 - field.multiply(x, x), shape.K)
        if reduced:
            chi = _whole_curve(field, shape, *reduced.at_pairs(block), x, product)
        else:
            chi = _require_full_order(characteristic_polynomials(field, shape.width, shape.K, x, seed))
        here, inverse = field.power_sums(chi, indices)
        return _interleave(here, field.multiply(inverse, np.stack([field.power(product, n) for n in indices])))

    return np.hstack([values(block) for block in blocks(span, 2 * _VALUES_PER_BLOCK // (shape.order + 16))])


def _whole_curve(field: Field, shape: CurveShape, lower: Rows, opposite: Rows, x: Values, product: Values) -> Rows:
    sign, a, b = shape.determinant
    last = sign * field.multiply(field.power(1 + x, a), field.power(1 - x, b))
    upper = field.scale_geometrically(opposite[:, : shape.order + 1 - lower.shape[1]], last, field.power(product, -1))
    return np.concatenate([lower, upper[:, ::-1]], axis=1)


def _sum_sectors(field: Field, M: int, N: int, traces: Sequence[Values], points: range) -> Integers:
    """Horner's rule in (1+x)^(2N). Sector K has degree 2NK, and is extended from that many points."""
    span = points[: point_count(2 * M * N)]
    step = field.power(1 + field.points(span), 2 * N)
    total = np.full(len(span), float(multiplicity(M, 0)))
    for K, trace in enumerate(traces, 1):
        own = trace[: point_count(2 * K * N)]
        if K < M:
            own = field.evaluate(field.interpolate(own, span.start, 2 * K * N), span)
        total = field.multiply(total, step) + field.multiply(own, multiplicity(M, K))
    return field.integers(field.interpolate(total, span.start, 2 * M * N))
