"""The `lattice` method modulo one prime."""

from collections.abc import Sequence

import numpy as np

from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import ResidueMatrix
from orchestrator.methods.lattice.vector import vectorised
from orchestrator.methods.method import Work
from orchestrator.methods.residues import Integers, cleared, factored_at


def lattice_values(p: int, work: Work, first: int, count: int) -> list[Integers]:
    """One matrix, in which [i, point] is z modulo p at the i-th length, on `count` of the transforms' points."""
    field = Field(p)
    return [field.integers(values_at(field, work, field.points(range(first, first + count))))]


def values_at(field: Field, work: Work, x: Values) -> Values:
    totals = np.zeros((len(work.lengths), len(x)))
    for sector, weight in work.channel.lattice_terms(work.width).items():
        vector, steps = vectorised(sector.lattice.circuit()), [sector.power(length) for length in work.lengths]
        if sector.has_ends:
            found = vector.between_ends(field, x, steps)
        else:
            found = vector.traces(field, vector.weights(field, x), steps)
        for i, count in enumerate(steps):
            factor = field.multiply(factored_at(field, sector.lattice.identity**count, x), residue(weight, field.p))
            totals[i] = field.multiply(totals[i], 1) + field.multiply(found[:, i].ravel(), factor)
    return totals


def interpolate_values(p: int, work: Work, pieces: Sequence[ResidueMatrix], first: int) -> list[Integers]:
    """z's cleared coefficients modulo p, for each row of `lattice_values` on successive points."""
    field = Field(p)
    values = field.multiply(np.hstack([piece[:, :] for piece in pieces]).astype(float), 1)
    return [
        field.integers(cleared(field, field.interpolate(row, first, work.degree(length)), work.bound(length)))
        for row, length in zip(values, work.lengths, strict=True)
    ]
