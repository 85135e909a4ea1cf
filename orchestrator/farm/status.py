"""What a store holds and what is under way in it. Reading it disturbs no running command."""

from dataclasses import dataclass
from typing import Any

from filelock import Timeout

from orchestrator.engine.job import STATE
from orchestrator.engine.store import Store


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


def entries(store: Store) -> list[Entry]:
    # Jobs are read first, so that one which ends meanwhile shows twice rather than not at all.
    unfinished = [entry for name in store.names(f"jobs/*/{STATE}") for entry in _job_entries(store, name)]
    stored = [_stored_entry(store, name) for name in store.names("*/*")]
    return sorted(stored + unfinished, key=lambda entry: (entry.M is None, entry.M, entry.N, entry.label))


def _stored_entry(store: Store, name: str) -> Entry:
    record, size = store.read(name, quiet=True), store.path(name).stat().st_size
    if not record:
        return Entry(name, "damaged", size, fraction=0.0, error="it will be computed again when it is asked for")
    about = record.about
    label = about.get("label") or f"Z(u, {about['M']}, {about['N']})"
    return Entry(label, "done", size, about.get("M"), about.get("N"), *_route(about), tuple(about.get("checks", ())))


def _job_entries(store: Store, name: str) -> list[Entry]:
    record, folder = store.read(name, quiet=True), store.path(name).parent
    if not record:
        return []
    about = record.about
    state = "running" if _is_locked(store, folder.name) else "failed" if about["error"] else "partial"
    sizes = about.get("sizes", [(None, None)])
    try:
        share = sum(path.stat().st_size for path in folder.glob("*.sv")) // len(sizes)
    except FileNotFoundError:  # the job has just ended
        share = 0
    progress = (about["fraction"], about["seconds_left"], about["error"])
    return [
        Entry(f"Z(u, {M}, {N})" if M else about["label"], state, share, M, N, *_route(about), (), *progress)
        for M, N in sizes
    ]


def _route(about: dict[str, Any]) -> tuple[Any, Any, Any]:
    return about.get("method"), about.get("channel"), about.get("recipe")


def _is_locked(store: Store, name: str) -> bool:
    try:
        with store.lock(name).acquire(blocking=False):
            return False
    except Timeout:
        return True
    except OSError:  # a store that is read-only to us
        return False
