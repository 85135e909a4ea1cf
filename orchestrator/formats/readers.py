"""Reads a polynomial in any export format, which is told by its content and not by its name."""

import gzip
import json
import re
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gmpy2 import mpz

from orchestrator.base.files import PathLike
from orchestrator.errors import InputError
from orchestrator.formats.expression import MAX_DIGITS, Substitution, Value, error_at, read_expression
from orchestrator.models.cylinder import MAX_DEGREE
from orchestrator.text.inputs import decode_text, whole_number

MAX_BYTES = 2**31

_HEAD = 2000
_CLAIM = re.compile(r"\bz(?:[(\[] *u_? *,|_\{) *([0-9]{1,9}) *, *([0-9]{1,9}) *[)\]}]", re.IGNORECASE)
_INTEGER = re.compile(rf"\s*[+-]?[0-9]{{1,{MAX_DIGITS}}}\s*")
_MPSOLVE_OPTION = re.compile(r"(?:\s|![^\n]*+)*+([a-z]++)\s*+(?:=\s*+([0-9]{1,9})\s*+)?;", re.IGNORECASE)


@dataclass(frozen=True)
class Reading:
    value: mpz
    degree: int
    """An upper bound."""
    claimed_size: tuple[int, int] | None
    """The (M, N) that the text names, if it names one."""


def read_text(path: PathLike) -> str:
    """A file's text, unzipped if need be. `-` is standard input."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).expanduser().open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"  # type: ignore[union-attr]
            stream, data = gzip.GzipFile(fileobj=file) if zipped else file, bytearray()
            while len(data) <= MAX_BYTES and (chunk := stream.read(1 << 24)):
                data += chunk
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES:,} bytes")
    return decode_text(bytes(data))


def read_polynomial(text: str, at: Substitution) -> Reading:
    if re.match(r'\s*\{\s*"', text):
        return _read_json(text, at)
    value = (
        _read_mpsolve(text, at) if _MPSOLVE_OPTION.match(text) and re.search(r"(?i)degree *=", text[:_HEAD]) else None
    )
    claim = _CLAIM.search(text, 0, _HEAD)
    return Reading(*(value or read_expression(text, at)), (int(claim[1]), int(claim[2])) if claim else None)


def _read_json(text: str, at: Substitution) -> Reading:
    try:
        document = {key.lower(): value for key, value in json.loads(text, parse_int=str).items()}
    except json.JSONDecodeError as error:
        raise error_at(text, error.pos, error.msg) from None
    except RecursionError:
        raise error_at(text, 0, "the JSON is nested too deeply") from None
    pairs, position = document.get("coefficients"), max(0, text.find('"coefficients"'))
    if str(document.get("variable", "u")).strip().lower() != "u":
        raise error_at(text, max(0, text.find('"variable"')), "the variable must be u")
    if not isinstance(pairs, list) or not 0 < len(pairs) <= MAX_DEGREE + 1:
        raise error_at(text, position, 'expected "coefficients": a list of [real, imaginary] pairs')

    def coefficient(power: int, pair: Any) -> Value:
        if not (
            isinstance(pair, list)
            and len(pair) == 2
            and all(isinstance(s, str) and _INTEGER.fullmatch(s) for s in pair)
        ):
            raise error_at(text, position, f"the coefficient of u^{power} is not a pair of integers")
        return (_integer(pair[0]) + at.i * _integer(pair[1])) % at.modulus, 0

    size = (whole_number(document["m"], "M"), whole_number(document["n"], "N")) if {"m", "n"} <= set(document) else None
    return Reading(*at.polynomial(coefficient(power, pair) for power, pair in enumerate(pairs)), size)


def _read_mpsolve(text: str, at: Substitution) -> Value:
    position, degree = 0, 0
    while option := _MPSOLVE_OPTION.match(text, position):
        if option[1].lower() == "degree" and option[2] and int(option[2]) <= MAX_DEGREE:
            degree = int(option[2])
        elif option[1].lower() not in ("dense", "monomial", "integer", "complex"):
            raise error_at(text, option.start(1), "Z needs a dense, complex, integer polynomial of a stated degree")
        position = option.end()
    numbers: list[mpz] = []
    for word in re.compile(r"![^\n]*|([^\s!\x1a]+)").finditer(text, position):
        if word[1]:
            if len(numbers) == 2 * degree + 2 or not _INTEGER.fullmatch(word[1]):
                raise error_at(text, word.start(), f"{word[1][:20]!r} is not one of the {2 * degree + 2} integers due")
            numbers.append(_integer(word[1]) % at.modulus)
    if len(numbers) < 2 * degree + 2:
        raise error_at(text, len(text), f"degree {degree} needs {2 * degree + 2} integers, not {len(numbers)}")
    return at.polynomial((real + at.i * imag, 0) for real, imag in zip(numbers[::2], numbers[1::2], strict=True))


def _integer(word: str) -> mpz:
    return mpz(word.strip().removeprefix("+"), 10)
