"""A command's process: how it is stopped, prepared for its libraries, and explained when one of them fails."""

import contextlib
import ctypes
import os
import signal
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn

from orchestrator.base.processes import describe_exit, die_with, memory_cap_note, memory_caps
from orchestrator.errors import InputError, SixVertexError
from orchestrator.text.units import byte_size

# --- Ctrl-C and SIGTERM.

INTERRUPTED = 130
GRACE_SECONDS = 1.2
"""How long a command has to stop by itself."""

_STOPS = (signal.SIGINT, signal.SIGTERM)


@contextlib.contextmanager
def stopped_by_signals() -> Iterator[None]:
    """Ctrl-C and SIGTERM stop the work, and the closing of the terminal does not."""
    # A shell's background job inherits SIGINT as ignored, so that one is set too.
    actions = {**dict.fromkeys(_STOPS, _interrupt), signal.SIGHUP: lambda *_: None}
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # as under nohup, which `slurm` must be able to see
        del actions[signal.SIGHUP]
    previous = {number: signal.signal(number, action) for number, action in actions.items()}
    try:
        yield
    finally:
        for number, action in previous.items():
            signal.signal(number, action)


def _interrupt(*_: object) -> NoReturn:
    """Only once: the watcher passes on a signal that the terminal has sent to both."""
    for number in _STOPS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def watched(command: Callable[[], int]) -> int:
    """Run the command in a fork, and kill that if a signal to either does not stop it in time. Both return its status.

    Python runs no signal handler during a call of FLINT or GMP, which can take hours. It does write the signal's number
    to a pipe at once, which this process reads. A kill loses nothing, since each file is written whole or not at all.
    """
    watcher, (reading, writing) = os.getpid(), os.pipe()
    os.set_blocking(writing, False)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # if that is inherited as ignored, no exit status can be had
    if not (child := os.fork()):
        die_with(watcher)
        signal.set_wakeup_fd(writing)
        with contextlib.suppress(KeyboardInterrupt):
            return command()
        return INTERRUPTED  # the watcher says so
    os.close(writing)
    stops = list[int]()

    def stop(number: int, _: object = None) -> None:
        if not stops:
            stops.append(number)
            os.kill(child, signal.SIGTERM)
            signal.setitimer(signal.ITIMER_REAL, GRACE_SECONDS)

    signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
    for number in _STOPS:
        signal.signal(number, stop)
    while received := os.read(reading, 1):  # until the child ends
        if received[0] in _STOPS:
            stop(received[0])
    signal.setitimer(signal.ITIMER_REAL, 0)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    if status == INTERRUPTED or (stops and status < 0):
        raise KeyboardInterrupt
    if status < 0:  # as when FLINT or the system runs out of memory
        raise SixVertexError(f"the command {describe_exit(status)}{memory_cap_note()}")
    return status


# --- One line for an error that the product did not raise on purpose.

TRACEBACK_VARIABLE = "SIXVERTEX_TRACEBACK"


def describe(error: Exception) -> str:
    if os.environ.get(TRACEBACK_VARIABLE):
        return "".join(traceback.format_exception(error)).rstrip()
    if isinstance(error, MemoryError):
        return f"out of memory{memory_cap_note()}"
    if isinstance(error, ImportError):
        return f"cannot load a library: {_last_line(error)}{memory_cap_note()}"
    if isinstance(error, OSError):
        return f"{_last_line(error)}{memory_cap_note()}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"unexpected {type(error).__name__} at {Path(place.filename).name}:{place.lineno}: {_last_line(error)}"
        f"{memory_cap_note()}; {TRACEBACK_VARIABLE}=1 shows more"
    )


def _last_line(error: Exception) -> str:
    """Libraries wrap a failed import in a page of advice, which ends with the cause."""
    return str(error).strip().rpartition("\n")[2][:300]


# --- Before the libraries are imported.

LEAST_MEMORY_CAP = 700 * 10**6
"""What the libraries map, with room for a small job. OpenBLAS tries for ever if its buffer does not fit."""

_M_ARENA_MAX = -8


def prepare() -> None:
    os.environ.pop("NUMBA_DISABLE_JIT", None)  # meant for the user's own code; the kernels exist only compiled
    for name, cap in memory_caps().items():
        if cap < LEAST_MEMORY_CAP:
            raise InputError(
                f"`{name}` limits each process to {byte_size(cap)} of memory, "
                f"and sixvertex needs {byte_size(LEAST_MEMORY_CAP)} to load its libraries"
            )
        _map_little_memory()


def _map_little_memory() -> None:
    """OpenBLAS maps a buffer for each core, and glibc an arena for each thread. Unused, they still count."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)
