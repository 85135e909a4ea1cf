"""Points on a branch, and how to tell the same eigenvalues from one point to the next."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orchestrator.analysis.condensation.spectrum.samples import Sample
from orchestrator.analysis.condensation.tolerances import NOT_ZERO, SLOPE_NOISE

_MISMATCH, _LOG_NOISE = 0.03, 1e-11
"""A prediction may miss by this part of how far two eigenvalues move apart, and by the rounding of their logarithms."""


@dataclass(frozen=True)
class Place:
    """A point near a branch. It heads so that eigenvalue `right` dominates on its right."""

    sample: Sample
    right: int
    left: int
    bend: complex = 0
    """An estimate of the gap's second derivative, or 0."""

    @cached_property
    def slope(self) -> complex:
        return self.sample.gap_slope(self.right, self.left)

    @cached_property
    def offset(self) -> complex:
        """Newton's step from the sample to the branch."""
        return -self.sample.gap(self.right, self.left).real / self.slope

    @cached_property
    def zeta(self) -> complex:
        """The foot on the branch."""
        return self.sample.zeta + self.offset - (self.bend * self.offset**2 / 2).real / self.slope

    @cached_property
    def heading(self) -> complex:
        slope = self.slope + self.bend * self.offset
        return 1j * slope.conjugate() / abs(slope)

    def ahead(self, length: float) -> complex:
        """Where the branch should be after this length."""
        step = length * self.heading
        return self.zeta + step - (self.bend * step**2 / 2).real / (self.slope + self.bend * step)

    def reversed(self) -> Place:
        return Place(self.sample, self.left, self.right, -self.bend)


@dataclass(frozen=True)
class End:
    kind: str
    """T-point, saddle, end-point, line, hub, bundle, border, cut, loop, or lost."""
    zeta: complex
    place: Place


def continued(old: Sample, indices: Sequence[int], new: Sample) -> list[int] | None:
    """Where the same eigenvalues stand in a nearby sample. None if the step is too long to tell.

    The trapezoid rule predicts each one. Near a hub it errs alike for all, and by more than they differ.
    So the errors are compared with that of the first, which needs to be only roughly right.
    """
    step = new.zeta - old.zeta
    scale = min(abs(old.gap_slope(i, j)) for i in indices for j in indices if i != j)
    tolerance = _MISMATCH * scale * abs(step) + _LOG_NOISE
    rows = list(indices)
    bends = (new.slopes - old.slopes[rows, None]) * step
    errors = np.expm1(new.logs - old.logs[rows, None] - step * old.slopes[rows, None] - bends / 2)
    # Eigenvalues that count as one may differ by a phase, or lie in different sectors.
    single = old.multiplicities[rows, None] == 1
    errors = np.where(single, errors + (new.sectors != old.sectors[rows, None]), np.log(np.abs(1 + errors) + NOT_ZERO))
    candidates = []
    for first in np.flatnonzero(np.abs(errors[0]) < tolerance + abs(step) ** 3).tolist():
        misses = errors[1:] - errors[0, first]
        misses = np.where(single[0] & single[1:], np.abs(misses), np.abs(misses.real))
        doubts = misses + np.abs(bends[1:] - bends[0, first])
        doubts[:, first] = np.inf
        others = doubts.argmin(axis=1).tolist()
        if len({first, *others}) == len(rows) and all(misses[k, j] < tolerance for k, j in enumerate(others)):
            candidates.append((doubts.min(axis=1).sum() + 0.1 * abs(errors[0, first]), [first, *others]))
    return min(candidates)[1] if candidates else None


def branches_at(sample: Sample) -> list[Place]:
    """The branches that leave a point where several eigenvalues tie."""
    tied, noise = sample.tied(), SLOPE_NOISE * sample.steepness

    def leads(place: Place, other: int) -> bool:
        lead = sample.gap_slope(place.right, other) * place.heading
        if abs(lead.real) > noise:
            return lead.real > 0
        # The other ties all along the branch. It must dominate on neither side.
        return -noise < lead.imag < abs(place.slope) + noise

    places = [Place(sample, a, b) for a in tied for b in tied if a != b]
    return [place for place in places if all(leads(place, other) for other in tied)]
