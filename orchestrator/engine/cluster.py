"""Runs tasks on the workers of a Dask scheduler. They need no file system in common with the client.

Dask itself moves the tasks of a lost worker to the others. A task is sent again from here when it has reached an unfit
worker, when it has failed where the worker may be at fault, or when the files that it reads were lost with a worker.
Those files move between the workers. The client gets a copy of each as its checkpoint, and sends one out only if no
worker has it.
"""

import asyncio
import contextlib
import logging
import math
import pickle
import socket
import threading
import uuid
from collections.abc import Callable, Collection, Coroutine
from concurrent.futures import Future, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

from orchestrator.base.files import write_bytes
from orchestrator.base.tasks import Task
from orchestrator.engine.codec import key_of
from orchestrator.engine.pool import Cancelled, LimitError
from orchestrator.engine.remote import Order, Receipt, forget, request
from orchestrator.engine.roster import ROLL_CALL_SECONDS, Member, Roster
from orchestrator.engine.settings import Limits, Settings
from orchestrator.engine.store import log
from orchestrator.engine.workers import Call, Preparation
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
MOST_OPINIONS = 4
"""A task has failed when it does so on this many workers, or on a further one that has finished other tasks."""

_MOST_DELIVERIES = 8
"""The client reads a file whole to send it."""
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
"""A file that the client sends travels as a task."""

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
        cause = getattr(error.__cause__, "verify_message", "")  # Dask says of any bad certificate that it differs
        raise TaskError(f"cannot reach a Dask scheduler at {address}: {cause or error}{hint}") from None


