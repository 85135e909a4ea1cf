"""The one place that turns what users type and save into clean values. Light imports keep `--help` quick."""

import codecs
import difflib
import json
import operator
import re
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from itertools import islice
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError

# The words that options take.
METHODS = ("groebner", "recurrence", "lattice")
PAPER_CHANNELS = ("open", "closed")
RECIPES = ("tuned", "paper")
REPRESENTATIONS = ("exact", "spin-zero", "cyclic", "dihedral")
PAPER_PARTS = ("tables", "figures", "ancillary", "torus", "all")
EXPORT_ENDINGS = {
    "text": (".txt",),
    "json": (".json",),
    "latex": (".tex",),
    "mathematica": (".m", ".wl"),
    "singular": (".sing",),
    "pari": (".gp",),
    "mpsolve": (".pol",),
}

MAX_PRINTED_DIGITS = 10_000
_MAX_DIGITS = 18
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_FENCED = re.compile(r"(\s*+)```[a-z0-9]*+(\n[^`]*+)```\s*+")


def shown(value: Any) -> str:
    """The start of a value's `repr`, on one line, for a message."""
    try:
        return re.sub(r"\s*\n\s*", " ", repr(value[:60] if isinstance(value, str) else value))[:62]
    except ValueError:  # an integer too long to print
        return "that"


def items_of(value: Any, most: int) -> list[Any] | None:
    """The first items of any sequence, such as a list, a range or an array, up to one more than `most`. Else None."""
    if isinstance(value, str | bytes | bytearray | Mapping) or not hasattr(value, "__getitem__"):
        return None
    try:
        return list(islice(value, most + 1)) if isinstance(value, range) or len(value) >= 0 else None
    except TypeError:  # an array of no dimensions has no length
        return None


def exactly(count: int, value: Any, problem: str) -> list[Any]:
    """The items of a sequence of this length. Anything else is an InputError with these words."""
    items = items_of(value, count)
    if items is None or len(items) != count:
        raise InputError(problem)
    return items


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """An integer of any library, or its decimal digits, that is at least `least`."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]+\s*", value):
        number = int(value) if len(value.strip()) <= _MAX_DIGITS else 10**_MAX_DIGITS
    else:
        try:
            number = operator.index(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a whole number, {least} or more, not {shown(value)}") from None
    if abs(number) >= 10**_MAX_DIGITS:
        raise InputError(f"{name} has more than {_MAX_DIGITS} digits")
    if number < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {number}")
    return number


def digit_count(value: Any) -> int:
    """The number of digits that a user asks for."""
    if (count := whole_number(value, "digits")) > MAX_PRINTED_DIGITS:
        raise InputError(f"digits is limited to {MAX_PRINTED_DIGITS:,}")
    return count


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    """One of `choices`, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {shown(value)}")
    return word


def decode_text(data: bytes | bytearray) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with or without a mark, with every line end as LF.

    Other bytes are read as Windows-1252. Code pages agree on ASCII,
    so a wrong guess garbles a comment or a name, or causes an error.
    """
    encoding = json.detect_encoding(data)  # by the mark, or else by the zero bytes of the first character
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"the file is not valid {encoding.upper()} at byte {error.start}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff")) if "\r" in text else text.lstrip("\ufeff")


def bare_text(text: str) -> str:
    """Without a terminal's colours, and without Markdown's fence around it all. Each line keeps its number."""
    text = _COLOUR.sub("", text)
    return fenced[1] + fenced[2] if (fenced := _FENCED.fullmatch(text)) else text


# --- TOML files, however an editor saved them: their keys, their lists and their ranges.

MAX_BYTES = 2**20

RANGE = re.compile(r"\s*+(-?[0-9]++)\s*+(?:\.\.\.?|[-\u2013\u2014\u2026])\s*+(-?[0-9]++)\s*+")
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")
_STRING_OR_KEY = re.compile(
    r"""(?P<long_key>(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){20})
      | (?P<escaping>"{3}(?:[^"\\]|\\(?s:.)|"(?!""))*+"{0,5} | "(?:[^"\\\n]|\\.)*+"?)
      | '{3}(?:[^']|'(?!''))*+'{0,5} | '[^'\n]*+'? | \#.*+""",
    re.VERBOSE,
)
_ESCAPE = re.compile(r"\\(?:u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[tnr](?![A-Za-z])|(\[?[A-Za-z]++)|.)")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"the file may have at most {MAX_BYTES:,} bytes")
    _require_plain_strings(text := bare_text(decode_text(data)).translate(_TYPOGRAPHY).rstrip("\x1a"))
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        if re.search(r"""Illegal character '\\n'|invalid character '\\n'|Expected "'"|Unterminated""", str(error)):
            hint = "A quote is not closed, or a text goes over several lines and so needs triple quotes"
        else:
            hint = 'Ranges, words and states need quotes, as in M = "2..6"'
        raise InputError(f"not valid TOML: {error}. {hint}") from None
    except (ValueError, InvalidOperation):
        raise InputError("a number is too large for TOML; in quotes it may be longer") from None
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None


