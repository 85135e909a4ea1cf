"""A sector's reduced value at many points modulo one prime: from level to level, and then point by point."""

from collections.abc import Sequence

import numpy as np

from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import PackedPolynomials, ReducedPolynomials
from orchestrator.arithmetic.points import blocks, quick_count
from orchestrator.methods.recurrence.finding import krylov_curves
from orchestrator.methods.recurrence.graeffe.levels import Level
from orchestrator.methods.recurrence.graeffe.schedule import best_levels, first_terms
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees
from orchestrator.methods.residues import factored_at
from orchestrator.models.interface.sector import Sector

_VALUES_PER_BLOCK = 2**19
"""Fewer would cost more in calls than they gain in the caches."""


def reduced_values(
    field: Field, sector: Sector, curve: PackedPolynomials | None, powers: Sequence[int], span: range, coset: int
) -> Values:
    """[i, point] is that of the whole matrix at powers[i]. The powers ascend and have one odd part.

    Without a curve, it is found modulo this prime, or at the points themselves if they are fewer than it takes.
    """
    if curve:
        start = Level(field, sector, 0, ReducedPolynomials(curve, field))
    elif len(span) > max(cofactor_degrees(sector)):
        start = krylov_curves.first_level(field, sector, coset)
    else:
        return _from_whole(field, sector, krylov_curves.whole_stack(field, sector, span, coset), 0, powers, span)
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
        return np.vstack(
            [*early, _through_levels(Level.through(field, sector, level, stack, first_points), higher, staying, span)]
        )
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
    return np.hstack([at(block) for block in blocks(span, max(degree, _VALUES_PER_BLOCK // (sector.curve.order + 16)))])


def _from_whole(field: Field, sector: Sector, stack: Rows, level: int, powers: Sequence[int], block: range) -> Values:
    indices, terms = [power >> level for power in powers], sector.curve.order + 1
    if sector.curve.inversion is None:
        (values,) = field.distant_terms(stack, terms, indices)
        return field.multiply(values, pow(sector.clearing, -1, field.p) if sector.has_ends else 1)
    # The matrix at -s is similar to the inversion over the matrix at s.
    here, inverse = field.power_sums(stack, indices)
    inversion = factored_at(field, sector.curve.inversion.factor, field.points(block)[::2])
    opposite = field.multiply(inverse, np.stack([field.power(inversion, power) for power in powers]))
    return np.stack([here, opposite], axis=-1).reshape(len(powers), -1)
