"""The plane of zeta = log w in which condensation curves are traced: its tolerances, its tiles, and paths in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.interface.locus import Dominant, Plane, folded, wrapped

# --- The tolerances that several stages share. Each is a length in zeta unless it says otherwise.

CONVERGED = 1e-8
"""Newton's method stops at so short a step: the next would be lost in the rounding of doubles."""
NUDGE = 1e-6
"""A move that shows which way a branch heads: far above the error of its points, and far below any of its features."""
SLOPE_NOISE = 1e-7
"""Directions that differ by less are the same, since slopes may have only half the digits of a double."""
ROUNDING = 1e-12
"""Logarithms of moduli, or slopes, that differ by less may differ by rounding alone."""
THINNEST = 1e-5
"""Where two branches run side by side and closer than this, they count as one."""
NOT_ZERO = 1e-30
"""Keeps a divisor or a logarithm's argument off zero, and is too small to change any other number."""


# --- The plane of zeta = log w, in which curves are traced, and its division into tiles.
# The spectrum at conj(zeta) is the conjugate of that at zeta. So only 0 <= Im zeta <= pi is searched,
# and a tile stands for its mirror image too.

_COLUMNS = ((0.39, 8), (0.78, 8), (1.56, 4), (2.34, 2))
"""From Re zeta = 0 outwards: where each column of tiles ends, and how many it holds. The rest is one tile."""
_NEAR_HUB = 0.8
_SKEW = 0.0137
"""Moves borders off the rational multiples of pi, along which a curve may run."""

Edge = tuple[complex, complex]


@dataclass(frozen=True)
class Tile:
    left: float
    right: float
    bottom: float = 0.0
    top: float = np.pi

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.bottom + self.top) / 2

    @property
    def size(self) -> float:
        return max(self.right - self.left, self.top - self.bottom)

    @property
    def corners(self) -> list[complex]:
        return [complex(real, imag) for real in (self.left, self.right) for imag in (self.bottom, self.top)]

    def __contains__(self, zeta: complex) -> bool:
        point = folded(zeta)
        return self.left <= point.real <= self.right and self.bottom <= point.imag <= self.top

    def room(self, zeta: complex) -> float:
        """The distance to the nearest border. The mirror's axes are none."""
        point, heights = folded(zeta), [imag for imag in (self.bottom, self.top) if 0 < imag < np.pi]
        return min(abs(point.real - self.left), abs(point.real - self.right), *(abs(point.imag - h) for h in heights))

    def cut(self, size: float) -> list[Tile]:
        """The tile cut into equal tiles no larger than this."""

        def intervals(low: float, high: float) -> Iterator[tuple[float, float]]:
            return pairwise(np.linspace(low, high, int(np.ceil((high - low) / size)) + 1).tolist())

        pieces = product(intervals(self.left, self.right), intervals(self.bottom, self.top))
        return [Tile(*across, *up) for across, up in pieces]

    def quarters(self) -> list[Tile]:
        return self.cut(0.51 * self.size)

    def borders(self, line_margin: float) -> list[Edge]:
        """The edges that a branch can leave by: not those on the mirror's axes, nor on or near Re zeta = 0."""
        # An upright edge goes a little past an axis, so that a branch along the axis crosses it properly.
        bottom = self.bottom - _SKEW * (self.bottom == 0)
        top = self.top + _SKEW * (self.top == np.pi)
        left, right = self.left or line_margin, self.right or -line_margin
        upright = [(complex(real, bottom), complex(real, top)) for real in (self.left, self.right) if real]
        level = [(complex(left, imag), complex(right, imag)) for imag in (self.bottom, self.top) if 0 < imag < np.pi]
        return upright + level


def tiling(plane: Plane, fine: bool) -> list[Tile]:
    """The tiles, with those that are likely to take longest first. Unless `fine`, they are as few as can be."""
    depth = plane.depth
    if not fine:
        tiles = [Tile(0.0, depth), Tile(-depth, 0.0)] if plane.line else [Tile(-depth, depth)]
        return tiles[:1] if plane.outside_only else tiles
    tiles, inner = [], 0.0
    for outer, count in (*_COLUMNS, (depth, 1)):
        heights = [0.0, *(np.pi * row / count + _SKEW for row in range(1, count)), np.pi]
        columns = [(inner, outer)] if plane.outside_only else [(inner, outer), (-outer, -inner)]
        if not inner and not plane.line:
            columns = [(-outer, outer)]
        tiles += [Tile(*column, *row) for column in columns for row in pairwise(heights)]
        inner = outer
    tiles = [part for tile in tiles for part in (tile.quarters() if is_at_hub(plane, tile) else [tile])]
    return sorted(tiles, key=lambda tile: (not is_at_hub(plane, tile), abs(tile.centre.real)))


def is_at_hub(plane: Plane, tile: Tile) -> bool:
    """Whether the tile lies beside the line and near a hub, where the moduli are closest and curves are densest."""
    return plane.line and abs(tile.centre.real) < _COLUMNS[0][0] and plane.hub_distance(tile.centre) < _NEAR_HUB


# --- Stretches of curve as polylines in zeta, and the joining of those from neighbouring tiles.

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
    mean_slope: complex
    """The mean of the two eigenvalues' own slopes. With `slope`, it tells apart branches that run side by side."""
    slope: float
    """The slope of the gap between the two moduli."""
    error: float
    """Another visit finds the same tip to within this."""

    def mirrored(self) -> Tip:
        zeta, heading, mean_slope = (z.conjugate() for z in (self.zeta, self.heading, self.mean_slope))
        return Tip(self.kind, zeta, heading, mean_slope, self.slope, self.error)

    def is_at(self, other: Tip) -> bool:
        reach = max(self.error, other.error)
        return abs(self.zeta.real - other.zeta.real) < reach and abs(wrapped(self.zeta - other.zeta)) < reach

    def is_same(self, other: Tip) -> bool:
        """Whether the two start one branch: at one point, in one direction, and between the same eigenvalues."""
        if not self.is_at(other) or abs(self.heading - other.heading) > 3 * _ALIKE:
            return False
        # A saddle's branches are seen from some way off, and their slopes vanish towards it.
        if self.kind == other.kind == "saddle":
            return True
        drift = self.slope / 2 + _DRIFT * max(self.error, other.error)
        return abs(self.slope - other.slope) < _ALIKE * self.slope and abs(self.mean_slope - other.mean_slope) < drift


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
        tips = [(t.kind, np.array([t.zeta, t.heading, t.mean_slope]), t.slope, t.error) for t in self.tips]
        return [self.zetas, astuple(self.left), astuple(self.right), tips]

    @classmethod
    def unpacked(cls, data: Sequence[Any]) -> Path:
        zetas, left, right, tips = data
        first, last = (Tip(kind, *points.tolist(), *sizes) for kind, points, *sizes in tips)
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
