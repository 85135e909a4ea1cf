"""Compiles a kernel at its first call, and keeps the machine code for later processes.

numba's own cache has no checksum, lets its faults through, and numbers its files in an index that
two machines can garble between them. Here a file is named after all that decides its code, and any
fault in loading or saving it is a miss.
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
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from orchestrator.arithmetic.kernels import cache_folder
from orchestrator.base.activity import compilation
from orchestrator.base.files import replacing
from orchestrator.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_CHECKSUM_BYTES = 32


def kernel(function: Function) -> Function:
    """Compile without the GIL and without reference counts: callers allocate, and slices are free."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.njit(nogil=True, _nrt=False, error_model="numpy")(function)
    compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def _refuse(*_: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but the kernels exist only as compiled code; unset it")


class _KernelCache(NullCache):
    """One file for each signature of a function: a checksum, and then the pickled code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            path = self._path(signature, context)
            data = path.read_bytes()
            checksum, code = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum == _checksum(path, code):
                return CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return  # the code holds addresses of this process
        with contextlib.suppress(Exception):
            path = self._path(signature, compiled.target_context)
            code = serialize.dumps(compiled._reduce())
            with replacing(path, durable=False) as file:
                file.writelines([_checksum(path, code), code])

    def _path(self, signature: Any, context: Any) -> Path:
        function = self._function
        captured = serialize.dumps([cell.cell_contents for cell in function.__closure__ or ()])
        source = (function.__module__, function.__qualname__, function.__code__.co_firstlineno, captured)
        processor = context.codegen().magic_tuple()  # its architecture, its model and its instruction sets
        compiler = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        switches = (numba.config.BOUNDSCHECK, numba.config.OPT)
        key = hashlib.sha256(repr((source, signature, processor, compiler, switches)).encode())
        return cache_folder() / f"{function.__name__}-{key.hexdigest()[:32]}.kernel"


def _checksum(path: Path, code: bytes) -> bytes:
    """It covers the name too, so that no file can stand in for another."""
    return hashlib.sha256(path.name.encode() + code).digest()


class _Announcer(event.Listener):
    """Tells the progress display of our compilations. numba reports those of the caller's own functions too."""

    def on_start(self, notice: Any) -> None:
        if self._is_ours(notice):
            compilation.begin()

    def on_end(self, notice: Any) -> None:
        if self._is_ours(notice):
            compilation.end()

    @staticmethod
    def _is_ours(notice: Any) -> bool:
        return isinstance(getattr(notice.data["dispatcher"], "_cache", None), _KernelCache)


event.register("numba:compile", _Announcer())
