"""How values lie on disk: with a checksum, as arrays that workers read by themselves, or as MessagePack."""

import dataclasses
import hashlib
import json
import logging
import mmap
import os
import pickle
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, Self

import msgpack
import numpy as np
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from orchestrator.base.files import replacing
from orchestrator.base.tasks import Shared
from orchestrator.errors import StoreError, TaskError
from orchestrator.singular.templates import FOLDER

_CHECKSUM_BYTES = 32

log = logging.getLogger("sixvertex")


def write_with_checksum(file: BinaryIO, pieces: Iterable[bytes | memoryview]) -> None:
    """The file ends in a checksum of all before it."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
        file.write(piece)
    file.write(digest.digest())


def intact_body(path: Path, quiet: bool = False) -> memoryview | None:
    """A file without the checksum at its end. None if it is absent or, with a warning, fails that."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    body = memoryview(data)[:-_CHECKSUM_BYTES]
    if hashlib.sha256(body).digest() == data[-_CHECKSUM_BYTES:]:
        return body
    report_damage(path, quiet)
    return None


def report_damage(path: Path, quiet: bool) -> None:
    if not quiet:
        log.warning("%s is damaged or altered, and is not used", path)


# --- Large data in a job's folder, which workers write and read by themselves.
# A file of residues has the arrays end to end, then their shapes as JSON, the length of that, and a checksum of it all.
# It is a checkpoint. A file with a shared value is written anew by each run.

RESIDUES, SHARED = ".residues", ".shared"

_ENTRY = np.dtype("<i8")
_LENGTH = struct.Struct("<Q")
_CACHE_LINE = 64

Shapes = Sequence[Sequence[int]]


@dataclass(frozen=True)
class ArrayInFile:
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


def arrays_in(path: Path, shapes: Shapes) -> list[ArrayInFile]:
    offsets = accumulate((_ENTRY.itemsize * rows * columns for rows, columns in shapes), initial=0)
    placed = zip(offsets, shapes, strict=False)
    return [ArrayInFile(path.parent, path.name, offset, (rows, columns)) for offset, (rows, columns) in placed]


@dataclass(frozen=True)
class ValueInFile:
    """Any value in a file: its pickle, and then its arrays, which a machine's workers map into the same memory."""

    folder: Path
    name: str
    sizes: tuple[int, ...]
    checksum: bytes
    """That of the pickle, so that whoever may write to the folder still cannot run code."""

    @classmethod
    def write(cls, path: Path, value: Any) -> Self:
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


# --- Values as MessagePack, with long integers and arrays in binary. Unlike a pickle, it can run no code.

_INTEGER, _ARRAY = 1, 2


def encode(value: Any) -> bytes:
    return bytes(msgpack.packb(value, default=_extension))


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_from_extension, strict_map_key=False)


def _extension(value: Any) -> Any:
    if isinstance(value, int | mpz):
        return msgpack.ExtType(_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True))
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY, encode([value.dtype.str, value.shape, value.tobytes()]))
    raise TypeError(f"cannot store a {type(value).__name__}")


def _from_extension(code: int, data: bytes) -> Any:
    if code == _INTEGER:
        return mpz.from_bytes(data, "little", signed=True)
    dtype, shape, buffer = decode(data)
    return np.frombuffer(buffer, dtype).reshape(shape).copy()


def key_of(*parts: Any) -> str:
    """A checksum of functions and their arguments, and of all the code and templates that they may run."""
    return hashlib.sha256(msgpack.packb([source_checksum(), parts], default=_identity)).hexdigest()[:32]


def _identity(value: Any) -> Any:
    if isinstance(value, Shared):
        return value.key
    if isinstance(value, ArrayInFile):
        return [value.name, value.offset]
    if isinstance(value, range):
        return [value.start, value.stop, value.step]
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if callable(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, mpq):
        return [value.numerator, value.denominator]
    return [value.real, value.imag] if isinstance(value, complex) else _extension(value)


@cache
def source_checksum() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")) + sorted(FOLDER.rglob("*.j2")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
