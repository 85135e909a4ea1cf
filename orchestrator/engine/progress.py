"""Progress on standard error: a bar on a terminal, and a plain line now and then in a log."""

import threading
import time

from tqdm import tqdm

from orchestrator.base.streams import log_stream
from orchestrator.base.tasks import compilation
from orchestrator.text.units import duration

LOG_SECONDS = 30.0
FIRST_LOG_SECONDS = 5.0


class Gauge:
    """Counts estimated CPU seconds, and turns those left into wall time at the pace so far."""

    def __init__(self, total: float = 0.0) -> None:
        self.total, self.done = total, 0.0
        self._computed, self._started = 0.0, time.monotonic()
        self._compiled_before = compilation.seconds

    def advance(self, seconds: float, computed: bool) -> None:
        """Saved work counts as done, but says nothing of the pace."""
        self.done += seconds
        self._computed += seconds * computed

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def fraction(self) -> float:
        return min(1.0, self.done / self.total) if self.total else 0.0

    @property
    def seconds_left(self) -> float:
        """Time spent compiling says nothing of the pace either."""
        working = max(0.0, self.elapsed - (compilation.seconds - self._compiled_before))
        return max(0.0, self.total - self.done) * (working + 1) / (self._computed + 1)


class Display:
    """Shows a gauge from its own thread, so that a long task does not look like a hang."""

    def __init__(self, gauge: Gauge | None = None) -> None:
        self.label = ""
        self._gauge, self._closed = gauge or Gauge(), threading.Event()
        self._log = log_stream()
        self._thread = threading.Thread(target=self._show_bar if self._log.isatty() else self._show_lines, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _times(self) -> str:
        if not self._gauge.total:  # work without an estimate shows only its stage
            return f"{duration(self._gauge.elapsed)} so far"
        outlook = (
            "compiling the kernels" if compilation.under_way else f"about {duration(self._gauge.seconds_left)} left"
        )
        return f"{duration(self._gauge.elapsed)} so far, {outlook}"

    def _show_bar(self) -> None:
        layout = "{desc} {percentage:3.0f}%|{bar}|{postfix}"
        with tqdm(total=1.0, bar_format=layout, leave=False, dynamic_ncols=True, file=self._log) as bar:
            while not self._closed.wait(0.2):
                bar.n, bar.desc = self._gauge.fraction, self.label
                bar.set_postfix_str(self._times())

    def _show_lines(self) -> None:
        pause = FIRST_LOG_SECONDS
        while not self._closed.wait(pause):
            pause = LOG_SECONDS
            share = f" {self._gauge.fraction:.0%}" if self._gauge.total else ""
            line = f"{time.strftime('%Y-%m-%d %H:%M:%S')}{share} {self.label}: {self._times()}"
            print(line, file=self._log, flush=True)
