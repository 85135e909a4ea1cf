import os
import random
import time
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

from orchestrator import TaskError
from orchestrator.base.tasks import COMPILING, Script, Task, begin_stage
from orchestrator.engine import progress
from orchestrator.engine.workspace import Workspace
from orchestrator.singular.process import script_task


def compile_then(crash):
    begin_stage(COMPILING)
    time.sleep(0.3)
    if crash:
        os._exit(3)
    begin_stage("")
    time.sleep(0.3)


def in_a_stage():
    begin_stage("counting sheep")
    time.sleep(0.3)


def run(task):
    with Workspace({"progress": True, "retries": 0}) as workspace, workspace.job("test", "a test", 1.0) as job:
        list(job.map([task]))


@pytest.fixture
def lines(monkeypatch, capsys):
    """Gives the lines of progress so far."""
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.02)
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.02)
    return lambda: capsys.readouterr().err.splitlines()


@pytest.fixture
def clock(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    return now


def forecasts(clock, tasks):
    """For tasks of (estimated, real) seconds: each second's forecast, with the time that was really left."""
    counted, left = progress.Progress(sum(task[0] for task in tasks)), sum(task[1] for task in tasks)
    for estimated, real in tasks:
        for _ in range(real):
            yield *counted.forecast(), left
            clock[0], left = clock[0] + 1, left - 1
        counted.advance(estimated, computed=True)


def test_progress_says_when_a_worker_compiles_and_promises_nothing_meanwhile(lines):
    run(Task(compile_then, (False,)))
    shown = lines()
    assert any(line.endswith("so far, compiling the kernels") for line in shown)
    assert "so far, waiting to learn" in shown[-1]


def test_a_worker_that_dies_is_no_longer_compiling(lines):
    with Workspace({"progress": True, "retries": 0}) as workspace:
        with pytest.raises(TaskError), workspace.job("test", "a test", 1.0) as job:
            list(job.map([Task(compile_then, (True,))]))
        time.sleep(0.2)
    assert "compiling" not in lines()[-1]


def test_the_stage_is_named_by_the_task_or_by_what_it_runs(lines):
    run(Task(in_a_stage, ()))
    assert any("so far, counting sheep, waiting" in line for line in lines())
    run(script_task(Script("slow", 'for (int k = 0; k < 100000; k++) { k = k; } print("@end");'), 1.0))
    assert any("so far, running Singular, waiting" in line for line in lines())


@pytest.mark.parametrize("module", progress.STAGES)
def test_each_stage_has_its_module(module):
    name = f"orchestrator.{module}"
    assert find_spec(name)
    given = type("Function", (), {"__module__": name})
    assert progress.stage_of(Task(given, ())) == progress.stage_of(Task(map, (given,))) == progress.STAGES[module]


def test_time_spent_compiling_does_not_slow_the_forecast(clock):
    known = [(said, left) for said, unknown, left in forecasts(clock, [(1, 16)] + [(1, 1)] * 49) if not unknown]
    assert len(known) > 30
    assert all(said == pytest.approx(left) for said, left in known)


@pytest.mark.parametrize("slowness", [0.1, 1, 10])
def test_a_time_left_is_within_a_factor_of_two_however_wrong_the_estimates_are(clock, slowness):
    source = random.Random(0)
    shown = list(forecasts(clock, [(2 / slowness, source.randint(1, 3)) for _ in range(300)]))
    ratios = [said / left for said, unknown, left in shown if not unknown]
    assert len(ratios) > 0.7 * len(shown)
    assert 0.5 < min(ratios) < max(ratios) < 2


def test_a_task_that_overruns_withdraws_the_forecast(clock):
    shown = list(forecasts(clock, [(1, 1)] * 90 + [(10, 200)]))
    assert not any(unknown for _, unknown, left in shown if 200 <= left < 250)
    assert all(unknown for _, unknown, left in shown if left < 190)


@pytest.mark.parametrize(
    ("question", "words"),
    [("", "how long the last tasks take"), ("how many primes it needs", "how many primes it needs")],
)
def test_no_percentage_stands_at_the_end_or_while_the_work_is_unknown(lines, question, words):
    with Workspace({"progress": True}) as workspace, workspace.job("test", "a test", 0.5) as job:
        job.expect(0.5, question)
        list(job.map([Task(abs, (-1,), seconds=0.5 if question else 1)]))
        time.sleep(0.2)
        last = lines()[-1]
    assert last.endswith(f"waiting to learn {words}")
    assert "%" not in last


def test_status_gives_no_time_that_is_not_known(cli):
    with pytest.raises(KeyboardInterrupt), Workspace({}) as workspace, workspace.job("test", "a test", 1.0):
        assert cli("status")[1].endswith("waiting to learn the pace\n")
        raise KeyboardInterrupt
    assert cli("status")[1].endswith("the time left is not known\n")
