"""Finds a folder in which locks work, and die with their holder."""

import contextlib
import fcntl
import hashlib
import logging
import os
import tempfile
import threading
from pathlib import Path

from orchestrator.errors import StoreError

LOCAL_FOLDERS = (Path("/tmp"), Path("/dev/shm"))
"""Not TMPDIR, which differs between the commands of one machine."""

_chosen: dict[Path, Path] = {}
_choosing = threading.Lock()


def lock_folder(store: Path) -> Path:
    """`locks/` in the store or, where its file system has no locks, a folder on this machine.

    filelock would fall back to marker files there, which outlive a crash and then block every later run.
    """
    store = store.resolve()
    with _choosing:
        if store not in _chosen:
            _chosen[store] = _local_stand_in(store) if _lacks_locks(store) else store / "locks"
        return _chosen[store]


def _lacks_locks(folder: Path) -> bool:
    """Whether a new file there cannot be locked. File systems refuse with many codes, so any counts."""
    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return True
    return False


def _local_stand_in(store: Path) -> Path:
    cause = f"the file system of the store {store} has no locks (flock)"
    name = f"sixvertex-locks-{os.getuid()}-{hashlib.sha256(bytes(store)).hexdigest()[:16]}"
    for parent in LOCAL_FOLDERS:
        if _is_private(parent / name) and not _lacks_locks(parent / name):
            logging.getLogger("sixvertex").warning("%s, so use it from one machine and one account at a time", cause)
            return parent / name
    raise StoreError(f"{cause}, and no local folder can hold them instead; name another store with --results")


def _is_private(folder: Path) -> bool:
    """Makes the folder if need be. Anybody can write beside it, so it might be somebody else's."""
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder.lstat().st_uid == os.getuid()
    except OSError:
        return False
