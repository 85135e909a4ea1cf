"""The plane in which condensation curves are traced: its tolerances and its tiles."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from orchestrator.models.interface.locus import Plane, folded

# --- The tolerances that several stages share. Each is a length in zeta unless it says otherwise.

CONVERGED = 1e-8
"""Newton's method stops at so short a step: the next would be lost in the rounding of doubles."""
NUDGE = 1e-6
"""A move that shows which way a branch heads: far above the error of its points, and far below any of its features."""
SLOPE_NOISE = 1e-7
"""Directions that differ by less are the same, since slopes may have only half the digits of a double."""
ROUNDING = 1e-12
"""Logarithms of moduli, or slopes, that differ by less may differ by rounding alone."""
THINNEST = 2e-5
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
