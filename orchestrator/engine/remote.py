"""What runs on a Dask worker: the test of its fitness, and the tasks.

Each Dask thread hands its task to a `Worker` child. So the limits work as on one machine, and
FLINT cannot hold the GIL for so long that Dask takes the worker for dead.

A worker keeps its copies of a job's files on its own disk, where Dask's memory manager leaves them alone.
It fetches those that it lacks from other workers.
"""

import asyncio
import contextlib
import inspect
import pickle
import shutil
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from orchestrator.base.files import write_bytes
from orchestrator.base.processes import allow_open_files
from orchestrator.engine.pool import POLL_SECONDS, Cancelled, Worker
from orchestrator.engine.settings import Limits, free_memory, total_memory
from orchestrator.engine.store import source_checksum
from orchestrator.engine.workers import Call, ForkServer
from orchestrator.errors import InputError, StoreError, TaskError
from orchestrator.singular.process import find_singular
from orchestrator.version import __version__

SHUTDOWN_SECONDS = 1.0
"""A batch system ends a job by signalling all its processes. A task's child may die this long before its host."""

OPEN_FILES = 2**16
"""A scheduler has a few connections for each worker, and a worker one for each other and some files for each thread."""
WORKED, UNFIT = "worked", "unfit"
"""What the scheduler is told of a worker, for Slurm's launcher. They are events whose topic is the worker's name."""

_PATIENCE_SECONDS = 0.2

_local = threading.local()
_fetching = threading.Lock()


@dataclass(frozen=True)
class Order:
    """A call, whose folder is named for the worker's disk, with the address of a worker that has each of its files."""

    call: Call
    holders: dict[str, str]
    limits: Limits
    preparations: tuple[bytes, ...]


@dataclass(frozen=True)
class Receipt:
    result: bytes | TaskError = b""
    written: bytes = b""
    """The call's file, for the client's checkpoint."""
    lacking: tuple[str, ...] = ()
    """The files that could not be fetched, so that the call was not made."""


def release() -> str:
    return f"{__version__} (source {source_checksum()})"


def fault(expected: str) -> str:
    """Why this machine cannot work for a client of the `expected` release. It is empty if it can."""
    if release() != expected:
        return f"its sixvertex is {release()}, but the client's is {expected}"
    try:
        find_singular()
    except InputError:
        return "it has no working Singular; run `sixvertex doctor` there"
    return ""


def request(*work: str | bytes) -> Callable[[], dict[str, Any]]:
    """What a client has a worker call, to get the answer of `serve`. Without `work` it only inspects the worker.

    It holds `_answer` as source, and so also runs where sixvertex is absent or older. Dask would send a function's
    bytecode, which crashes another version of Python.
    """
    names = {"source": _SOURCE, "arguments": (release(), sys.version_info[:2], __name__, *work)}
    return partial(eval, "exec(source, globals()) or _answer(*arguments)", {}, names)


def _answer(expected: str, python: tuple[int, int], module: str, *work: str | bytes) -> dict[str, object]:
    """It can use no name of this module. Every answer has the worker's `fault`, and says which worker it is."""
    import contextlib
    import socket
    import sys
    from importlib import import_module

    import distributed

    host = distributed.get_worker() if work else None
    answer = {"address": host and host.address, "machine": socket.gethostname(), "fault": ""}
    if sys.version_info[:2] != python:
        return answer | {"fault": "it runs Python {}.{}, but the client {}.{}".format(*sys.version_info[:2], *python)}
    try:
        remote = import_module(module)
        found = remote.fault(expected)
    except Exception as error:
        found = f"its sixvertex is absent or unusable ({error})"
        with contextlib.suppress(Exception):
            theirs = import_module("orchestrator.version").__version__
            found = f"its sixvertex {theirs} cannot work for the client's {expected}: {error}"
    return {**answer, **({"fault": found} if found else remote.serve(host, *work))}


_SOURCE = inspect.getsource(_answer)


