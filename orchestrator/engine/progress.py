"""Progress on standard error: a bar on a terminal, and a plain line now and then in a log."""

import threading
import time
from bisect import bisect_right

from tqdm import tqdm

from orchestrator.base.files import log_stream
from orchestrator.base.tasks import COMPILING, Task
from orchestrator.text.inputs import duration

LOG_SECONDS = 30.0
FIRST_LOG_SECONDS = 5.0

STAGES = {
    "arithmetic.remainders": "joining the primes",
    "arithmetic.packed": "computing modulo primes",
    "arithmetic": "interpolating",
    "methods.lattice": "applying the transfer matrix",
    "methods.recurrence.building": "finding and proving spectral curves",
    "methods": "computing modulo primes",
    "sums": "summing over the solutions",
    "pipeline": "checking",
    "analysis.zeros": "finding and enclosing the zeros",
    "analysis.condensation": "tracing the condensation curves",
}
"""What a task is doing, by the first of these modules or packages that has its function, unless it says so itself."""

_FEWEST_TASKS, _SHORTEST_SECONDS = 6, 4.0
"""Less than this is too uneven, whether to measure a pace by or to forecast."""
_FIRST_SHARE, _FIRST_SECONDS = 0.1, 60.0
"""A pace is trusted for ten times the work that it was measured on, or for any work once it has held this long."""
_STEADY = 1.5
"""The most by which the latest pace may differ from that over a longer time."""
_LAST_SHARE = 0.95
"""Beyond this, the errors of the estimates outweigh what is left of them."""


def stage_of(task: Task) -> str:
    """A task that is given a function does that one's work."""
    if task.script:
        return "running Singular"
    function = next(filter(callable, task.arguments[:1]), task.function)
    module = f"{getattr(function, '__module__', '')}."
    return next((words for name, words in STAGES.items() if module.startswith(f"orchestrator.{name}.")), "")


class Progress:
    """Counts estimated CPU seconds, and turns those left into wall time at the recent pace."""

    def __init__(self, total: float = 0.0) -> None:
        self.stages: dict[int, str] = {}
        """That of each task under way, the oldest first."""
        self._begin(total)

    def _begin(self, total: float) -> None:
        self.total, self.done, self._computed, self.open_question = total, 0.0, 0.0, ""
        self._history = list[tuple[float, float]]()
        """Times at which a task ended, ever further apart, each with the seconds computed by then."""

    def expect(self, seconds: float) -> None:
        """Add work. If all before it is done, the count starts again."""
        if self.done >= self.total * (1 - 1e-9):
            self._begin(0.0)
        self.total += seconds

    def advance(self, seconds: float, computed: bool) -> None:
        """Saved work counts as done, but says nothing of the pace."""
        self.done += seconds
        if computed and seconds:
            self._computed, now, history = self._computed + seconds, time.monotonic(), self._history
            if not history or now - history[-1][0] >= 0.002 * (now - history[0][0]):
                history.append((now, self._computed))

    @property
    def fraction(self) -> float:
        return min(1.0, self.done / self.total) if self.total else 0.0

    @property
    def is_measured(self) -> bool:
        """Whether `fraction` means something."""
        return bool(self.total) and not self.open_question and self.fraction < _LAST_SHARE

    def forecast(self) -> tuple[float, str]:
        """The seconds left and, if they may be off by more than a factor of two, what has yet to be learned."""
        history, now, left = self._history.copy(), time.monotonic(), max(0.0, self.total - self.done)
        span, computed = now - history[0][0] if history else 0.0, self._computed

        def pace(window: float) -> float:
            since, before = history[max(0, bisect_right(history, (now - window,)) - 1)]
            return (computed - before) / (now - since)

        has_pace = span > _SHORTEST_SECONDS and len(history) >= _FEWEST_TASKS and pace(span / 2) > 0
        seconds = left / pace(span / 2) if has_pace else left
        if not self.is_measured or (has_pace and seconds < _SHORTEST_SECONDS):
            return seconds, self.open_question or "how long the last tasks take"
        if not has_pace or (computed < _FIRST_SHARE * left and span < _FIRST_SECONDS):
            return seconds, "the pace"
        is_steady = 1 / _STEADY < pace(min(span / 4, seconds)) / pace(span / 2) < _STEADY
        return seconds, "" if is_steady and now - history[-1][0] < seconds else "the pace of this stage"


class Display:
    """Shows the progress from its own thread, so that a long task does not look like a hang."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.label = ""
        self._progress, self._closed, self._started = progress or Progress(), threading.Event(), time.monotonic()
        self._log = log_stream()
        self._thread = threading.Thread(target=self._show_bar if self._log.isatty() else self._show_lines, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _words(self) -> str:
        """The stage and the times. Work without an estimate has no forecast."""
        stages, (seconds, unknown) = self._progress.stages.copy().values(), self._progress.forecast()
        so_far = f"{duration(time.monotonic() - self._started)} so far"
        if COMPILING in stages:
            return f"{so_far}, {COMPILING}"
        outlook = f"waiting to learn {unknown}" if unknown else f"about {duration(seconds)} left"
        parts = [so_far, next(filter(None, stages), ""), outlook if self._progress.total else ""]
        return ", ".join(filter(None, parts))

    def _show_bar(self) -> None:
        with tqdm(total=1.0, bar_format="{desc}", leave=False, dynamic_ncols=True, file=self._log) as bar:
            while not self._closed.wait(0.2):
                share = " {percentage:3.0f}%|{bar}|" if self._progress.is_measured else ""
                bar.n, bar.desc, bar.bar_format = self._progress.fraction, self.label, f"{{desc}}{share}{{postfix}}"
                bar.set_postfix_str(self._words())

    def _show_lines(self) -> None:
        pause = FIRST_LOG_SECONDS
        while not self._closed.wait(pause):
            pause = LOG_SECONDS
            share = f" {self._progress.fraction:.0%}" if self._progress.is_measured else ""
            line = f"{time.strftime('%Y-%m-%d %H:%M:%S')}{share} {self.label}: {self._words()}"
            print(line, file=self._log, flush=True)
