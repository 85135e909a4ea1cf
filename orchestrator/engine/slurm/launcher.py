"""Starts a scheduler that only this run's certificate opens, and keeps Slurm's workers at it while a command runs."""

import contextlib
import logging
import shlex
import signal
import subprocess
import sys
import time
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.engine.remote import release
from orchestrator.engine.slurm.jobs import Jobs
from orchestrator.engine.worker import POLL_SECONDS
from orchestrator.errors import InputError

try:
    import dask
    from dask_jobqueue.slurm import SLURMJob
    from distributed import LocalCluster, SchedulerPlugin

    from orchestrator.engine import certificate
except ImportError:
    raise InputError('slurm needs Dask; install the extra, as in `pip install ".[cluster]"`') from None

_NO_DASHBOARD = "127.0.0.1:0"
"""Dask opens a port for its pages even without its dashboard. It stays off the network, and is given no pages."""


@dataclass(frozen=True)
class Allocation:
    """What to ask of Slurm. `cores` and `memory`, in bytes, are those of each node."""

    nodes: int
    cores: int
    memory: int
    walltime: str
    queue: str | None
    account: str | None
    host: str
    poll_seconds: float


def launch(command: list[str], allocation: Allocation, print_job: bool) -> int:
    """Run the command with --scheduler and --certificate added, and return its exit status."""
    # Slurm writes each job's output to the working folder, so the nodes see that.
    path = Path.cwd() / f".sixvertex-{uuid.uuid4().hex}.pem"
    with contextlib.ExitStack() as ending:
        ending.callback(path.unlink, missing_ok=True)
        certificate.create(path)
        cluster = ending.enter_context(_scheduler(allocation.host, path))
        script = _job_script(allocation, cluster.scheduler_address, path)
        if print_job:
            print(script)
            return 0
        command = [*command, "--scheduler", cluster.scheduler_address, "--certificate", str(path)]
        return _supervise(command, Jobs(script, _Workers(cluster.scheduler).has_worked), allocation)


class _Workers(SchedulerPlugin):
    """Notes the names of the workers that have finished a task. Each is named after its job."""

    def __init__(self, scheduler: Any) -> None:
        self._scheduler = scheduler
        self._names: set[str] = set()
        scheduler.add_plugin(self)

    def transition(self, key: Any, start: str, finish: str, *_: Any, **details: Any) -> None:
        if (start, finish) == ("processing", "memory"):
            self._names.add(self._scheduler.workers[details["worker"]].name)

    def has_worked(self, job: str) -> bool:
        return f"job-{job}" in self._names


def _scheduler(host: str, path: Path) -> Any:
    private = {"protocol": "tls://", "security": certificate.security(path)}
    quiet = {"dashboard_address": _NO_DASHBOARD, "scheduler_kwargs": {"dashboard": False}}
    try:
        with dask.config.set({"distributed.scheduler.http.routes": []}):
            return LocalCluster(n_workers=0, host=host, silence_logs=logging.CRITICAL, **private, **quiet)
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot listen at --host {host}: {error}") from None


def _job_script(allocation: Allocation, scheduler: str, path: Path) -> str:
    resources = {name: getattr(allocation, name) for name in ("cores", "memory", "walltime", "queue", "account")}
    job = SLURMJob(scheduler, name='"job-$SLURM_JOB_ID"', processes=1, **resources)
    *preparation, worker = job.job_script().rstrip().splitlines()
    # An unfit worker would hold its node, idle, until the walltime.
    fitness = f"import sys; from orchestrator.engine.remote import fault; sys.exit(fault({release()!r}) or 0)"
    check = f'{shlex.quote(sys.executable)} -c "{fitness}" || exit'
    private = "export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True DASK_DISTRIBUTED__WORKER__HTTP__ROUTES=[]"
    worker += "".join(f" --tls-{part} {shlex.quote(str(path))}" for part in ("ca-file", "cert", "key"))
    worker += f" --protocol tls --no-dashboard --dashboard-address {_NO_DASHBOARD}"
    if allocation.host in ("127.0.0.1", "localhost"):
        worker += " --host 127.0.0.1"
    return "\n".join([*preparation, check, private, worker, ""])


def _note_signals() -> list[int]:
    """Returns a list that gains each signal to stop. An exception could strike between a submission and its record."""
    received: list[int] = []
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]  # nohup ignores it
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        signal.signal(number, lambda number, _: received.append(number))
    return received


def _supervise(command: list[str], jobs: Jobs, allocation: Allocation) -> int:
    """Run the command, and keep it in jobs until it ends. Returns its exit status."""
    signals = _note_signals()
    with contextlib.ExitStack() as ending:
        ending.callback(jobs.cancel)
        jobs.start(allocation.nodes)
        # In a session of its own, the command is interrupted once, from here, and not by the terminal too.
        farm = ending.enter_context(subprocess.Popen(command, start_new_session=True))
        ending.callback(farm.terminate)
        looked = time.monotonic()
        while farm.poll() is None:
            if signals:
                raise KeyboardInterrupt
            if time.monotonic() - looked > allocation.poll_seconds:
                jobs.replace_ended()
                looked = time.monotonic()
            time.sleep(POLL_SECONDS)
        return farm.returncode if farm.returncode >= 0 else 1
