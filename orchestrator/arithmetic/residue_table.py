"""Residues with a row for each prime, in tiles that stay with the workers.

Tasks make them by rows and read them by columns, or the other way round. The coordinator only says who reads what.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from orchestrator.base.tasks import ResidueMatrix

_RESIDUES_PER_TASK = 1_000_000


class TableTile(NamedTuple):
    values: ResidueMatrix
    top: int
    left: int = 0


@dataclass(frozen=True)
class ResidueTable:
    """A part of a table keeps the numbers of its rows and columns. Where no tile lies, it reads as zero."""

    rows: range
    columns: range
    tiles: tuple[TableTile, ...] = ()

    @classmethod
    def stacked(cls, matrices: Iterable[ResidueMatrix], top: int = 0) -> ResidueTable:
        """The matrices, one below the other, from this row on."""
        tiles, row = [], top
        for matrix in matrices:
            tiles.append(TableTile(matrix, row))
            row += matrix.shape[0]
        return cls(range(top, row), range(tiles[0].values.shape[1]), tuple(tiles))

    def above(self, other: ResidueTable) -> ResidueTable:
        return ResidueTable(range(self.rows.start, other.rows.stop), other.columns, self.tiles + other.tiles)

    def part(self, rows: range | None = None, columns: range | None = None) -> ResidueTable:
        """It names only the tiles that it needs."""
        part = replace(self, rows=_overlap(self.rows, rows), columns=_overlap(self.columns, columns))
        (top, bottom), (left, right) = ((span.start, span.stop) for span in (part.rows, part.columns))
        tiles = (
            tile
            for tile in self.tiles
            if tile.top < bottom and top < tile.top + tile.values.shape[0]
            if tile.left < right and left < tile.left + tile.values.shape[1]
        )
        return replace(part, tiles=tuple(tiles))

    def column_blocks(self) -> Iterator[ResidueTable]:
        """Parts of the size of a task."""
        step = max(1, _RESIDUES_PER_TASK // len(self.rows))
        return (self.part(columns=range(start, start + step)) for start in self.columns[::step])

    def read(self) -> NDArray[np.int64]:
        found = np.zeros((len(self.rows), len(self.columns)), np.int64)
        for values, top, left in self.tiles:
            rows = _overlap(self.rows, range(top, top + values.shape[0]))
            columns = _overlap(self.columns, range(left, left + values.shape[1]))
            piece = values[_from(top, rows), _from(left, columns)]
            found[_from(self.rows.start, rows), _from(self.columns.start, columns)] = piece
        return found


def _overlap(first: range, second: range | None) -> range:
    if second is None:
        return first
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def _from(origin: int, span: range) -> slice:
    return slice(span.start - origin, span.stop - origin)
