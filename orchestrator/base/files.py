"""Writes files whole or not at all, and guards the standard streams."""

import codecs
import contextlib
import gzip
import io
import os
import sys
import tempfile
import unicodedata
import uuid
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any, BinaryIO, TextIO, cast

from orchestrator.errors import InputError, StoreError
from orchestrator.text.inputs import shown

PathLike = str | os.PathLike[str]

_FORMAT_ENDINGS = {
    *(".json", ".csv", ".tsv", ".xml", ".yaml", ".yml", ".toml", ".html", ".xls", ".xlsx"),
    *(".tex", ".pdf", ".png", ".svg", ".jpg", ".eps"),
    *(".m", ".wl", ".nb", ".mx", ".sing", ".gp", ".pol", ".mpl", ".mac", ".m2", ".sage", ".py", ".jl"),
    *(".npy", ".npz", ".h5", ".hdf5", ".mat", ".pkl", ".zip", ".bz2", ".xz", ".zst"),
}
"""Endings that promise a format, as .dat and .out do not."""


def user_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path must be a text or a Path, not {shown(path)}")
    try:
        return Path(path).expanduser()
    except RuntimeError:
        raise InputError(f"cannot find the home folder in {path}") from None


def _is_stream(path: Path) -> bool:
    """A device or a pipe, such as /dev/null, must be written to and not replaced."""
    return path.exists() and not (path.is_file() or path.is_dir())


def require_writable(path: PathLike) -> Path:
    """Find out before the work starts that its output file can be written."""
    target = user_path(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not _is_stream(target):
            tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return target


def require_picture(path: PathLike) -> Path:
    if user_path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"cannot draw {path}: a plot's name must end in .png, .pdf or .svg")
    return require_writable(path)


def require_folder(path: PathLike, role: str) -> Path:
    """Make the folder if need be, and find out that it can be written to."""
    folder = user_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write to {role} {path}: {reason}") from None
    return folder


@contextlib.contextmanager
def replacing(path: Path, scratch: Path | None = None, durable: bool = True) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete. Until then it lies in `scratch`."""
    try:
        if _is_stream(path):
            with path.open("wb") as file:
                yield file
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = (scratch or target.parent) / f".{uuid.uuid4().hex}.partial"
        try:
            with partial.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StoreError(f"cannot write {path}: {error.strerror or error}") from None


def write_bytes(path: Path, content: bytes, durable: bool = True) -> None:
    with replacing(path, durable=durable) as file:
        file.write(content)


def write_text(path: Path, text: str, durable: bool = True) -> None:
    write_bytes(path, text.encode(errors="surrogateescape"), durable)


def format_of(path: Path, endings: Mapping[str, tuple[str, ...]]) -> str | None:
    """The format in which to write a file, among those on offer. None leaves it to the caller's default.

    An ending that promises some other format gets a warning and not a refusal, since scripts may rely on the default.
    """
    ending = Path(path.name.lower().removesuffix(".gz")).suffix
    format = next((name for name, known in endings.items() if ending in known), None)
    if not format and ending in _FORMAT_ENDINGS:
        offered = ", ".join(f"{name} ({known[0]})" if known else name for name, known in endings.items())
        message = f"{path} gets plain text, since {ending} is not among the formats of this result: {offered}"
        warnings.warn(message, stacklevel=3)
    return format


def write_pieces(path: Path, text: Iterable[str]) -> None:
    with replacing(path) as file:
        stream: IO[bytes] | gzip.GzipFile = file
        if path.suffix.lower() == ".gz":
            # Digits have no repeats to find, so a higher level only takes longer.
            stream = gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0)
        for piece in text:
            stream.write(piece.encode(errors="surrogateescape"))
        if stream is not file:
            stream.close()


# --- Standard streams that may be closed, lose their reader, or lack a character.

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
    # After `2>&-` the next file opened would be number 2, and receive what a library prints there.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_LENIENT)
    try:
        with contextlib.redirect_stderr(log_stream()):
            yield
    finally:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            try:
                stream.flush()
            except OSError:  # Python flushes at exit, and a failure then would replace the exit status with 120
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
