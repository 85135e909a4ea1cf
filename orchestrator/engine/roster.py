"""Keeps track of a Dask scheduler's workers as they come and go, and tells the user what matters of it."""

import asyncio
import threading
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from orchestrator.engine.pool import POLL_SECONDS
from orchestrator.engine.remote import request
from orchestrator.engine.store import log
from orchestrator.errors import TaskError

ROLL_CALL_SECONDS = 0.5
INSPECTION_TRIES = 3
LEAVING_SECONDS = 2.0
"""How long the scheduler may still list a worker that has died."""
MOST_FAILURES = 3
"""A worker is unfit once it has so often in a row died, or failed a task that another then finished."""
WORKED, UNFIT = "sixvertex-worked", "sixvertex-unfit"
"""Topics of the scheduler's events, for Slurm's launcher. Each event is a worker's name."""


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
    """Asks for the list of workers from a thread of its own, and inspects each newcomer on Dask's event loop."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._changed = threading.Condition()
        self._known: dict[str, Member] = {}
        self._present: dict[str, Member] = {}
        self._singular_versions: set[str] = set()
        self._started = self._waiting = self._scheduler_lost = False
        self._closed = threading.Event()

    def start(self) -> None:
        """Return once a fit worker is there. Workers that are all unfit from the start are an error."""
        self._call_roll()
        threading.Thread(target=self._watch, daemon=True).start()
        with self._changed:
            self._changed.wait_for(lambda: self.fit() or not self._inspecting())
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
                self._changed.wait(POLL_SECONDS)

    def close(self) -> None:
        self._closed.set()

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

    def singular_versions(self) -> list[str]:
        """Singular's versions on all the fit workers so far, since one that has left may have done some of the work."""
        with self._changed:
            return sorted(self._singular_versions)

    def require_scheduler(self) -> None:
        if self._scheduler_lost:
            raise TaskError(f"lost the Dask scheduler at {self._address}")

    def record(self, worker: Member, fault: str) -> None:
        """Note what an inspection or a task has found."""
        with self._changed:
            if worker.address in self._present and not worker.fault:
                worker.fault = fault
                if fault and self._started:
                    self._name_unfit(worker)
                self._report_waiting()
                self._changed.notify_all()

    def finished(self, worker: Member, failed: dict[Member, TaskError]) -> None:
        """Note that a worker has finished a task, which shows that those who failed it were at fault."""
        if not worker.has_worked:
            self._announce(WORKED, worker)
        worker.has_worked, worker.failures = True, 0
        for other in failed.keys() - {worker}:
            other.failures += 1
            if other.failures >= MOST_FAILURES:
                self.record(other, f"it keeps failing tasks that others finish; the last time, {failed[other]}")

    def _watch(self) -> None:
        while not self._scheduler_lost and not self._closed.wait(ROLL_CALL_SECONDS):
            self._call_roll()

    def _call_roll(self) -> None:
        try:
            listed = self._client.nthreads()
            if listed.keys() - self._present.keys():
                details = self._client.scheduler_info(n_workers=-1)["workers"]
        except Exception:
            # Dask tries for some seconds to connect again, and then closes the client.
            if self._client.status in ("running", "connecting"):
                return
            self._scheduler_lost, listed = True, {}
        with self._changed:
            # The dictionary is replaced and never changed, so that other threads can read it without the lock.
            self._present = {address: worker for address, worker in self._present.items() if address in listed}
            for address in listed.keys() - self._present.keys():
                if address in details:
                    self._admit(address, details[address])
            self._report_waiting()
            self._changed.notify_all()

    def _admit(self, address: str, details: dict[str, Any]) -> None:
        worker = self._known.setdefault(details["nanny"] or details["name"], Member())
        worker.failures += bool(worker.address and not worker.fault)
        # It may be a task that kills the workers. The last one stays, so that such a task fails and does not wait.
        is_last = worker.machine and not worker.fault and not self.fit()
        worker.address, worker.name, worker.threads, worker.fault = address, details["name"], details["nthreads"], None
        self._present = self._present | {address: worker}
        if worker.failures >= MOST_FAILURES and not is_last:
            self.record(worker, "it keeps dying; its own log may say why")
            return
        if worker.failures >= MOST_FAILURES:
            self._name(worker, "keeps dying, and no other is fit; its own log may say why")
        asyncio.run_coroutine_threadsafe(self._inspect(worker, address), self._client.loop.asyncio_loop)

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
        with self._changed:
            if not answer["fault"]:
                self._singular_versions.add(answer["singular"])
            worker.machine = answer["machine"]
            self.record(worker, answer["fault"])

    def _inspecting(self) -> bool:
        return any(worker.fault is None for worker in self._present.values())

    def _name_unfit(self, worker: Member) -> None:
        self._name(worker, f"is unfit, and gets no tasks: {worker.fault}")
        self._announce(UNFIT, worker)

    def _name(self, worker: Member, news: str) -> None:
        if not worker.is_named and not self._closed.is_set():
            log.warning("%s %s", worker, news)
        worker.is_named = True

    def _announce(self, topic: str, worker: Member) -> None:
        self._client.loop.add_callback(self._client.log_event, topic, worker.name)

    def _report_waiting(self) -> None:
        """Say when a wait for workers begins, and when it ends."""
        if not self._started or self._scheduler_lost or self._closed.is_set():
            return
        if self._waiting and self.fit():
            self._waiting = False
            log.info("a Dask worker has joined; going on")
        elif not self._waiting and not self.fit() and not self._inspecting():
            self._waiting = True
            lack = "no fit workers" if self._present else "no workers"
            log.warning("the Dask scheduler at %s has %s; waiting for one (Ctrl-C stops)", self._address, lack)
