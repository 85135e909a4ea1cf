"""A child process that runs one task at a time, so that a task can be timed, measured and killed.

The child imports only this package and never the caller's script, which so needs no main guard.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import psutil

from orchestrator.base.activity import begin_stage, compilation, following_stages
from orchestrator.base.processes import describe_exit, memory_cap_note, spawn_bound
from orchestrator.base.tasks import Shared, Task
from orchestrator.engine.pipe import Pipe
from orchestrator.engine.settings import Limits
from orchestrator.errors import SixVertexError, TaskError
from orchestrator.text.units import byte_size

POLL_SECONDS = 0.1
MEMORY_SECONDS = 1.0
"""Finding a task's Singular scans all processes, which is too slow to do at every poll."""

_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
"""Else glibc hands each block's arrays back to the system and faults them in again; Dask even asks it to."""
_ALWAYS_COMPILE = {"NUMBA_DISABLE_JIT": "0"}


class Cancelled(Exception):
    """The work is no longer wanted."""


@dataclass(frozen=True)
class Call:
    """A task ready to travel. It names its shared arguments, which go apart."""

    pickled: bytes
    keys: tuple[str, ...]

    @classmethod
    def of(cls, task: Task) -> Call:
        arguments = [Shared(a.key, None) if isinstance(a, Shared) else a for a in task.arguments]
        return cls(pickle.dumps((task.function, arguments)), tuple(shared_values(task)))


@dataclass(frozen=True)
class _Compiling:
    """The child's notice that it has begun or ended compiling a kernel."""

    under_way: bool


def shared_values(task: Task) -> dict[str, Any]:
    return {argument.key: argument.value for argument in task.arguments if isinstance(argument, Shared)}


class Worker:
    """Starts its child when first needed, and again after a failure."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = {**os.environ, **_ONE_THREAD, **_KEEP_FREED_MEMORY, **_ALWAYS_COMPILE, **environment}
        self._process: subprocess.Popen[bytes] | None = None
        self._held: tuple[str, ...] = ()

    def run(self, call: Call, shared: Mapping[str, Any], limits: Limits, cancelled: Callable[[], bool]) -> Any:
        try:
            process = self._process or self._start()
            self._pipe.send((call, {key: shared[key] for key in call.keys if key not in self._held}))
            self._held = call.keys or self._held
            succeeded, result = self._reply(process, limits, cancelled)
        except (EOFError, OSError) as error:
            raise TaskError(self._last_words() if self._process else f"cannot start a worker: {error}") from None
        except BaseException:
            self.close()
            raise
        if not succeeded:
            raise result
        return result

    def close(self) -> None:
        process, self._process, self._held = self._process, None, ()
        if process:
            for member in _family(process):
                with contextlib.suppress(psutil.Error):
                    member.kill()
            process.wait()
            self._pipe.close()
            self._output.close()

    def _start(self) -> subprocess.Popen[bytes]:
        ours, theirs = socket.socketpair()
        self._pipe = Pipe(ours)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the child)
        command = [sys.executable, "-c", _START, str(theirs.fileno()), *map(str, sys.path)]
        with theirs:
            self._process = spawn_bound(
                lambda prepare: subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=self._output,
                    stderr=self._output,
                    env=self._environment,
                    pass_fds=[theirs.fileno()],
                    preexec_fn=prepare,
                )
            )
        return self._process

    def _reply(self, process: subprocess.Popen[bytes], limits: Limits, cancelled: Callable[[], bool]) -> Any:
        """Wait for the task's end, and meanwhile pass on the child's notices."""
        started = time.monotonic()
        with contextlib.ExitStack() as compiling:
            while True:
                self._wait(process, limits, cancelled, started)
                message = self._pipe.receive()
                if isinstance(message, str):
                    begin_stage(message)
                elif not isinstance(message, _Compiling):
                    return message
                elif message.under_way:
                    compilation.begin()
                    compiling.callback(compilation.end)
                else:
                    compiling.close()

    def _wait(
        self, process: subprocess.Popen[bytes], limits: Limits, cancelled: Callable[[], bool], started: float
    ) -> None:
        measured = time.monotonic()
        while not self._pipe.has_news(min(POLL_SECONDS, limits.seconds or POLL_SECONDS)):
            if cancelled():
                raise Cancelled
            if limits.seconds and time.monotonic() - started > limits.seconds:
                raise TaskError(f"a task passed its timeout of {limits.seconds:g} s")
            if limits.memory and time.monotonic() - measured > MEMORY_SECONDS:
                measured = time.monotonic()
                if _resident_memory(process) > limits.memory:
                    raise TaskError(f"a task passed its memory limit of {byte_size(limits.memory)}")

    def _last_words(self) -> str:
        assert self._process
        ending = describe_exit(self._process.wait())
        self._output.seek(0)
        lines = self._output.read().decode(errors="replace").strip().splitlines()
        self.close()
        return f"a worker {ending}" + (f", after printing: {lines[-1][:300]}" if lines else "") + memory_cap_note()


def _family(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    try:
        parent = psutil.Process(process.pid)
        return [*parent.children(recursive=True), parent] if process.returncode is None else []
    except psutil.Error:
        return []


def _resident_memory(process: subprocess.Popen[bytes]) -> int:
    total = 0
    for member in _family(process):
        with contextlib.suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def serve(descriptor: int) -> None:
    """The child's loop."""
    pipe, held = Pipe(socket.socket(fileno=descriptor)), dict[str, Any]()
    compilation.on_change = lambda under_way: pipe.send(_Compiling(under_way))
    with contextlib.suppress(EOFError), following_stages(pipe.send):
        while True:
            call, new = pipe.receive()
            held = {key: new[key] if key in new else held[key] for key in call.keys} or held
            try:
                function, arguments = pickle.loads(call.pickled)
                reply = True, function(*(held[a.key] if isinstance(a, Shared) else a for a in arguments))
            except SixVertexError as error:
                reply = False, error
            except Exception as error:
                reply = False, TaskError(f"a task raised {type(error).__name__}: {error}{memory_cap_note()}")
            pipe.send(reply)
