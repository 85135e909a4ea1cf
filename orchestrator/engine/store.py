"""The folder of stored work: how values lie on disk, the records that hold them, and the locks."""

import contextlib
import dataclasses
import fcntl
import hashlib
import json
import mmap
import os
import pickle
import re
import struct
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, Self

import msgpack
import numpy as np
import zstandard
from filelock import BaseFileLock, FileLock
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from orchestrator.base.files import replacing
from orchestrator.base.tasks import Shared
from orchestrator.errors import InputError, StoreError, TaskError, log
from orchestrator.singular.process import FOLDER

_CHECKSUM_BYTES = 32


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


# --- A folder in which locks work, and die with their holder.

LOCAL_FOLDERS = (Path("/tmp"), Path("/dev/shm"))
"""Not TMPDIR, which differs between the commands of one machine."""

_choosing = threading.Lock()


@cache
def _lock_folder(store: Path) -> Path:
    """`locks/` in the store or, where its file system has no locks, a folder on this machine.

    filelock would fall back to marker files there, which outlive a crash and then block every later run.
    """
    return _local_stand_in(store) if _lacks_locks(store) else store / "locks"


def _lacks_locks(folder: Path) -> bool:
    """Whether a new file there cannot be locked. File systems refuse with many codes, so any counts."""
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def _local_stand_in(store: Path) -> Path:
    cause = f"the file system of the store {store} has no locks (flock)"
    name = f"sixvertex-locks-{os.getuid()}-{hashlib.sha256(bytes(store)).hexdigest()[:16]}"
    for parent in LOCAL_FOLDERS:
        if _is_private(parent / name) and not _lacks_locks(parent / name):
            log.warning("%s, so use it from one machine and one account at a time", cause)
            return parent / name
    raise StoreError(f"{cause}, and no local folder can hold them instead; name another store with --results")


def _is_private(folder: Path) -> bool:
    """Makes the folder if need be. Anybody can write beside it, so it might be somebody else's."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder.lstat().st_uid == os.getuid()
    except OSError:
        return False


# --- Records. docs/formats.md gives the layout of their files.

FORMAT_VERSION = 1
ENDING = ".sv"

_MAGIC = b"sixvertex store "
_HEAD = re.compile(_MAGIC + rb"(\d+)\n(.*)\n?")


@dataclass(frozen=True)
class Record:
    """What one file holds: a header and a value. A worker can make or open it, to spare the coordinator that work."""

    about: dict[str, Any]
    compressed: bytes | memoryview

    @classmethod
    def of(cls, about: dict[str, Any], value: Any) -> Self:
        """A value that is itself a record only gets the new header."""
        if isinstance(value, Record):
            return cls(about, value.compressed)
        return cls(about, zstandard.ZstdCompressor(level=1).compress(encode(value)))

    def value(self) -> Any:
        return decode(zstandard.ZstdDecompressor().decompress(self.compressed))

    def __reduce__(self) -> tuple[Any, ...]:
        return Record, (self.about, bytes(self.compressed))


@dataclass(frozen=True)
class Store:
    """Records under names such as `polynomials/M2_N3_groebner_closed_tuned`."""

    folder: Path

    def __post_init__(self) -> None:
        try:
            next(self.folder.iterdir(), None)
        except FileNotFoundError:
            pass  # the first job makes it
        except OSError as error:
            raise InputError(f"cannot use the store {self.folder}: {error.strerror}") from None

    def path(self, name: str) -> Path:
        return self.folder / (name + ENDING)

    def names(self, pattern: str) -> Iterator[str]:
        for path in sorted(self.folder.glob(pattern + ENDING)):
            yield path.relative_to(self.folder).as_posix().removesuffix(ENDING)

    def read(self, name: str, quiet: bool = False) -> Record | None:
        """The record of this name. None if its file is absent or, with a warning, truncated, altered or renamed."""
        path = self.path(name)
        if (body := intact_body(path, quiet)) is None:
            return None
        if head := _HEAD.match(body):
            if (version := int(head[1])) > FORMAT_VERSION:
                raise StoreError(f"{path} has format {version}, from a later release of sixvertex; upgrade to read it")
            header = json.loads(head[2])
            if header["name"] == name:
                return Record(header["about"], body[head.end() :])
        report_damage(path, quiet)
        return None

    def write(
        self, name: str, about: dict[str, Any], value: Any = None, scratch: Path | None = None, durable: bool = True
    ) -> None:
        head = b"%s%d\n%s\n" % (_MAGIC, FORMAT_VERSION, json.dumps({"name": name, "about": about}).encode())
        with replacing(self.path(name), scratch, durable) as file:
            write_with_checksum(file, [head, Record.of(about, value).compressed])

    def read_or_compute(
        self,
        names: Sequence[str],
        job: contextlib.AbstractContextManager[Any],
        compute: Callable[[Any], Iterable[Record]],
        *,
        usable: Callable[[Record], bool] = lambda record: True,
        prepare: Callable[[], object] = lambda: None,
        quiet: bool = False,
    ) -> list[Record]:
        """The records of these names. If one is missing or not `usable`, they are computed, and that one is saved.

        Only then is `prepare` called, and `job` entered, which takes a lock and gives a `Job`. With that, `compute`
        gives a record for each name.
        """

        def stored(quiet: bool) -> dict[str, Record]:
            return {name: record for name in names if (record := self.read(name, quiet)) and usable(record)}

        if len(found := stored(quiet)) < len(names):
            prepare()
            with job as running:
                # Another command may have stored them while this one waited for the lock.
                if len(found := stored(quiet=True)) < len(names):
                    for name, record in zip(names, compute(running), strict=True):
                        if name not in found:
                            running.save(name, record.about, record)
                            found[name] = record
        return [found[name] for name in names]

    def lock(self, name: str) -> BaseFileLock:
        """A lock between commands, which the system releases when its holder dies."""
        with _choosing:
            return FileLock(_lock_folder(self.folder.resolve()) / f"{name}.lock")
