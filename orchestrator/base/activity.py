"""What this process and its workers are doing now: compiling kernels, or some stage of a long task."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar


class Activity:
    """Something that several threads may be doing at once, and the wall time during which any of them was."""

    def __init__(self) -> None:
        self.on_change: Callable[[bool], None] = lambda under_way: None
        self._count = 0
        self._since = self._seconds = 0.0
        self._lock = threading.Lock()

    def begin(self) -> None:
        with self._lock:
            self._count += 1
            if self._count == 1:
                self._since = time.monotonic()
                self.on_change(True)

    def end(self) -> None:
        with self._lock:
            self._count -= 1
            if self._count == 0:
                self._seconds += time.monotonic() - self._since
                self.on_change(False)

    @property
    def under_way(self) -> bool:
        return self._count > 0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._seconds + (time.monotonic() - self._since if self._count else 0.0)


compilation = Activity()

_stage_listener = ContextVar[Callable[[str], None] | None]("stage listener", default=None)


def begin_stage(words: str) -> None:
    """Say what a long task does now, such as `following 252 paths`, to whoever follows it."""
    if listener := _stage_listener.get():
        listener(words)


@contextlib.contextmanager
def following_stages(listener: Callable[[str], None]) -> Iterator[None]:
    """Hear of the stages that this thread begins, or a worker that it waits for."""
    token = _stage_listener.set(listener)
    try:
        yield
    finally:
        _stage_listener.reset(token)
