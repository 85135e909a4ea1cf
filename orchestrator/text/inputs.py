"""The one place that turns what users type and save into clean values."""

import codecs
import operator
import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from orchestrator.errors import InputError

MAX_PRINTED_DIGITS = 10_000
_MAX_DIGITS = 18
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def decode_text(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with or without a mark, with every line end as LF.

    Other bytes are read as Windows-1252. The product's formats give meaning to ASCII alone,
    so a wrong guess of code page can change only a comment or cause an error.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is not valid {encoding.upper()} at byte {error.start}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff")) if "\r" in text else text.lstrip("\ufeff")
