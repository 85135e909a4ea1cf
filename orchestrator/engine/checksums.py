"""Files that end in a checksum of all before it."""

import hashlib
import logging
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from orchestrator.errors import StoreError

_CHECKSUM_BYTES = 32

log = logging.getLogger("sixvertex")


def write_with_checksum(file: BinaryIO, pieces: Iterable[bytes | memoryview]) -> None:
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
