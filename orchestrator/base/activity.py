"""Whether kernels are being compiled now, by this process or by one of its workers."""

import threading
import time
from collections.abc import Callable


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