def largest_memory(settings: Settings) -> float:
    """The memory of the largest worker of a scheduler. It is infinite while none can say, since one may yet come."""
    try:
        with contextlib.closing(connect(settings)) as client:
            answers = client.run(request(), on_error="ignore").values()
            return float(max(answer["memory"] for answer in answers if not answer["fault"]))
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
        self._holders: dict[Path, dict[str, str]] = {}
        """By folder and name, the address of a worker that has each file."""
        self._deliveries: dict[Path, asyncio.Task[str]] = {}
        self._delivering = asyncio.Semaphore(_MOST_DELIVERIES)
        self._forgetting: set[Future[Any]] = set()
        self._preparations: tuple[bytes, ...] = ()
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
        return max(1, sum(worker.threads for worker in self._roster.fit().values()))

    def singular_version(self) -> str:
        return ", ".join(self._roster.singular_versions())

    def start(self, task: Task, cancelled: Callable[[], bool]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(self._run(Call.of(task), cancelled), self._loop)

    def prepare(self, preparation: Preparation) -> None:
        self._preparations = tuple(dict.fromkeys((*self._preparations, pickle.dumps(preparation))))

    def forget(self, folder: Path) -> None:
        async def everywhere() -> None:
            await self._client.run(forget, _on_workers(folder), on_error="ignore")

        if self._holders.pop(folder.absolute(), None):
            self._forgetting.add(forgetting := self._begin(everywhere()))
            forgetting.add_done_callback(self._forgetting.discard)

    def close(self) -> None:
        self._roster.close()
        wait(self._forgetting.copy(), CONNECT_SECONDS)
        self._client.close(timeout=CONNECT_SECONDS)
        self._loop.call_soon_threadsafe(self._loop.stop)

    async def _run(self, call: Call, cancelled: Callable[[], bool]) -> Any:
        """A failure may be the worker's or the task's. Only another worker can tell."""
        failed: dict[Member, TaskError] = {}
        while True:
            worker, result = await self._outlast_losses(call, failed, cancelled)
            if not isinstance(result, TaskError):
                self._roster.finished(worker, failed)
                return pickle.loads(result)
            past_limit = isinstance(result, LimitError) and self._limits != Limits()  # one that the user has set
            is_confirmed = bool(failed) and worker.has_worked
            failed[worker] = result
            if past_limit or is_confirmed or len(failed) == MOST_OPINIONS or not self._roster.alternatives(failed):
                raise type(result)(f"{result} ({worker})")

    async def _outlast_losses(
        self, call: Call, failed: Collection[Member], cancelled: Callable[[], bool]
    ) -> tuple[Member, bytes | TaskError]:
        for _ in range(MOST_LOSSES):
            try:
                return await self._try(call, failed, cancelled)
            except (SixVertexError, Cancelled):
                raise
            except Exception as error:  # Dask has many ways to report a lost worker
                cause = error if isinstance(error, _Lost) else f"{type(error).__name__}: {error}"
                await asyncio.sleep(2 * ROLL_CALL_SECONDS)  # for the roster to learn of it
        raise TaskError(f"the cluster at {self._address} lost a task {MOST_LOSSES} times: {cause}")

    async def _fit_workers(self, cancelled: Callable[[], bool]) -> set[str]:
        """They are given as soon as there is one."""
        while True:
            self._require_reason_to_wait(cancelled)
            if workers := self._roster.fit():
                return set(workers)
            await asyncio.sleep(ROLL_CALL_SECONDS)

    async def _try(
        self, call: Call, failed: Collection[Member], cancelled: Callable[[], bool]
    ) -> tuple[Member, bytes | TaskError]:
        fit = await self._fit_workers(cancelled)
        known = self._holders.setdefault(call.folder, {}) if call.reads or call.writes else {}
        if unheld := [name for name in call.reads if known.get(name) not in fit]:
            addresses = await asyncio.gather(*(self._delivery(call.folder / name, cancelled) for name in unheld))
            known.update(zip(unheld, addresses, strict=True))
        holders = {name: known[name] for name in call.reads}
        order = Order(replace(call, folder=Path(_on_workers(call.folder))), holders, self._limits, self._preparations)
        worker, receipt = await self._send(request("perform", pickle.dumps(order)), failed, cancelled)
        if receipt.lacking:
            known.update({name: "" for name in receipt.lacking if known[name] == holders[name]})
            raise _Lost(f"{worker} could not fetch a file from {self._roster.member(holders[receipt.lacking[0]])}")
        if call.writes and not isinstance(receipt.result, TaskError):
            write_bytes(call.folder / call.writes, receipt.written, durable=False)
            known[call.writes] = worker.address
        return worker, receipt.result

    def _delivery(self, path: Path, cancelled: Callable[[], bool]) -> asyncio.Task[str]:
        """Send a file to some worker, unless it is on its way. The outcome is that worker's address."""

        async def deliver() -> str:
            try:
                async with self._delivering:
                    log.debug("sending %s to the cluster", path.name)
                    work = request("deliver", _on_workers(path.parent), path.name, path.read_bytes())
                    worker, _ = await self._send(work, (), cancelled)
                    return worker.address
            finally:
                del self._deliveries[path]

        if path not in self._deliveries:
            self._deliveries[path] = self._loop.create_task(deliver())
        return self._deliveries[path]

    async def _send(
        self, work: Callable[[], Any], failed: Collection[Member], cancelled: Callable[[], bool]
    ) -> tuple[Member, Receipt]:
        """Have a fit worker answer a request: if possible, not one that has failed it."""
        # A task that names its workers is closed to newcomers, so it names them only to avoid others.
        allowed = self._roster.alternatives(failed) if failed else None
        allowed = allowed or (await self._fit_workers(cancelled) if self._roster.unfit() else None)

        def give_up() -> bool:
            if allowed and allowed.isdisjoint(self._roster.fit()):
                raise _Lost("its workers have left")
            return cancelled()

        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        with dask.config.set(_NO_SIZE_WARNING):
            future = self._client.submit(work, key=f"sixvertex-{uuid.uuid4().hex}", workers=allowed)
        try:
            answer: dict[str, Any] = await self._wait(self._begin(fetch()), give_up)
        finally:
            # This stops the task and ends the fetch. To cancel the fetch would hit others, since Dask joins them.
            future.release()
        if answer["address"] not in self._roster.fit():  # a newcomer, whose files must not seem lost
            await asyncio.sleep(2 * ROLL_CALL_SECONDS)
        worker = self._roster.member(answer["address"])
        worker.machine = answer["machine"]
        if answer["fault"]:
            self._roster.record(worker, answer["fault"])
            return await self._send(work, failed, cancelled)
        if "receipt" not in answer:
            raise _Lost(f"{worker} was shut down")
        return worker, pickle.loads(answer["receipt"])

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


def _on_workers(folder: Path) -> str:
    """A job's folder on the workers. A resumed run has the same one, and so clears what a killed one has left."""
    return key_of(socket.gethostname(), str(folder.absolute()))
