"""What the benchmarks share: timing a command with all its children, and printing figures."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import psutil

from orchestrator.engine.pool import end_spare_workers

COMMAND = [sys.executable, "-m", "orchestrator"]
RELEASES = {"1.1.0": "b386007", "1.2.0": "e3e132a"}
"""The commits of the releases that benchmarks compare with."""


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    memory: float = 0.0
    """The peak memory of the command and its children together, in bytes. A page that they share counts once."""

    def __str__(self) -> str:
        return f"{self.wall:.1f} s wall, {self.cpu:.1f} s CPU" + f", {self.memory / 1e9:.2f} GB" * bool(self.memory)


def _cpu() -> float:
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def timed(function: Callable[[], Any]) -> Usage:
    """A call in this process, with the children that it waits for."""
    end_spare_workers()
    wall, cpu = time.perf_counter(), _cpu()
    function()
    end_spare_workers()  # their CPU time counts only once they have ended
    return Usage(time.perf_counter() - wall, _cpu() - cpu)


def run(*words: object, command: list[str] = COMMAND, output: Path | None = None) -> Usage:
    """Run sixvertex, or another command, which must succeed."""
    totals = [0.0]

    def watch() -> None:
        with (output or Path("/dev/null")).open("wb") as sink:
            process = psutil.Popen([*command, *map(str, words)], stdout=sink)
            while process.poll() is None:
                try:
                    totals.append(sum(p.memory_full_info().pss for p in (process, *process.children(recursive=True))))
                    process.wait(1 if len(totals) > 10 else 0.5)
                except psutil.Error:
                    continue
        if process.wait():
            raise subprocess.CalledProcessError(process.wait(), process.args)

    usage = timed(watch)
    return Usage(usage.wall, usage.cpu, max(totals))


@cache
def release_folder(version: str) -> Path:
    """A release, unpacked from this repository."""
    root, commit = Path(__file__).resolve().parents[2], RELEASES[version]
    folder = root / "results" / f"release-{commit}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=root, capture_output=True, check=True).stdout
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def release_command(version: str) -> list[str]:
    """Its command, run with the same libraries."""
    folder = release_folder(version)
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); from orchestrator.cli.main import main; sys.exit(main())"
    return [sys.executable, "-c", start]


@contextmanager
def empty_store() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def compute(M: int, N: int, *flags: object, command: list[str] = COMMAND) -> Usage:
    """`sixvertex compute` from an empty store, with its checks, storing and export."""
    with empty_store() as store:
        return run("compute", M, N, "-q", "--results", store, *flags, command=command)


def compile_kernels(command: list[str] = COMMAND) -> None:
    """So that no measurement includes compilation, which happens once per install."""
    with empty_store() as store:
        for words in (
            "compute 8 64 --geometry torus --method recurrence",
            "evaluate 4 64 --at i/2 --method recurrence",
            "zeros 1 550",
        ):
            run(*words.split(), "-q", "--results", store, command=command)
    for channel in ("open", "closed"):
        for method in ("recurrence", "lattice"):
            size = (4, 24) if channel == "open" else (24, 7)
            compute(*size, "--method", method, "--channel", channel, "--jobs", 1, command=command)
    compute(5, 512, "--method", "recurrence", "--jobs", 1, command=command)  # shorter ones interpolate at no level


def report(what: str, figure: object) -> None:
    print(f"{what}: {figure}", flush=True)


def ratio(what: str, value: float, target: str) -> None:
    report(what, f"{value:,.{2 if value < 20 else 0}f} (target: {target})")
