"""Large data in a job's folder, which workers write and read by themselves.

A file of residues has the arrays end to end, then their shapes as JSON, the length of that, and a checksum of it all.
It is a checkpoint. A file with a shared value is written anew by each run.
"""

from __future__ import annotations

import hashlib
import json
import mmap
import os
import pickle
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.base.files import replacing
from orchestrator.engine.checksums import intact_body, write_with_checksum
from orchestrator.errors import TaskError

RESIDUES, SHARED = ".residues", ".shared"

_ENTRY = np.dtype("<i8")
_LENGTH = struct.Struct("<Q")
_CACHE_LINE = 64

Shapes = Sequence[Sequence[int]]


@dataclass(frozen=True)
class KeptArray:
    """A matrix of residues in a file. Indexing it by two slices reads that part."""

    folder: Path
    name: str
    offset: int
    shape: tuple[int, int]

    def __getitem__(self, part: tuple[slice, slice]) -> NDArray[np.int64]:
        rows, columns = (range(size)[cut] for size, cut in zip(self.shape, part, strict=True))
        found = np.empty((len(rows), len(columns)), _ENTRY)
        with (self.folder / self.name).open("rb", buffering=0) as file:
            for row, line in zip(rows, found, strict=True):
                file.seek(self.offset + _ENTRY.itemsize * (row * self.shape[1] + columns.start))
                if file.readinto(line.data) != line.nbytes:
                    raise TaskError(f"the checkpoint {file.name} has been cut short")
        return found


def write_arrays(path: Path, arrays: Sequence[NDArray[np.int64]]) -> Shapes:
    shapes = [array.shape for array in arrays]
    text = json.dumps(shapes).encode()
    pieces = [np.ascontiguousarray(array, _ENTRY).ravel().data for array in arrays]
    with replacing(path, durable=False) as file:
        write_with_checksum(file, [*pieces, text, _LENGTH.pack(len(text))])
    return shapes


def saved_shapes(path: Path) -> Shapes | None:
    """Those of the arrays in a file. None if it is absent or damaged."""
    if (body := intact_body(path)) is None:
        return None
    (length,) = _LENGTH.unpack(body[-_LENGTH.size :])
    return list(json.loads(bytes(body[-_LENGTH.size - length : -_LENGTH.size])))


def arrays_in(path: Path, shapes: Shapes) -> list[KeptArray]:
    folder, offsets = path.parent, accumulate((_ENTRY.itemsize * rows * columns for rows, columns in shapes), initial=0)
    return [
        KeptArray(folder, path.name, at, (rows, columns)) for at, (rows, columns) in zip(offsets, shapes, strict=False)
    ]


@dataclass(frozen=True)
class KeptValue:
    """Any value in a file: its pickle, and then its arrays, which a machine's workers map into the same memory."""

    folder: Path
    name: str
    sizes: tuple[int, ...]
    checksum: bytes
    """That of the pickle, so that whoever may write to the folder still cannot run code."""

    @classmethod
    def write(cls, path: Path, value: Any) -> KeptValue:
        arrays: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        pieces = [memoryview(pickled), *(array.raw() for array in arrays)]
        with replacing(path, durable=False) as file:
            for piece in pieces:
                file.writelines([piece, bytes(-len(piece) % _CACHE_LINE)])
        return cls(path.parent, path.name, tuple(map(len, pieces)), hashlib.sha256(pickled).digest())

    def read(self) -> Any:
        with (self.folder / self.name).open("rb") as file:
            data = memoryview(mmap.mmap(file.fileno(), os.fstat(file.fileno()).st_size, access=mmap.ACCESS_COPY))
        starts = accumulate((size + -size % _CACHE_LINE for size in self.sizes), initial=0)
        first, *arrays = (data[start : start + size] for start, size in zip(starts, self.sizes, strict=False))
        if hashlib.sha256(pickled := bytes(first)).digest() != self.checksum:
            raise TaskError(f"{self.folder / self.name} has been altered")
        return pickle.loads(pickled, buffers=arrays)
