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
import uuid
from collections.abc import Callable, Collection, Coroutine
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orchestrator.base.files import write_bytes
from orchestrator.base.tasks import Task
from orchestrator.engine.pool import Cancelled, LimitError
from orchestrator.engine.remote import UNFIT, WORKED, Order, Receipt, forget, request
from orchestrator.engine.settings import Limits, Settings
from orchestrator.engine.store import key_of
from orchestrator.engine.workers import Call, Preparation
from orchestrator.errors import InputError, SixVertexError, TaskError, log

try:
    import dask
    import distributed

    from orchestrator.engine.certificate import security
except ImportError:
    raise InputError('--scheduler needs Dask; install the extra, as in `pip install ".[cluster]"`') from None

CONNECT_SECONDS = 5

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


# --- The workers as they come and go, and what the user is told of them.

ROLL_CALL_SECONDS = 0.5
INSPECTION_TRIES = 3
LEAVING_SECONDS = 2.0
"""How long the scheduler may still list a worker that has died."""
MOST_FAILURES = 3
"""A worker is unfit once it has so often in a row died, or failed a task that another then finished."""

_STARTING_SECONDS = 0.02


@dataclass(eq=False)
class Member:
    """A Dask worker. It is the same one when it is started again, by its nanny or under its name."""

    address: str = ""
    name: str = ""
    machine: str = ""
    """Empty until it has answered once."""
    threads: int = 0
    fault: str | None = None
    """None until it is inspected, and empty while it is fit."""
    failures: int = 0
    has_worked: bool = False
    is_named: bool = False

    def __str__(self) -> str:
        return f"the Dask worker {self.address}" + (f" on {self.machine}" if self.machine else "")


