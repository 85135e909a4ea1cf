"""What checkpoints cost, two Dask workers against two local jobs, and the coordinator's memory over 10,000 tasks."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import psutil
from distributed import LocalCluster
from measure import compile_kernels, compute, empty_store, ratio, report, timed

import orchestrator
from orchestrator.farm.engine import job
from orchestrator.farm.engine.executors import LocalPool
from orchestrator.farm.engine.store import Store


def checkpoints() -> None:
    """Timed where they are made: the difference of two whole runs would be smaller than their scatter."""
    spent = []

    def clocked(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments, **keywords)
            spent.append(time.perf_counter() - started)
            return result

        return call

    with (
        empty_store() as store,
        patch.object(job, "key_of", clocked(job.key_of)),
        patch.object(Store, "write", clocked(Store.write)),
        patch.object(Store, "read", clocked(Store.read)),
    ):
        usage = timed(lambda: orchestrator.partition_function(5, 1024, results=store, jobs=2))
    report("(5, 1024)", f"{usage}, of which {sum(spent):.2f} s in keys and in all reads and writes of the store")
    ratio("percent of the wall time", 100 * sum(spent) / usage.wall, "under 5")


def dask() -> None:
    local = compute(5, 1024, "--jobs", 2)
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = compute(5, 1024, "--scheduler", cluster.scheduler_address)
    report("(5, 1024)", f"two local jobs {local.wall:.1f} s, two Dask workers {remote.wall:.1f} s")
    ratio("Dask / local", remote.wall / local.wall, "1.15 or less")


def memory() -> None:
    resident, process, run_task = [], psutil.Process(), LocalPool.run

    def watched(*arguments: Any) -> Any:
        resident.append(process.memory_info().rss / 1e6)
        return run_task(*arguments)

    shapes = ({"M": "1..330", "N": "1..3", "channel": "closed"}, {"M": "1..2", "N": "1..330", "channel": "open"})
    runs = [shape | {"method": method} for shape in shapes for method in ("recurrence", "lattice")]
    with empty_store() as store, patch.object(LocalPool, "run", watched):
        outcomes = orchestrator.run_campaign({"run": runs}, results=store)
    peaks = [max(resident[len(resident) * k // 5 : len(resident) * (k + 1) // 5]) for k in range(5)]
    report(f"{len(resident):,} tasks for {sum(not o.error for o in outcomes):,} results", "peak MB in each fifth")
    print(*(f"{peak:.0f}" for peak in peaks))
    ratio("last fifth / first", peaks[-1] / peaks[0], "flat")


if __name__ == "__main__":
    compile_kernels()
    memory()
    checkpoints()
    dask()
