"""Where tasks run: the interface, and the pool on this machine, which opens no port."""

import os
import pickle
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol

from orchestrator.base.tasks import Task
from orchestrator.engine.child import Call
from orchestrator.engine.forks import ForkServer, Preparation
from orchestrator.engine.settings import Limits, Settings, room_for_tasks
from orchestrator.engine.worker import POLL_SECONDS, Cancelled, Worker
from orchestrator.singular.binary import VARIABLE, find_singular


class Executor(Protocol):
    threads: int
    """The most calls of `start` that it is useful to have under way."""

    def slots(self) -> int:
        """How many tasks can run at once now."""

    def singular_version(self) -> str:
        """Raises if the tasks would find no Singular."""

    def start(self, task: Task, cancelled: Callable[[], bool]) -> Future[Any]:
        """The task's result. It is called from many threads, and may block until the task ends."""

    def prepare(self, preparation: Preparation) -> None:
        """Have it called once on each machine, ahead of the workers that start from now on."""

    def forget(self, folder: Path) -> None:
        """Drop any copies of a job's files."""

    def close(self) -> None: ...


class LocalPool:
    """Runs as many tasks as there are jobs, or as fit in the free memory by their estimates."""

    def __init__(self, settings: Settings) -> None:
        self.threads = settings.jobs
        self._singular = settings.singular
        self._room = self._memory = room_for_tasks()
        self._limits = Limits(settings.limits.seconds, settings.limits.memory or self._memory)
        self._server = ForkServer({VARIABLE: os.fspath(self._singular)} if self._singular else {})
        self._idle: list[Worker] = []
        self._running = 0
        self._changed = threading.Condition()

    def slots(self) -> int:
        return self.threads

    def singular_version(self) -> str:
        return find_singular(self._singular).version

    def start(self, task: Task, cancelled: Callable[[], bool]) -> Future[Any]:
        (done := Future[Any]()).set_result(self.run(task, cancelled))
        return done

    def run(self, task: Task, cancelled: Callable[[], bool]) -> Any:
        with self._changed:
            while self._running and task.memory > self._room:
                self._changed.wait(POLL_SECONDS)
                if cancelled():
                    raise Cancelled
            self._running, self._room = self._running + 1, self._room - task.memory
            worker = self._idle.pop() if self._idle else Worker(self._server)
        try:
            result = worker.run(Call.of(task), self._limits, cancelled)
        finally:
            with self._changed:
                self._running, self._room = self._running - 1, self._room + task.memory
                self._idle.append(worker)
                self._changed.notify_all()
        return pickle.loads(result)

    def prepare(self, preparation: Preparation) -> None:
        self._server.prepare(pickle.dumps(preparation))

    def forget(self, folder: Path) -> None:
        """The workers use the job's own folder."""

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
        self._server.close()
