"""Workers last from one call to the next, and never do harm by it."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

import orchestrator
from orchestrator.base.tasks import Task
from orchestrator.engine import pool
from orchestrator.engine.settings import Settings
from tests.helpers.support import marked_processes, published, wait_until

FORKING_CALLER = """
import multiprocessing, os, sys
from tests.engine.test_spare_workers import call
first = call(os.getpid)
with multiprocessing.get_context("fork").Pool(2) as forks:
    assert first not in forks.map(call, [os.getpid] * 4)
if not os.fork():
    sys.exit(call(os.getpid) == first)  # with its exit handlers
assert os.wait()[1] == 0
assert call(os.getpid) == first
"""


def call(function, *arguments, cancelled=lambda: False):
    """With no retry, which would hide a worker that is not fit for use."""
    with closing(pool.LocalPool(Settings({}))) as workers:
        return workers.run(Task(function, arguments), cancelled)


def test_the_next_call_has_the_same_worker_until_that_is_idle_for_long(monkeypatch):
    worker = psutil.Process(call(os.getpid))
    server = worker.parent()
    assert call(os.getpid) == worker.pid
    monkeypatch.setattr(pool, "IDLE_SECONDS", 0.5)
    call(os.getpid)
    wait_until(lambda: not worker.is_running() and not server.is_running(), 10)


def test_a_long_call_leaves_no_worker(monkeypatch):
    server = psutil.Process(call(os.getppid))
    monkeypatch.setattr(pool, "IDLE_SECONDS", 0.05)
    call(time.sleep, 0.1)
    assert not server.is_running()


def test_a_worker_sees_the_environment_and_the_folder_of_its_call(monkeypatch, tmp_path):
    old = psutil.Process(call(os.getppid))
    monkeypatch.setenv("SOME_SETTING", "new")
    assert call(os.getenv, "SOME_SETTING") == "new"
    assert not old.is_running()
    monkeypatch.chdir(tmp_path)
    assert call(os.getcwd) == str(tmp_path.resolve())


@pytest.mark.parametrize("which", [os.getpid, os.getppid])
def test_a_worker_or_a_server_that_died_meanwhile_is_replaced(which):
    worker = psutil.Process(call(os.getpid))
    os.kill(call(which), signal.SIGKILL)
    wait_until(lambda: not worker.is_running() or (which is os.getppid and worker.status() == psutil.STATUS_ZOMBIE))
    time.sleep(0.1)
    assert call(abs, -3) == 3


def test_the_answer_to_an_interrupted_task_never_reaches_the_next_call():
    def interrupt():
        raise KeyboardInterrupt

    worker = call(os.getpid)
    with pytest.raises(KeyboardInterrupt):
        call(time.sleep, 60, cancelled=interrupt)
    assert call(os.getpid) not in (None, worker)


def test_calls_from_threads_that_come_and_go():
    (thread := threading.Thread(target=call, args=[os.getpid])).start()
    thread.join()
    sizes = [(1, 1), (1, 2), (2, 2), (2, 3)]
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda size: orchestrator.partition_function(*size, retries=0), sizes))
    assert found == [published(*size) for size in sizes]


def test_the_callers_forks_have_their_own_workers_and_all_end_at_exit(spawn, store):
    caller = spawn("-c", FORKING_CALLER, command=[sys.executable, "-Wignore"], SIXVERTEX_TEST_MARK=str(store))
    assert (*caller.communicate(timeout=120), caller.returncode) == ("", "", 0)
    wait_until(lambda: not marked_processes(store), 5)
