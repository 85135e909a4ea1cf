"""Values as MessagePack, with long integers and arrays in binary. Unlike a pickle, it can run no code."""

import dataclasses
import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import msgpack
import numpy as np
from gmpy2 import mpq, mpz

from orchestrator.base.tasks import Shared
from orchestrator.engine.kept import KeptArray
from orchestrator.singular.templates import FOLDER

_INTEGER, _ARRAY = 1, 2


def encode(value: Any) -> bytes:
    return bytes(msgpack.packb(value, default=_extension))


def decode(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_from_extension, strict_map_key=False)


def _extension(value: Any) -> Any:
    if isinstance(value, int | mpz):
        return msgpack.ExtType(_INTEGER, value.to_bytes(value.bit_length() // 8 + 1, "little", signed=True))
    if isinstance(value, np.ndarray):
        return msgpack.ExtType(_ARRAY, encode([value.dtype.str, value.shape, value.tobytes()]))
    raise TypeError(f"cannot store a {type(value).__name__}")


def _from_extension(code: int, data: bytes) -> Any:
    if code == _INTEGER:
        return mpz.from_bytes(data, "little", signed=True)
    dtype, shape, buffer = decode(data)
    return np.frombuffer(buffer, dtype).reshape(shape).copy()


def key_of(*parts: Any) -> str:
    """A checksum of functions and their arguments, and of all the code and templates that they may run."""
    return hashlib.sha256(msgpack.packb([source_checksum(), parts], default=_identity)).hexdigest()[:32]


def _identity(value: Any) -> Any:
    if isinstance(value, Shared):
        return value.key
    if isinstance(value, KeptArray):
        return [value.name, value.offset]
    if isinstance(value, range):
        return [value.start, value.stop, value.step]
    if dataclasses.is_dataclass(value):
        return [type(value).__name__, *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if callable(value):
        return [value.__module__, value.__qualname__]
    if isinstance(value, mpq):
        return [value.numerator, value.denominator]
    return [value.real, value.imag] if isinstance(value, complex) else _extension(value)


@cache
def source_checksum() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")) + sorted(FOLDER.rglob("*.j2")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
