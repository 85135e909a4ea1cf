"""Times and sizes as people read and type them."""

import math
import re
from typing import Any

from orchestrator.errors import InputError

_SECONDS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "years": 31_557_600}
_BYTES = {"B": 1, "kB": 10**3, "MB": 10**6, "GB": 10**9, "TB": 10**12}
_TYPED_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_TYPED_BYTES = {"": 1, "b": 1} | {
    prefix + ending: (1024 if ending == "ib" else 1000) ** power
    for power, prefix in enumerate("kmgt", 1)
    for ending in ("", "b", "ib")
}


def duration(seconds: float) -> str:
    return _scaled(seconds, _SECONDS, 2)


def byte_size(count: float) -> str:
    return _scaled(count, _BYTES, 1)


def _scaled(amount: float, units: dict[str, int], least: int) -> str:
    name = next((name for name, unit in reversed(units.items()) if amount >= least * unit), next(iter(units)))
    amount /= units[name]
    return f"{amount:{'.1f' if amount < 10 else ',.0f' if amount < 1e6 else '.0e'}} {name}"


def read_seconds(value: Any, name: str) -> float:
    return _quantity(value, name, _TYPED_SECONDS, "90, 30m or 2h")


def read_bytes(value: Any, name: str) -> float:
    return _quantity(value, name, _TYPED_BYTES, "500M or 4G")


def _quantity(value: Any, name: str, units: dict[str, int], examples: str) -> float:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?) ?([a-z]*)", str(value)[:60].strip().lower())
    if not match or match[2] not in units or not 0 < float(match[1]) < math.inf:
        raise InputError(f"{name} must be a positive amount such as {examples}, not {repr(value)[:60]}")
    return float(match[1]) * units[match[2]]
