"""Kills campaigns at random moments, resumes them with varying `--jobs`, and reports what was lost.

Arguments: the number of kills, by default 1000, and a seed. The status is 1 if anything but tasks in flight was lost.
"""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from itertools import cycle
from pathlib import Path

import psutil

import orchestrator
from orchestrator.cli.main import main
from orchestrator.engine.store import intact_body
from orchestrator.engine.workspace import checkpoints_in
from orchestrator.methods.table import load_kernels

CAMPAIGNS = [
    """run = [
        {M = "2..3", N = [24, 48, 96], method = "groebner"},
        {M = [16, 32], N = 5, method = "groebner", channel = "closed"},
        {M = 6, N = 32, method = "groebner", geometry = "torus"},
    ]""",
    """run = [
        {M = 5, N = [256, 1024], method = "recurrence"},
        {M = 256, N = 7, method = "recurrence", channel = "closed"},
        {M = 4, N = 48, method = "lattice"},
        {M = 10, N = 128, method = "recurrence", geometry = "torus"},
    ]""",
]
JOBS = (1, 2, 3, 8)
SIGNALS = (signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT)
KILLS_IN_A_ROW = 25
LATEST_SECONDS = 0.6
"""A kill comes within this time of a run's first new file, or one time in five of its start."""
FAULTS = ("saved files lost or written again", "damaged files", "surviving processes", "bad statuses", "wrong results")


def start(campaign: Path, store: Path, jobs: int) -> psutil.Process:
    """The command, forked from this process to save its imports."""
    if not (child := os.fork()):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.stderr = sys.stdout
        os._exit(main(["farm", str(campaign), "-q", "--results", str(store), "--jobs", str(jobs)]))
    return psutil.Process(child)


def saved(store: Path) -> dict[Path, int]:
    """The results and the checkpoints, each with the time at which it was written."""
    try:
        results = (path for path in store.rglob("*.sv") if "jobs" not in path.parts)
        checkpoints = (path for job in store.glob("jobs/*") for path in checkpoints_in(job))
        return {path: path.stat().st_mtime_ns for path in (*results, *checkpoints)}
    except FileNotFoundError:  # a job has just ended
        return saved(store)


def results_in(store: Path) -> dict[Path, bytes]:
    """Each polynomial's file without its first two lines, which name the checks' random points, and its checksum."""
    return {p.relative_to(store): p.read_bytes().split(b"\n", 2)[2][:-32] for p in store.rglob("polynomials/*.sv")}


def has_ended(process: psutil.Process) -> bool:
    try:
        return bool(process.status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True


def kill_once(campaign: Path, store: Path, source: random.Random, counts: Counter[str]) -> bool:
    """Run the campaign until a random moment. Returns whether it had finished by then."""
    before, number = saved(store), source.choice(SIGNALS)
    command, is_early = start(campaign, store, source.choice(JOBS)), source.random() < 0.2
    while not (is_early or has_ended(command) or saved(store).keys() - before.keys()):
        time.sleep(0.05)
    time.sleep(source.uniform(0.05, LATEST_SECONDS))
    family = command.children(recursive=True)
    command.send_signal(number)
    status = command.wait()
    deadline = time.monotonic() + 5
    while not all(map(has_ended, family)) and time.monotonic() < deadline:
        time.sleep(0.01)
    after = saved(store)
    # A job that has stored its results deletes its checkpoints, and may be killed as it does.
    results = {(entry.M, entry.N) for entry in orchestrator.status(results=store) if entry.state == "done"}
    due = (path for path in before if not any(path.parent.name.startswith(f"M{M}_N{N}_") for M, N in results))
    for path in (path for path in due if after.get(path) != before[path]):
        print("written again:" if path in after else "lost:", path.relative_to(store), flush=True)
        counts["saved files lost or written again"] += 1
    counts["damaged files"] += sum(intact_body(path, quiet=True) is None for path in after.keys() - before.keys())
    counts["surviving processes"] += sum(not has_ended(process) for process in family)
    counts["bad statuses"] += status not in (0, 130, -number)
    counts["files saved"] += len(after.keys() - before.keys())
    counts["kills"] += status != 0
    return bool(status == 0)


def trial(kills: int, source: random.Random, folder: Path) -> Counter[str]:
    counts, expected, stores = Counter(dict.fromkeys(FAULTS, 0)), {}, {}
    for i, text in enumerate(CAMPAIGNS):
        (campaign := folder / f"{i}.toml").write_text(text)
        start(campaign, whole := Path(tempfile.mkdtemp(dir=folder)), 2).wait()
        expected[campaign], stores[campaign] = results_in(whole), Path(tempfile.mkdtemp(dir=folder))

    def finish(campaign: Path) -> None:
        counts["wrong results"] += results_in(stores[campaign]) != expected[campaign]
        counts["campaigns finished"] += 1
        stores[campaign] = Path(tempfile.mkdtemp(dir=folder))

    for campaign in cycle(campaign for campaign in expected for _ in range(KILLS_IN_A_ROW)):
        if counts["kills"] >= kills:
            break
        if kill_once(campaign, stores[campaign], source, counts):
            finish(campaign)
    for campaign in expected:
        counts["bad statuses"] += start(campaign, stores[campaign], 2).wait() != 0
        finish(campaign)
    return counts


if __name__ == "__main__":
    load_kernels()
    kills, seed = map(int, [*sys.argv[1:], *("1000", "0")[len(sys.argv) - 1 :]])
    with tempfile.TemporaryDirectory() as folder:
        counts = trial(kills, random.Random(seed), Path(folder))
    print(", ".join(f"{what}: {count:,}" for what, count in counts.items()))
    sys.exit(any(counts[fault] for fault in FAULTS))
