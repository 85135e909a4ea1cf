"""The processes that run tasks: what they are sent, their loop, and the server that forks them."""

import contextlib
import gc
import io
import os
import pickle
import resource
import select
import socket
import struct
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any, NoReturn, Self

from orchestrator.base import processes
from orchestrator.base.tasks import Shared, Task, following_stages
from orchestrator.engine.store import ArrayInFile, ValueInFile, write_arrays
from orchestrator.errors import SixVertexError, TaskError

_LENGTH = struct.Struct("<Q")


class Pipe:
    """One end, between a worker and its parent. Only this program's processes hold one, so it may carry pickles.

    `multiprocessing.Pipe` reads a long message in pieces, and waits for the interpreter's lock after each.
    While another thread of the parent computes, the worker then stands idle. Here a message takes one read.
    """

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever default timeout the caller's program has set
        self.end = end

    def send(self, message: Any) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self.end.sendall(_LENGTH.pack(len(data)))
        self.end.sendall(data)

    def receive(self) -> Any:
        """Raises EOFError once the other end is closed."""
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return pickle.loads(self._read(length))

    def has_news(self, seconds: float) -> bool:
        """Whether a message begins, or the other end closes, within this time."""
        watcher = select.poll()
        watcher.register(self.end, select.POLLIN)
        return bool(watcher.poll(1000 * seconds))

    def close(self) -> None:
        self.end.close()

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:  # a signal can cut a read short
            piece = self.end.recv(length - len(data), socket.MSG_WAITALL)
            if not piece:
                raise EOFError
            data += piece
        return data


@dataclass(frozen=True)
class Call:
    """A task as it travels to a worker. It names its files apart from their folder, which differs between machines."""

    pickled: bytes
    folder: Path
    reads: frozenset[str]
    writes: str | None

    @classmethod
    def of(cls, task: Task) -> Self:
        pickler = _Pickler(file := io.BytesIO())
        pickler.dump((task.function, [a.value if isinstance(a, Shared) else a for a in task.arguments]))
        folder, writes = (task.target.parent, task.target.name) if task.target else (pickler.folder, None)
        return cls(file.getvalue(), folder.absolute(), frozenset(pickler.names), writes)


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.folder, self.names = Path(), set[str]()

    def persistent_id(self, value: Any) -> Any:
        if type(value) not in (ArrayInFile, ValueInFile):
            return None
        self.folder, name, *others = vars(value).values()
        self.names.add(name)
        return type(value), name, *others


class _Unpickler(pickle.Unpickler):
    def __init__(self, call: Call) -> None:
        super().__init__(io.BytesIO(call.pickled))
        self._folder = call.folder

    def persistent_load(self, fields: Any) -> Any:
        kind, *others = fields
        return kind(self._folder, *others)


def serve(pipe: Pipe) -> None:
    """Answer each call with its error or its pickled result, which a Dask worker passes on unopened.

    The first message is the worker's process id, and any text is a stage that the task begins.
    """
    held: dict[ValueInFile, Any] = {}
    with contextlib.suppress(EOFError, ConnectionError), following_stages(pipe.send):
        pipe.send(os.getpid())
        while True:
            call = pipe.receive()
            try:
                reply: bytes | SixVertexError = pickle.dumps(perform(call, held), pickle.HIGHEST_PROTOCOL)
            except SixVertexError as error:
                reply = error
            except Exception as error:
                reply = TaskError(f"a task raised {type(error).__name__}: {error}{processes.memory_cap_note()}")
            pipe.send(reply)


def perform(call: Call, held: dict[ValueInFile, Any]) -> Any:
    """The call's result, or the shapes of the arrays that it has written. `held` has the last shared values."""
    function, arguments = _Unpickler(call).load()
    if shared := {argument for argument in arguments if isinstance(argument, ValueInFile)}:
        for unused in held.keys() - shared:
            del held[unused]
        held |= {value: value.read() for value in shared - held.keys()}
    result = function(*(held[argument] if isinstance(argument, ValueInFile) else argument for argument in arguments))
    return write_arrays(call.folder / call.writes, result) if call.writes else result


# --- One process imports and loads what tasks need, and each worker is then forked from it.
# So workers start at once, and share that memory. The server has one thread, and so is safe to fork. It imports only
# this package and never the caller's script, which so needs no main guard.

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
        self._command = processes.python_command(__name__, fork_workers.__name__)
        limits = [resource.getrlimit(kind) for kind in _INHERITED_LIMITS]
        self.surroundings = (self._command, self._environment, processes.folder_identity(), limits)
        """What its process takes over from this one. Two servers that agree in this can stand in for each other."""
        self._process: processes.ChildProcess | None = None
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
            socket.send_fds(pipe.end, [b"."], [end.fileno(), output.fileno()])
            if _NEEDS_RECEIPT:
                pipe.receive()

    def last_words(self, output: IO[bytes]) -> str:
        """How a worker ended, once its pipe is closed. If the server has not noted that, it has ended too."""
        printed, _, ending = _text(output).partition(_ENDING)
        with self._lock:
            if not ending and self._process:
                self._process.kill()
                printed, ending = _text(self._output), processes.describe_exit(self._process.wait())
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
                if not self._process or self._process.poll() is not None:
                    self._start()
                yield self._pipe
            except KeyboardInterrupt:
                self.close()
                raise

    def _start(self) -> None:
        self.close()
        ours, theirs = socket.socketpair()
        self._pipe = Pipe(ours)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        with theirs:
            self._process = processes.ChildProcess(
                [*self._command, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                env=self._environment,
                pass_fds=[theirs.fileno()],
            )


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
            own, server = socket.recv_fds(requests.end, 1, 2)[1], os.getpid()
            if _NEEDS_RECEIPT:
                requests.send(None)
            gc.freeze()  # else the workers' collectors would touch, and so copy, all that they share
            if not (worker := os.fork()):
                processes.die_with(server)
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
                os.write(output, (_ENDING + processes.describe_exit(os.waitstatus_to_exitcode(status))).encode())
            for file in files.pop(worker):
                os.close(file)
