"""A task as it travels to a worker, and the worker's loop."""

from __future__ import annotations

import contextlib
import io
import os
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.base.activity import compilation, following_stages
from orchestrator.base.processes import memory_cap_note
from orchestrator.base.tasks import Shared, Task
from orchestrator.engine.kept import KeptArray, KeptValue, write_arrays
from orchestrator.engine.pipe import Pipe
from orchestrator.errors import SixVertexError, TaskError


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
        if type(value) not in (KeptArray, KeptValue):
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


@dataclass(frozen=True)
class Compiling:
    """The worker's notice that it has begun or ended compiling a kernel."""

    under_way: bool


def serve(pipe: Pipe) -> None:
    """Answer each call with its error or its pickled result, which a Dask worker passes on unopened."""
    held: dict[KeptValue, Any] = {}
    compilation.on_change = lambda under_way: pipe.send(Compiling(under_way))
    with contextlib.suppress(EOFError, ConnectionError), following_stages(pipe.send):
        pipe.send(Started(os.getpid()))
        while True:
            call = pipe.receive()
            try:
                reply: bytes | SixVertexError = pickle.dumps(perform(call, held), pickle.HIGHEST_PROTOCOL)
            except SixVertexError as error:
                reply = error
            except Exception as error:
                reply = TaskError(f"a task raised {type(error).__name__}: {error}{memory_cap_note()}")
            pipe.send(reply)


def perform(call: Call, held: dict[KeptValue, Any]) -> Any:
    """The call's result, or the shapes of the arrays that it has written. `held` has the last shared values."""
    function, arguments = _Unpickler(call).load()
    if shared := {argument for argument in arguments if isinstance(argument, KeptValue)}:
        for unused in held.keys() - shared:
            del held[unused]
        held |= {value: value.read() for value in shared - held.keys()}
    result = function(*(held[argument] if isinstance(argument, KeptValue) else argument for argument in arguments))
    return write_arrays(call.folder / call.writes, result) if call.writes else result
