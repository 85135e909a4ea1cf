"""A command's process: prepared for its libraries, and explained when one of them fails."""

import ctypes
import os
import traceback
from pathlib import Path

from orchestrator.base.processes import memory_cap_note, memory_caps
from orchestrator.errors import InputError
from orchestrator.text.units import byte_size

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


# --- Prepares a command's process for the libraries that it is about to import.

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
