"""What a store holds and what is under way in it. Reading it disturbs no running command."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from filelock import Timeout

from orchestrator.engine.store import Store
from orchestrator.engine.workspace import STATE, checkpoints_in
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import PARAMETERS
from orchestrator.pipeline.records import RESULT_PATTERNS
from orchestrator.pipeline.steps import Step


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
