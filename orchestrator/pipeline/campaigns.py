"""Reads a campaign: a TOML file of [[run]] tables. Every fault is named before any work starts."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any

from orchestrator.base.files import PathLike, user_path
from orchestrator.errors import InputError
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import OPTIONS, PARAMETERS
from orchestrator.pipeline.planning import Request
from orchestrator.text.inputs import EXPORT_ENDINGS, as_list, known_keys, one_of, read_toml, whole_numbers

MAX_SIZES = 20_000

_MAX_LISTED = 5 * MAX_SIZES
_TOO_MANY = f"a campaign may have at most {MAX_SIZES:,} sizes"
_RUN_KEYS = ("M", "N", "method", "channel", "recipe", "export", *PARAMETERS)
_SCANNED = (*(name for name, option in OPTIONS.items() if len(option.placeholders) == 1), "magnons")

Campaign = dict[Request, set[str]]
"""Each request, with the formats to export it in."""


def read_campaign(source: PathLike | Mapping[str, Any]) -> Campaign:
    """The campaign in a file, or in a mapping of the same shape."""
    try:
        return _campaign(source if isinstance(source, Mapping) else read_toml(user_path(source)))
    except InputError as error:
        raise InputError(f"{'the campaign' if isinstance(source, Mapping) else source}: {error}") from None


def _campaign(document: Mapping[str, Any]) -> Campaign:
    runs = _items(known_keys(document, ("run",)).get("run"))
    if not 0 < len(runs) <= MAX_SIZES or not all(isinstance(run, Mapping) for run in runs):
        raise InputError(f"it needs at least one [[run]] table, and may have {MAX_SIZES:,}")
    campaign: Campaign = {}
    listed = 0
    for number, table in enumerate(runs, 1):
        try:
            listed += _add_run(campaign, known_keys(table, _RUN_KEYS))
        except InputError as error:
            raise InputError(f"run {number}: {error}") from None
        if listed > _MAX_LISTED:
            raise InputError(f"its runs may list at most {_MAX_LISTED:,} sizes, counting those that they repeat")
    return campaign


def _add_run(campaign: Campaign, run: dict[str, Any]) -> int:
    """Returns how many sizes it lists."""
    Ms, Ns = (_sizes(run.pop(name, []), name) for name in "MN")
    scans = _scans(run)
    if len(campaign) + (count := len(Ms) * len(Ns) * prod(map(len, scans.values()))) > MAX_SIZES:
        raise InputError(_TOO_MANY)
    exports = {one_of(name, "export", tuple(EXPORT_ENDINGS)) for name in _items(run.pop("export", []))}
    route = {name: run.pop(name, "auto") for name in ("method", "channel", "recipe")}
    for values in product(*scans.values()):
        parameters = run | dict(zip(scans, values, strict=True))
        # A scan leaves out the sizes that the model lacks. If all do, the largest gives the error.
        model = model_of(**parameters)
        sizes = [size for size in product(Ms, Ns) if model.has_size(*size)] or [(max(Ms), max(Ns))]
        M, N = sizes[0]
        first = Request.of(M, N, **route, **parameters)
        for M, N in sizes:
            campaign.setdefault(replace(first, M=M, N=N), set()).update(exports)
    return count


def _scans(run: dict[str, Any]) -> dict[str, list[Any]]:
    """Takes out the parameters that may be lists."""
    scans = {name: _items(run.pop(name)) for name in _SCANNED if name in run}
    if empty := [name for name, values in scans.items() if not values]:
        raise InputError(f"the list of {empty[0]} is empty")
    if "magnons" in scans:
        scans["magnons"] = _sizes(scans["magnons"], "magnons", least=0)
    return scans


def _items(value: Any) -> list[Any]:
    return as_list(value, MAX_SIZES)


def _sizes(value: Any, name: str, least: int = 1) -> list[int]:
    return whole_numbers(value, name, least, MAX_SIZES, _TOO_MANY)
