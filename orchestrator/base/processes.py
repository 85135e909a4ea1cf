"""What the system is asked about processes: children that cannot outlive this one, and memory."""

import ctypes
import os
import resource
import signal
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from orchestrator.text.units import byte_size

Child = TypeVar("Child")

_PR_SET_PDEATHSIG = 1
_MEMORY_CAPS = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}


@cache
def _nursery(process_id: int) -> ThreadPoolExecutor:
    """Linux sends the death signal when the spawning thread ends, so one lasting thread spawns all."""
    return ThreadPoolExecutor(1, thread_name_prefix=f"sixvertex-nursery-{process_id}")


def spawn_bound(start: Callable[[Callable[[], None]], Child]) -> Child:
    """Call `start(preexec_fn)`. On Linux the child is killed when this process dies, even by SIGKILL.

    The child gets a session of its own, so that Ctrl-C reaches only its parent: Singular would
    answer SIGINT with a prompt and wait.
    """
    return _nursery(os.getpid()).submit(start, binding()).result()


def binding() -> Callable[[], None]:
    """What a child of this process calls first, to be bound as `spawn_bound` says."""
    parent = os.getpid()
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def bind() -> None:
        os.setsid()
        if prctl:
            prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            os._exit(1)

    return bind


def describe_exit(status: int) -> str:
    """A child's return code in words."""
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"


def memory_caps() -> dict[str, int]:
    """The shell's limits on the memory that each process may map, in bytes."""
    caps = {name: resource.getrlimit(kind)[0] for name, kind in _MEMORY_CAPS.items()}
    return {name: cap for name, cap in caps.items() if cap != resource.RLIM_INFINITY}


def memory_cap_note() -> str:
    """The shell's limits, for the end of a message. Past one, libraries fail in ways that do not mention memory."""
    return "".join(f" (`{name}` limits each process to {byte_size(cap)})" for name, cap in memory_caps().items())


def return_freed_memory() -> None:
    """glibc keeps what each thread has freed for that thread alone, so the peaks of successive jobs would add up."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
