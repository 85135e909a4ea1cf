"""What runs on a Dask worker: the test of its fitness, and the tasks.

Each Dask thread hands its task to a `Worker` child. So the limits work as on one machine, and
FLINT cannot hold the GIL for so long that Dask takes the worker for dead.
"""

import contextlib
import pickle
import threading
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from orchestrator.engine.codec import source_checksum
from orchestrator.engine.settings import Limits, free_memory
from orchestrator.engine.settings import total_memory as total_memory
from orchestrator.engine.worker import Cancelled, Worker
from orchestrator.errors import InputError, TaskError
from orchestrator.singular.binary import find_singular
from orchestrator.version import __version__

SHUTDOWN_SECONDS = 1.0
"""A batch system ends a job by signalling all its processes. A task's child may die this long before its host."""

_local = threading.local()


def release() -> str:
    return f"{__version__} (source {source_checksum()})"


def fault(expected: str) -> str:
    """Why this machine cannot work for a client of the `expected` release. It is empty if it can."""
    if release() != expected:
        return f"its sixvertex is {release()}, but the client's is {expected}"
    try:
        find_singular()
    except InputError:
        return "it has no working Singular; run `sixvertex doctor` there"
    return ""


def envoy() -> Callable[..., dict[str, Any]]:
    """The function that a client sends to workers. It answers with the worker's address and its `fault`.

    A fit worker adds Singular's version, its memory and, if a task came along, the result.
    Being nested, the function travels by value, so it also runs where sixvertex is absent or older.
    """
    expected, module = release(), __name__

    def visit(*task: Any, dask_worker: Any = None) -> dict[str, Any]:
        import distributed

        host = dask_worker or distributed.get_worker()
        try:
            remote = import_module(module)
            found = remote.fault(expected)
        except Exception as error:
            found = f"its sixvertex is absent or unusable ({error})"
            with contextlib.suppress(Exception):
                theirs = import_module("orchestrator.version").__version__
                found = f"its sixvertex {theirs} cannot work for the client's {expected}: {error}"
        if found:
            return {"worker": host.address, "fault": found}
        result = remote.perform(host, *task) if task else None
        about = {"singular": remote.find_singular().version, "memory": remote.total_memory()}
        return {"worker": host.address, "fault": "", "result": result, **about}

    return visit


def perform(host: Any, name: str, order: bytes, *shared: bytes) -> bytes | None:
    """The pickled result of Dask's task `name`, or None if it was withdrawn or its host is shutting down."""
    call, limits = pickle.loads(order)
    if not hasattr(_local, "worker"):
        _local.worker, _local.values = Worker({}), {}
    if call.keys and tuple(_local.values) != call.keys:
        _local.values = dict(zip(call.keys, map(pickle.loads, shared), strict=True))

    def cancelled() -> bool:
        withdrawn = getattr(host.state.tasks.get(name), "state", "cancelled") == "cancelled"
        return withdrawn or host.status.name in ("closing", "closed")

    limits = Limits(limits.seconds, limits.memory or free_memory())
    try:
        return pickle.dumps(_local.worker.run(call, _local.values, limits, cancelled))
    except Cancelled:
        return None
    except TaskError:
        time.sleep(SHUTDOWN_SECONDS)
        if cancelled():
            return None
        raise
