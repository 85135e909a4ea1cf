"""Finds the points at which branches cross a straight edge."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from orchestrator.analysis.condensation.spectrum.samples import Sample, Spectrum
from orchestrator.analysis.condensation.tiles import Edge
from orchestrator.analysis.condensation.tolerances import CONVERGED

_SPACING = 0.1
_FINEST = 1e-5
"""Crossings that lie closer together cannot be matched with those of the next tile, and count as one."""
_NEWTON_STEPS = 6


def crossings(spectrum: Spectrum, edge: Edge) -> Iterator[Sample]:
    """Samples on the edge at which the lead passes from one eigenvalue to another."""
    count = int(np.ceil(abs(edge[1] - edge[0]) / _SPACING))
    samples = [spectrum.at(complex(zeta), _SPACING / 2) for zeta in np.linspace(*edge, count + 1)]
    for before, after in pairwise(samples):
        yield from _between(spectrum, before, after)


def _run(sample: Sample, direction: complex) -> float:
    """How far in this direction the eigenvalue that leads there should keep its lead."""
    leader = max(sample.tied(), key=lambda index: (sample.slopes[index] * direction).real)
    return sample.catch_up(leader, direction)


def _between(spectrum: Spectrum, before: Sample, after: Sample) -> Iterator[Sample]:
    """If a gap that bends one way vanishes in between, Newton's step from one of the ends stays in between."""
    length = abs(after.zeta - before.zeta)
    direction = (after.zeta - before.zeta) / length
    forward, backward = _run(before, direction), _run(after, -direction)
    # The crossing at a tied end is known, and is what the other end sees.
    forward *= 2 if len(after.tied()) > 1 else 1
    backward *= 2 if len(before.tied()) > 1 else 1
    if length < _FINEST or min(forward, backward) > length:
        return
    if forward < backward:
        guess = before.zeta + _run(before, direction) * direction
    else:
        guess = after.zeta - _run(after, -direction) * direction
    middle = _newton(spectrum, guess, before.zeta, after.zeta)
    if middle:
        yield middle
    middle = middle or spectrum.at((before.zeta + after.zeta) / 2, length / 2)
    yield from _between(spectrum, before, middle)
    yield from _between(spectrum, middle, after)


def _newton(spectrum: Spectrum, zeta: complex, start: complex, stop: complex) -> Sample | None:
    length = abs(stop - start)
    direction = (stop - start) / length
    for _ in range(_NEWTON_STEPS):
        if not _FINEST / 10 < ((zeta - start) / direction).real < length - _FINEST / 10:
            return None
        sample = spectrum.at(zeta, length / 2)
        forward, backward = sample.catch_up(0, direction), sample.catch_up(0, -direction)
        if min(forward, backward) < CONVERGED:
            return sample if len(sample.tied()) > 1 else None
        zeta += direction * (forward if forward < backward else -min(backward, length))
    return None
