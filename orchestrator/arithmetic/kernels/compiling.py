"""Compiles a kernel at its first call, and keeps the machine code for later processes.

numba's own cache has no checksum, lets its faults through, and numbers its files in an index that
two machines can garble between them. Here a file is named after all that decides its code, and any
fault in loading or saving it is a miss. That takes numba's private API, all of which is used in this file and under a
guard: a release of numba that changes it costs the cache, and nothing else.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import llvmlite
import numba
import numpy as np

from orchestrator.arithmetic.kernels import cache_folder
from orchestrator.base.files import replacing
from orchestrator.base.tasks import COMPILING, begin_stage
from orchestrator.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_CHECKSUM_BYTES = 32


def kernel(function: Function) -> Function:
    """Compile without the GIL and without reference counts: callers allocate, and slices are free."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.njit(nogil=True, error_model="numpy", **_private_options())(function)
    with contextlib.suppress(Exception):
        compiled._cache = _KernelCache(function, compiled._cache)
    return cast(Function, compiled)


def start_compiler() -> None:
    """Do now what numba would do when it loads the first kernel."""
    with contextlib.suppress(Exception):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()


def _private_options() -> dict[str, bool]:
    """The switch that turns reference counts off, if numba still has it."""
    with contextlib.suppress(Exception):
        from numba.core.registry import CPUDispatcher

        if hasattr(CPUDispatcher.targetdescr.options, "_nrt"):
            return {"_nrt": False}
    return {}


def _refuse(*_: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels exist only as compiled code; unset it")


class _KernelCache:
    """One file for each signature of a function: a checksum, and then the pickled code.

    numba's idle cache, whose place it takes, answers any other call.
    """

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        self._function, self._idle = function, idle

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    def load_overload(self, *arguments: Any, **_: Any) -> Any:
        with contextlib.suppress(Exception):
            from numba.core.compiler import CompileResult

            signature, context = arguments
            context.refresh()
            path = self._path(signature, context)
            data = path.read_bytes()
            checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, *arguments: Any, **_: Any) -> None:
        with contextlib.suppress(Exception):
            signature, compiled = arguments
            if compiled.library.has_dynamic_globals:
                return  # the code holds addresses of this process
            path, code = self._path(signature, compiled.target_context), _pickled(compiled._reduce())
            with replacing(path, durable=False) as file:
                file.writelines([_checksum(path, code), code])

    def _path(self, signature: Any, context: Any) -> Path:
        function = self._function
        captured = _pickled([cell.cell_contents for cell in function.__closure__ or ()])
        source = (function.__module__, function.__qualname__, function.__code__.co_firstlineno, captured)
        processor = context.codegen().magic_tuple()  # its architecture, its model and its instruction sets
        compiler = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        switches = (numba.config.BOUNDSCHECK, numba.config.OPT)
        key = hashlib.sha256(repr((source, signature, processor, compiler, switches)).encode())
        return cache_folder() / f"{function.__name__}-{key.hexdigest()[:32]}.kernel"


def _pickled(value: Any) -> bytes:
    from numba.core import serialize

    return bytes(serialize.dumps(value))


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that no file can stand in for another."""
    return hashlib.sha256(path.name.encode() + code).digest()


def _announce_compilations() -> None:
    """Tell the progress display when ours begin and end. numba reports those of the caller's own functions too."""
    from numba.core import event

    class Announcer(event.Listener):
        depth = 0  # one kernel may need another

        def on_start(self, notice: Any) -> None:
            self.count(notice, 1)

        def on_end(self, notice: Any) -> None:
            self.count(notice, -1)

        def count(self, notice: Any, change: int) -> None:
            with contextlib.suppress(Exception):
                if isinstance(notice.data["dispatcher"]._cache, _KernelCache):
                    self.depth += change
                    begin_stage(COMPILING if self.depth else "")

    event.register("numba:compile", Announcer())


with contextlib.suppress(Exception):
    _announce_compilations()
