"""Many sizes at once: what a campaign asks for, and how the work in a store stands."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from math import prod
from typing import Any

from filelock import Timeout

from orchestrator.base.files import PathLike, user_path
from orchestrator.engine.store import Store
from orchestrator.engine.workspace import STATE, checkpoints_in
from orchestrator.errors import InputError
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import OPTIONS, PARAMETERS
from orchestrator.pipeline.planning import Request
from orchestrator.pipeline.records import RESULT_PATTERNS
from orchestrator.pipeline.steps import Step
from orchestrator.text.inputs import EXPORT_ENDINGS, as_list, known_keys, one_of, read_toml, whole_numbers

MAX_SIZES = 20_000

_MAX_LISTED = 5 * MAX_SIZES
_TOO_MANY = f"a campaign may have at most {MAX_SIZES:,} sizes"
_RUN_KEYS = ("M", "N", "method", "channel", "recipe", "export", *PARAMETERS)
_SCANNED = (*(name for name, option in OPTIONS.items() if len(option.placeholders) == 1), "magnons")
_items = partial(as_list, most=MAX_SIZES)

Campaign = dict[Request, set[str]]
"""Each request, with the formats to export it in."""


def read_campaign(source: PathLike | Mapping[str, Any]) -> Campaign:
    """From a TOML file of [[run]] tables, or a mapping of that shape. Every fault is named before any work starts."""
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
    Ms, Ns = (whole_numbers(run.pop(name, []), name, 1, MAX_SIZES, _TOO_MANY) for name in "MN")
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
        scans["magnons"] = whole_numbers(scans["magnons"], "magnons", 0, MAX_SIZES, _TOO_MANY)
    return scans


# --- What a store holds and what is under way in it. Reading it disturbs no running command.


@dataclass(frozen=True)
class Entry:
    """One stored result, or one size that a job has yet to store."""

    label: str
    state: str
    """done, running, partial, failed or damaged."""
    bytes: int
    M: int | None = None
    N: int | None = None
    method: str | None = None
    channel: str | None = None
    recipe: str | None = None
    checks: tuple[str, ...] = ()
    fraction: float = 1.0
    seconds_left: float = 0.0
    error: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The model's parameters. The paper's has none."""
    waiting_to_learn: str = field(default="", repr=False)
    """What has yet to show. Unless this is empty, `seconds_left` is only a guess."""


def entries(store: Store) -> list[Entry]:
    # Jobs are read first, so that one which ends meanwhile shows twice rather than not at all.
    unfinished = [entry for name in store.names(f"jobs/*/{STATE}") for entry in _job_entries(store, name)]
    stored = [_stored_entry(store, name) for pattern in RESULT_PATTERNS for name in store.names(pattern)]
    return sorted(stored + unfinished, key=lambda entry: (entry.M is None, entry.M, entry.N, entry.label))


def _stored_entry(store: Store, name: str) -> Entry:
    record, size = store.read(name, quiet=True), store.path(name).stat().st_size
    if not record:
        return Entry(name, "damaged", size, fraction=0.0, error="it will be computed again when it is asked for")
    about = record.about
    parameters = {key: about[key] for key in PARAMETERS if key in about}
    label = about.get("label") or model_of(**parameters).title(about["M"], about["N"])
    known = {key: about[key] for key in ("M", "N", "method", "channel", "recipe") if key in about}
    return Entry(label, "done", size, **known, checks=tuple(about.get("checks", ())), parameters=parameters)


def _job_entries(store: Store, name: str) -> list[Entry]:
    record, folder = store.read(name, quiet=True), store.path(name).parent
    if not record:
        return []
    about = record.about
    state = "running" if _is_locked(store, folder.name) else "failed" if about["error"] else "partial"
    progress = {key: about[key] for key in about.keys() & {"fraction", "seconds_left", "waiting_to_learn", "error"}}
    try:
        size = sum(path.stat().st_size for path in checkpoints_in(folder))
    except FileNotFoundError:  # the job has just ended
        size = 0
    if not (step := Step.from_state(about)):
        return [Entry(about["label"], state, size, **progress)]
    shared: dict[str, Any] = dict(progress, **vars(step.route), parameters=step.model.parameters)
    return [Entry(step.model.title(M, N), state, size // len(step.sizes), M, N, **shared) for M, N in step.sizes]


def _is_locked(store: Store, name: str) -> bool:
    try:
        with store.lock(name).acquire(blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # a store that is read-only to us
        return False