def _require_plain_strings(text: str) -> None:
    r"""TOML would make a new line and u of "\nu", and its reader takes quadratic time and memory over a long key."""
    for found in _STRING_OR_KEY.finditer(text):
        lost = next((escape for escape in _ESCAPE.finditer(found["escaping"] or "") if escape[1]), None)
        if lost or found["long_key"]:
            line = text.count("\n", 0, found.start() + (lost.start() if lost else 0)) + 1
            if not lost:
                raise InputError(f"line {line}: a key may have at most 20 parts between dots")
            problem = f"in double quotes, TOML takes the backslash of {lost[0][:20]} for a control character"
            raise InputError(f"line {line}: {problem}; put the text in single quotes")


def known_keys(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """The table under the keys' proper spelling."""
    spelling, known = {key.lower(): key for key in keys}, dict[str, Any]()
    for typed, value in table.items():
        key = spelling.get(typed.strip().lower()) if isinstance(typed, str) else None
        if not key:
            close = difflib.get_close_matches(str(typed).lower(), spelling, 1)
            hint = f"did you mean {spelling[close[0]]!r}?" if close else f"the keys here are {', '.join(keys)}"
            raise InputError(f"unknown key {typed!r}; {hint}")
        if key in known and key == "run" and isinstance(value, list) and isinstance(known[key], list):
            value = known[key] + value
        elif key in known:
            raise InputError(f"{key} is given twice")
        known[key] = value
    return known


def as_list(value: Any, most: int) -> list[Any]:
    """The items of a sequence, up to one more than `most`, or else the one value."""
    items = items_of(value, most)
    return [value] if items is None else items


def whole_numbers(value: Any, name: str, least: int, most: int, too_many: str) -> list[int]:
    """The numbers in a number, a range such as "2..6", or a list of both. More than `most` are an error."""
    numbers: list[int] = []
    for item in as_list(value, most):
        if isinstance(item, str) and (match := RANGE.fullmatch(item)):
            low, high = (whole_number(end, name, least) for end in match.groups())
            if low > high:
                raise InputError(f'the range {name} = "{item}" is reversed; write "{high}..{low}"')
            numbers += range(low, high + 1)[: most + 1]
        else:
            numbers.append(whole_number(float(item) if isinstance(item, Decimal) else item, name, least))
        if len(numbers) > most:
            raise InputError(too_many)
    if not numbers:
        raise InputError(f'{name} is missing; give an integer, a list or a range such as "2..6"')
    return numbers


# --- Times and sizes in messages.

SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "years": 31_557_600}
_BYTES = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}


def duration(seconds: float) -> str:
    return _scaled(seconds, SECONDS, 2)


def byte_size(count: float) -> str:
    return _scaled(count, _BYTES, 1)


def _scaled(amount: float, units: dict[str, int], least: int) -> str:
    name = next((name for name, unit in reversed(units.items()) if amount >= least * unit), next(iter(units)))
    amount /= units[name]
    return f"{amount:{'.1f' if amount < 10 else ',.0f' if amount < 1e6 else '.0e'}} {name}"
