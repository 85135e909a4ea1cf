"""One process that imports and loads what tasks need, and from which each worker is then forked.

So workers start at once, and share that memory. The server has one thread, and so is safe to fork. It imports only
this package and never the caller's script, which so needs no main guard.
"""

import contextlib
import gc
import os
import pickle
import resource
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import IO, NoReturn

from orchestrator.base.processes import ChildProcess, describe_exit, die_with, folder_identity, python_command
from orchestrator.engine.child import Pipe, serve

_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
"""Else glibc hands each block's arrays back to the system and faults them in again; Dask even asks it to."""
_OVERRULED = {"NUMBA_DISABLE_JIT": "0", "SIXVERTEX_RESULTS": ""}
"""The kernels exist only compiled, and a worker is told of each folder that it needs."""
_INHERITED_LIMITS = (resource.RLIMIT_NOFILE, resource.RLIMIT_AS, resource.RLIMIT_DATA, resource.RLIMIT_FSIZE)
_ENDING = "\0ended\0"
"""It parts what a worker has printed from how it ended."""
_NEEDS_RECEIPT = sys.platform == "darwin"
"""macOS can lose a socket whose sender closes it on its way. Python's multiprocessing waits there too."""
_REAPING_SECONDS = 0.1
_CLOSING_SECONDS = 0.5

Preparation = Callable[[], None]
"""A module-level function that does ahead of time what each worker would otherwise do for itself."""


class ForkServer:
    """Starts its process when first needed, and again after a failure."""

    _pipe: Pipe

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._environment = {**os.environ, **_ONE_THREAD, **_KEEP_FREED_MEMORY, **_OVERRULED, **environment}
        self._command = python_command(__name__, fork_workers.__name__)
        limits = [resource.getrlimit(kind) for kind in _INHERITED_LIMITS]
        self.surroundings = (self._command, self._environment, folder_identity(), limits)
        """What its process takes over from this one. Two servers that agree in this can stand in for each other."""
        self._process: ChildProcess | None = None
        self._prepared: set[bytes] = set()
        self._lock = threading.Lock()

    def prepare(self, preparation: bytes) -> None:
        """Call a pickled `Preparation` once, for all the workers to come. If that fails, they will report the cause."""
        with contextlib.suppress(OSError), self._talking() as pipe:
            if preparation not in self._prepared:
                self._prepared.add(preparation)
                pipe.send(preparation)

    def fork(self, end: socket.socket, output: IO[bytes]) -> None:
        """Ask for a worker that serves this end of a pipe, and prints to this file."""
        with self._talking() as pipe:
            pipe.send(None)
            pipe.send_files([end.fileno(), output.fileno()])
            if _NEEDS_RECEIPT:
                pipe.receive()

    def last_words(self, output: IO[bytes]) -> str:
        """How a worker ended, once its pipe is closed. If the server has not noted that, it has ended too."""
        printed, _, ending = _text(output).partition(_ENDING)
        with self._lock:
            if not ending and self._process:
                self._process.kill()
                printed, ending = _text(self._output), describe_exit(self._process.wait())
        lines = printed.strip().splitlines()
        return (ending or "has ended") + (f", after printing: {lines[-1][:300]}" if lines else "")

    def close(self) -> None:
        """Close the workers' pipes first. They end by themselves, and so their time counts as this process's."""
        process, self._process, self._prepared = self._process, None, set()
        if process:
            self._pipe.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_CLOSING_SECONDS)
            process.close()
            self._output.close()

    @contextlib.contextmanager
    def _talking(self) -> Iterator[Pipe]:
        """Ctrl-C may cut a message short, and the server would then misread the next."""
        with self._lock:
            try:
                yield self._running()
            except KeyboardInterrupt:
                self.close()
                raise

    def _running(self) -> Pipe:
        if self._process and self._process.poll() is None:
            return self._pipe
        self.close()
        ours, theirs = socket.socketpair()
        self._pipe = Pipe(ours)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        with theirs:
            self._process = ChildProcess(
                [*self._command, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                env=self._environment,
                pass_fds=[theirs.fileno()],
            )
        return self._pipe


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


def fork_workers() -> NoReturn:
    """The server's loop. It holds each worker's pipe open until it has noted how the worker ended."""
    requests, files = Pipe(socket.socket(fileno=int(sys.argv[1]))), dict[int, list[int]]()
    with contextlib.suppress(EOFError):
        while True:
            _note_endings(files, os.WNOHANG)
            if not requests.has_news(_REAPING_SECONDS):
                continue
            if preparation := requests.receive():
                with contextlib.suppress(Exception):
                    pickle.loads(preparation)()
                continue
            own, server = requests.receive_files(2), os.getpid()
            if _NEEDS_RECEIPT:
                requests.send(None)
            gc.freeze()  # else the workers' collectors would touch, and so copy, all that they share
            if not (worker := os.fork()):
                die_with(server)
                requests.close()
                for other in chain(*files.values()):
                    os.close(other)
                _work(*own)
            files[worker] = own
    _note_endings(files, 0)
    os._exit(0)


def _work(end: int, output: int) -> NoReturn:
    try:
        os.dup2(output, sys.stdout.fileno())
        os.dup2(output, sys.stderr.fileno())
        os.set_inheritable(end, False)
        serve(Pipe(socket.socket(fileno=end)))
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _note_endings(files: dict[int, list[int]], flags: int) -> None:
    for worker, (_, output) in list(files.items()):
        has_ended, status = os.waitpid(worker, flags)
        if has_ended:
            with contextlib.suppress(OSError):
                os.write(output, (_ENDING + describe_exit(os.waitstatus_to_exitcode(status))).encode())
            for file in files.pop(worker):
                os.close(file)
