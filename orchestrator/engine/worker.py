"""A process that runs one task at a time, so that a task can be timed, measured and killed."""

from __future__ import annotations

import contextlib
import socket
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import psutil

from orchestrator.base.activity import begin_stage, compilation
from orchestrator.base.processes import memory_cap_note
from orchestrator.engine.child import Call, Compiling, Started
from orchestrator.engine.forks import ForkServer
from orchestrator.engine.pipe import Pipe
from orchestrator.engine.settings import Limits
from orchestrator.errors import TaskError
from orchestrator.text.units import byte_size

POLL_SECONDS = 0.1
MEMORY_SECONDS = 1.0
"""Finding a task's Singular scans all processes, which is too slow to do at every poll."""


class Cancelled(Exception):
    """The work is no longer wanted."""


class Worker:
    """Starts its process when first needed, and again after a failure."""

    def __init__(self, server: ForkServer) -> None:
        self._server = server
        self._pipe: Pipe | None = None
        self._process: psutil.Process | None = None

    def run(self, call: Call, limits: Limits, cancelled: Callable[[], bool]) -> Any:
        started = time.monotonic()

        def next_message() -> Any:
            return self._next_message(limits, cancelled, started)

        try:
            pipe = self._pipe or self._start(next_message)
            pipe.send(call)
            succeeded, result = _reply(next_message)
        except (EOFError, OSError, psutil.Error) as error:
            if not self._pipe:
                raise TaskError(f"cannot start a worker: {error}") from None
            words = self._last_words(self._pipe)
            self.close()
            raise TaskError(f"a worker {words}{memory_cap_note()}") from None
        except BaseException:
            self._kill()
            self.close()
            raise
        if not succeeded:
            raise result
        return result

    def close(self) -> None:
        """An idle process ends when its pipe is closed."""
        pipe, self._pipe, self._process = self._pipe, None, None
        if pipe:
            pipe.close()
            self._output.close()

    def _start(self, next_message: Callable[[], Started]) -> Pipe:
        ours, theirs = socket.socketpair()
        with theirs:
            self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
            self._server.fork(theirs, self._output)
        self._pipe = Pipe(ours)
        self._process = psutil.Process(next_message().process_id)
        return self._pipe

    def _next_message(self, limits: Limits, cancelled: Callable[[], bool], started: float) -> Any:
        assert self._pipe
        measured = time.monotonic()
        while not self._pipe.has_news(min(POLL_SECONDS, limits.seconds or POLL_SECONDS)):
            if cancelled():
                raise Cancelled
            if limits.seconds and time.monotonic() - started > limits.seconds:
                raise TaskError(f"a task passed its timeout of {limits.seconds:g} s")
            if limits.memory and self._process and time.monotonic() - measured > MEMORY_SECONDS:
                measured = time.monotonic()
                if _resident_memory(self._process.pid, _children(measured // MEMORY_SECONDS)) > limits.memory:
                    raise TaskError(f"a task passed its memory limit of {byte_size(limits.memory)}")
        return self._pipe.receive()

    def _kill(self) -> None:
        with contextlib.suppress(psutil.Error):
            for member in [*self._process.children(recursive=True), self._process] if self._process else []:
                with contextlib.suppress(psutil.Error):
                    member.kill()

    def _last_words(self, pipe: Pipe) -> str:
        self._kill()
        with contextlib.suppress(EOFError, OSError):
            while True:
                pipe.receive()
        return self._server.last_words(self._output)


def _reply(next_message: Callable[[], Any]) -> Any:
    """Wait for a task's end, and meanwhile pass on the worker's notices."""
    with contextlib.ExitStack() as compiling:
        while True:
            message = next_message()
            if isinstance(message, str):
                begin_stage(message)
            elif not isinstance(message, Compiling):
                return message
            elif message.under_way:
                compilation.begin()
                compiling.callback(compilation.end)
            else:
                compiling.close()


@lru_cache(maxsize=1)
def _children(_moment: float) -> dict[int, list[int]]:
    """The ids of each process's children. One scan serves all the workers that ask at the same moment."""
    found = defaultdict(list)
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            found[process.ppid()].append(process.pid)
    return found


def _resident_memory(process_id: int, children: dict[int, list[int]]) -> int:
    try:
        own = psutil.Process(process_id).memory_info().rss
    except psutil.Error:
        return 0
    return int(own + sum(_resident_memory(child, children) for child in children.get(process_id, ())))
