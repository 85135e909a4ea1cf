"""Reads a campaign: a TOML file of [[run]] tables. Every fault is named before any work starts."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

from orchestrator.base.files import PathLike, user_path
from orchestrator.errors import InputError
from orchestrator.farm.requests import Request
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import OPTIONS, PARAMETERS
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.inputs import decode_text, items_of, one_of, whole_number

MAX_SIZES = 20_000
MAX_BYTES = 2**20

_RUN_KEYS = ("M", "N", "method", "channel", "recipe", "export", *PARAMETERS)
_SCANNED = (*(name for name, option in OPTIONS.items() if len(option.placeholders) == 1), "magnons")
_RANGE = re.compile(r"\s*([0-9]+)\s*(?:\.\.\.?|[-\N{EN DASH}\N{EM DASH}\N{HORIZONTAL ELLIPSIS}])\s*([0-9]+)\s*")
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")

Campaign = dict[Request, set[str]]
"""Each request, with the formats to export it in."""


def read_campaign(source: PathLike | Mapping[str, Any]) -> Campaign:
    """The campaign in a file, or in a mapping of the same shape."""
    try:
        return _campaign(source if isinstance(source, Mapping) else _parse(user_path(source)))
    except InputError as error:
        raise InputError(f"{'the campaign' if isinstance(source, Mapping) else source}: {error}") from None


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"a campaign file may have at most {MAX_BYTES:,} bytes")
        return tomllib.loads(decode_text(data).translate(_TYPOGRAPHY).rstrip("\x1a"), parse_float=Decimal)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f'not valid TOML: {error}. Ranges and words need quotes, as in M = "2..6"') from None


def _campaign(document: Mapping[str, Any]) -> Campaign:
    runs = _known_keys(document, ("run",)).get("run")
    runs = _items(runs)
    if not 0 < len(runs) <= MAX_SIZES or not all(isinstance(run, Mapping) for run in runs):
        raise InputError(f"it needs at least one [[run]] table, and may have {MAX_SIZES:,}")
    campaign: Campaign = {}
    for number, table in enumerate(runs, 1):
        try:
            _add_run(campaign, _known_keys(table, _RUN_KEYS))
        except InputError as error:
            raise InputError(f"run {number}: {error}") from None
    return campaign


def _add_run(campaign: Campaign, run: dict[str, Any]) -> None:
    Ms, Ns = (_sizes(run.pop(name, []), name) for name in "MN")
    scans = _scans(run)
    if len(campaign) + len(Ms) * len(Ns) * prod(map(len, scans.values())) > MAX_SIZES:
        raise InputError(f"a campaign may have at most {MAX_SIZES:,} sizes")
    exports = {one_of(name, "export", tuple(EXPORT_ENDINGS)) for name in _items(run.pop("export", []))}
    route = {name: run.pop(name, "auto") for name in ("method", "channel", "recipe")}
    for values in product(*scans.values()):
        parameters = run | dict(zip(scans, values, strict=True))
        # A scan leaves out the M that lack its sector. If all do, the largest gives the error.
        model = model_of(**parameters)
        for M, N in product(list(filter(model.has_size, Ms)) or [max(Ms)], Ns):
            campaign.setdefault(Request.of(M, N, **route, **parameters), set()).update(exports)


def _scans(run: dict[str, Any]) -> dict[str, list[Any]]:
    """Takes out the parameters that may be lists."""
    scans = {name: _items(run.pop(name)) for name in _SCANNED if name in run}
    for name in (name for name, values in scans.items() if not values):
        raise InputError(f"the list of {name} is empty")
    if "magnons" in scans:
        scans["magnons"] = _sizes(scans["magnons"], "magnons", least=0)
    return scans


def _known_keys(table: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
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


def _items(value: Any) -> list[Any]:
    items = items_of(value, MAX_SIZES)
    return [value] if items is None else items


def _sizes(value: Any, name: str, least: int = 1) -> list[int]:
    sizes: list[int] = []
    for item in _items(value):
        if isinstance(item, str) and (match := _RANGE.fullmatch(item)):
            low, high = (whole_number(end, name, least) for end in match.groups())
            if low > high:
                raise InputError(f'the range {name} = "{item}" is reversed; write "{high}..{low}"')
            sizes += range(low, high + 1)[: MAX_SIZES + 1]
        else:
            sizes.append(whole_number(float(item) if isinstance(item, Decimal) else item, name, least))
        if len(sizes) > MAX_SIZES:
            raise InputError(f"a campaign may have at most {MAX_SIZES:,} sizes")
    if not sizes:
        raise InputError(f'{name} is missing; give an integer, a list or a range such as "2..6"')
    return sizes
