"""The Slurm launcher, with a mock of Slurm's commands. scripts/slurm_trial.py tries it on a real Slurm."""

import json
import logging
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import orchestrator
from orchestrator.engine.remote import UNFIT, WORKED
from orchestrator.engine.settings import Settings
from orchestrator.engine.slurm import Jobs, SlurmError
from tests.helpers.support import ROOT, checkpoints, published, wait_until

pytest.importorskip("dask_jobqueue")


class Slurm:
    def __init__(self, folder):
        self.folder = folder

    def submissions(self):
        return len(list(self.folder.glob("*.script")))

    def queued(self):
        return sorted(path.stem for path in self.folder.glob("*.queued"))

    def end(self, *jobs):
        subprocess.run([self.folder / "scancel", "--clusters=mock", *jobs], check=True)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    folder = tmp_path / "slurm"
    folder.mkdir()
    for name in ("sbatch", "squeue", "scancel"):
        mock = ROOT / "tests/helpers/mock_slurm.py"
        (folder / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{mock}" {name} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    monkeypatch.setenv("MOCK_SLURM", str(folder))
    monkeypatch.chdir(tmp_path)
    slurm = Slurm(folder)
    yield slurm
    slurm.end(*slurm.queued())


@pytest.fixture
def launch(slurm, spawn, tmp_path):
    """The install's path has a space, the working folder has a module's namesake, and few files may be open."""
    (tmp_path / "my install").symlink_to(Path(sys.executable).parents[1])
    python = tmp_path.joinpath("my install", *Path(sys.executable).parts[-2:])
    for module in ("statistics", "random", "signal"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('a module of the user was imported')")

    def start(plan, *options, **environment):
        campaign = tmp_path / "c.toml"
        campaign.write_text('[[run]]\nM = 3\nN = 3\nmethod = "groebner"\n')
        words = ("--cores", 1, "--memory", "2GB", "--host", "127.0.0.1", "--poll", 0.3, *options)
        command = ["sh", "-c", 'ulimit -Sn 256; exec "$@"', "sh", python, ROOT / "scripts/slurm_farm.py"]
        return spawn(campaign, *words, command=command, MOCK_PLAN=plan, **environment)

    return start


@pytest.fixture
def jobs(slurm, monkeypatch, caplog):
    """Starts the launcher's keeper of jobs by itself. Those named in `worked` have finished a task."""
    caplog.set_level(logging.INFO)

    def start(plan, count, worked=()):
        monkeypatch.setenv("MOCK_PLAN", plan)
        keeper = Jobs("", lambda job: [WORKED] if job in worked else [])
        keeper.start(count)
        return keeper

    return start


def test_a_refusal_is_reported_and_the_accepted_job_is_cancelled(launch, slurm):
    launcher = launch("wait refuse", "--nodes", 3)
    messages = launcher.communicate(timeout=90)[1]
    assert (launcher.returncode, slurm.submissions(), slurm.queued()) == (1, 2, [])
    assert "sbatch refused: sbatch: error: Batch job submission failed: Invalid account" in messages
    assert "Traceback" not in messages


@pytest.mark.parametrize(
    ("options", "status"), [(["--dry-run"], 0), (["--memory", "120"], 2), (["--queue", "a\necho b"], 2)]
)
def test_a_dry_run_or_bad_input_submits_nothing(launch, slurm, options, status):
    launcher = launch("wait", *options)
    messages = launcher.communicate(timeout=90)[1]
    assert (launcher.returncode, slurm.submissions()) == (status, 0), messages


def test_the_plan_is_for_the_nodes_and_not_for_the_login_node(slurm, cli, tmp_path):
    (tmp_path / "c.toml").write_text("[[run]]\nM = 8\nN = 64\n")

    def plan(*nodes):
        return json.loads(cli("slurm", tmp_path / "c.toml", *nodes, "--host", "", "--dry-run", "--format", "json")[1])

    few, many = (plan("--nodes", nodes, "--cores", 2, "--memory", "100GB") for nodes in (1, 50))
    assert many["seconds"] < few["seconds"] / 3 and not many["idle_cores"]
    assert "no Dask worker has over 1.0 GB" in plan("--cores", 2, "--memory", "1GB")["refused"][0]["error"]


def test_a_job_that_ends_is_replaced_and_the_last_is_cancelled(launch, slurm, store):
    launcher = launch("run")
    wait_until(lambda: checkpoints(store))
    slurm.end("1")
    output, messages = launcher.communicate(timeout=200)
    assert (launcher.returncode, slurm.submissions(), slurm.queued()) == (0, 2, []), messages
    assert output.endswith("1 done, 0 failed\n")
    assert "job 1 has ended" in messages
    assert orchestrator.partition_function(3, 3) == published(3, 3)


def test_jobs_that_fail_at_once_end_the_run(launch, slurm):
    launcher = launch("vanish")
    messages = launcher.communicate(timeout=90)[1]
    assert (launcher.returncode, slurm.submissions()) == (1, 3)
    assert "job 3 on node7 ended before it finished a task; slurm-3.out ends with: its last words" in messages
    assert "no job is left" in messages
    assert "Traceback" not in messages


def test_only_the_owner_gets_in_and_a_signal_cancels_the_jobs(launch, slurm, tmp_path):
    from orchestrator.engine import certificate, cluster

    launcher = launch("wait", "--nodes", 2)
    assert any("has no workers" in line for line in launcher.stderr)
    if sys.platform == "linux":
        soft, hard = psutil.Process(launcher.pid).rlimit(psutil.RLIMIT_NOFILE)
        assert soft >= min(hard, 10_000)
    (own,), script = tmp_path.glob("*.pem"), (slurm.folder / "1.script").read_text()
    assert (own.stat().st_mode & 0o777, "PRIVATE KEY" in script) == (0o600, False)
    certificate.create(other := tmp_path / "other.pem")
    address = re.search(r"tls://127\.0\.0\.1:[0-9]+", script)[0]
    cluster.connect(Settings({"scheduler": address, "certificate": own})).close()
    for stranger in ({}, {"certificate": other}, {"scheduler": address.replace("tls", "tcp")}):
        with pytest.raises(orchestrator.TaskError, match="cannot reach"):
            cluster.connect(Settings({"scheduler": address} | stranger))
    launcher.send_signal(signal.SIGTERM)
    launcher.communicate(timeout=90)
    assert not own.exists()
    assert (launcher.returncode, slurm.submissions(), slurm.queued()) == (130, 2, [])


@pytest.mark.parametrize(
    ("reason", "cure"),
    [
        ("PartitionTimeLimit", "--walltime"),
        ("QOSMaxWallDurationPerJobLimit", "--walltime"),
        ("AssocMaxMemPerNode", "--memory"),
        ("PartitionConfig", "--cores"),
    ],
)
def test_a_job_that_can_never_start_ends_the_run(jobs, reason, cure):
    with pytest.raises(SlurmError, match=rf"no job can ever start in the partition short \({reason}\).*{cure}"):
        jobs(f"wait:{reason}", 1).tend()


@pytest.mark.parametrize(
    ("plan", "partitions"),
    [
        ("wait:QOSMaxJobsPerUserLimit wait:PartitionDown", "short"),
        ("wait:PartitionTimeLimit wait:Resources", "short"),
        ("wait:PartitionTimeLimit", "short,long"),
    ],
)
def test_jobs_that_may_yet_start_wait_and_each_reason_is_given_once(jobs, caplog, monkeypatch, plan, partitions):
    monkeypatch.setenv("SBATCH_PARTITION", partitions)
    keeper = jobs(plan, 2)
    for _ in range(2):
        keeper.tend()
    assert re.findall(r"squeue's reason is (\w+)", caplog.text) == re.findall(r":(\w+)", plan)


def test_the_job_of_an_unfit_worker_is_cancelled_and_has_failed_whatever_it_finished(slurm, monkeypatch, caplog):
    monkeypatch.setenv("MOCK_PLAN", "run")
    keeper = Jobs("exec sleep 60", lambda job: [] if job == "1" else [WORKED, UNFIT])
    keeper.start(2)
    for _ in range(6):
        keeper.tend()
    assert (slurm.submissions(), slurm.queued()) == (4, ["1"])
    assert caplog.text.count("on node7 ended, as its worker was unfit") == 3


def test_a_signal_stops_the_submissions(jobs, slurm):
    keeper = jobs("wait", 1)
    keeper.interrupt()
    with pytest.raises(KeyboardInterrupt):
        keeper.start(100)
    assert slurm.submissions() == 1


def test_a_signal_does_not_wait_for_squeue(jobs, slurm):
    keeper = jobs("wait", 1)
    (slurm.folder / "squeue").write_text('#!/bin/sh\nkill -USR1 "$PPID"\nexec sleep 60\n')
    previous = signal.signal(signal.SIGUSR1, keeper.interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            keeper.tend()
    finally:
        signal.signal(signal.SIGUSR1, previous)


@pytest.mark.parametrize("fate", ["vanish", "refuse"])
def test_failures_in_one_place_leave_the_other_jobs_alone(jobs, slurm, caplog, fate):
    keeper = jobs(f"wait vanish {fate}", 2)
    for _ in range(5):
        keeper.tend()
    assert (slurm.submissions(), slurm.queued()) == (4, ["1"])
    assert caplog.text.count("it is not replaced") == 1


def test_a_job_that_works_clears_the_count_of_failures(jobs, slurm):
    keeper = jobs("vanish", 1, worked=["3", "6"])
    for _ in range(8):
        keeper.tend()
    assert slurm.submissions() == 9


def test_a_silent_controller_is_not_taken_for_an_empty_queue(jobs, slurm, caplog):
    keeper = jobs("wait", 1)
    (slurm.folder / "down").touch()
    for _ in range(2):
        keeper.tend()
    assert slurm.submissions() == 1
    assert caplog.text.count("Unable to contact slurm controller") == 1


def test_a_machine_without_slurm_is_named(jobs, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SlurmError, match="cannot run sbatch"):
        jobs("wait", 1)
