import os
import time
from dataclasses import replace

import pytest

from orchestrator import TaskError
from orchestrator.base.tasks import Task
from orchestrator.engine import executors, progress
from orchestrator.engine.workspace import Workspace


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
    monkeypatch.setattr(executors, "free_memory", lambda: 10**9)
    task = Task(nap, (3 if overlap else 0.5,), memory=memory, checkpoint=False)
    first, second = sorted(run([task, replace(task)], jobs=2))
    assert (second[0] < first[1]) == overlap


def test_a_log_gets_plain_lines(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.1)
    run([Task(nap, (0.5,))], progress=True)
    messages = capsys.readouterr().err
    assert "a test" in messages
    assert "left\n" in messages
    assert "\r" not in messages
