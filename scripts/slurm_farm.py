"""Runs a campaign on Slurm. Start it on a login node, from a checkout that the nodes see:

    bin=$(scripts/setup cluster)
    $bin/python scripts/slurm_farm.py CAMPAIGN.toml --nodes 4 --cores 32 --memory 120GB --host ADDRESS

It submits a job with one Dask worker for each node, replaces jobs that end, and cancels them when it ends.
Read the job script that --print-job shows before you rely on it. Further arguments go to `sixvertex farm`.
"""

import argparse
import contextlib
import logging
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from dask.utils import parse_bytes
from dask_jobqueue.slurm import SLURMJob
from distributed import LocalCluster, SchedulerPlugin
from slurm_jobs import Jobs, SlurmError, log

from orchestrator.base.tasks import MEGABYTE
from orchestrator.cli.main import INTERRUPTED, main
from orchestrator.engine.remote import release
from orchestrator.engine.worker import POLL_SECONDS

NO_DASHBOARD = "127.0.0.1:0"
"""Dask serves some pages even without its dashboard. This keeps them off the network."""


class Workers(SchedulerPlugin):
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


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def positive_number(text: str) -> float:
        if not kind(text) > 0:
            raise argparse.ArgumentTypeError(f"{text} is not positive")
        return kind(text)

    return positive_number


def memory_size(text: str) -> str:
    with contextlib.suppress(ValueError):
        if parse_bytes(text) >= MEGABYTE:
            return text
    raise argparse.ArgumentTypeError(f"{text!r} is not a size with a unit, such as 120GB")


def parse() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("campaign")
    parser.add_argument("--nodes", type=positive(int), default=1)
    parser.add_argument("--cores", type=positive(int), required=True, help="of each node")
    parser.add_argument("--memory", type=memory_size, required=True, help="of each node, such as 120GB")
    parser.add_argument("--walltime", default="12:00:00", help="of each job (default: %(default)s)")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--host", required=True, help="the address of this node at which the others reach it")
    parser.add_argument(
        "--poll", type=positive(float), default=30, help="seconds between looks at the queue (default: %(default)s)"
    )
    parser.add_argument("--print-job", action="store_true", help="show the job script, and submit nothing")
    return parser.parse_known_args()


def job_script(arguments: argparse.Namespace, scheduler: str) -> str:
    resources = {name: getattr(arguments, name) for name in ("cores", "memory", "walltime", "queue", "account")}
    job = SLURMJob(scheduler, name='"job-$SLURM_JOB_ID"', processes=1, **resources)
    *preparation, worker = job.job_script().rstrip().splitlines()
    # An unfit worker would hold its node, idle, until the walltime.
    fitness = f"import sys; from orchestrator.engine.remote import fault; sys.exit(fault({release()!r}) or 0)"
    check = f'{shlex.quote(sys.executable)} -c "{fitness}" || exit'
    worker += f" --no-dashboard --dashboard-address {NO_DASHBOARD}"
    if arguments.host in ("127.0.0.1", "localhost"):
        worker += " --host 127.0.0.1"
    return "\n".join([*preparation, check, worker, ""])


def note_signals() -> list[int]:
    """Returns a list that gains each signal to stop. An exception could strike between a submission and its record."""
    received: list[int] = []
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]  # nohup ignores it
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        signal.signal(number, lambda number, _: received.append(number))
    return received


def supervise(command: list[str], jobs: Jobs, arguments: argparse.Namespace) -> int:
    """Run the farm, and keep it in jobs until it ends. Returns its exit status."""
    signals = note_signals()
    with contextlib.ExitStack() as ending:
        ending.callback(jobs.cancel)
        jobs.start(arguments.nodes)
        # In a session of its own, the farm is interrupted once, from here, and not by the terminal too.
        farm = ending.enter_context(subprocess.Popen(command, start_new_session=True))
        ending.callback(farm.terminate)
        looked = time.monotonic()
        while farm.poll() is None:
            if signals:
                return INTERRUPTED
            if time.monotonic() - looked > arguments.poll:
                jobs.replace_ended()
                looked = time.monotonic()
            time.sleep(POLL_SECONDS)
        return farm.returncode if farm.returncode >= 0 else 1


def launch() -> int:
    arguments, others = parse()
    farm = ["farm", arguments.campaign, *others]
    status = main([*farm, "--dry-run"])
    if status > 1 or "--dry-run" in others:
        return status
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("slurm_farm: %(message)s"))
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        scheduler = {"dashboard_address": NO_DASHBOARD, "scheduler_kwargs": {"dashboard": False}}
        cluster = LocalCluster(n_workers=0, host=arguments.host, silence_logs=logging.CRITICAL, **scheduler)
    except (OSError, RuntimeError, ValueError) as error:
        log.error("cannot listen at --host %s: %s", arguments.host, error)
        return 2
    with cluster:
        script = job_script(arguments, cluster.scheduler_address)
        if arguments.print_job:
            print(script)
            return 0
        command = [sys.executable, "-m", "orchestrator", *farm, "--scheduler", cluster.scheduler_address]
        try:
            return supervise(command, Jobs(script, Workers(cluster.scheduler).has_worked), arguments)
        except SlurmError as error:
            log.error("%s", error)
            return 1


if __name__ == "__main__":
    sys.exit(launch())
