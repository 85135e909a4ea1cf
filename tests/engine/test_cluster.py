"""A real scheduler and real worker processes, on loopback."""

import json
import socket
import sys
import threading

import pytest

import orchestrator
from orchestrator.base.tasks import Task
from orchestrator.engine.workspace import Workspace
from tests.support import ROOT, checkpoints, marked_processes, wait_until

distributed = pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(spawn, tmp_path):
    """The scheduler's address, and a function that starts workers whose store is nowhere."""
    quiet = {"DASK_LOGGING__DISTRIBUTED": "error"}
    file = tmp_path / "scheduler.json"
    spawn("scheduler", *LOCAL, "--port", 0, "--scheduler-file", file, command=DASK, **quiet)
    address = json.loads(wait_until(lambda: file.exists() and file.read_text().endswith("}") and file.read_text()))[
        "address"
    ]

    def workers(count, *flags, **environment):
        words = ("worker", address, *LOCAL, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *flags)
        started = [
            spawn(*words, command=DASK, SIXVERTEX_RESULTS="/dev/null/x", **quiet, **environment) for _ in range(count)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(count, timeout=90)
        return started

    return address, workers


def test_a_sum_runs_on_the_workers(cluster):
    address, workers = cluster
    workers(1)
    found = orchestrator.sum_over_solutions(
        parameter="x", variables="y", equations="y^2 = x", F="y", N=6, scheduler=address
    )
    assert str(found.to_sympy()) == "2*x**3"


def test_the_clients_threads_do_not_grow_with_the_tasks_in_flight(cluster):
    address, workers = cluster
    workers(1)
    before = threading.active_count()
    with Workspace({"scheduler": address}) as workspace, workspace.job("many", "many tasks", 1) as job:
        workspace.executor.slots = lambda: 128
        counts = [threading.active_count() for _ in job.map(Task(abs, (k,)) for k in range(200))]
    assert (len(counts), max(counts) - before < 24) == (200, True)


def test_a_farm_survives_the_loss_of_a_worker(cluster, spawn, store, tmp_path, shared_store):
    address, workers = cluster
    victim, _ = workers(2, SIXVERTEX_TEST_MARK=str(store))
    runs = {"groebner": (3, 48), "recurrence": (4, 400)}
    (tmp_path / "c.toml").write_text("".join(f'[[run]]\nM={M}\nN={N}\nmethod="{m}"\n' for m, (M, N) in runs.items()))
    farm = spawn("farm", tmp_path / "c.toml", "--scheduler", address)
    wait_until(lambda: len(checkpoints(store)) > 5)
    victim.kill()
    assert farm.poll() is None
    output, messages = farm.communicate(timeout=200)
    assert (farm.returncode, output) == (0, "2 done, 0 failed\n"), messages
    for size in runs.values():
        expected = orchestrator.partition_function(*size, method="recurrence", results=shared_store)
        assert orchestrator.partition_function(*size) == expected

    slow = spawn("compute", 5, 8, "--recipe", "paper", "--channel", "open", "--scheduler", address)

    def singulars():
        return [process for process in marked_processes(store) if "Singular" in process.info["name"]]

    wait_until(singulars)
    slow.kill()
    wait_until(lambda: not singulars(), 20)


@pytest.mark.parametrize("fault", ["version", "singular"])
def test_an_unfit_worker_is_named(cluster, cli, fault):
    address, workers = cluster
    if fault == "version":
        workers(1, "--preload", "import orchestrator.version\norchestrator.version.__version__ = '0.0.1'")
    else:
        workers(1, SIXVERTEX_SINGULAR="/absent")
    status, _, messages = cli("compute", 1, 1, "--scheduler", address)
    assert status == 1
    assert "worker tcp://127.0.0.1" in messages
    assert {"version": "is 0.0.1", "singular": "no working Singular"}[fault] in messages


@pytest.mark.parametrize("environment", [{}, {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}])
def test_an_unreachable_scheduler_is_named(spawn, environment):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        process = spawn("compute", 1, 1, "--scheduler", address, **environment)
        messages = process.communicate()[1]
    assert process.returncode == 1
    assert f"cannot reach a Dask scheduler at {address}" in messages
    assert "Traceback" not in messages


def test_the_scripts_make_a_private_cluster_with_one_flag(spawn, cli, tmp_path):
    file, private = tmp_path / "scheduler.json", ("--certificate", tmp_path / "own.pem")
    spawn(*private, "--port", 0, "--scheduler-file", file, command=[ROOT / "scripts/dask-scheduler"])
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    spawn(address, *private, "--no-nanny", "--local-directory", tmp_path, command=[ROOT / "scripts/dask-worker"])
    assert "needs its tls:// address and its --certificate" in cli("compute", 1, 1, "--scheduler", address)[2]
    assert "holds no key" in cli("compute", 1, 1, "--scheduler", address, "--certificate", file)[2]
    assert cli("compute", 1, 1, "--scheduler", address, *private)[0] == 0


@pytest.mark.parametrize(("host", "warns"), [("127.0.0.1", False), ("0.0.0.0", True)])
def test_the_scripts_warn_of_an_open_port(spawn, host, warns):
    messages = spawn(host, "--help", command=[ROOT / "scripts/dask-scheduler"]).communicate(timeout=90)[1]
    assert ("can run code as you" in messages) == warns


def test_the_slurm_launcher_writes_a_job_script(spawn):
    words = ("--cores", 4, "--memory", "8GB", "--host", "127.0.0.1", "--print-job")
    command = [sys.executable, ROOT / "scripts/slurm_farm.py"]
    output, messages = spawn(ROOT / "scripts/campaigns/tables.toml", *words, command=command).communicate(timeout=90)
    assert "#SBATCH --cpus-per-task=4" in output, messages


def test_a_plan_is_judged_by_the_workers_memory_and_not_by_the_clients(cluster, monkeypatch):
    address, workers = cluster
    workers(1)
    monkeypatch.setattr("orchestrator.engine.settings.total_memory", lambda: 5 * 10**8)
    request = {"geometry": "torus", "method": "recurrence"}
    with pytest.raises(orchestrator.TooLargeError, match="this machine has"):
        orchestrator.plan(17, 32, **request)
    assert orchestrator.plan(17, 32, **request, scheduler=address).steps
    with pytest.raises(orchestrator.TooLargeError, match="no Dask worker has"):
        orchestrator.plan(10, 32, method="recurrence", channel="open", scheduler=address, max_time="100years")
