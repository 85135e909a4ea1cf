"""A real scheduler and real worker processes, on loopback."""

import json
import socket
import sys
import threading
from datetime import datetime

import pytest

import orchestrator
from orchestrator.base.tasks import Task
from orchestrator.engine.workspace import Workspace
from tests.helpers.support import ROOT, checkpoints, marked_processes, wait_until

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
    runs = {"groebner": (3, 8), "recurrence": (3, 200)}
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


def test_an_unreachable_scheduler_is_named(spawn):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        environments = [{}, {"DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True"}]
        for process in [spawn("compute", 1, 1, "--scheduler", address, **each) for each in environments]:
            messages = process.communicate()[1]
            assert process.returncode == 1
            assert f"cannot reach a Dask scheduler at {address}" in messages
            assert "Traceback" not in messages


def write_certificate(path, year):
    """It is valid for that one year."""
    from cryptography import x509
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    key, name, pem = Ed25519PrivateKey.generate(), x509.Name.from_rfc4514_string("CN=test"), serialization.Encoding.PEM
    dates = datetime(year, 1, 1), datetime(year, 12, 31)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, *dates).sign(key, None)
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(secret + certificate.public_bytes(pem))
    return path


@pytest.mark.parametrize(("year", "cause"), [(2020, "expired on 2020-12-31"), (2200, "is not valid until 2200-01-01")])
def test_a_certificate_outside_its_dates_says_so(cli, tmp_path, year, cause):
    file = write_certificate(tmp_path / "key.pem", year)
    status, _, messages = cli("compute", 1, 1, "--scheduler", "tls://127.0.0.1:0", "--certificate", file)
    assert (status, f"the certificate {file} {cause}" in messages) == (2, True), messages


def test_the_scripts_refuse_an_expired_certificate_and_ignore_the_working_folder(spawn, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "random.py").write_text("raise SystemExit('a module of the user was imported')")
    file = write_certificate(tmp_path / "key.pem", 2020)
    worker = spawn("tls://127.0.0.1:0", "--certificate", file, command=[ROOT / "scripts/dask-worker"])
    assert "expired on 2020-12-31" in worker.communicate(timeout=90)[1]
    assert worker.returncode == 1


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
