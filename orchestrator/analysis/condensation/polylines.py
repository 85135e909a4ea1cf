"""Stretches of curve as polylines in zeta, and the joining of those from neighbouring tiles."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.interface.locus import Dominant, wrapped

LONGEST_SEGMENT = 0.02
"""The longest segment in u where |u| < FINE_RADIUS."""
FINE_RADIUS = 6.0
SAME_CROSSING = 1e-5
"""Two tiles find the point where a branch crosses their border to within this."""
_ALIKE = 0.1
"""They find its heading, and the logarithm of its slope, to within this."""
_DRIFT = 10
"""A bound on how fast the slope of an eigenvalue changes, apart from that of its gap."""

Knot = tuple[complex, complex]
"""A point of a branch, and the heading there."""


@dataclass(frozen=True)
class Tip:
    """One end of a path."""

    kind: str
    """See `following.End`."""
    zeta: complex
    heading: complex
    """The heading into the path."""
    slope: float
    """The slope of the gap between the two moduli."""
    mean_slope: complex
    """The mean of the two eigenvalues' own slopes. With `slope`, it tells apart branches that run end by end."""
    error: float
    """Another visit finds the same tip to within this."""

    def mirrored(self) -> Tip:
        zeta, heading, mean_slope = (z.conjugate() for z in (self.zeta, self.heading, self.mean_slope))
        return Tip(self.kind, zeta, heading, self.slope, mean_slope, self.error)

    def is_at(self, other: Tip) -> bool:
        reach = max(self.error, other.error)
        return abs(self.zeta.real - other.zeta.real) < reach and abs(wrapped(self.zeta - other.zeta)) < reach

    def is_same(self, other: Tip) -> bool:
        """Whether the two start one branch: at one point, in one direction, and between the same eigenvalues."""
        if not self.is_at(other) or abs(self.heading - other.heading) > 3 * _ALIKE:
            return False
        # A saddle's branches are seen from some way off, and their slopes vanish towards it.
        return "saddle" in (self.kind, other.kind) or (
            abs(self.slope - other.slope) < _ALIKE * self.slope
            and abs(self.mean_slope - other.mean_slope) < self.slope / 2 + _DRIFT * max(self.error, other.error)
        )


@dataclass(frozen=True, eq=False)
class Path:
    zetas: NDArray[np.complex128]
    left: Dominant
    right: Dominant
    first: Tip
    last: Tip

    @property
    def tips(self) -> tuple[Tip, Tip]:
        return self.first, self.last

    def mirrored(self) -> Path:
        return Path(self.zetas.conj(), self.right, self.left, self.first.mirrored(), self.last.mirrored())

    def reversed(self) -> Path:
        return Path(self.zetas[::-1], self.right, self.left, self.last, self.first)

    def packed(self) -> list[Any]:
        """The path as plain values, which a task can return."""
        tips = [(tip.kind, np.array(astuple(tip)[1:])) for tip in self.tips]
        return [self.zetas, astuple(self.left), astuple(self.right), tips]

    @classmethod
    def unpacked(cls, data: Sequence[Any]) -> Path:
        zetas, left, right, tips = data
        first, last = (
            Tip(kind, zeta, heading, slope.real, mean_slope, error.real)
            for kind, (zeta, heading, slope, mean_slope, error) in ((kind, row.tolist()) for kind, row in tips)
        )
        return cls(zetas, Dominant(*left), Dominant(*right), first, last)


def cubic(start: complex, first_heading: complex, stop: complex, last_heading: complex) -> Callable[[float], complex]:
    """Hermite's arc between two points with given headings, for a parameter from 0 to 1."""
    chord = stop - start
    length = abs(chord) * (1 + abs(last_heading - first_heading) ** 2 / 16)  # which suits an arc of a circle
    first, last = length * first_heading - chord, length * last_heading - chord
    return lambda t: start + t * chord + t * (1 - t) * ((1 - t) * first - t * last)


def filled(nodes: Sequence[Knot], u: Callable[[complex], complex]) -> NDArray[np.complex128]:
    """The polyline through the nodes, with points put in between to keep its segments short in u."""
    zetas = [nodes[0][0]]
    for before, after in pairwise(nodes):
        arc = cubic(*before, *after)
        start, stop = u(before[0]), u(after[0])
        nearest = min(abs(start), abs(stop))
        longest = 0.85 * LONGEST_SEGMENT if nearest < FINE_RADIUS + 0.1 else 0.04 * nearest
        count = math.ceil(abs(stop - start) / longest)
        zetas += [arc(index / count) for index in range(1, count + 1)]
    return np.array(zetas, complex)


def partners(tips: Sequence[Tip], tolerance: float) -> dict[int, int]:
    """Pairs off, by index, the tips that lie together and head opposite ways. The nearest go first."""
    zetas, headings = (np.array([getattr(tip, name) for tip in tips], complex) for name in ("zeta", "heading"))
    distances = np.abs(np.exp(zetas[:, None] - zetas) - 1)
    slopes = np.log([tip.slope for tip in tips])
    alike = (np.abs(headings[:, None] + headings) < _ALIKE) & (np.abs(slopes[:, None] - slopes) < _ALIKE)
    together = np.argwhere((distances < tolerance) & alike)
    pairs: dict[int, int] = {}
    for i, j in sorted(together.tolist(), key=lambda pair: distances[pair[0], pair[1]]):
        if i not in pairs and j not in pairs:
            pairs[i], pairs[j] = j, i
    return pairs


def tips_of(paths: Iterable[Path], *kinds: str) -> list[Tip]:
    return [tip for path in paths for tip in path.tips if tip.kind in kinds]


def joined(paths: Sequence[Path], is_seam: Callable[[Tip], bool], tolerance: float) -> list[Path]:
    """Joins paths end to end, where two tips that are only seams meet."""
    ends = [(index, end) for index, path in enumerate(paths) for end in (0, 1) if is_seam(path.tips[end])]
    pairs = partners([paths[index].tips[end] for index, end in ends], tolerance)
    links = {ends[i]: ends[j] for i, j in pairs.items()}
    starts = [(index, end) for index in range(len(paths)) for end in (0, 1)]
    whole, used = [], set()
    # What is left after the paths with a free end are loops.
    for index, end in sorted(starts, key=lambda start: start in links):
        chain = []
        while index not in used:
            used.add(index)
            chain.append(paths[index].reversed() if end else paths[index])
            index, end = links.get((index, 1 - end), (index, end))
        if chain:
            whole.append(_concatenated(chain))
    return whole


def _concatenated(chain: Sequence[Path]) -> Path:
    zetas = chain[0].zetas
    for path in chain[1:]:
        jump = complex(path.zetas[0] - zetas[-1])
        zetas = np.append(zetas, path.zetas[1:] - (jump - wrapped(jump)))
    # Far out, eigenvalues that doubles barely tell apart may count as one. The least multiplicity is the true one.
    left, right = (min((getattr(p, end) for p in chain), key=lambda s: s.multiplicity) for end in ("left", "right"))
    return Path(zetas, left, right, chain[0].first, chain[-1].last)