class Roster:
    """It is changed only on Dask's event loop."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._known: dict[str, Member] = {}
        self._present: dict[str, Member] = {}
        """It is replaced and never changed, so that other threads can read it."""
        self.singular_versions: frozenset[str] = frozenset()
        """Those of all the fit workers so far, since one that has left may have done some of the work."""
        self._started = self._waiting = self._scheduler_lost = self.closed = False

    async def start(self) -> None:
        """Return once a fit worker is there. Workers that are all unfit from the start are an error."""
        await self._call_roll()
        self._client.loop.add_callback(self._watch)
        while not self.fit() and self._inspecting():
            await asyncio.sleep(_STARTING_SECONDS)
        if self._present and not self.fit():
            first, *rest = self.unfit()
            others = f" (nor is any of the {len(rest)} others fit)" if rest else ""
            raise TaskError(f"{first} is unfit: {first.fault}{others}")
        self._started = True
        for worker in self.unfit():
            self._name_unfit(worker)
        self._report_waiting()
        while not self.fit():
            self.require_scheduler()
            await asyncio.sleep(_STARTING_SECONDS)

    def member(self, address: str) -> Member:
        return self._present.get(address) or Member(address)

    def fit(self) -> dict[str, Member]:
        """By their addresses."""
        return {address: worker for address, worker in self._present.items() if worker.fault == ""}

    def unfit(self) -> list[Member]:
        return [worker for worker in self._present.values() if worker.fault]

    def alternatives(self, failed: Collection[Member]) -> set[str]:
        """Where to try a task that these have failed: if possible on another machine, which has finished tasks."""
        machines = {worker.machine for worker in failed}
        others = {address: worker for address, worker in self.fit().items() if worker not in failed}
        ranks = {address: (worker.machine not in machines, worker.has_worked) for address, worker in others.items()}
        best = max(ranks.values(), default=None)
        return {address for address, rank in ranks.items() if rank == best}

    def require_scheduler(self) -> None:
        if self._scheduler_lost:
            raise TaskError(f"lost the Dask scheduler at {self._address}")

    def record(self, worker: Member, fault: str) -> None:
        """Note what an inspection or a task has found."""
        if worker.address in self._present and not worker.fault:
            worker.fault = fault
            if fault and self._started:
                self._name_unfit(worker)
            self._report_waiting()

    def finished(self, worker: Member, failed: dict[Member, TaskError]) -> None:
        """Note that a worker has finished a task, which shows that those who failed it were at fault."""
        if not worker.has_worked:
            self._announce(worker, WORKED)
        worker.has_worked, worker.failures = True, 0
        for other in failed.keys() - {worker}:
            other.failures += 1
            if other.failures >= MOST_FAILURES:
                self.record(other, f"it keeps failing tasks that others finish; the last time, {failed[other]}")

    async def _watch(self) -> None:
        while not self._scheduler_lost and not self.closed:
            await asyncio.sleep(ROLL_CALL_SECONDS)
            await self._call_roll()

    async def _call_roll(self) -> None:
        try:
            listed = await self._client.nthreads()
            if listed.keys() - self._present.keys():  # this longer answer is needed only of newcomers
                listed = (await self._client.scheduler.identity())["workers"]
        except Exception:
            # Dask tries for some seconds to connect again, and then closes the client.
            if self._client.status in ("running", "connecting"):
                return
            self._scheduler_lost, listed = True, {}
        self._present = {address: worker for address, worker in self._present.items() if address in listed}
        for address in listed.keys() - self._present.keys():
            self._admit(address, listed[address])
        self._report_waiting()

    def _admit(self, address: str, details: dict[str, Any]) -> None:
        worker = self._known.setdefault(details["nanny"] or details["name"], Member(name=str(details["name"])))
        worker.failures += bool(worker.address and not worker.fault)
        # It may be a task that kills the workers. The last one stays, so that such a task fails and does not wait.
        is_last = worker.machine and not worker.fault and not self.fit()
        worker.address, worker.threads, worker.fault = address, details["nthreads"], None
        self._present = self._present | {address: worker}
        if worker.failures >= MOST_FAILURES and not is_last:
            self.record(worker, "it keeps dying; its own log may say why")
            return
        if worker.failures >= MOST_FAILURES:
            self._name(worker, "keeps dying, and no other is fit; its own log may say why")
        self._client.loop.add_callback(self._inspect, worker, address)

    async def _inspect(self, worker: Member, address: str) -> None:
        for _ in range(INSPECTION_TRIES):
            try:
                answer = (await self._client.run(request(), workers=[address]))[address]
                break
            except Exception as error:
                answer = {"fault": f"it cannot be inspected ({type(error).__name__}: {error})", "machine": ""}
            await asyncio.sleep(LEAVING_SECONDS)
            if address not in self._present:
                return  # a worker that has only left is not to be called unfit
        if not answer["fault"]:
            self.singular_versions |= {answer["singular"]}
        worker.machine = answer["machine"]
        self.record(worker, answer["fault"])

    def _inspecting(self) -> bool:
        return any(worker.fault is None for worker in self._present.values())

    def _name_unfit(self, worker: Member) -> None:
        self._name(worker, f"is unfit, and gets no tasks: {worker.fault}")
        self._announce(worker, UNFIT)

    def _name(self, worker: Member, news: str) -> None:
        if not worker.is_named and not self.closed:
            log.warning("%s %s", worker, news)
        worker.is_named = True

    def _announce(self, worker: Member, event: str) -> None:
        self._client.loop.add_callback(self._client.log_event, worker.name, event)

    def _report_waiting(self) -> None:
        """Say when a wait for workers begins, and when it ends."""
        if not self._started or self._scheduler_lost or self.closed:
            return
        if self._waiting and self.fit():
            self._waiting = False
            log.info("a Dask worker has joined; going on")
        elif not self._waiting and not self.fit() and not self._inspecting():
            self._waiting = True
            lack = "no fit workers" if self._present else "no workers"
            log.warning("the Dask scheduler at %s has %s; waiting for one (Ctrl-C stops)", self._address, lack)


# --- Tasks on their way to the workers and back.

MOST_LOSSES = 8
"""A task that the cluster loses so often has failed, since it may be what kills the workers."""
MOST_OPINIONS = 4
"""A task has failed when it does so on this many workers, or on a further one that has finished other tasks."""

_MOST_DELIVERIES = 8
"""The client reads a file whole to send it."""
_NO_SIZE_WARNING = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
"""A file that the client sends travels as a task."""


class _Lost(Exception):
    """A task went with its workers."""


class Cluster:
    """Its tasks are coroutines on Dask's event loop, so that their number costs no threads."""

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
        self._loop = self._client.loop.asyncio_loop
        self._disk = ThreadPoolExecutor(1)
        """It reads and writes the files, so that messages flow meanwhile."""
        try:
            self._begin(self._roster.start()).result()
        except BaseException:
            self.close()
            raise

    def slots(self) -> int:
        return max(1, sum(worker.threads for worker in self._roster.fit().values()))

    def singular_version(self) -> str:
        return ", ".join(sorted(self._roster.singular_versions))

    def start(self, task: Task, cancelled: Callable[[], bool]) -> Future[Any]:
        return self._begin(self._run(Call.of(task), cancelled))

    def prepare(self, preparation: Preparation) -> None:
        self._preparations = tuple(dict.fromkeys((*self._preparations, pickle.dumps(preparation))))

    def forget(self, folder: Path) -> None:
        async def everywhere() -> None:
            await self._client.run(forget, _on_workers(folder), on_error="ignore")

        if self._holders.pop(folder.absolute(), None):
            self._forgetting.add(forgetting := self._begin(everywhere()))
            forgetting.add_done_callback(self._forgetting.discard)

    def close(self) -> None:
        self._roster.closed = True
        wait(self._forgetting.copy(), CONNECT_SECONDS)
        self._client.close(timeout=CONNECT_SECONDS)
        self._disk.shutdown()

    def _begin(self, call: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(call, self._loop)

    async def _run(self, call: Call, cancelled: Callable[[], bool]) -> Any:
        """A failure may be the worker's or the task's. Only another worker can tell."""
        failed: dict[Member, TaskError] = {}
        losses = 0
        while True:
            try:
                worker, result = await self._try(call, failed, cancelled)
            except (SixVertexError, Cancelled):
                raise
            except Exception as error:  # Dask has many ways to report a lost worker
                losses += 1
                if losses == MOST_LOSSES:
                    cause = error if isinstance(error, _Lost) else f"{type(error).__name__}: {error}"
                    raise TaskError(f"the cluster at {self._address} lost a task {losses} times: {cause}") from None
                await asyncio.sleep(2 * ROLL_CALL_SECONDS)  # for the roster to learn of it
                continue
            if not isinstance(result, TaskError):
                self._roster.finished(worker, failed)
                return pickle.loads(result)
            past_limit = isinstance(result, LimitError) and self._limits != Limits()  # one that the user has set
            is_confirmed = bool(failed) and worker.has_worked
            failed[worker] = result
            if past_limit or is_confirmed or len(failed) == MOST_OPINIONS or not self._roster.alternatives(failed):
                raise type(result)(f"{result} ({worker})")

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
            saving = self._disk.submit(write_bytes, call.folder / call.writes, receipt.written, durable=False)
            await asyncio.wrap_future(saving)
            known[call.writes] = worker.address
        return worker, receipt.result

    def _delivery(self, path: Path, cancelled: Callable[[], bool]) -> asyncio.Task[str]:
        """Send a file to some worker, unless it is on its way. The outcome is that worker's address."""

        async def deliver() -> str:
            try:
                async with self._delivering:
                    log.debug("sending %s to the cluster", path.name)
                    content = await asyncio.wrap_future(self._disk.submit(path.read_bytes))
                    work = request("deliver", _on_workers(path.parent), path.name, content)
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
        fit = await self._fit_workers(cancelled)
        # A task that names its workers is closed to newcomers, so it names them only to avoid others.
        allowed = (failed and self._roster.alternatives(failed)) or (fit if self._roster.unfit() else None)
        with dask.config.set(_NO_SIZE_WARNING):
            future = self._client.submit(work, key=f"sixvertex-{uuid.uuid4().hex}", workers=allowed)
        fetching = asyncio.ensure_future(self._client.gather(future))
        fetching.add_done_callback(lambda _: fetching.cancelled() or fetching.exception())  # else asyncio would log it
        try:
            while (await asyncio.wait([fetching], timeout=ROLL_CALL_SECONDS))[1]:
                self._require_reason_to_wait(cancelled)
                if allowed and allowed.isdisjoint(self._roster.fit()):
                    raise _Lost("its workers have left")
        finally:
            # This stops the task and ends the fetch. To cancel the fetch would hit others, since Dask joins them.
            future.release()
        answer = fetching.result()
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

    def _require_reason_to_wait(self, cancelled: Callable[[], bool]) -> None:
        self._roster.require_scheduler()
        if cancelled():
            raise Cancelled


def _on_workers(folder: Path) -> str:
    """A job's folder on the workers. A resumed run has the same one, and so clears what a killed one has left."""
    return key_of(socket.gethostname(), str(folder.absolute()))
