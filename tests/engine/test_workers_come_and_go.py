"""A real scheduler on loopback, whose real workers die, join late or are unfit."""

import asyncio
import contextlib
import logging
import os
import pickle
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import orchestrator
from orchestrator.base.tasks import Shared, Task
from orchestrator.engine.pool import Cancelled
from orchestrator.engine.remote import UNFIT, WORKED, Order, request
from orchestrator.engine.settings import Limits, Settings
from orchestrator.engine.store import ValueInFile
from orchestrator.engine.workers import Call
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import TaskError
from orchestrator.methods.lattice.direct import power_traces
from tests.helpers.support import checkpoints, wait_until

distributed = pytest.importorskip("distributed")
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
QUIET = {"host": "127.0.0.1", "nthreads": 1, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
AS_PYTHON_3_10 = """
import collections, sys
sys.version_info = collections.namedtuple("Version", "major minor micro releaselevel serial")(3, 10, 0, "final", 0)
"""
NO_WORKERS = "has no workers; waiting for one"


@pytest.fixture
def scheduler():
    options = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", silence_logs=50, **options) as cluster:
        yield cluster


@pytest.fixture
def worker(scheduler, spawn, tmp_path):
    """Starts a worker, and returns its process once it has joined."""

    def start(*flags, **environment):
        known = set(scheduler.scheduler.workers)
        words = ("worker", scheduler.scheduler_address, *LOCAL, "--nthreads", 1, "--no-nanny", *flags)
        environment |= {"DASK_LOGGING__DISTRIBUTED": "critical", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        process = spawn(*words, command=[sys.executable, "-m", "dask"], **environment)
        (process.address,) = wait_until(lambda: set(scheduler.scheduler.workers) - known)
        return process

    return start


@pytest.fixture
def connect(scheduler):
    """Connects an executor. It returns a function that starts a task, and an action that cancels them all."""
    from orchestrator.engine.cluster import Cluster

    cancelled = []
    with contextlib.ExitStack() as stack:

        def start(**options):
            cluster = Cluster(Settings({"scheduler": scheduler.scheduler_address, **options}))
            stack.callback(cluster.close)
            stack.callback(cancelled.append, True)
            return lambda task: cluster.start(task, lambda: bool(cancelled)), lambda: cancelled.append(1)

        yield start


class Gate:
    """A task that runs until the gate is opened."""

    def __init__(self, path):
        self._reached, self._opened = path.with_suffix(".reached"), path.with_suffix(".opened")
        script = 'touch "$0"; until [ -e "$1" ] || ! kill -0 $PPID; do sleep 0.1; done; printf passed'
        command = ["sh", "-c", script, str(self._reached), str(self._opened)]
        self.task = Task(subprocess.check_output, (command,))

    def wait_for_task(self):
        wait_until(self._reached.exists)
        self._reached.unlink()

    def open(self):
        self._opened.touch()


def length_of_shared(folder, text):
    """A task whose argument is a file of the job, as a `Shared` one becomes."""
    return Task(len, (ValueInFile.write(folder / f"{text}.shared", text),))


def read_until(process, words):
    lines = []
    while not lines or words not in lines[-1]:
        lines.append(process.stderr.readline())
        assert lines[-1], lines
    return "".join(lines)


def test_a_farm_of_every_method_waits_for_workers(scheduler, worker, spawn, store, tmp_path, shared_store):
    runs = {"groebner": (2, 6), "recurrence": (2, 100), "lattice": (2, 3)}
    (tmp_path / "c.toml").write_text("".join(f'[[run]]\nM={M}\nN={N}\nmethod="{m}"\n' for m, (M, N) in runs.items()))
    farm = spawn("farm", tmp_path / "c.toml", "--scheduler", scheduler.scheduler_address, "--retries", 0)
    read_until(farm, NO_WORKERS)
    first = worker()
    wait_until(lambda: checkpoints(store))
    first.kill()
    assert "a Dask worker has joined" in read_until(farm, NO_WORKERS)
    worker()
    output, messages = farm.communicate(timeout=200)
    assert (farm.returncode, output) == (0, "3 done, 0 failed\n"), messages
    for size in runs.values():
        expected = orchestrator.partition_function(*size, method="recurrence", results=shared_store)
        assert orchestrator.partition_function(*size) == expected


def test_tasks_outlast_the_workers_and_their_timeout(worker, connect, tmp_path, caplog):
    """A shared value is lost with the last worker, and another is first needed while there is none."""
    first, gate = worker(), Gate(tmp_path / "gate")
    run, _ = connect(timeout=5)
    early = length_of_shared(tmp_path, "early")
    assert run(early).result(90) == 5
    tasks = [run(gate.task)]
    gate.wait_for_task()
    tasks.append(run(early))
    first.kill()
    wait_until(lambda: NO_WORKERS in caplog.text)
    tasks.append(run(length_of_shared(tmp_path, "latest")))
    gate.open()
    time.sleep(5.5)
    assert not any(task.done() for task in tasks)
    worker()
    assert [task.result(90) for task in tasks] == [b"passed", 5, 6]
    assert caplog.text.count(NO_WORKERS) == 1


@pytest.mark.parametrize("ending", ["cancelled", "scheduler lost"])
def test_the_wait_ends(scheduler, worker, connect, tmp_path, caplog, ending):
    """The worker goes as at a walltime: its children are signalled too, and their death is no failure of the task."""
    only, gate = worker(), Gate(tmp_path / "gate")
    run, cancel = connect()
    tasks = [run(gate.task)]
    gate.wait_for_task()
    for child in psutil.Process(only.pid).children(recursive=True):
        child.terminate()
    time.sleep(0.2)
    only.terminate()
    wait_until(lambda: NO_WORKERS in caplog.text)
    tasks.append(run(length_of_shared(tmp_path, "latest")))
    cancel() if ending == "cancelled" else scheduler.close()
    for task in tasks:
        with pytest.raises(Cancelled) if ending == "cancelled" else pytest.raises(TaskError, match="lost the Dask sch"):
            task.result(30)


def test_ctrl_c_ends_a_start_with_no_workers(scheduler, spawn):
    command = spawn("compute", 1, 1, "--quiet", "--scheduler", scheduler.scheduler_address)
    read_until(command, NO_WORKERS)
    command.send_signal(signal.SIGINT)
    messages = command.communicate(timeout=30)[1]
    assert (command.returncode, messages.count("\n")) == (130, 1), messages


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_unfit_workers_that_join_late_are_named_once_and_get_no_tasks(worker, connect, tmp_path, caplog):
    fit, gate = worker(), Gate(tmp_path / "gate")
    run, _ = connect()
    held = run(gate.task)
    gate.wait_for_task()
    tasks = [run(Task(os.getppid, ())) for _ in range(8)]  # Dask hands these to whoever joins
    unfit = {
        "no working Singular": worker(SIXVERTEX_SINGULAR="/absent"),
        "is 0.0.1": worker("--preload", "import orchestrator.version\norchestrator.version.__version__ = '0.0.1'"),
        "runs Python 3.10, but": worker("--preload", AS_PYTHON_3_10),
        "absent or unusable": worker("--preload", "import sys\nsys.modules['orchestrator'] = None"),
        "cannot work for": worker("--preload", "import sys\nsys.modules['orchestrator.engine.remote'] = None"),
    }
    wait_until(lambda: caplog.text.count("is unfit") >= len(unfit))
    gate.open()
    assert held.result(90) == b"passed"
    assert {psutil.Process(task.result(90)).ppid() for task in tasks} == {fit.pid}

    for fault, process in unfit.items():
        (line,) = [line for line in caplog.messages if f"{process.address} on {socket.gethostname()} is unfit" in line]
        assert fault in line

    # A task that is bound to the fit workers must move on when they have left.
    gate = Gate(tmp_path / "second")
    held = run(gate.task)
    gate.wait_for_task()
    fit.kill()
    wait_until(lambda: "has no fit workers" in caplog.text)
    gate.open()
    worker()
    assert held.result(90) == b"passed"
    assert caplog.text.count("is unfit") == len(unfit)

    caplog.clear()
    run, _ = connect()  # a start among fit and unfit workers
    assert run(Task(len, ("plain",))).result(90) == 5
    wait_until(lambda: caplog.text.count("is unfit") == len(unfit))


def test_a_request_holds_no_bytecode():
    """That would crash another version of Python. Unlike Dask's pickler, Python's own refuses it."""
    assert pickle.loads(pickle.dumps(request()))()["fault"] == ""


def test_a_worker_with_a_full_disk_is_named_once_and_the_others_go_on(scheduler, worker, caplog):
    """It gets a delivery, which is no work, and can write none of the residues."""
    full = worker("--name", "full", "--preload", "from resource import *\nsetrlimit(RLIMIT_FSIZE, (2000, 2000))")
    options = {"scheduler": scheduler.scheduler_address, "retries": 0}
    with Workspace(options) as workspace, workspace.job("a", "a", 1) as job, ThreadPoolExecutor() as threads:
        tasks = [Task(np.tile, (Shared("row", np.ones((1, 1, 10), int)), 100 + k), keep=True) for k in range(3)]
        results = threads.submit(list, job.map(tasks))
        wait_until(lambda: "has no fit workers" in caplog.text)
        worker("--name", "spare")
        assert [row.shape for (row,) in results.result(90)] == [(1, 1000), (1, 1010), (1, 1020)]
        wait_until(lambda: scheduler.scheduler.get_events("spare"))
    (line,) = [line for line in caplog.messages if "is unfit" in line]
    assert f"{full.address} on {socket.gethostname()}" in line and "its scratch disk is full" in line
    events = {name: [event for _, event in scheduler.scheduler.get_events(name)] for name in ("full", "spare")}
    assert events == {"full": [UNFIT], "spare": [WORKED]}


def shell(script):
    return Task(subprocess.check_output, (["sh", "-c", script],))


def test_a_second_worker_tells_a_faulty_worker_from_a_faulty_task(worker, connect, tmp_path, caplog):
    worker()
    faulty = worker("--nthreads", 3, FAULTY="yes")
    run, _ = connect()

    def kills_its_process_on_the_faulty_worker():
        tasks = [run(shell('[ -z "$FAULTY" ] || kill -9 $PPID; printf passed')) for _ in range(6)]
        assert [task.result(90) for task in tasks] == [b"passed"] * 6
        return "is unfit" in caplog.text

    with pytest.raises(TaskError, match=r"exit status 7.* \(the Dask worker tcp://127.0.0.1:[0-9]+ on "):
        run(shell("exit 7")).result(90)
    assert "is unfit" not in caplog.text
    with pytest.raises(TaskError, match="passed its timeout"):  # the user's own limit needs no second opinion
        connect(timeout=0.3)[0](shell(f'printf x >> "{tmp_path}/tries"; sleep 60')).result(90)
    assert [path.read_text() for path in tmp_path.glob("tries")] in ([], ["x"])
    wait_until(kills_its_process_on_the_faulty_worker)
    (line,) = [line for line in caplog.messages if "is unfit" in line]
    assert faulty.address in line and "was killed by signal 9" in line


def test_a_worker_that_dies_again_and_again_is_named_once(worker, connect, caplog):
    """It dies when it is inspected, and its nanny starts it again at another address."""
    worker()
    run, _ = connect()
    fatal = "sys.modules['orchestrator.engine.remote'] = types.SimpleNamespace(fault=lambda _: os._exit(1))"
    worker("--nanny", "--preload", f"import os, sys, types\n{fatal}")
    wait_until(lambda: "is unfit, and gets no tasks: it keeps dying" in caplog.text)
    assert [task.result(90) for task in [run(Task(abs, (-k,))) for k in range(4)]] == [0, 1, 2, 3]
    assert caplog.text.count("is unfit") == 1


@pytest.mark.long
def test_a_task_that_kills_the_only_worker_fails_and_the_next_one_runs(scheduler, worker, connect, caplog):
    scheduler.scheduler.allowed_failures = 0
    worker("--nanny", "--preload", "import os\nos.environ['WORKER'] = str(os.getpid())")
    run, _ = connect()
    with pytest.raises(TaskError, match=r"lost a task 8 times.*tcp://127.0.0.1"):
        run(shell('kill -9 "$WORKER"')).result(200)
    assert run(Task(abs, (-1,))).result(90) == 1
    assert caplog.text.count("keeps dying, and no other is fit") == 1


def test_a_worker_that_waits_for_many_holders_keeps_few_connections_to_the_scheduler(scheduler, worker):
    """The holders are slow, and the first one leaves."""
    fetcher, port, counts = worker(), scheduler.scheduler.port, []

    async def slow_files(folder, names):
        while len(counts) < 10:
            await asyncio.sleep(0.1)
        return dict.fromkeys(names, b"")

    async def start_holders():
        holders = [await distributed.Worker(scheduler.scheduler_address, **QUIET) for _ in range(8)]
        for holder in holders:
            holder.handlers["sixvertex_files"] = slow_files
        await holders[0].close()
        return holders

    holders = scheduler.sync(start_holders)
    addresses = {f"file{k}": holder.address for k, holder in enumerate(holders)}
    order = Order(Call(b"", Path("job"), frozenset(addresses), None), addresses, Limits(), ())
    with distributed.Client(scheduler, set_as_default=False) as client:
        fetching = client.submit(request("perform", pickle.dumps(order)), key="fetch", workers=[fetcher.address])
        while not fetching.done():
            ports = [each.raddr.port for each in psutil.Process(fetcher.pid).net_connections() if each.raddr]
            counts += [ports.count(port)] * (len(set(ports)) >= len(holders))
            time.sleep(0.1)
        assert pickle.loads(fetching.result()["receipt"]).lacking == ("file0",)
    for holder in holders:
        scheduler.sync(holder.close)
    assert max(counts) <= 4


@pytest.fixture
def deliveries(caplog):
    """Gives the names of the files that the client has sent out."""
    caplog.set_level(logging.DEBUG, "sixvertex")
    return lambda: re.findall(r"sending (\S+) to the cluster", caplog.text)


def kept_rows(job, count):
    return [row for (row,) in job.map(Task(np.split, (np.array([[k, 1]]), 1), keep=True) for k in range(count))]


def copies(folder, pattern):
    """The files on the workers' disks."""
    return list(folder.glob(f"dask-scratch-space*/*/sixvertex/*/{pattern}"))


def trace_of(job, rows):
    """A task that reads the rows."""
    return next(job.map([Task(power_traces, (rows, [1], 101), checkpoint=False)]))


def test_files_move_between_workers_and_leave_the_client_only_when_lost(scheduler, worker, deliveries, tmp_path):
    first = worker()
    with Workspace({"scheduler": scheduler.scheduler_address}) as workspace, workspace.job("test", "a test", 1) as job:
        rows, shared = kept_rows(job, 2), Shared("digits", np.arange(10))
        worker()
        sums = (Task(np.sum, (shared,), checkpoint=False) for _ in range(2))
        assert list(job.map(sums)) == [45, 45]
        reading = [Task(power_traces, (rows, [1], 101), checkpoint=False)] * 4
        wait_until(lambda: list(job.map(reading)) == [[1]] * 4 and len(copies(tmp_path, "*.residues")) == 4)
        assert [name.split(".")[1] for name in deliveries()] == ["shared"]
        first.kill()
        wait_until(lambda: workspace.executor.slots() == 1)
        for path in copies(tmp_path, "*"):
            path.unlink()
        assert trace_of(job, rows) == [1]
        assert sorted(deliveries()[1:]) == sorted(row.name for row in rows)
    assert not copies(tmp_path, "*")


def test_a_task_that_is_lost_again_and_again_fails(scheduler, worker, tmp_path, monkeypatch):
    monkeypatch.setattr("orchestrator.engine.cluster.MOST_LOSSES", 1)
    worker()
    options = {"scheduler": scheduler.scheduler_address, "retries": 0}
    with (
        pytest.raises(TaskError, match="lost a task"),
        Workspace(options) as workspace,
        workspace.job("a", "a", 1) as job,
    ):
        rows = kept_rows(job, 2)
        copies(tmp_path, "*")[0].unlink()
        trace_of(job, rows)
