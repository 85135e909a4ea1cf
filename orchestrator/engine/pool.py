"""The workers on this machine, and the interface that they share with a cluster."""

import atexit
import contextlib
import os
import pickle
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any, Protocol

import psutil

from orchestrator.base.processes import allow_open_files, memory_cap_note
from orchestrator.base.tasks import Task, begin_stage
from orchestrator.engine.settings import Limits, Settings, room_for_tasks
from orchestrator.engine.workers import Call, ForkServer, Pipe, Preparation
from orchestrator.errors import TaskError
from orchestrator.singular.process import VARIABLE, find_singular
from orchestrator.text.inputs import byte_size

# --- A process that runs one task at a time, so that a task can be timed, measured and killed.

POLL_SECONDS = 0.25
MEMORY_SECONDS = 1.0
_FILES_A_JOB, _OTHER_FILES = 4, 240
"""A job has its worker's pipe and output open, and at times a checkpoint and the pipe's other end."""


class Cancelled(Exception):
    """The work is no longer wanted."""


class LimitError(TaskError):
    """A task has passed its limit of time or memory, so the machine is not at fault."""


class Worker:
    """Starts its process when first needed, and again after a failure."""

    def __init__(self, server: ForkServer) -> None:
        self._server = server
        self._pipe: Pipe | None = None
        self._process: psutil.Process | None = None

    def run(self, call: Call, limits: Limits, cancelled: Callable[[], bool]) -> bytes:
        """The pickled result."""
        messages = self._messages(limits, cancelled, time.monotonic())
        if self._pipe and self._pipe.has_news(0):  # it has died while it was idle
            self.close()
        try:
            if not self._pipe:
                self._pipe = self._start()
                self._process = psutil.Process(next(messages))
            self._pipe.send(call)
            while isinstance(reply := next(messages), str):
                begin_stage(reply)
        except (EOFError, OSError, psutil.Error) as error:
            if not self._pipe:
                raise TaskError(f"cannot start a worker: {error}") from None
            self._kill()
            with contextlib.suppress(EOFError, OSError):  # the server closes the pipe once it has noted the end
                while True:
                    self._pipe.receive()
            words = self._server.last_words(self._output)
            self.close()
            raise TaskError(f"a worker {words}{memory_cap_note()}") from None
        except BaseException:
            self._kill()
            self.close()
            raise
        if not isinstance(reply, bytes):
            raise reply
        return reply

    def close(self) -> None:
        """An idle process ends when its pipe is closed."""
        pipe, self._pipe, self._process = self._pipe, None, None
        if pipe:
            pipe.close()
            self._output.close()

    def _start(self) -> Pipe:
        ours, theirs = socket.socketpair()
        with theirs:
            self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
            self._server.fork(theirs, self._output)
        return Pipe(ours)

    def _messages(self, limits: Limits, cancelled: Callable[[], bool], started: float) -> Iterator[Any]:
        """What the process sends, as long as the task is wanted and within its limits."""
        measured = started
        while self._pipe:
            if self._pipe.has_news(min(POLL_SECONDS, limits.seconds or POLL_SECONDS)):
                yield self._pipe.receive()
                measured = time.monotonic()
            elif cancelled():
                raise Cancelled
            elif limits.seconds and time.monotonic() - started > limits.seconds:
                raise LimitError(f"a task passed its timeout of {limits.seconds:g} s")
            elif limits.memory and self._process and time.monotonic() - measured > MEMORY_SECONDS:
                measured = time.monotonic()
                if _resident_memory(self._process) > limits.memory:
                    raise LimitError(f"a task passed its memory limit of {byte_size(limits.memory)}")

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            for member in [*self._process.children(recursive=True), self._process] if self._process else []:
                with contextlib.suppress(psutil.Error):
                    member.kill()


def _resident_memory(worker: psutil.Process) -> int:
    """With its Singular's. Finding that scans all processes, so it is done only for a worker that is waiting."""
    total = 0
    with contextlib.suppress(psutil.Error):
        is_waiting = worker.status() != psutil.STATUS_RUNNING
        for member in [worker, *(worker.children(recursive=True) if is_waiting else [])]:
            total += member.memory_info().rss
    return total


# --- Workers that outlast their pool. Starting them would be most of a small call's time.

IDLE_SECONDS = 10.0
"""Spare workers end after this long. Those of a longer call end at once, since they may hold much memory."""

_spare: dict[ForkServer, tuple[list[Worker], threading.Timer]] = {}
"""Whichever thread pops an entry owns it. There is no lock, which the caller's `fork` could copy while it is held."""


def _take_spare(wanted: ForkServer) -> tuple[ForkServer, list[Worker]]:
    """A running server like the wanted one with its workers, or else that one."""
    for server in list(_spare):
        if server.surroundings != wanted.surroundings:
            _end_spare(server)
        elif entry := _spare.pop(server, None):
            workers, timer = entry
            timer.cancel()
            return server, workers
    return wanted, []


def _end_spare(server: ForkServer) -> None:
    if entry := _spare.pop(server, None):
        for worker in entry[0]:
            worker.close()
        server.close()


def end_spare_workers() -> None:
    """In a fork of the caller this only closes its copies of the pipes, and the caller's workers go on."""
    for server in list(_spare):
        _end_spare(server)


atexit.register(end_spare_workers)
os.register_at_fork(after_in_child=end_spare_workers)


# --- Where tasks run: the interface, and the pool on this machine, which opens no port.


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
        allow_open_files(_FILES_A_JOB * settings.jobs + _OTHER_FILES)
        self._singular = settings.singular
        self._room = room_for_tasks()
        self._limits = Limits(settings.limits.seconds, settings.limits.memory or self._room)
        environment = {VARIABLE: os.fspath(self._singular)} if self._singular else {}
        self._server, self._idle = _take_spare(ForkServer(environment))
        self._opened: float | None = time.monotonic()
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
        opened, self._opened = self._opened, None
        if opened:
            timer = threading.Timer(IDLE_SECONDS, _end_spare, [self._server])
            _spare[self._server], timer.daemon = (self._idle, timer), True
            if time.monotonic() - opened < IDLE_SECONDS:
                timer.start()
            else:
                _end_spare(self._server)
