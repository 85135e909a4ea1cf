"""What runs on a Dask worker: the test of its fitness, and the tasks.

Each Dask thread hands its task to a `Worker` child. So the limits work as on one machine, and
FLINT cannot hold the GIL for so long that Dask takes the worker for dead.

A worker keeps its copies of a job's files on its own disk, where Dask's memory manager leaves them alone.
It fetches those that it lacks from other workers.
"""

import asyncio
import contextlib
import pickle
import shutil
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from orchestrator.base.files import write_bytes
from orchestrator.engine.child import Call
from orchestrator.engine.codec import source_checksum
from orchestrator.engine.forks import ForkServer
from orchestrator.engine.pool import POLL_SECONDS, Cancelled, Worker
from orchestrator.engine.settings import Limits, free_memory
from orchestrator.engine.settings import total_memory as total_memory
from orchestrator.errors import InputError, TaskError
from orchestrator.singular.process import find_singular
from orchestrator.version import __version__

SHUTDOWN_SECONDS = 1.0
"""A batch system ends a job by signalling all its processes. A task's child may die this long before its host."""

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
    result: bytes = b""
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


def entry_point() -> Callable[..., dict[str, Any]]:
    """The function that a client sends to workers. It answers with the worker's address and its `fault`.

    A fit worker adds Singular's version, its memory and, if one of this module's functions was named, its result.
    Being nested, the function travels by value, so it also runs where sixvertex is absent or older.
    """
    expected, module = release(), __name__

    def visit(function: str = "", *arguments: Any, dask_worker: Any = None) -> dict[str, Any]:
        import distributed

        host = dask_worker or distributed.get_worker()
        try:
            remote = import_module(module)
            found = remote.fault(expected)
        except Exception as error:
            found = f"its sixvertex is absent or unusable ({error})"
            with contextlib.suppress(Exception):
                theirs = import_module("orchestrator.version").__version__
                found = f"its sixvertex {theirs} cannot work for the client's {expected}: {error}"
        if found:
            return {"worker": host.address, "fault": found}
        result = getattr(remote, function)(host, *arguments) if function else True
        about = {"singular": remote.find_singular().version, "memory": remote.total_memory()}
        return {"worker": host.address, "fault": "", "result": result, **about}

    return visit


def perform(host: Any, name: str, pickled: bytes) -> bytes | None:
    """The pickled `Receipt` of Dask's task `name`, or None if it was withdrawn or its host is shutting down."""

    def cancelled() -> bool:
        withdrawn = getattr(host.state.tasks.get(name), "state", "cancelled") == "cancelled"
        return withdrawn or host.status.name in ("closing", "closed")

    try:
        return pickle.dumps(_carry_out(host, pickle.loads(pickled), cancelled))
    except Cancelled:
        return None
    except TaskError:
        time.sleep(SHUTDOWN_SECONDS)
        if cancelled():
            return None
        raise


def deliver(host: Any, _name: str, folder: Path, file: str, content: bytes) -> bool:
    """Take a file from the client."""
    write_bytes(_disk(host) / folder / file, content, durable=False)
    return True


def forget(host: Any, folder: Path) -> None:
    shutil.rmtree(_disk(host) / folder, ignore_errors=True)


def _carry_out(host: Any, order: Order, cancelled: Callable[[], bool]) -> Receipt:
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

    async def copy(holder: str, names: list[str]) -> None:
        request = asyncio.ensure_future(host.rpc(holder).sixvertex_files(folder=str(order.call.folder), names=names))
        with contextlib.suppress(OSError):
            while not (await asyncio.wait([request], timeout=_PATIENCE_SECONDS))[0]:
                if holder not in await host.scheduler.ncores():  # Dask would go on trying to connect
                    request.cancel()
                    return
            for name, content in request.result().items():
                write_bytes(folder / name, content, durable=False)

    wanted: dict[str, list[str]] = {}
    for name, holder in order.holders.items():
        if not (folder / name).exists():
            wanted.setdefault(holder, []).append(name)
    copying = [asyncio.run_coroutine_threadsafe(copy(*item), host.loop.asyncio_loop) for item in wanted.items()]
    while wait(copying, POLL_SECONDS).not_done:
        if cancelled():
            raise Cancelled
    for future in copying:
        future.result()
    return tuple(name for names in wanted.values() for name in names if not (folder / name).exists())
