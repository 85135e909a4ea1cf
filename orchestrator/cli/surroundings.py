"""Prepares a command's process for the libraries that it is about to import."""

import ctypes
import os

from orchestrator.base.processes import memory_caps
from orchestrator.errors import InputError
from orchestrator.text.units import byte_size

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
