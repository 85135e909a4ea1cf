"""SIMULATED times with `--jobs 32`, as if each process had a core, beside the real time with `--jobs 1`.

Linux gives the processes that are ready equal turns. So while r of them use c seconds of CPU together, each does the
work of c / r seconds on a core of its own. A real machine also shares its memory bus. The two runs go at once, each
bound to one core, so that a change in the machine's speed meets both. It needs Linux and two cores.

Arguments: words of the cases to run, such as `torus`.
"""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from measure import COMMAND, compile_kernels, empty_store, ratio, report, run
from sums import sector_file

JOBS = 32
CASES = {
    "compute 7 128": 16,
    "compute 13 13": 16,
    "reproduce ancillary": 18,
    "compute 16 100 --geometry torus": 12,
    "compute 6 2048 -o {}/Z.json": 18,
    "zeros 2048 6 -o {}/z.csv": 8,
    "reproduce figures": 8,
    "sum {}/sector.toml": 8,
}
SAMPLING_SECONDS = 0.1


def thread_states(command: psutil.Process) -> dict[Path, tuple[bool, float]]:
    """Whether each thread of the command and its descendants is ready to run, and its CPU time so far."""
    states = {}
    with contextlib.suppress(psutil.Error):
        for process in (command, *command.children(recursive=True)):
            with contextlib.suppress(OSError):
                for thread in Path(f"/proc/{process.pid}/task").iterdir():
                    nanoseconds = int((thread / "schedstat").read_bytes().split()[0])
                    states[thread] = b") R " in (thread / "stat").read_bytes(), nanoseconds / 1e9
    return states


def intervals(words: list[str]) -> Iterator[tuple[float, int, float]]:
    """Run a command. Gives each interval's simulated length, how many processes were ready, and their CPU time."""
    command = psutil.Popen([*COMMAND, *words], stdout=subprocess.DEVNULL)
    before, then = dict[Path, float](), time.monotonic()
    with contextlib.suppress(PermissionError):
        os.nice(-10)  # so that it is not one more thread in the queue
    while command.poll() is None:
        time.sleep(SAMPLING_SECONDS)
        states, now = thread_states(command), time.monotonic()
        ready = len({thread.parent for thread, (is_ready, _) in states.items() if is_ready})
        used = sum(seconds - before.get(thread, 0) for thread, (_, seconds) in states.items())
        yield min(now - then, used / ready) if ready else now - then, ready, used
        before |= {thread: seconds for thread, (_, seconds) in states.items()}
        then = now
    os.nice(max(0, -os.nice(0)))
    if command.wait():
        raise subprocess.CalledProcessError(command.wait(), words)


def command_for(case: str, store: Path, jobs: int) -> list[str]:
    sector_file(store, M=5, K=5, N=32)
    return [*case.format(store).split(), "-q", "--results", str(store), "--jobs", str(jobs)]


def with_one_job(case: str, core: int) -> float:
    os.sched_setaffinity(0, {core})  # of this thread, and so of its children
    with empty_store() as store:
        return run(*command_for(case, store, 1)).wall


def compare(case: str, cores: list[int]) -> None:
    os.sched_setaffinity(0, {cores[0]})
    with empty_store() as store, ThreadPoolExecutor(1) as thread:
        beside = thread.submit(with_one_job, case, cores[1])
        found, one = list(intervals(command_for(case, store, JOBS))), beside.result()
    many, cpu = sum(seconds for seconds, _, _ in found), sum(used for _, _, used in found)
    serial = sum(seconds for seconds, ready, _ in found if ready <= 2)
    simulated = f"simulated {many:.1f} s from {cpu:.0f} s of CPU, {serial:.1f} s of it serial"
    report(case, f"one job {one:.0f} s; {simulated}")
    ratio(f"one job / {JOBS} simulated", one / many, f"{CASES[case]} or more")


if __name__ == "__main__":
    if len(cores := sorted(os.sched_getaffinity(0))) < 2:
        sys.exit("this benchmark needs two cores")
    compile_kernels()
    for case in CASES:
        if not sys.argv[1:] or any(word in case for word in sys.argv[1:]):
            compare(case, cores)
