"""What the system is asked about processes: children that cannot outlive this one, limits, and failures."""

import contextlib
import ctypes
import fcntl
import os
import resource
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any
from weakref import WeakSet

from orchestrator.errors import SixVertexError
from orchestrator.text.inputs import byte_size

TRACEBACK_VARIABLE = "SIXVERTEX_TRACEBACK"

_PR_SET_PDEATHSIG = 1
_MEMORY_CAPS = {"ulimit -v": resource.RLIMIT_AS, "ulimit -d": resource.RLIMIT_DATA}
_PACKAGE_PARENT = str(Path(__file__).parents[2])

_lifelines = WeakSet[IO[bytes]]()


class ChildProcess(subprocess.Popen[bytes]):
    """A program that is killed at the end of its `with` block, and on Linux also when this process dies in any way.

    It has a session of its own, so that Ctrl-C reaches only its parent: Singular would answer with a prompt and wait.

    No code of ours runs in the child. That would take a real `fork`, which can hang the caller's OpenBLAS. Instead the
    child inherits the reading end of a pipe, the lifeline, to which nobody writes. When the other end closes, Linux
    signals the child's process group (`F_SETSIG` in fcntl(2)). So it does not matter which thread started it.
    """

    def __init__(self, command: Sequence[str], pass_fds: Sequence[int] = (), **keywords: Any) -> None:
        theirs, ours = os.pipe()
        self._lifeline = os.fdopen(ours, "wb", buffering=0)
        _lifelines.add(self._lifeline)
        try:
            super().__init__(command, pass_fds=[theirs, *pass_fds], start_new_session=True, **keywords)
            if sys.platform == "linux":
                fcntl.fcntl(theirs, fcntl.F_SETOWN, -self.pid)
                fcntl.fcntl(theirs, fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(theirs, fcntl.F_SETFL, os.O_ASYNC)
        except BaseException:
            self._lifeline.close()
            raise
        finally:
            os.close(theirs)

    def close(self) -> None:
        """SIGKILL is the only signal that every build of Singular obeys promptly."""
        self.kill()
        self.wait()
        for pipe in filter(None, (self._lifeline, self.stdin, self.stdout, self.stderr)):
            with contextlib.suppress(OSError):
                pipe.close()

    def __exit__(self, *exception: object) -> None:
        self.close()


def _drop_lifelines() -> None:
    """Else a fork of the caller would keep the caller's children alive."""
    for lifeline in _lifelines:
        lifeline.close()


os.register_at_fork(after_in_child=_drop_lifelines)


def die_with(parent: int) -> None:
    """For a fork of one of our own processes, which have one thread: end when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if sys.platform != "linux" or os.getppid() != parent:
        threading.Thread(target=watch, daemon=True).start()


def folder_identity(folder: str = "") -> tuple[int, int] | None:
    """The same under each of a folder's names. By default it is the working folder's, which may have lost its name."""
    with contextlib.suppress(OSError):
        found = Path(folder).stat()
        return found.st_dev, found.st_ino
    return None


def import_path() -> list[str]:
    """`sys.path` without the working folder, where a user's `statistics.py` would take the place of Python's."""
    folders, here = [*map(str, sys.path), _PACKAGE_PARENT], folder_identity()
    return [folder for folder in folders if folder_identity(folder) != here or folder_identity(_PACKAGE_PARENT) == here]


def python_command(module: str, function: str) -> list[str]:
    """The command for a new Python that imports as this one does, calls a function, and exits with its result."""
    code = f"import sys; sys.path[:] = {import_path()!a}; from {module} import {function}; sys.exit({function}())"
    return [sys.executable, "-c", code]


def allow_open_files(count: int) -> None:
    """Raise the soft limit (`ulimit -Sn`) to this many, as far as the system lets it. Children inherit it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    most = count if hard == resource.RLIM_INFINITY else min(count, hard)
    if soft != resource.RLIM_INFINITY and soft < count:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (most, hard))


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


def describe_error(error: Exception) -> str:
    """One line, also for an error that the product did not raise on purpose."""
    if isinstance(error, SixVertexError):
        return str(error)
    if os.environ.get(TRACEBACK_VARIABLE):
        return "".join(traceback.format_exception(error)).rstrip()
    # Libraries wrap a failed import in a page of advice, which ends with the cause.
    cause = str(error).strip().rpartition("\n")[2][:300] + memory_cap_note()
    if isinstance(error, MemoryError):
        return f"out of memory{memory_cap_note()}"
    if isinstance(error, ImportError):
        return f"cannot load a library: {cause}"
    if isinstance(error, OSError):
        return cause
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = f"{Path(place.filename).name}:{place.lineno}"
    return f"unexpected {type(error).__name__} at {where}: {cause}; {TRACEBACK_VARIABLE}=1 shows more"
