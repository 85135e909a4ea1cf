"""Reads the TOML files that users write, however an editor saved them: their keys, their lists and their ranges."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from orchestrator.errors import InputError
from orchestrator.text.inputs import decode_text, items_of, whole_number

MAX_BYTES = 2**20

_RANGE = re.compile(r"\s*([0-9]+)\s*(?:\.\.\.?|[-\N{EN DASH}\N{EM DASH}\N{HORIZONTAL ELLIPSIS}])\s*([0-9]+)\s*")
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"the file may have at most {MAX_BYTES:,} bytes")
        return tomllib.loads(decode_text(data).translate(_TYPOGRAPHY).rstrip("\x1a"), parse_float=Decimal)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f'not valid TOML: {error}. Ranges, words and states need quotes, as in M = "2..6"') from None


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
        if isinstance(item, str) and (match := _RANGE.fullmatch(item)):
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
