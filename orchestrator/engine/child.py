"""The worker's end: its messages, a task as it travels, and the loop that runs it."""

from __future__ import annotations

import contextlib
import io
import os
import pickle
import select
import socket
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.base.processes import memory_cap_note
from orchestrator.base.tasks import COMPILING, Shared, Task, compilation, following_stages
from orchestrator.engine.codec import ArrayInFile, ValueInFile, write_arrays
from orchestrator.errors import SixVertexError, TaskError

# --- Messages between a worker and its parent.
# `multiprocessing.Pipe` reads a long message in pieces, and waits for the interpreter's lock after each.
# While another thread of the parent computes, the worker then stands idle. Here a message takes one read.

_LENGTH = struct.Struct("<Q")


class Pipe:
    """One end. Only this program's own processes hold one, so it may carry pickles."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever default timeout the caller's program has set
        self._end = end

    def send(self, message: Any) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._end.sendall(_LENGTH.pack(len(data)))
        self._end.sendall(data)

    def receive(self) -> Any:
        """Raises EOFError once the other end is closed."""
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return pickle.loads(self._read(length))

    def send_files(self, descriptors: list[int]) -> None:
        socket.send_fds(self._end, [b"."], descriptors)

    def receive_files(self, count: int) -> list[int]:
        return socket.recv_fds(self._end, 1, count)[1]

    def has_news(self, seconds: float) -> bool:
        """Whether a message begins, or the other end closes, within this time."""
        watcher = select.poll()
        watcher.register(self._end, select.POLLIN)
        return bool(watcher.poll(1000 * seconds))

    def close(self) -> None:
        self._end.close()

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:  # a signal can cut a read short
            piece = self._end.recv(length - len(data), socket.MSG_WAITALL)
            if not piece:
                raise EOFError
            data += piece
        return data


# --- A task as it travels to a worker, and the worker's loop.


@dataclass(frozen=True)
class Call:
    """It names its files apart from their folder, which is another one on each machine."""

    pickled: bytes
    folder: Path
    reads: frozenset[str]
    writes: str | None

    @classmethod
    def of(cls, task: Task) -> Call:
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


@dataclass(frozen=True)
class Started:
    """The worker's first message."""

    process_id: int


def serve(pipe: Pipe) -> None:
    """Answer each call with its error or its pickled result, which a Dask worker passes on unopened.

    Until then it sends the words for each stage that the task begins.
    """
    held: dict[ValueInFile, Any] = {}
    stages = [""]

    def tell(stage: str) -> None:
        stages.append(stage)
        pipe.send(stage)

    compilation.on_change = lambda under_way: pipe.send(COMPILING if under_way else stages[-1])
    with contextlib.suppress(EOFError, ConnectionError), following_stages(tell):
        pipe.send(Started(os.getpid()))
        while True:
            call, stages[1:] = pipe.receive(), []
            try:
                reply: bytes | SixVertexError = pickle.dumps(perform(call, held), pickle.HIGHEST_PROTOCOL)
            except SixVertexError as error:
                reply = error
            except Exception as error:
                reply = TaskError(f"a task raised {type(error).__name__}: {error}{memory_cap_note()}")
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
