import os
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import orchestrator
from orchestrator import TaskError
from orchestrator.arithmetic.remainders import ResidueTable
from orchestrator.base.tasks import Task
from orchestrator.engine import progress
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.settings import Settings
from orchestrator.engine.store import ValueInFile
from orchestrator.engine.workspace import Workspace
from tests.helpers.support import checkpoints


def run(tasks, **options):
    with Workspace(options) as workspace, workspace.job("test", "a test", 1.0) as job:
        return list(job.map(tasks))


def nap(seconds, megabytes=0):
    started, ballast = time.time(), b"x" * (megabytes << 20)
    time.sleep(seconds)
    return started, time.time(), len(ballast)


def crash_at_first(path, times):
    with open(path, "a+") as file:  # noqa: PTH123
        file.write("x")
        file.flush()
        return file.tell() if file.tell() > times else os._exit(3)


def test_timeout_and_memory_limit():
    with pytest.raises(TaskError, match="timeout of 1 s"):
        run([Task(nap, (60,))], timeout=1, retries=0)
    with pytest.raises(TaskError, match="memory limit of 200 MB"):
        run([Task(nap, (60, 400))], memory_limit="200M", retries=0)


def test_retries_are_bounded(tmp_path):
    assert run([Task(crash_at_first, (str(tmp_path / "a"), 2))], retries=2) == [3]
    with pytest.raises(TaskError, match="exited with status 3"):
        run([Task(crash_at_first, (str(tmp_path / "b"), 9))], retries=2)
    assert (tmp_path / "b").read_text() == "xxx"


@pytest.mark.parametrize(("memory", "overlap"), [(1e8, True), (6e8, False)])
def test_concurrency_fits_the_memory(monkeypatch, memory, overlap):
    monkeypatch.setattr("orchestrator.engine.pool.room_for_tasks", lambda: 10**9)
    task = Task(nap, (3 if overlap else 0.5,), memory=memory, checkpoint=False)
    first, second = sorted(run([task, replace(task)], jobs=2))
    assert (second[0] < first[1]) == overlap


def test_a_log_gets_plain_lines(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.1)
    run([Task(nap, (0.5,))], progress=True)
    messages = capsys.readouterr().err
    assert "a test" in messages
    assert "waiting to learn the pace\n" in messages
    assert "\r" not in messages


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the server in /proc")
def test_a_fork_server_that_dies_is_named_and_replaced():
    kill_it = Task(subprocess.call, (["sh", "-c", "kill -9 $(cut -d ' ' -f 4 /proc/$PPID/stat); sleep 9"],))
    with closing(LocalPool(Settings({"singular": "of its own"}))) as pool:
        with pytest.raises(TaskError, match="a worker was killed by signal 9"):
            pool.run(kill_it, lambda: False)
        assert pool.run(Task(abs, (-3,)), lambda: False) == 3


def test_branches_overlap_and_the_first_failure_ends_them_all():
    with Workspace({"jobs": 2}) as workspace, workspace.job("test", "a test", 1.0) as job:
        naps = job.together([lambda s=seconds: next(job.map([Task(nap, (s,))])) for seconds in (1.5, 1.6)])
        assert max(started for started, *_ in naps) < min(ended for _, ended, _ in naps)
        nested = job.together([lambda k=k: job.together([lambda: k] * 3) for k in range(100)])
        assert nested == [[k] * 3 for k in range(100)]
        with pytest.raises(ZeroDivisionError):
            job.together([lambda: next(job.map([Task(nap, (600,))])), lambda: 1 / 0])


@pytest.mark.parametrize("damage", [None, "cut short", "altered"])
def test_kept_residues_are_reused_only_if_they_are_intact(store, caplog, damage):
    table, task = np.arange(12).reshape(4, 3), Task(np.split, (np.arange(12).reshape(4, 3), [1]), keep=True)
    with pytest.raises(KeyboardInterrupt), Workspace({}) as workspace, workspace.job("test", "a test", 1.0) as job:
        list(job.map([task]))
        raise KeyboardInterrupt
    (path,) = checkpoints(store)
    if damage:
        path.write_bytes(path.read_bytes()[:-9] if damage == "cut short" else b"\1" + path.read_bytes()[1:])
    with Workspace({}) as workspace, workspace.job("test", "a test", 1.0) as job:
        before = path.stat().st_ino
        kept = ResidueTable.stacked(next(job.map([task])))
        assert (kept.part(range(3), range(1, 9)).read() == table[:3, 1:]).all()
        assert (path.stat().st_ino != before) == ("damaged" in caplog.text) == bool(damage)


def test_a_shared_value_that_is_altered_on_disk_is_not_unpickled(tmp_path):
    value = ValueInFile.write(tmp_path / "value", {"name": np.arange(5)})
    assert value.read()["name"].sum() == 10
    (tmp_path / "value").write_bytes((tmp_path / "value").read_bytes().replace(b"name", b"nome"))
    with pytest.raises(TaskError, match="has been altered"):
        value.read()


def test_a_plan_counts_what_is_serial_and_what_memory_allows(monkeypatch):
    monkeypatch.setattr("orchestrator.pipeline.planning.room_for_tasks", lambda: 1e13)
    one, many, most = (orchestrator.plan(7, 128, jobs=jobs) for jobs in (1, 32, 10_000))
    assert one.seconds / 32 < many.seconds < one.seconds / 8
    assert most.seconds == pytest.approx(most.as_json()["serial_seconds"], rel=0.05)
    assert "with any number of cores" in str(most)
    assert "idle" not in str(many)
    monkeypatch.setattr("orchestrator.pipeline.planning.room_for_tasks", lambda: 2e9)
    tight = orchestrator.plan(7, 128, jobs=32)
    assert f"memory leaves about {tight.idle_cores} of" in str(tight)
    assert tight.seconds > 2 * many.seconds
