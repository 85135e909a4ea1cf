import random
import signal
import time

import pytest

import orchestrator
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.workspace import Job
from tests.helpers.support import checkpoints, marked_processes, wait_until

RUNS = {"groebner": (3, 64), "recurrence": (4, 600), "lattice": (112, 6)}


@pytest.mark.parametrize("method", ["groebner", "recurrence", pytest.param("lattice", marks=pytest.mark.long)])
def test_a_run_killed_at_random_moments_resumes(spawn, store, shared_store, method):
    size, source = RUNS[method], random.Random(method)
    words = ("compute", *size, "--method", method, "--jobs", 1)
    saved = set()
    assert not orchestrator.status()
    for number in source.sample([signal.SIGINT, signal.SIGTERM, signal.SIGKILL], 3):
        process = spawn(*words, SIXVERTEX_TEST_MARK=str(store))
        wait_until(lambda saved=saved: len(checkpoints(store)) > len(saved))
        time.sleep(source.uniform(0, 0.1))
        assert "running" in [entry.state for entry in orchestrator.status()]
        process.send_signal(number)
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == (-number if number == signal.SIGKILL else 130)
        wait_until(lambda: not marked_processes(store), 10)
        now = {(path, path.stat().st_mtime_ns) for path in checkpoints(store)}
        assert saved < now, "no saved task is done twice"
        saved = now
    assert "partial" in [entry.state for entry in orchestrator.status()]
    other = {"channel": "closed", "method": "recurrence"} if method == "lattice" else {"method": "recurrence"}
    expected = orchestrator.partition_function(*size, results=shared_store, **other)
    assert orchestrator.partition_function(*size, method=method) == expected
    assert not list(store.glob("jobs/*"))


def interrupt_after(monkeypatch, count):
    """Returns the list of tasks that reach a worker."""
    seen, run = [], LocalPool.run

    def counting(pool, task, cancelled):
        if len(seen) == count:
            raise KeyboardInterrupt
        seen.append(task)
        return run(pool, task, cancelled)

    monkeypatch.setattr(LocalPool, "run", counting)
    return seen


@pytest.mark.parametrize("change", ["truncated", "altered", "template"])
def test_saved_work_that_no_longer_holds_is_computed_again(monkeypatch, store, caplog, change):
    request = {"M": 2, "N": 20, "method": "groebner", "channel": "open", "jobs": 1}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        first = interrupt_after(patch, 2)
        orchestrator.partition_function(**request)
    victim = min(checkpoints(store))
    data = victim.read_bytes()
    if change == "template":
        monkeypatch.setattr("orchestrator.engine.store.source_checksum", lambda: "edited")
    else:
        victim.write_bytes(data[:-9] if change == "truncated" else data[:-40] + bytes([data[-40] ^ 1]) + data[-39:])
    second = interrupt_after(monkeypatch, None)
    assert orchestrator.partition_function(**request).degree == 80
    assert sum(task in second for task in first) == (2 if change == "template" else 1)
    assert ("damaged" in caplog.text) == (change != "template")


def test_a_chain_cut_off_while_it_stores_computes_nothing_again(monkeypatch, store):
    campaign, save = {"run": {"M": 2, "N": [8, 16], "method": "groebner", "channel": "open"}}, Job.save

    def save_only_the_first(job, name, *record):
        if "N16" in name:
            raise KeyboardInterrupt
        save(job, name, *record)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "save", save_only_the_first)
        orchestrator.run_campaign(campaign)
    seen, (first,) = interrupt_after(monkeypatch, None), store.glob("polynomials/*")
    written = first.stat().st_mtime_ns
    assert [outcome.error for outcome in orchestrator.run_campaign(campaign)] == [None, None]
    assert not any(task.checkpoint for task in seen)
    assert first.stat().st_mtime_ns == written


def test_two_commands_share_a_store(spawn, store):
    processes = [spawn("compute", 2, 40, "--method", "groebner", "--format", "json") for _ in range(2)]
    first, second = (process.communicate()[0] for process in processes)
    assert [process.returncode for process in processes] == [0, 0]
    assert first == second, "the checks' random points are the same, so only one of them computed"
