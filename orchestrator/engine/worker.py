"""A process that runs one task at a time, so that a task can be timed, measured and killed."""

from __future__ import annotations

import contextlib
import socket
import tempfile
import time
from collections.abc import Callable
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

POLL_SECONDS = 0.25
MEMORY_SECONDS = 1.0


class Cancelled(Exception):
    """The work is no longer wanted."""


class Worker:
    """Starts its process when first needed, and again after a failure."""

    def __init__(self, server: ForkServer) -> None:
        self._server = server
        self._pipe: Pipe | None = None
        self._process: psutil.Process | None = None

    def run(self, call: Call, limits: Limits, cancelled: Callable[[], bool]) -> bytes:
        """The pickled result."""
        started = time.monotonic()

        def next_message() -> Any:
            return self._next_message(limits, cancelled, started)

        try:
            pipe = self._pipe or self._start(next_message)
            pipe.send(call)
            reply = _reply(next_message)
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
        if not isinstance(reply, bytes):
            raise reply
        return reply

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
                if _resident_memory(self._process) > limits.memory:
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


def _resident_memory(worker: psutil.Process) -> int:
    """With its Singular's. Finding that scans all processes, so it is done only for a worker that is waiting."""
    total = 0
    with contextlib.suppress(psutil.Error):
        is_waiting = worker.status() != psutil.STATUS_RUNNING
        for member in [worker, *(worker.children(recursive=True) if is_waiting else [])]:
            total += member.memory_info().rss
    return total
