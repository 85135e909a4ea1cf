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
from collections.abc import Callable, Container
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from orchestrator.base.processes import allow_open_files, describe_exit
from orchestrator.engine.pool import POLL_SECONDS
from orchestrator.engine.remote import OPEN_FILES, UNFIT, WORKED, release
from orchestrator.errors import InputError, TaskError, log

# --- Keeps a number of Slurm jobs in the queue or running.
# dask-jobqueue would submit them in the background, where a refusal reaches nobody, and would replace none that ends.

MOST_FAILURES = 3
"""A job is not replaced once so many in a row, in its place, were refused, were unfit or finished no task."""
ANSWER_SECONDS = 120
FIRST_LOOK_SECONDS = 3

_ENDED = re.compile("BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT")
_HOPELESS = re.compile(
    r"Partition(TimeLimit|Config)|BadConstraints|MaxMemPerLimit|DependencyNeverSatisfied|InvalidQOS"
    r"|(Account|QOS)NotAllowed|(Assoc|QOS)Max\w+Per(Job|Node)(Limit)?|QOSMin\w+"
)
"""The reasons for which a job waits however idle the cluster is; see JOB REASON CODES in squeue(1)."""


class SlurmError(TaskError):
    """Slurm refused something, or no job is left."""


class SlurmJob(NamedTuple):
    number: str
    where: tuple[str, ...]
    """The option that names its cluster to squeue and scancel, if sbatch named one."""


class Listing(NamedTuple):
    """What squeue says of a job. It forgets one some minutes after its end."""

    state: str = "COMPLETED"
    node: str = ""
    partitions: str = ""
    reason: str = ""

    @property
    def is_hopeless(self) -> bool:
        """With several partitions, the reason may hold for only one of them."""
        return self.state == "PENDING" and "," not in self.partitions and bool(_HOPELESS.fullmatch(self.reason))


@dataclass
class JobPlace:
    """One of the nodes asked for, which one job after another fills."""

    job: SlurmJob | None = None
    failures: int = 0


class Jobs:
    def __init__(self, script: str, events: Callable[[str], Container[str]]) -> None:
        """`events` says whether the worker of the job with a given number has `WORKED`, and whether it is `UNFIT`."""
        self._script, self._events = script, events
        self._places: list[JobPlace] = []
        self._reasons = {"None"}
        """Why jobs wait, as far as that has been said or needs no saying."""
        self._queue_answers = True
        self._looking = self.interrupted = False

    def interrupt(self, *_: object) -> None:
        """A handler of signals. It raises only where that cannot strike between a submission and its record."""
        self.interrupted = True
        if self._looking:
            raise KeyboardInterrupt

    def start(self, count: int) -> None:
        for _ in range(count):
            self._places.append(JobPlace(self._submit()))

    def tend(self) -> None:
        """Look at the queue, and replace the jobs that have ended. Raises when no job can run any more."""
        try:
            queue, self._queue_answers = self._queue(), True
        except SlurmError as error:  # jobs outlive a controller's restart
            if self._queue_answers:
                log.warning("%s; no job is replaced until it answers", error)
            self._queue_answers = False
            return
        for place in self._places:
            if place.job:
                self._follow(place, place.job, queue.get(place.job, Listing()))
            if not place.job and place.failures < MOST_FAILURES:
                try:
                    place.job = self._submit()
                except SlurmError as error:
                    self._fail(place, str(error))
        left = [queue.get(place.job, Listing()) for place in self._places if place.failures < MOST_FAILURES]
        self._reasons &= {"None", *(listing.reason for listing in left)}
        if not left:
            raise SlurmError(
                "no job is left. If no cause is given above, read their output: they may be unable to reach --host, "
                "or --walltime may be too short for one task"
            )
        if all(listing.is_hopeless for listing in left):
            partition, reason = left[0].partitions, left[0].reason
            cure = "a shorter --walltime" if re.search("Time|Wall", reason) else "other --cores, --memory or --account"
            raise SlurmError(f"no job can ever start in the partition {partition} ({reason}); try {cure}, or --queue")

    def cancel(self) -> None:
        for where, numbers in self._by_cluster().items():
            _cancel(*where, *numbers)

    def _by_cluster(self) -> dict[tuple[str, ...], list[str]]:
        jobs = [place.job for place in self._places if place.job]
        return {where: [job.number for job in jobs if job.where == where] for _, where in jobs}

    def _follow(self, place: JobPlace, job: SlurmJob, listing: Listing) -> None:
        name = f"job {job.number}" + (f" on {listing.node}" if listing.node else "")
        events = self._events(job.number)
        if _ENDED.fullmatch(listing.state):
            place.job = None
            if UNFIT in events:
                self._fail(place, f"{name} ended, as its worker was unfit")
            elif WORKED in events:
                place.failures = 0
                log.info("%s has ended", name)
            else:
                self._fail(place, f"{name} ended before it finished a task{_last_words(job)}")
        elif listing.state == "PENDING" and listing.reason not in self._reasons:
            self._reasons.add(listing.reason)
            log.warning("%s waits in the queue; squeue's reason is %s", name, listing.reason)
        elif listing.state == "RUNNING" and UNFIT in events:
            _cancel(*job.where, job.number)

    def _fail(self, place: JobPlace, cause: str) -> None:
        place.failures += 1
        if place.failures == MOST_FAILURES:
            cause += f"; after {MOST_FAILURES} failures in a row, it is not replaced"
        log.warning("%s", cause)

    def _submit(self) -> SlurmJob:
        if self.interrupted:
            raise KeyboardInterrupt
        answer = _ask("sbatch", "--parsable", text=self._script)
        number = re.search(r"^(\d+)(?:;(\S*))?\s*$", answer, re.MULTILINE)
        if not number:
            raise SlurmError(f"sbatch gave no job number, but: {answer.strip()!r}")
        log.info("submitted job %s", number[1])
        return SlurmJob(number[1], (f"--clusters={number[2]}",) if number[2] else ())

    def _queue(self) -> dict[SlurmJob | None, Listing]:
        ours = ("--all", "--states=all", "--noheader", "--format=%i|%T|%N|%P|%r", f"--user={os.getuid()}")
        try:
            self._looking = True
            answers = {where: _ask("squeue", *where, *ours) for where in self._by_cluster()}
        finally:
            self._looking = False
        rows = [(where, line.split("|", 4)) for where, answer in answers.items() for line in answer.splitlines()]
        return {SlurmJob(number, where): Listing(*fields) for where, (number, *fields) in rows}


