"""Runs a command beside a private Dask scheduler whose workers are Slurm jobs."""

import contextlib
import logging
import os
import re
import shlex
import signal
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.engine.pool import POLL_SECONDS
from orchestrator.engine.remote import release
from orchestrator.engine.store import log
from orchestrator.errors import InputError, TaskError

# --- Keeps a number of Slurm jobs in the queue or running.
# dask-jobqueue would submit them in the background, where a refusal reaches nobody, and would replace none that ends.

MOST_FAILURES = 3
"""A job is not replaced once so many in a row, in its place, were refused or finished no task."""
ANSWER_SECONDS = 120


class SlurmError(TaskError):
    """Slurm refused something, or no job is left."""


class SlurmJob(NamedTuple):
    number: str
    where: tuple[str, ...]
    """The option that names its cluster to squeue and scancel, if sbatch named one."""


@dataclass
class Place:
    """One of the nodes asked for, which one job after another fills."""

    job: SlurmJob | None = None
    failures: int = 0


class Jobs:
    def __init__(self, script: str, has_worked: Callable[[str], bool]) -> None:
        """`has_worked` says whether the job with a given number has finished a task."""
        self._script, self._has_worked = script, has_worked
        self._places: list[Place] = []
        self._queue_answers = True

    def start(self, count: int) -> None:
        for _ in range(count):
            self._places.append(Place(self._submit()))

    def replace_ended(self) -> None:
        """Raises when every place has been given up."""
        queued = self._queued()
        if queued is None:
            return
        for place in self._places:
            if place.job and place.job not in queued:
                self._vacate(place, place.job.number)
            if not place.job and place.failures < MOST_FAILURES:
                self._fill(place)
        if all(place.failures == MOST_FAILURES for place in self._places):
            raise SlurmError(
                "no job is left. If they ran, read their output: they may be unable to reach --host, "
                "or --walltime may be too short for one task"
            )

    def cancel(self) -> None:
        for where, numbers in self._by_cluster().items():
            try:
                _ask("scancel", *where, *numbers)
            except SlurmError as error:
                log.warning("%s; run `scancel %s` yourself", error, " ".join([*where, *numbers]))

    def _by_cluster(self) -> dict[tuple[str, ...], list[str]]:
        jobs = [place.job for place in self._places if place.job]
        return {where: [job.number for job in jobs if job.where == where] for _, where in jobs}

    def _vacate(self, place: Place, job: str) -> None:
        place.job = None
        if self._has_worked(job):
            place.failures = 0
            log.info("job %s has ended", job)
        else:
            self._fail(place, f"job {job} ended before it finished a task (its output is slurm-{job}.out by default)")

    def _fill(self, place: Place) -> None:
        try:
            place.job = self._submit()
        except SlurmError as error:
            self._fail(place, str(error))

    def _fail(self, place: Place, cause: str) -> None:
        place.failures += 1
        last = (
            f"; after {MOST_FAILURES} failures in a row, it is not replaced" if place.failures == MOST_FAILURES else ""
        )
        log.warning("%s%s", cause, last)

    def _submit(self) -> SlurmJob:
        answer = _ask("sbatch", "--parsable", text=self._script)
        number = re.search(r"^(\d+)(?:;(\S*))?\s*$", answer, re.MULTILINE)
        if not number:
            raise SlurmError(f"sbatch gave no job number, but: {answer.strip()!r}")
        log.info("submitted job %s", number[1])
        return SlurmJob(number[1], (f"--clusters={number[2]}",) if number[2] else ())

    def _queued(self) -> set[SlurmJob] | None:
        """The user's waiting and running jobs, or None if Slurm does not say: jobs outlive a controller's restart."""
        try:
            ours = ("--all", "--noheader", "--format=%i", f"--user={os.getuid()}")
            jobs = {SlurmJob(n, where) for where in self._by_cluster() for n in _ask("squeue", *where, *ours).split()}
        except SlurmError as error:
            if self._queue_answers:
                log.warning("%s; no job is replaced until it answers", error)
            jobs = None
        self._queue_answers = jobs is not None
        return jobs


def _ask(program: str, *arguments: str, text: str = "") -> str:
    # A user's defaults for these two commands are filters, which could hide a job.
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    try:
        answer = subprocess.run(
            [program, *arguments],
            input=text,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=ANSWER_SECONDS,
            start_new_session=True,  # else Ctrl-C could end sbatch before it has named the job to cancel
        )
    except OSError as error:
        raise SlurmError(f"cannot run {program}: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{program} gave no answer in {ANSWER_SECONDS} s") from None
    if answer.returncode:
        cause = "; ".join(answer.stderr.strip().splitlines()) or f"exit status {answer.returncode}"
        raise SlurmError(f"{program} refused: {cause}")
    return answer.stdout


# --- Starts a scheduler that only this run's certificate opens, and keeps Slurm's workers at it while a command runs.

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
