"""The one place that turns what users type and save into clean values."""

import codecs
import operator
import re
from collections.abc import Sequence
from typing import Any

from orchestrator.errors import InputError

_MAX_DIGITS = 18
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def whole_number(value: Any, name: str, least: int = 1) -> int:
    """An integer, or its decimal digits, that is at least `least`."""
    if isinstance(value, str) and re.fullmatch(r"\s*[+-]?[0-9]+\s*", value):
        number = int(value) if len(value.strip()) <= _MAX_DIGITS else 10**_MAX_DIGITS
    elif hasattr(type(value), "__index__") and not isinstance(value, bool):
        number = operator.index(value)
    else:
        raise InputError(f"{name} must be a whole number, {least} or more, not {repr(value)[:60]}")
    if abs(number) >= 10**_MAX_DIGITS:
        raise InputError(f"{name} has more than {_MAX_DIGITS} digits")
    if number < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {number}")
    return number


def one_of(value: Any, name: str, choices: Sequence[str]) -> str:
    """One of `choices`, in any letter case."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word is None or word not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {repr(value)[:60]}")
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
