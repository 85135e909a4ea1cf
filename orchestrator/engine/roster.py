"""Keeps track of a Dask scheduler's workers as they come and go, and tells the user what matters of it."""

import threading
from typing import Any

from orchestrator.engine.pool import POLL_SECONDS
from orchestrator.engine.remote import entry_point
from orchestrator.engine.store import log
from orchestrator.errors import TaskError

ROLL_CALL_SECONDS = 0.5
INSPECTION_TRIES = 3
LEAVING_SECONDS = 2.0
"""How long the scheduler may still list a worker that has died."""


class Roster:
    """Asks for the list of workers from a thread of its own, and inspects each newcomer from another."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._changed = threading.Condition()
        self._present: dict[str, int] = {}
        """The number of threads of each worker, inspected or not."""
        self._faults: dict[str, str] = {}
        """Of those present and inspected. That of a fit worker is empty."""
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
                worker, fault = min(self._faults.items())
                others = f" (nor is any of the {len(self._faults) - 1} others fit)" if len(self._faults) > 1 else ""
                raise TaskError(f"the Dask worker {worker} is unfit: {fault}{others}")
            self._started = True
            for worker in self.unfit():
                self._name_unfit(worker)
            self._report_waiting()
            while not self.fit():
                self.require_scheduler()
                self._changed.wait(POLL_SECONDS)

    def close(self) -> None:
        self._closed.set()

    def fit(self) -> set[str]:
        with self._changed:
            return {worker for worker, fault in self._faults.items() if not fault}

    def unfit(self) -> set[str]:
        with self._changed:
            return {worker for worker, fault in self._faults.items() if fault}

    def slots(self) -> int:
        with self._changed:
            return sum(self._present[worker] for worker in self.fit())

    def singular_versions(self) -> list[str]:
        """Singular's versions on all the fit workers so far, since one that has left may have done some of the work."""
        with self._changed:
            return sorted(self._singular_versions)

    def require_scheduler(self) -> None:
        if self._scheduler_lost:
            raise TaskError(f"lost the Dask scheduler at {self._address}")

    def record(self, worker: str, fault: str) -> None:
        """Note what an inspection or a task has found."""
        with self._changed:
            if worker in self._present and not self._faults.get(worker):
                self._faults[worker] = fault
                if fault and self._started:
                    self._name_unfit(worker)
                self._report_waiting()
                self._changed.notify_all()

    def _watch(self) -> None:
        while not self._scheduler_lost and not self._closed.wait(ROLL_CALL_SECONDS):
            self._call_roll()

    def _call_roll(self) -> None:
        try:
            present = self._client.nthreads()
        except Exception:
            # Dask tries for some seconds to connect again, and then closes the client.
            if self._client.status in ("running", "connecting"):
                return
            self._scheduler_lost, present = True, {}
        with self._changed:
            for newcomer in present.keys() - self._present.keys():
                threading.Thread(target=self._inspect, args=[newcomer], daemon=True).start()
            self._present = present
            self._faults = {worker: fault for worker, fault in self._faults.items() if worker in present}
            self._report_waiting()
            self._changed.notify_all()

    def _inspect(self, worker: str) -> None:
        for _ in range(INSPECTION_TRIES):
            try:
                answer = self._client.run(entry_point(), workers=[worker])[worker]
                break
            except Exception as error:
                answer = {"fault": f"it cannot be inspected ({type(error).__name__}: {error})"}
            if self._closed.wait(LEAVING_SECONDS) or worker not in self._present:
                return  # a worker that has only left is not to be called unfit
        with self._changed:
            if not answer["fault"]:
                self._singular_versions.add(answer["singular"])
            self.record(worker, answer["fault"])

    def _inspecting(self) -> bool:
        return len(self._faults) < len(self._present)

    def _name_unfit(self, worker: str) -> None:
        if not self._closed.is_set():
            log.warning("the Dask worker %s is unfit, and gets no tasks: %s", worker, self._faults[worker])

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
