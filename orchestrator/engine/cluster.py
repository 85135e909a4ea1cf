"""Runs tasks on the workers of a Dask scheduler. They need no file system in common with the client.

Each Dask thread hands its task to a `Worker` child. So the limits work as on one machine, and
FLINT cannot hold the GIL for so long that Dask takes the worker for dead.
"""

import pickle
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

from orchestrator.base.tasks import Task
from orchestrator.engine.codec import source_checksum
from orchestrator.engine.settings import Limits, Settings, free_memory
from orchestrator.engine.worker import POLL_SECONDS, Call, Cancelled, Worker, shared_values
from orchestrator.errors import InputError, SixVertexError, TaskError
from orchestrator.singular.binary import find_singular
from orchestrator.version import __version__

try:
    import dask
    import distributed
except ImportError:
    raise InputError('--scheduler needs Dask; install the extra, as in `pip install ".[cluster]"`') from None

CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 20

_SHARED_KEPT = 32
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
"""Residues to combine are used once, so they travel with their task."""
_local = threading.local()


def release() -> str:
    return f"{__version__} (source {source_checksum()})"


class _Client(distributed.Client):
    def __del__(self) -> None:
        """`Cluster` closes it. After a failed connection, Dask's own finaliser waits and then prints a traceback."""


class Cluster:
    threads = 1024

    def __init__(self, settings: Settings) -> None:
        self._limits, self._address = settings.limits, settings.scheduler
        self._shared: dict[str, Any] = {}
        self._lock = threading.Lock()
        self._counted = (0.0, 1)
        try:
            self._client = _Client(self._address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise TaskError(f"cannot reach a Dask scheduler at {self._address}: {error}") from None
        try:
            self._singular_version = self._inspect_workers()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        """Counted afresh now and then, since workers come and go."""
        if time.monotonic() - self._counted[0] > 5:
            try:
                self._counted = (time.monotonic(), max(1, sum(self._client.nthreads().values())))
            except (OSError, RuntimeError, AttributeError) as error:
                raise TaskError(f"lost the Dask scheduler at {self._address}: {error}") from None
        return self._counted[1]

    def singular_version(self) -> str:
        return self._singular_version

    def run(self, task: Task, cancelled: Callable[[], bool]) -> Any:
        try:
            shared = [self._scatter(key, value) for key, value in shared_values(task).items()]
            name = f"sixvertex-{uuid.uuid4().hex}"
            order = pickle.dumps((Call.of(task), self._limits))
            with self._lock, dask.config.set(_NO_SIZE_WARNING):
                future = self._client.submit(_run_on_worker, name, release(), order, *shared, key=name)
            done = threading.Event()
            future.add_done_callback(lambda _: done.set())
            while not done.wait(POLL_SECONDS):
                if cancelled():
                    future.cancel()
                    raise Cancelled
            return pickle.loads(future.result())
        except (SixVertexError, Cancelled):
            raise
        except Exception as error:
            raise TaskError(f"the cluster at {self._address} lost a task: {type(error).__name__}: {error}") from None

    def close(self) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def _scatter(self, key: str, value: Any) -> Any:
        with self._lock:
            future = self._shared.pop(key, None)
            if future is None or future.status != "finished":
                (future,) = self._client.scatter([pickle.dumps(value)], broadcast=True, hash=False)
            self._shared[key] = future
            if len(self._shared) > _SHARED_KEPT:
                del self._shared[next(iter(self._shared))]
            return future

    def _inspect_workers(self) -> str:
        # A nested function travels by value, so it also runs where sixvertex is absent or older.
        def inspect() -> tuple[str, str]:
            try:
                from orchestrator.engine.cluster import inspect_worker

                return inspect_worker()
            except ImportError:
                return "absent or unusable", ""

        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
            answers = self._client.run(inspect)
        except TimeoutError:
            raise TaskError(f"the Dask scheduler at {self._address} has no workers") from None
        except Exception as error:
            raise TaskError(f"the workers at {self._address} cannot run sixvertex: {error}") from None
        for worker, (theirs, singular) in answers.items():
            _require_release(worker, theirs, release())
            if not singular:
                raise TaskError(f"the Dask worker {worker} has no working Singular; run `sixvertex doctor` there")
        return ", ".join(sorted({singular for _, singular in answers.values()}))


def inspect_worker() -> tuple[str, str]:
    try:
        return release(), find_singular().version
    except InputError:
        return release(), ""


def _require_release(worker: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise TaskError(f"sixvertex on the Dask worker {worker} is {theirs}, but here it is {ours}")


def _run_on_worker(name: str, expected: str, order: bytes, *shared: bytes) -> bytes:
    host = distributed.get_worker()
    _require_release(host.address, release(), expected)  # it may have joined after the inspection
    call, limits = pickle.loads(order)
    if not hasattr(_local, "worker"):
        _local.worker, _local.values = Worker({}), {}
    if call.keys and tuple(_local.values) != call.keys:
        _local.values = dict(zip(call.keys, map(pickle.loads, shared), strict=True))

    def cancelled() -> bool:
        return getattr(host.state.tasks.get(name), "state", "cancelled") == "cancelled"

    limits = Limits(limits.seconds, limits.memory or free_memory())
    try:
        return pickle.dumps(_local.worker.run(call, _local.values, limits, cancelled))
    except Cancelled:
        return b""
