"""Runs tasks on the workers of a Dask scheduler. They need no file system in common with the client.

Dask itself moves the tasks of a lost worker to the others. A task is sent again from here when it
has reached an unfit worker, or when the values that it shares were lost with the last worker.
"""

import asyncio
import contextlib
import logging
import math
import pickle
import threading
import uuid
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any

from orchestrator.base.tasks import Task
from orchestrator.engine.remote import envoy
from orchestrator.engine.roster import ROLL_CALL_SECONDS, Roster
from orchestrator.engine.settings import Settings
from orchestrator.engine.worker import Call, Cancelled, shared_values
from orchestrator.errors import InputError, SixVertexError, TaskError

try:
    import dask
    import distributed

    from orchestrator.engine.certificate import security
except ImportError:
    raise InputError('--scheduler needs Dask; install the extra, as in `pip install ".[cluster]"`') from None

CONNECT_SECONDS = 5
MOST_LOSSES = 8
"""A task that the cluster loses so often has failed, since it may be what kills the workers."""

_SHARED_KEPT = 32
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
"""Residues to combine are used once, so they travel with their task."""

# Results that are lost with a worker are computed again. Dask would list them all, once for each of them.
logging.getLogger("distributed.client").addFilter(lambda record: "Couldn't gather" not in str(record.msg))


class _Client(distributed.Client):
    def __del__(self) -> None:
        """`Cluster` closes it. After a failed connection, Dask's own finaliser waits and then prints a traceback."""


def connect(settings: Settings) -> Any:
    """A client of the scheduler, which the caller must close."""
    address, private = str(settings.scheduler), security(settings.certificate) if settings.certificate else None
    try:
        return _Client(address, timeout=CONNECT_SECONDS, set_as_default=False, security=private)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        hint = "; a private one needs its tls:// address and its --certificate" * bool(private or "tls:" in address)
        raise TaskError(f"cannot reach a Dask scheduler at {address}: {error}{hint}") from None


def largest_memory(settings: Settings) -> float:
    """The memory of the largest worker of a scheduler. It is infinite while none can say, since one may yet come."""
    try:
        with contextlib.closing(connect(settings)) as client:
            return float(max(answer["memory"] for answer in client.run(envoy()).values() if not answer["fault"]))
    except Exception:  # the run itself reports a scheduler that is out of reach
        return math.inf


class _Lost(Exception):
    """A task went with its workers."""


class Cluster:
    """Its tasks are coroutines on a loop of its own, so that their number costs no threads."""

    threads = 8

    def __init__(self, settings: Settings) -> None:
        """Waits until the scheduler has a fit worker."""
        self._limits, self._address = settings.limits, str(settings.scheduler)
        self._shared: dict[str, Future[Any]] = {}
        self._envoy = envoy()
        self._client = connect(settings)
        self._roster = Roster(self._client, self._address)
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        try:
            self._roster.start()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        return max(1, self._roster.slots())

    def singular_version(self) -> str:
        return ", ".join(self._roster.singular_versions())

    def start(self, task: Task, cancelled: Callable[[], bool]) -> Future[Any]:
        order = pickle.dumps((Call.of(task), self._limits))
        return asyncio.run_coroutine_threadsafe(self._run(order, shared_values(task), cancelled), self._loop)

    def close(self) -> None:
        self._roster.close()
        self._client.close(timeout=CONNECT_SECONDS)
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _run(self, order: bytes, values: dict[str, Any], cancelled: Callable[[], bool]) -> Any:
        losses = 0
        while True:
            workers = await self._fit_workers(cancelled)
            try:
                shared = [await self._wait(self._scatter(*item, workers), cancelled) for item in values.items()]
                answer = await self._send(order, shared, cancelled)
                if not answer["fault"]:
                    return pickle.loads(answer["result"])
                self._roster.record(answer["worker"], answer["fault"])
            except (SixVertexError, Cancelled):
                raise
            except Exception as error:  # Dask has many ways to report a lost worker
                losses += 1
                if losses == MOST_LOSSES:
                    cause = f"{type(error).__name__}: {error}"
                    raise TaskError(f"the cluster at {self._address} lost a task {losses} times: {cause}") from None
                await asyncio.sleep(2 * ROLL_CALL_SECONDS)  # for the roster to learn of it

    async def _fit_workers(self, cancelled: Callable[[], bool]) -> set[str]:
        """They are given as soon as there is one."""
        while True:
            self._require_reason_to_wait(cancelled)
            if workers := self._roster.fit():
                return workers
            await asyncio.sleep(ROLL_CALL_SECONDS)

    async def _send(self, order: bytes, shared: list[Any], cancelled: Callable[[], bool]) -> dict[str, Any]:
        """Submit a task once, and return the envoy's answer."""
        name = f"sixvertex-{uuid.uuid4().hex}"
        # A task that names its workers is closed to newcomers, so it names them only to avoid unfit ones.
        allowed = await self._fit_workers(cancelled) if self._roster.unfit() else None

        def give_up() -> bool:
            if allowed and allowed.isdisjoint(self._roster.fit()):
                raise _Lost("its workers have left")
            if any(value.status != "finished" for value in shared):
                raise _Lost("the workers that held its arguments have left")
            return cancelled()

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        with dask.config.set(_NO_SIZE_WARNING):
            future = self._client.submit(self._envoy, name, order, *shared, key=name, workers=allowed)
        try:
            answer: dict[str, Any] = await self._wait(self._begin(fetch()), give_up)
        finally:
            # This stops the task and ends the fetch. To cancel the fetch would hit others, since Dask joins them.
            future.release()
        if not answer["fault"] and answer["result"] is None:
            raise _Lost("its worker was shut down")
        return answer

    def _scatter(self, key: str, value: Any, workers: set[str]) -> Future[Any]:
        """Copy a value to the workers, unless they have it or it is on its way. The outcome is Dask's handle on it."""

        async def scatter(pickled: bytes) -> Any:
            (handle,) = await self._client.scatter(
                [pickled], workers=list(workers), broadcast=True, hash=False, asynchronous=True
            )
            return handle

        copying = self._shared.pop(key, None)
        if copying is None or _came_to_nothing(copying):
            copying = self._begin(scatter(pickle.dumps(value)))
        self._shared[key] = copying
        if len(self._shared) > _SHARED_KEPT:
            del self._shared[next(iter(self._shared))]
        return copying

    def _begin(self, call: Coroutine[Any, Any, Any]) -> Future[Any]:
        """Start a call on Dask's event loop. Its blocking form would ignore Ctrl-C while there are no workers."""
        return asyncio.run_coroutine_threadsafe(call, self._client.loop.asyncio_loop)

    async def _wait(self, call: Future[Any], cancelled: Callable[[], bool]) -> Any:
        ended = asyncio.Event()
        call.add_done_callback(lambda _: self._loop.call_soon_threadsafe(ended.set))
        while not call.done():
            self._require_reason_to_wait(cancelled)
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), ROLL_CALL_SECONDS)
        return call.result()

    def _require_reason_to_wait(self, cancelled: Callable[[], bool]) -> None:
        self._roster.require_scheduler()
        if cancelled():
            raise Cancelled


def _came_to_nothing(copying: Future[Any]) -> bool:
    """Whether a value never reached the workers, or has been lost with them."""
    if not copying.done():
        return False
    return copying.cancelled() or copying.exception() is not None or copying.result().status != "finished"
