"""The folder of stored work. docs/formats.md gives the layout of its files."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import zstandard
from filelock import BaseFileLock, FileLock

from orchestrator.base.files import replacing
from orchestrator.engine.checksums import intact_body, report_damage, write_with_checksum
from orchestrator.engine.codec import decode, encode
from orchestrator.engine.locks import lock_folder
from orchestrator.errors import InputError, StoreError

FORMAT_VERSION = 1
ENDING = ".sv"

_MAGIC = b"sixvertex store "
_HEAD = re.compile(_MAGIC + rb"(\d+)\n(.*)\n?")

log = logging.getLogger("sixvertex")


@dataclass(frozen=True)
class Payload:
    """A value as a record holds it. A worker can make or open it, which spares the coordinator that work."""

    compressed: bytes | memoryview

    @classmethod
    def of(cls, value: Any) -> Payload:
        return value if isinstance(value, Payload) else cls(zstandard.ZstdCompressor(level=1).compress(encode(value)))

    def value(self) -> Any:
        return decode(zstandard.ZstdDecompressor().decompress(self.compressed))

    def __reduce__(self) -> tuple[Any, ...]:
        return Payload, (bytes(self.compressed),)


@dataclass(frozen=True)
class Record:
    """One file whose checksum holds."""

    about: dict[str, Any]
    payload: Payload

    def value(self) -> Any:
        return self.payload.value()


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
                return Record(header["about"], Payload(body[head.end() :]))
        report_damage(path, quiet)
        return None

    def write(
        self, name: str, about: dict[str, Any], value: Any = None, scratch: Path | None = None, durable: bool = True
    ) -> None:
        head = b"%s%d\n%s\n" % (_MAGIC, FORMAT_VERSION, json.dumps({"name": name, "about": about}).encode())
        with replacing(self.path(name), scratch, durable) as file:
            write_with_checksum(file, [head, Payload.of(value).compressed])

    def lock(self, name: str) -> BaseFileLock:
        """A lock between commands, which the system releases when its holder dies."""
        return FileLock(lock_folder(self.folder) / f"{name}.lock")
