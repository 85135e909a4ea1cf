"""Tries scripts/slurm_farm.py on a real Slurm of one node, which it starts on loopback and stops again.

    apt-get install --no-install-recommends slurmctld slurmd slurm-client
    $(scripts/setup cluster)/python scripts/slurm_trial.py

Run it as root. It takes about three minutes, mostly waiting for a walltime to end. The configuration, the key and
the state lie in a scratch folder, so a Slurm that the machine already has is not touched.
"""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

import orchestrator

LAUNCHER = Path(__file__).resolve().with_name("slurm_farm.py")
SIZE = (3, 48)
CONFIGURATION = """\
ClusterName=trial
SlurmctldHost={node}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
KillWait=5
NodeName={node} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=trial Nodes={node} Default=YES State=UP
"""


def require(holds: object, claim: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def wait_until(condition: Callable[[], object], claim: str, seconds: float = 90) -> None:
    deadline = time.monotonic() + seconds
    while not (holds := condition()) and time.monotonic() < deadline:
        time.sleep(0.2)
    require(holds, claim)


def ask(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


def states(*options: str) -> list[str]:
    """Of the jobs, oldest first."""
    return ask("squeue", "--noheader", "--format=%T", "--sort=i", *options).split()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def running(log: Path, *command: object, **environment: str) -> Iterator[subprocess.Popen[bytes]]:
    """A process that ends with the block. Its log is shown if the block fails."""
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, env=os.environ | environment)
    try:
        yield process
    except BaseException:
        print(f"--- the end of {log.name}\n{log.read_text()[-2000:]}", file=sys.stderr)
        raise
    finally:
        process.terminate()
        process.wait()


@contextlib.contextmanager
def slurm(folder: Path) -> Iterator[None]:
    node = socket.gethostname().split(".")[0]
    if socket.gethostbyname(socket.gethostname()) != "127.0.0.1":
        sys.exit(f"Slurm listens at the address of the host's name, so /etc/hosts must give {node} as 127.0.0.1")
    configuration = folder / "slurm.conf"
    configuration.write_text(CONFIGURATION.format(node=node, folder=folder, ports=[free_port(), free_port()]))
    os.environ["SLURM_CONF"] = str(configuration)
    folder.chmod(0o755)  # munged requires it of its socket's folder
    key = folder / "munge.key"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    munge = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    with contextlib.ExitStack() as stack:
        stack.enter_context(running(folder / "munged.log", "munged", "-F", f"--socket={folder}/munge.socket", *munge))
        wait_until((folder / "munge.socket").exists, "munged has started", 10)
        daemons = [stack.enter_context(running(folder / f"{name}.log", name, "-D")) for name in ("slurmctld", "slurmd")]
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%T") == "idle", f"{ask('sinfo', '-V')} is up", 30)
        sockets = [each for each in psutil.net_connections() if each.pid in [daemon.pid for daemon in daemons]]
        require({each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}, "only on loopback")
        try:
            yield
        finally:
            ask("scancel", "--partition=trial")
            wait_until(lambda: not states(), "no job outlives the trial")


def launcher(name: str, *options: object, **environment: str) -> contextlib.AbstractContextManager[subprocess.Popen]:
    """Its store is the folder `name`, and its log `name`.log."""
    resources = ("--cores", 1, "--memory", "2GB", "--host", "127.0.0.1", "--poll", 1)
    command = (sys.executable, LAUNCHER, "campaign.toml", *resources, "--results", name, *options)
    return running(Path(f"{name}.log"), *command, **environment)


def refusal() -> None:
    with launcher("refused", "--queue", "absent") as farm:
        require(farm.wait(60) == 1, "a refusal ends the launcher with status 1")
        require("invalid partition" in Path("refused.log").read_text(), "it gives sbatch's reason")


def failing_jobs() -> None:
    before = len(states("--states=all"))
    Path("broken.yaml").write_text("jobqueue: {slurm: {job-script-prologue: [export SIXVERTEX_SINGULAR=/absent]}}")
    with launcher("failing", DASK_CONFIG=str(Path("broken.yaml").resolve())) as farm:
        require(farm.wait(120) == 1, "jobs that find no Singular end the launcher with status 1")
        require(states("--states=all")[before:] == ["FAILED"] * 3, "it submitted three")


def interruption() -> None:
    with launcher("interrupted", "--nodes", 3) as farm:
        wait_until(lambda: {"RUNNING", "PENDING"} <= set(states()), "some jobs run and some wait")
        farm.send_signal(signal.SIGINT)
        require(farm.wait(60) == 130, "Ctrl-C ends the launcher with status 130")
        wait_until(lambda: not states(), "it has cancelled them", 20)


def walltime() -> None:
    """The farm's own process is paused in mid-run, so that its work outlasts a job on any machine."""
    before = len(states("--states=all"))
    with launcher("walltime", "--walltime", "00:01:00", "--retries", 0) as farm:
        wait_until(lambda: len(list(Path("walltime").glob("jobs/*/*.sv"))) > 3, "the first job works")
        (client,) = [child for child in psutil.Process(farm.pid).children() if "--scheduler" in child.cmdline()]
        client.suspend()
        try:
            wait_until(lambda: "TIMEOUT" in states("--states=all")[before:], "its walltime has ended", 150)
        finally:
            client.resume()
        require(farm.wait(180) == 0, "the farm ends with status 0")
        wait_until(lambda: not states(), "no job is left", 20)
        require(states("--states=all")[before:] == ["TIMEOUT", "CANCELLED"], "a second job did the rest")
        print(Path("walltime.log").read_text())
    expected = orchestrator.partition_function(*SIZE, method="recurrence", results="local")
    require(orchestrator.partition_function(*SIZE, results="walltime") == expected, "Z equals that of a local run")


def main() -> None:
    if os.getuid() or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), slurm(Path(folder)):
        Path("campaign.toml").write_text('[[run]]\nM = {}\nN = {}\nmethod = "groebner"\n'.format(*SIZE))
        for trial in (refusal, failing_jobs, interruption, walltime):
            trial()


if __name__ == "__main__":
    main()
