"""Times and sizes as people read and type them."""

import math
import re
from datetime import timedelta
from typing import Any

from orchestrator.errors import InputError
from orchestrator.text.inputs import shown

_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "years": 31_557_600}
_BYTES = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_TYPED_SECONDS = _SECONDS | {"": 1, "m": 60, "d": 86400}
_TYPED_BYTES = {"": 1, "b": 1} | {
    prefix + ending: (1024 if ending == "ib" else 1000) ** power
    for power, prefix in enumerate("kmgt", 1)
    for ending in ("", "b", "ib")
}
_LEAST_BARE_BYTES = 32 * 10**6
"""No worker fits in less. Slurm reads a bare number as megabytes and ulimit as kilobytes, so less is ambiguous."""

_AMOUNT = re.compile(r"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?) ?([a-z]*)")
_CLOCKS = (
    re.compile(r"(?P<h>[0-9]{1,9}):(?P<min>[0-5][0-9]):(?P<s>[0-5][0-9])"),
    re.compile(r"(?P<d>[0-9]{1,9})-(?P<h>[0-9]{1,2})(?::(?P<min>[0-5][0-9])(?::(?P<s>[0-5][0-9]))?)?"),
)
"""Slurm's forms, but for minutes:seconds, which people also write for hours:minutes."""


def duration(seconds: float) -> str:
    return _scaled(seconds, _SECONDS, 2)


def byte_size(count: float) -> str:
    return _scaled(count, _BYTES, 1)


def _scaled(amount: float, units: dict[str, int], least: int) -> str:
    name = next((name for name, unit in reversed(units.items()) if amount >= least * unit), next(iter(units)))
    amount /= units[name]
    return f"{amount:{'.1f' if amount < 10 else ',.0f' if amount < 1e6 else '.0e'}} {name}"


def read_seconds(value: Any, name: str) -> float:
    text = _typed(value)
    if re.fullmatch("[0-9]{1,2}:[0-5][0-9]", text):
        raise InputError(f"{name} {text} may be hours or minutes; write {text}:00 or 0:{text:0>5}")
    if clock := next(filter(None, (form.fullmatch(text) for form in _CLOCKS)), None):
        text = str(sum(int(count) * _TYPED_SECONDS[unit] for unit, count in clock.groupdict("0").items()))
    seconds = _amount(text, _TYPED_SECONDS)
    if not seconds:
        raise InputError(f"{name} must be a positive amount such as 90, 30m, 2h or 01:30:00, not {shown(value)}")
    return seconds


def read_bytes(value: Any, name: str) -> float:
    text = _typed(value)
    count = _amount(text, _TYPED_BYTES)
    if not count:
        raise InputError(f"{name} must be a positive amount such as 500M or 4G, not {shown(value)}")
    if text[-1].isdigit() and count < _LEAST_BARE_BYTES:
        raise InputError(f"{name} {text} needs a unit, as in {text}M or {text}G; alone it counts bytes")
    return count


def _typed(value: Any) -> str:
    """The text itself, or the digits of a real number or of a span of time. Anything else gives no text."""
    if isinstance(value, str):
        return value.strip().lower()
    from orchestrator.text.numbers import GaussianRational  # its libraries would slow `--help`

    try:
        number = GaussianRational.of(value.total_seconds() if isinstance(value, timedelta) else value)
        return "" if number.imag else f"{float(number.real):.17g}"
    except (InputError, OverflowError):
        return ""


def _amount(text: str, units: dict[str, int]) -> float | None:
    """The amount in the base unit, or None unless the text is a finite number and one of the units."""
    match = _AMOUNT.fullmatch(text) if len(text) <= 60 else None
    if not match or match[2] not in units:
        return None
    amount = float(match[1]) * units[match[2]]
    return amount if amount < math.inf else None
