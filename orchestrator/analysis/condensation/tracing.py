"""Finds every branch of the locus.

From each T-point all branches are followed, which finds a whole connected component with its
smallest enclosed regions. A quadtree over the plane, refined wherever the eigenvalues' derivatives
put a curve within reach, gives a start on each further component.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from orchestrator.analysis.condensation.spectrum import Sample, wrapped
from orchestrator.analysis.condensation.walking import FAR_RADIUS, End, Place, Walker, branches_at, nearest_rival

_CELL = np.pi / 8
_LEVELS = 3
_DEPTH = 14
"""Cells out to |w| = e^5.5 and in to its inverse, beyond which A(w) is near its limit."""

Side = tuple[int, int]
"""The sector and the multiplicity of the dominant eigenvalue."""


@dataclass(frozen=True)
class Path:
    zetas: list[complex]
    right: Side
    left: Side
    kinds: tuple[str, str]
    """Of its first point and its last; see `End.kind`."""
    headings: tuple[complex, complex]
    """Into the path, from each end."""

    def mirrored(self) -> Path:
        first, last = (heading.conjugate() for heading in self.headings)
        return replace(
            self, zetas=[z.conjugate() for z in self.zetas], right=self.left, left=self.right, headings=(first, last)
        )


def side(sample: Sample, index: int) -> Side:
    return int(sample.sectors[index]), int(sample.multiplicities[index])


class Tracer:
    def __init__(self, walker: Walker) -> None:
        self._walker = walker
        self._paths: list[Path] = []
        self._segments = np.empty((0, 2), complex)

    def trace(self, both_sides: bool) -> list[Path]:
        """All paths off the line Re zeta = 0. In the open channel there are none where |w| < 1."""
        rows = range(-_DEPTH if both_sides else 0, _DEPTH)
        for row, column in product(rows, range(round(np.pi / _CELL))):
            self._search(complex(row + 0.5, column + 0.5) * _CELL, _CELL, _LEVELS)
        return self._paths

    def _search(self, centre: complex, size: float, levels: int) -> None:
        sample = self._walker.spectrum.at(centre, size)
        step = nearest_rival(sample)[1]
        beside_line = abs(centre.real) < size
        if abs(step) > 1.2 * size and not (beside_line and levels > 0):
            return
        if levels > 0 or (beside_line and levels > -2):
            for corner in (1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j):
                self._search(centre + corner * size / 4, size / 2, levels - 1)
        elif not self._is_known(centre + step, 0.25 * abs(step)):
            place = self._walker.settle(sample, 2 * size)
            if place and self._is_seed(place):
                self._explore(place)

    def _is_seed(self, place: Place) -> bool:
        """New, and well short of where branches are cut."""
        remote = abs(self._walker.u(place.zeta)) > FAR_RADIUS / 2 or self._walker.is_fading(place, margin=10)
        return not remote and not self._is_known(place.zeta)

    def _explore(self, seed: Place) -> None:
        *behind, first = self._walker.walk(seed.reversed())
        assert isinstance(first, End)
        before = [first.zeta, *(place.zeta for place in reversed(behind))]
        if first.kind == "loop":
            self._add(seed, [*before, seed.zeta], first, first)
            return
        waiting = [(seed, first, [*before, seed.zeta])]
        waiting += self._departures(first)
        while waiting:
            place, origin, zetas = waiting.pop(0)
            if len(zetas) == 1 and self._is_taken(origin.zeta, place.heading):
                continue
            *ahead, last = self._walker.walk(place)
            assert isinstance(last, End)
            if self._add(place, [*zetas, *(p.zeta for p in ahead), last.zeta], origin, last):
                waiting += self._departures(last)

    def _departures(self, end: End) -> list[tuple[Place, End, list[complex]]]:
        places = branches_at(end.place.sample) if end.kind == "T-point" else []
        return [(place, replace(end, place=place.reversed()), [end.zeta]) for place in places]

    def _add(self, place: Place, zetas: list[complex], first: End, last: End) -> bool:
        """Keep a path and its mirror image, unless they are known. Returns whether it was new."""
        sides = side(place.sample, place.right), side(place.sample, place.left)
        path = Path(zetas, *sides, (first.kind, last.kind), (-first.place.heading, -last.place.heading))
        new = False
        for image in (path, path.mirrored()):
            ends = [(image.zetas[i], image.headings[i]) for i in (0, -1) if image.kinds[i] in ("T-point", "end-point")]
            middle = image.zetas[len(zetas) // 2]
            if not (any(self._is_taken(*end) for end in ends) if ends else self._is_known(middle)):
                self._paths.append(image)
                self._segments = np.vstack([self._segments, np.column_stack([image.zetas[:-1], image.zetas[1:]])])
                new = True
        return new

    def _is_taken(self, zeta: complex, heading: complex) -> bool:
        return any(
            abs(wrapped(path.zetas[i] - zeta)) < 1e-7
            and (path.kinds[i] == "end-point" or abs(path.headings[i] - heading) < 1e-3)
            for path in self._paths
            for i in (0, -1)
        )

    def _is_known(self, zeta: complex, slack: float = 0.0) -> bool:
        """Whether the point lies on a path, within what the chords cut off."""
        offsets, chords = zeta - self._segments[:, 0], self._segments[:, 1] - self._segments[:, 0] + 1e-30
        offsets = offsets - 2j * np.pi * np.round(offsets.imag / (2 * np.pi))
        distances = np.abs(offsets - np.clip((offsets / chords).real, 0, 1) * chords)
        return bool((distances < 0.05 * np.abs(chords) + slack).any())
