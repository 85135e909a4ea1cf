import os
import time

import pytest

from orchestrator import TaskError
from orchestrator.base.tasks import Task, compilation
from orchestrator.engine import progress
from orchestrator.engine.workspace import Workspace


def compile_then(crash):
    compilation.begin()
    time.sleep(0.3)
    if crash:
        os._exit(3)
    compilation.end()
    time.sleep(0.3)


def run(task):
    with Workspace({"progress": True, "retries": 0}) as workspace, workspace.job("test", "a test", 1.0) as job:
        list(job.map([task]))


def test_progress_says_when_a_worker_compiles_and_promises_nothing_meanwhile(monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.02)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.02)
    run(Task(compile_then, (False,)))
    lines = capsys.readouterr().err.splitlines()
    assert any(line.endswith("so far, compiling the kernels") for line in lines)
    assert lines[-1].endswith(" left")


def test_a_worker_that_dies_is_no_longer_compiling():
    with pytest.raises(TaskError):
        run(Task(compile_then, (True,)))
    assert not compilation.under_way


def test_time_spent_compiling_does_not_slow_the_forecast(monkeypatch):
    clock = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    gauge = progress.Gauge(10.0)
    compilation.begin()
    clock[0] += 15
    compilation.end()
    clock[0] += 2
    gauge.advance(2.0, computed=True)
    assert gauge.seconds_left == pytest.approx(8.0)