def serve(host: Any, kind: str = "inspect", *arguments: Any) -> dict[str, Any]:
    """Describe a fit worker, or `perform` a pickled `Order`, or `deliver` a file to a folder under a name.

    Those two give a pickled `Receipt`, unless Dask's task was withdrawn or its host is shutting down.
    """
    if kind == "inspect":
        return {"singular": find_singular().version, "memory": total_memory()}
    task = host.get_current_task()

    def cancelled() -> bool:
        withdrawn = getattr(host.state.tasks.get(task), "state", "cancelled") == "cancelled"
        return withdrawn or host.status.name in ("closing", "closed")

    try:
        receipt = _deliver(host, *arguments) if kind == "deliver" else _perform(host, cancelled, *arguments)
    except Cancelled:
        return {}
    except (TaskError, StoreError, OSError) as error:
        time.sleep(SHUTDOWN_SECONDS)
        if cancelled():
            return {}
        if not isinstance(error, TaskError):
            return {"fault": f"its scratch disk is full or unusable ({error})"}
        receipt = Receipt(error)
    return {"receipt": pickle.dumps(receipt)}


def forget(folder: str, dask_worker: Any) -> None:
    shutil.rmtree(_disk(dask_worker) / folder, ignore_errors=True)


def _deliver(host: Any, folder: str, name: str, content: bytes) -> Receipt:
    write_bytes(_disk(host) / folder / name, content, durable=False)
    return Receipt()


def _perform(host: Any, cancelled: Callable[[], bool], pickled: bytes) -> Receipt:
    order: Order = pickle.loads(pickled)
    with _fetching:
        server, call = _fork_server(), replace(order.call, folder=_disk(host) / order.call.folder)
        if lacking := _fetch(host, order, call.folder, cancelled):
            return Receipt(lacking=lacking)
    for preparation in order.preparations:
        server.prepare(preparation)
    if not hasattr(_local, "worker"):
        _local.worker = Worker(server)
    result = _local.worker.run(call, Limits(order.limits.seconds, order.limits.memory or free_memory()), cancelled)
    return Receipt(result, (call.folder / call.writes).read_bytes() if call.writes else b"")


@cache
def _fork_server() -> ForkServer:
    allow_open_files(OPEN_FILES)
    return ForkServer({})


def _disk(host: Any) -> Path:
    """The folder of the worker's copies. From now on it answers other workers' requests for them."""
    from distributed.protocol import to_serialize

    disk = Path(host.local_directory, "sixvertex")

    def files(folder: str, names: list[str]) -> dict[str, Any]:
        """Marked so, the contents travel beside the message, and are not copied into it."""
        return {name: to_serialize(path.read_bytes()) for name in names if (path := disk / folder / name).exists()}

    host.handlers.setdefault("sixvertex_files", files)
    return disk


def _fetch(host: Any, order: Order, folder: Path, cancelled: Callable[[], bool]) -> tuple[str, ...]:
    """Copy the order's files to this worker. Returns those that are still lacking."""
    wanted: dict[str, list[str]] = {}
    for name, holder in order.holders.items():
        if not (folder / name).exists():
            wanted.setdefault(holder, []).append(name)

    async def copy(holder: str) -> None:
        with contextlib.suppress(OSError):
            files = await host.rpc(holder).sixvertex_files(folder=str(order.call.folder), names=wanted[holder])
            for name, content in files.items():
                write_bytes(folder / name, content, durable=False)

    async def copy_all() -> None:
        """Dask would go on trying to reach a holder that has left. One question, on one connection, finds all such."""
        copies = {holder: asyncio.ensure_future(copy(holder)) for holder in wanted}
        with contextlib.suppress(OSError):
            while (await asyncio.wait(copies.values(), timeout=_PATIENCE_SECONDS))[1]:
                for holder in copies.keys() - await host.scheduler.ncores(workers=list(copies)):
                    copies[holder].cancel()
        await asyncio.gather(*(each for each in copies.values() if not each.cancelled()))

    if wanted:
        copying = asyncio.run_coroutine_threadsafe(copy_all(), host.loop.asyncio_loop)
        while wait([copying], POLL_SECONDS).not_done:
            if cancelled():
                raise Cancelled
        copying.result()
    return tuple(name for names in wanted.values() for name in names if not (folder / name).exists())
