"""Keeps a number of Slurm jobs in the queue or running.

dask-jobqueue would submit them in the background, where a refusal reaches nobody, and would replace none that ends.
"""

import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from orchestrator.engine.store import log
from orchestrator.errors import TaskError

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
class Berth:
    """One of the nodes asked for, which one job after another fills."""

    job: SlurmJob | None = None
    failures: int = 0


class Jobs:
    def __init__(self, script: str, has_worked: Callable[[str], bool]) -> None:
        """`has_worked` says whether the job with a given number has finished a task."""
        self._script, self._has_worked = script, has_worked
        self._berths: list[Berth] = []
        self._queue_answers = True

    def start(self, count: int) -> None:
        for _ in range(count):
            self._berths.append(Berth(self._submit()))

    def replace_ended(self) -> None:
        """Raises when every berth has been given up."""
        queued = self._queued()
        if queued is None:
            return
        for berth in self._berths:
            if berth.job and berth.job not in queued:
                self._vacate(berth, berth.job.number)
            if not berth.job and berth.failures < MOST_FAILURES:
                self._fill(berth)
        if all(berth.failures == MOST_FAILURES for berth in self._berths):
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
        jobs = [berth.job for berth in self._berths if berth.job]
        return {where: [job.number for job in jobs if job.where == where] for _, where in jobs}

    def _vacate(self, berth: Berth, job: str) -> None:
        berth.job = None
        if self._has_worked(job):
            berth.failures = 0
            log.info("job %s has ended", job)
        else:
            self._fail(berth, f"job {job} ended before it finished a task (its output is slurm-{job}.out by default)")

    def _fill(self, berth: Berth) -> None:
        try:
            berth.job = self._submit()
        except SlurmError as error:
            self._fail(berth, str(error))

    def _fail(self, berth: Berth, cause: str) -> None:
        berth.failures += 1
        last = (
            f"; after {MOST_FAILURES} failures in a row, it is not replaced" if berth.failures == MOST_FAILURES else ""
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