def _last_words(job: SlurmJob) -> str:
    output = Path(f"slurm-{job.number}.out")
    try:
        return f"; {output} ends with: {output.read_text(errors='replace').strip().splitlines()[-1][:300]}"
    except (OSError, IndexError):
        return f" (its output is {output} by default)"


def _cancel(*words: str) -> None:
    try:
        _ask("scancel", *words)
    except SlurmError as error:
        log.warning("%s; run `scancel %s` yourself", error, " ".join(words))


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
    from distributed import LocalCluster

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

    def __post_init__(self) -> None:
        """These words go into the job's script."""
        for name in ("walltime", "queue", "account", "host"):
            if not re.fullmatch(r"[\w.,:@+%\[\]-]*", word := getattr(self, name) or ""):
                raise InputError(f"--{name} must be one plain word, not {word!r}")


def launch(command: list[str], allocation: Allocation, print_job: bool) -> int:
    """Run the command with --scheduler and --certificate added, and return its exit status."""
    allow_open_files(OPEN_FILES)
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
        jobs = Jobs(script, lambda job: [event for _, event in cluster.scheduler.get_events(f"job-{job}")])
        return _supervise(command, jobs, allocation)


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
    # dask-jobqueue quotes nothing. With -P, no file in the working folder takes the place of a module.
    python = f"{dask.config.get('jobqueue.slurm.python') or shlex.quote(sys.executable)} -P"
    job = SLURMJob(scheduler, name='"job-$SLURM_JOB_ID"', processes=1, python=python, **resources)
    *preparation, worker = job.job_script().rstrip().splitlines()
    # A worker that is unfit from the start is better not started: were it the first, the farm would end.
    fitness = f"import sys; from orchestrator.engine.remote import fault; sys.exit(fault({release()!r}) or 0)"
    check = f'{python} -c "{fitness}" || exit'
    private = "export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True DASK_DISTRIBUTED__WORKER__HTTP__ROUTES=[]"
    worker += "".join(f" --tls-{part} {shlex.quote(str(path))}" for part in ("ca-file", "cert", "key"))
    worker += f" --protocol tls --no-dashboard --dashboard-address {_NO_DASHBOARD}"
    if allocation.host in ("127.0.0.1", "localhost"):
        worker += " --host 127.0.0.1"
    return "\n".join([*preparation, check, private, worker, ""])


def _supervise(command: list[str], jobs: Jobs, allocation: Allocation) -> int:
    """Run the command, and keep it in jobs until it ends. Returns its exit status."""
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]  # nohup ignores it
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        signal.signal(number, jobs.interrupt)
    with contextlib.ExitStack() as ending:
        ending.callback(jobs.cancel)
        jobs.start(allocation.nodes)
        # In a session of its own, the command is interrupted once, from here, and not by the terminal too.
        farm = ending.enter_context(subprocess.Popen(command, start_new_session=True))
        ending.callback(farm.terminate)
        next_look = time.monotonic() + min(FIRST_LOOK_SECONDS, allocation.poll_seconds)
        while farm.poll() is None:
            if jobs.interrupted:
                raise KeyboardInterrupt
            if time.monotonic() > next_look:
                jobs.tend()
                next_look = time.monotonic() + allocation.poll_seconds
            time.sleep(POLL_SECONDS)
        if farm.returncode < 0:
            raise SlurmError(f"the farm on this machine {describe_exit(farm.returncode)}")
        return farm.returncode
