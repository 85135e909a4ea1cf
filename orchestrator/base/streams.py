"""Standard streams that may be closed, lose their reader, or lack a character."""

import codecs
import contextlib
import io
import os
import sys
import unicodedata
from collections.abc import Iterator
from typing import Any, TextIO, cast

_LENIENT = "sixvertex.lenient"


class _Log:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with contextlib.suppress(OSError, ValueError):
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._stream.flush()

    def isatty(self) -> bool:
        return not self._stream.closed and self._stream.isatty()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def log_stream() -> TextIO:
    """Standard error, in a form that never raises: a log that nobody reads must not stop the work."""
    return cast(TextIO, _Log(sys.stderr or io.StringIO()))


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """Guard the streams of a command, so that no message can fail and standard output takes any character."""
    _occupy_closed_descriptors()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_LENIENT)
    try:
        with contextlib.redirect_stderr(log_stream()):
            yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            _flush_or_discard(stream)


def _occupy_closed_descriptors() -> None:
    """After `2>&-` the next file opened would be number 2, and receive what a library prints there."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def _flush_or_discard(stream: TextIO) -> None:
    """Python flushes at exit, and a failure then would replace the exit status with 120."""
    try:
        stream.flush()
    except OSError:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def _nearest_bytes(error: UnicodeError) -> tuple[bytes, int]:
    """A byte of a file name that is not UTF-8 goes out as it came, an accent is dropped, and the rest is escaped."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    try:
        nearest = character.encode("ascii", "surrogateescape")
    except UnicodeEncodeError:
        nearest = unicodedata.normalize("NFD", character).encode("ascii", "ignore")
    return nearest or character.encode("ascii", "backslashreplace"), error.start + 1


codecs.register_error(_LENIENT, _nearest_bytes)
