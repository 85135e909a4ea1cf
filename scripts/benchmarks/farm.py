"""What checkpoints cost, two Dask workers against two local jobs, and the coordinator's memory over 10,000 tasks.

Arguments: which of `memory`, `checkpoints` and `dask` to run.
"""

import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import psutil
from distributed import Client
from measure import compile_kernels, compute, empty_store, ratio, report, timed

import orchestrator
from orchestrator.engine import workers, workspace
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.store import Store


def checkpoints() -> None:
    """Timed where they are made: the difference of two whole runs would be smaller than their scatter.

    So the tasks run in this process. Writing their residues counts, though that is also how they reach later tasks.
    """
    spent, held = [], {}

    def clocked(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            started = time.thread_time()
            result = function(*arguments, **keywords)
            spent.append(time.thread_time() - started)
            return result

        return call

    with (
        empty_store() as store,
        patch.object(workspace, "key_of", clocked(workspace.key_of)),
        patch.object(LocalPool, "run", lambda _, task, cancelled: workers.perform(workers.Call.of(task), held)),
        patch.object(workers, "write_arrays", clocked(workers.write_arrays)),
        patch.object(workspace, "saved_shapes", clocked(workspace.saved_shapes)),
        patch.object(Store, "write", clocked(Store.write)),
        patch.object(Store, "read", clocked(Store.read)),
    ):
        usage = timed(lambda: orchestrator.partition_function(5, 1024, results=store, jobs=1))
    report("(5, 1024)", f"{usage}, of which {sum(spent):.2f} s in keys and in all reads and writes of the store")
    ratio("percent of the CPU time", 100 * sum(spent) / usage.cpu, "under 5")


@contextmanager
def cluster() -> Iterator[str]:
    """The address of a scheduler with two workers, started on loopback as users start them."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, scripts = f"tcp://127.0.0.1:{port}", Path(__file__).parents[1]
    commands = (
        [scripts / "dask-scheduler", "127.0.0.1", "--port", str(port)],
        [scripts / "dask-worker", address, "--nworkers", "2", "--nthreads", "1"],
    )
    processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield address
    finally:
        for process in reversed(processes):
            process.terminate()
            process.wait()


def dask(M: int = 6, N: int = 1024, pairs: int = 5) -> None:
    """Single pairs scatter by as much as Dask costs. Each has a new cluster, whose workers have loaded nothing."""
    ratios = []
    for _ in range(pairs):
        local = compute(M, N, "--jobs", 2)
        with cluster() as address:
            remote = compute(M, N, "--scheduler", address)
        ratios.append(remote.wall / local.wall)
        report(f"({M}, {N})", f"two local jobs {local.wall:.1f} s, two Dask workers {remote.wall:.1f} s")
    ratio(f"Dask / local, the median of {pairs}", median(ratios), "1.2 or less")


def campaign_memory(every: int) -> float:
    """The coordinator's peak in MB, for every so-manyth length up to the same longest one."""
    resident, process, run_task = [], psutil.Process(), LocalPool.run

    def watched(*arguments: Any) -> Any:
        resident.append(process.memory_info().rss / 1e6)
        return run_task(*arguments)

    lengths = range(330, 0, -every)
    shapes = ({"M": lengths, "N": "1..3", "channel": "closed"}, {"M": "1..2", "N": lengths, "channel": "open"})
    runs = [shape | {"method": method} for shape in shapes for method in ("recurrence", "lattice")]
    with empty_store() as store, patch.object(LocalPool, "run", watched):
        outcomes = orchestrator.run_campaign({"run": runs}, results=store)
    report(f"{len(resident):,} tasks for {sum(not o.error for o in outcomes):,} results", f"{max(resident):.0f} MB")
    return max(resident)


def memory() -> None:
    few, many = campaign_memory(every=7), campaign_memory(every=1)
    ratio("many tasks / few", many / few, "flat")


if __name__ == "__main__":
    compile_kernels()
    for part in (memory, checkpoints, dask):
        if not sys.argv[1:] or part.__name__ in sys.argv[1:]:
            part()
