"""One line for an error that the product did not raise on purpose."""

import os
import traceback
from pathlib import Path

from orchestrator.base.processes import memory_cap_note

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
