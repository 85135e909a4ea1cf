"""Tries scripts/slurm_farm.py on a real Slurm of one node, which it starts on loopback and stops again.

    apt-get install --no-install-recommends slurmctld slurmd slurm-client
    $(scripts/setup cluster)/python scripts/slurm_trial.py

Run it as root. It takes about three minutes, mostly waiting for a walltime to end. The configuration, the key and
the state lie in a scratch folder, so a Slurm that the machine already has is not touched. In every trial the install's
path has a space, and the working folder has a statistics.py.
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
SIZE = (4, 400)
"""Its tasks leave residues on the worker's disk."""
NODE = socket.gethostname().split(".")[0]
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
PartitionName=short Nodes={node} MaxTime=00:30:00 State=UP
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
    if socket.gethostbyname(socket.gethostname()) != "127.0.0.1":
        sys.exit(f"Slurm listens at the address of the host's name, so /etc/hosts must give {NODE} as 127.0.0.1")
    configuration = folder / "slurm.conf"
    configuration.write_text(CONFIGURATION.format(node=NODE, folder=folder, ports=[free_port(), free_port()]))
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
            ask("scancel", "--user=root")
            wait_until(lambda: not states(), "no job outlives the trial")


def launcher(name: str, *options: object, **environment: str) -> contextlib.AbstractContextManager[subprocess.Popen]:
    """Its store is the folder `name`, and its log `name`.log."""
    resources = ("--cores", 1, "--memory", "2GB", "--host", "127.0.0.1", "--poll", 1)
    command = (
        Path("my install/bin/python").absolute(),
        LAUNCHER,
        "campaign.toml",
        *resources,
        "--results",
        name,
        *options,
    )
    return running(Path(f"{name}.log"), *command, **environment)


def said(name: str) -> str:
    return Path(f"{name}.log").read_text()


def refusal() -> None:
    with launcher("refused", "--queue", "absent") as farm:
        require(farm.wait(60) == 1, "a refusal ends the launcher with status 1")
        require("invalid partition" in said("refused"), "it gives sbatch's reason")


def time_limit() -> None:
    with launcher("long", "--queue", "short", "--nodes", 2) as farm:
        require(farm.wait(60) == 1, "a walltime over the partition's limit ends the launcher with status 1")
        require("can ever start in the partition short (PartitionTimeLimit)" in said("long"), "with squeue's reason")
        wait_until(lambda: not states(), "it has cancelled its jobs", 20)


def unfit_nodes(name: str, prologue: str, cause: str, ending: str) -> None:
    """Each job begins with the shell command `prologue`."""
    before = len(states("--states=all"))
    Path(f"{name}.yaml").write_text(f"jobqueue: {{slurm: {{job-script-prologue: [{prologue}]}}}}")
    with launcher(name, DASK_CONFIG=str(Path(f"{name}.yaml").resolve())) as farm:
        require(farm.wait(240) == 1, f"jobs with `{prologue}` end the launcher with status 1")
        require(cause in said(name) and f" on {NODE} ended" in said(name), "it names the node and the cause")
        wait_until(lambda: states("--states=all")[before:] == [ending] * 3, "it submitted three", 20)
        print(said(name))


def no_singular() -> None:
    unfit_nodes("singular", "export SIXVERTEX_SINGULAR=/absent", "it has no working Singular", "FAILED")


def no_room() -> None:
    """A limit on the size of files stands in for a full disk. The worker starts, and the launcher must end it."""
    unfit_nodes("disk", "ulimit -f 2", "its scratch disk is full", "CANCELLED")


def interruption() -> None:
    with launcher("interrupted", "--nodes", 3) as farm:
        wait_until(lambda: {"RUNNING", "PENDING"} <= set(states()), "some jobs run and some wait")
        wait_until(lambda: "squeue's reason is Resources" in said("interrupted"), "the launcher says why they wait")
        (certificate,) = Path().glob("*.pem")
        farm.send_signal(signal.SIGINT)
        require(farm.wait(60) == 130, "Ctrl-C ends the launcher with status 130")
        wait_until(lambda: not states(), "it has cancelled them", 20)
        require(not certificate.exists(), "it has deleted its certificate")


def walltime() -> None:
    """The farm's own process is paused in mid-run, so that its work outlasts a job on any machine."""
    before = len(states("--states=all"))
    with launcher("walltime", "--walltime", "00:01:00", "--retries", 0) as farm:
        wait_until(lambda: len(list(Path("walltime").glob("jobs/*/*"))) > 3, "the first job works")
        *_, client = [each for each in psutil.Process(farm.pid).children(True) if "--scheduler" in each.cmdline()]
        address = client.cmdline()[client.cmdline().index("--scheduler") + 1]
        require(address.startswith("tls://127.0.0.1:") and "--certificate" in client.cmdline(), "over TLS")
        client.suspend()
        try:
            wait_until(lambda: "TIMEOUT" in states("--states=all")[before:], "its walltime has ended", 150)
        finally:
            client.resume()
        require(farm.wait(180) == 0, "the farm ends with status 0")
        wait_until(lambda: not states(), "no job is left", 20)
        require(states("--states=all")[before:] == ["TIMEOUT", "CANCELLED"], "a second job did the rest")
        print(said("walltime"))
    expected = orchestrator.partition_function(*SIZE, method="groebner", results="local")
    require(orchestrator.partition_function(*SIZE, results="walltime") == expected, "Z equals that of a local run")


def main() -> None:
    if os.getuid() or not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        sys.exit(__doc__)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), slurm(Path(folder)):
        Path("campaign.toml").write_text('[[run]]\nM = {}\nN = {}\nmethod = "recurrence"\n'.format(*SIZE))
        Path("my install").symlink_to(sys.prefix)
        Path("statistics.py").write_text("raise SystemExit('the working folder was searched for modules')")
        for trial in (refusal, time_limit, no_singular, no_room, interruption, walltime):
            trial()


if __name__ == "__main__":
    main()
