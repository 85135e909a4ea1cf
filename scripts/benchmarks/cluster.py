"""SIMULATED times on up to 1,000 cores, from the tasks of one real run and the order in which they must follow.

The client is one core, which takes all that this process did. The network and Dask's scheduler take no time, so a real
cluster is slower. Arguments: the command, by default `compute 7 2048`.
"""

import heapq
import sys
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from inspect import isfunction
from typing import Any
from unittest.mock import patch

from measure import compile_kernels, empty_store, ratio, report, timed

from orchestrator.base.tasks import Task
from orchestrator.cli.main import main
from orchestrator.engine.pool import LocalPool

CLIENT = "the client"
CORES = (1, 32, 100, 300, 1000)


@dataclass(frozen=True, eq=False)
class Piece:
    """A task, or what one thread of the client did between two events."""

    kind: str
    seconds: float
    after: tuple["Piece", ...]


class Recorder:
    """Follows each thread of the client as it starts others, waits for them, and runs tasks."""

    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self._thread = threading.local()

    def mark(self, *awaited: Piece) -> Piece:
        """End this thread's piece. Its next one follows these too."""
        state, now = vars(self._thread), time.thread_time()
        self.pieces.append(piece := Piece(CLIENT, now - state.get("since", 0), state.get("after", ())))
        state.update(since=now, after=(piece, *awaited))
        return piece

    def patches(self) -> list[Any]:
        submit, set_result, result, run = ThreadPoolExecutor.submit, Future.set_result, Future.result, LocalPool.run

        def submitting(pool: ThreadPoolExecutor, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
            def following(origin: Piece) -> Any:
                vars(self._thread).update(since=time.thread_time(), after=(origin,))
                return function(*arguments)

            return submit(pool, following, self.mark())

        def setting(future: Any, value: Any) -> None:
            future.piece = self.mark()
            set_result(future, value)

        def awaiting(future: Any) -> Any:
            value = result(future)
            self.mark(future.piece)
            return value

        def running(pool: LocalPool, task: Task, cancelled: Callable[[], bool]) -> Any:
            before, started, value = self.mark(), time.perf_counter(), run(pool, task, cancelled)
            function = next((a for a in task.arguments[:1] if isfunction(a)), task.function)
            kind = "Singular" if task.script else function.__name__
            self.pieces.append(piece := Piece(kind, time.perf_counter() - started, (before,)))
            self.mark(piece)
            return value

        return [
            patch.object(ThreadPoolExecutor, "submit", submitting),
            patch.object(Future, "set_result", setting),
            patch.object(Future, "result", awaiting),
            patch.object(LocalPool, "run", running),
            patch.object(LocalPool, "slots", lambda _: max(CORES)),  # so that as many tasks are handed out at once
        ]


def replay(pieces: list[Piece], cores: int) -> tuple[float, Counter[str]]:
    """The time if pieces are served as they get ready, and its parts along the chain that ends last."""
    followers, unmet = defaultdict(list), [len(piece.after) for piece in pieces]
    for i, piece in enumerate(pieces):
        for earlier in piece.after:
            followers[earlier].append(i)
    ready, free = [(0.0, i) for i, count in enumerate(unmet) if not count], {True: [0.0], False: [0.0] * cores}
    ends: dict[Piece, float] = {}
    while ready:
        since, i = heapq.heappop(ready)
        piece, servers = pieces[i], free[pieces[i].kind == CLIENT]
        ends[piece] = max(since, servers[0]) + piece.seconds
        heapq.heapreplace(servers, ends[piece])
        for j in followers[piece]:
            unmet[j] -= 1
            if not unmet[j]:
                heapq.heappush(ready, (max(map(ends.__getitem__, pieces[j].after)), j))
    chain, parts = [max(ends, key=ends.__getitem__)], Counter[str]()
    while chain[-1].after:
        chain.append(max(chain[-1].after, key=ends.__getitem__))
        parts[chain[-2].kind] += ends[chain[-2]] - ends[chain[-1]]
    return ends[chain[0]], parts


def run_here(*words: str) -> None:
    """The command in this process. A replay of one that has failed would lack its last tasks."""
    if status := main(list(words)):
        sys.exit(status)


def in_words(seconds: Counter[str]) -> str:
    return ", ".join(f"{kind} {value:.1f} s" for kind, value in seconds.most_common(7))


if __name__ == "__main__":
    compile_kernels()
    words, recorder, totals = sys.argv[1:] or ["compute", "7", "2048"], Recorder(), Counter[str]()
    with empty_store() as store, (store / "out").open("w") as sink, redirect_stdout(sink), ExitStack() as patches:
        for each in recorder.patches():
            patches.enter_context(each)
        recorder.mark()
        usage = timed(lambda: run_here(*words, "-q", "--results", str(store)))
        recorder.mark()
    for piece in recorder.pieces:
        totals[piece.kind] += piece.seconds
    tasks = sum(piece.kind != CLIENT for piece in recorder.pieces)
    report(" ".join(words), f"{usage}; {tasks:,} tasks; {in_words(totals)}")
    times = {cores: replay(recorder.pieces, cores) for cores in CORES}
    for cores, (seconds, parts) in times.items():
        report(f"{cores} cores, simulated", f"{seconds:.1f} s; with their waits: {in_words(parts)}")
    ratio("one core / 1,000 simulated", times[1][0] / times[1000][0], "300")
