"""The folder of stored work, and its locks."""

import contextlib
import fcntl
import hashlib
import json
import logging
import os
import re
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import zstandard
from filelock import BaseFileLock, FileLock

from orchestrator.base.files import replacing
from orchestrator.engine.codec import decode, encode, intact_body, report_damage, write_with_checksum
from orchestrator.errors import InputError, StoreError

# --- A folder in which locks work, and die with their holder.

LOCAL_FOLDERS = (Path("/tmp"), Path("/dev/shm"))
"""Not TMPDIR, which differs between the commands of one machine."""

_choosing = threading.Lock()

log = logging.getLogger("sixvertex")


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
