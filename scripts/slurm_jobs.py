"""Keeps a number of Slurm jobs in the queue or running.

dask-jobqueue would submit them in the background, where a refusal reaches nobody, and would replace none that ends.
"""

import logging
import os
import re
import subprocess
from collections.abc import Callable
from dataclasses import dataclass

MOST_FAILURES = 3
"""A job is not replaced once so many in a row, in its place, were refused or finished no task."""
ANSWER_SECONDS = 120

log = logging.getLogger("slurm_farm")


class SlurmError(Exception):
    """Slurm refused something, or no job is left."""


@dataclass
class Place:
    """One of the nodes asked for, which one job after another fills."""

    job: str | None = None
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
                self._vacate(place, place.job)
            if not place.job and place.failures < MOST_FAILURES:
                self._fill(place)
        if all(place.failures == MOST_FAILURES for place in self._places):
            raise SlurmError(
                "no job is left. If they ran, read their output: they may be unable to reach --host, "
                "or --walltime may be too short for one task"
            )

    def cancel(self) -> None:
        if jobs := [place.job for place in self._places if place.job]:
            try:
                _ask("scancel", *jobs)
            except SlurmError as error:
                log.warning("%s; run `scancel %s` yourself", error, " ".join(jobs))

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

    def _submit(self) -> str:
        answer = _ask("sbatch", "--parsable", text=self._script)
        number = re.search(r"^(\d+)(;.*)?$", answer, re.MULTILINE)
        if not number:
            raise SlurmError(f"sbatch gave no job number, but: {answer.strip()!r}")
        log.info("submitted job %s", number[1])
        return number[1]

    def _queued(self) -> set[str] | None:
        """The user's waiting and running jobs, or None if Slurm does not say: jobs outlive a controller's restart."""
        try:
            jobs = set(_ask("squeue", "--all", "--noheader", "--format=%i", f"--user={os.getuid()}").split())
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
