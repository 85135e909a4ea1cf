"""Where a command's result goes, and in which format."""

import json
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from orchestrator.base.files import format_of, require_writable, write_pieces
from orchestrator.errors import InputError, StoreError
from orchestrator.text.inputs import EXPORT_ENDINGS
from orchestrator.text.units import byte_size

TERMINAL_CHARACTERS = 200_000

_ENDINGS = EXPORT_ENDINGS | {"csv": (".csv",)}


@dataclass(frozen=True)
class Output:
    path: Path | None
    format: str
    guarded: bool
    """True for a terminal that the user has not asked to fill."""

    @classmethod
    def of(cls, arguments: Namespace) -> Self:
        """Fails at once if the file cannot be written."""
        path = require_writable(arguments.output) if arguments.output not in (None, "-") else None
        if not path and not sys.stdout:
            raise InputError("standard output is closed; name a file with -o")
        offered = {name: _ENDINGS.get(name, ()) for name in arguments.formats}
        format = arguments.format or (path and format_of(path, offered)) or arguments.formats[0]
        return cls(path, format, arguments.output is None and sys.stdout.isatty())

    def write(self, pieces: Iterable[str], size: int = 0) -> None:
        """`size` is about the number of characters, where that may be large."""
        if self.path:
            write_pieces(self.path, pieces)
            return
        if self.guarded and size > TERMINAL_CHARACTERS:
            pieces = [f"The result takes {byte_size(size)}. Save it with -o FILE, or show it anyway with -o -\n"]
        try:
            sys.stdout.writelines(pieces)
            sys.stdout.flush()
        except BrokenPipeError:
            pass  # a reader that leaves early, as `head` does, has all that it wants
        except OSError as error:
            raise StoreError(f"cannot write to standard output: {error.strerror or error}") from None

    def show(self, result: Any) -> None:
        """Write an object by its `as_json()`, `as_latex()`, `as_csv()` or `str`."""
        text = str(result) if self.format == "text" else getattr(result, f"as_{self.format}")()
        self.print(text)

    def print(self, text_or_json: Any) -> None:
        text = text_or_json if isinstance(text_or_json, str) else json.dumps(text_or_json)
        self.write([text, "\n"], len(text))


def show_plan(plan: Any, arguments: Namespace) -> None:
    """Print a plan on standard output, since -o names the file of the result."""
    Output(None, "json" if arguments.format == "json" else "text", guarded=False).show(plan)


def checks_in_words(checks: Iterable[str], verbose: bool) -> str:
    """In full, or else without their points, primes and reasons, and each once."""
    if verbose:
        return "; ".join(checks)
    return ", ".join(dict.fromkeys(re.split(r" \(|,| at ", words)[0] for words in checks))


def flattened(record: Any) -> dict[str, Any]:
    """A dataclass as JSON. Its model's `parameters` also stand beside its fields, where no field has their name."""
    fields = asdict(record)
    if not fields["parameters"]:
        del fields["parameters"]
    return fields | {name: value for name, value in record.parameters.items() if name not in fields}


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
