"""Reads a polynomial in any export format, which is told by its content and not by its name."""

import gzip
import json
import re
import sys
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.base.files import PathLike, user_path
from orchestrator.errors import InputError
from orchestrator.formats.expression import read_expression
from orchestrator.formats.header import Claim, claim_of_record, claim_of_text
from orchestrator.formats.modular_point import ModularPoint, Reading, Value
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.text.grammar import MAX_DIGITS, ReadError
from orchestrator.text.inputs import decode_text

MAX_BYTES = 2**31

_HEAD = 2000
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_FENCED = re.compile(r"(\s*+)```[a-z0-9]*+(\n[^`]*+)```\s*+")
_NUMBER = re.compile(rf"\s*[+-]?[0-9]{{1,{MAX_DIGITS}}}(?:/(?!0++\s*$)[0-9]{{1,{MAX_DIGITS}}})?\s*")
_MPSOLVE_OPTION = re.compile(r"(?:\s|![^\n]*+)*+([a-z]++)\s*+(?:=\s*+([0-9]{1,9})\s*+)?;", re.IGNORECASE)


def read_text(path: PathLike) -> str:
    """A file's text, unzipped if need be. `-` is standard input."""
    try:
        with sys.stdin.buffer if isinstance(path, str) and path == "-" else user_path(path).open("rb") as file:
            zipped = file.peek(2)[:2] == b"\x1f\x8b"  # type: ignore[union-attr]
            stream, data = gzip.GzipFile(fileobj=file) if zipped else file, bytearray()
            while len(data) <= MAX_BYTES and (chunk := stream.read(1 << 24)):
                data += chunk
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES:,} bytes")
    return decode_text(bytes(data))


def read_polynomial(text: str, at: ModularPoint) -> Reading:
    text = _COLOUR.sub("", text)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    try:
        if re.match(r'\s*\{\s*"', text):
            return _read_json(text, at)
        if _MPSOLVE_OPTION.match(text) and re.search(r"(?i)degree *=", text[:_HEAD]):
            return _read_mpsolve(text, at)
        return read_expression(text, at)
    except ReadError as error:
        line = text.count("\n", 0, error.position) + 1
        column = error.position - text.rfind("\n", 0, error.position)
        raise InputError(f"line {line}, column {column}: {error}") from None


def _read_json(text: str, at: ModularPoint) -> Reading:
    try:
        document = json.loads(text, parse_int=str, object_pairs_hook=_fields)
    except json.JSONDecodeError as error:
        raise ReadError(error.msg, error.pos) from None
    except RecursionError:
        raise ReadError("the JSON is nested too deeply") from None
    pairs, position = document.get("coefficients"), max(0, text.find('"coefficients"'))
    if not isinstance(pairs, list) or not 0 < len(pairs) <= MAX_DEGREE + 1:
        raise ReadError('expected "coefficients": a list of [real, imaginary] pairs', position)
    for power, pair in enumerate(pairs):
        if not (isinstance(pair, list) and len(pair) == 2 and all(map(_is_number, pair))):
            raise ReadError(f"the coefficient of u^{power} is not a pair of integers or fractions", position)
    return _from_pairs(pairs, at, str(document.get("variable", "u")).strip(), claim_of_record(document))


def _fields(items: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {key.strip().lower(): value for key, value in items}
    if len(fields) < len(items):
        raise ReadError("the JSON gives a field twice")
    return fields


def _read_mpsolve(text: str, at: ModularPoint) -> Reading:
    position, degree = 0, 0
    while option := _MPSOLVE_OPTION.match(text, position):
        if option[1].lower() == "degree" and option[2] and int(option[2]) <= MAX_DEGREE:
            degree = int(option[2])
        elif option[1].lower() not in ("dense", "monomial", "integer", "rational", "complex"):
            raise ReadError("Z needs a dense, complex, exact polynomial of a stated degree", option.start(1))
        position = option.end()
    words: list[str] = []
    due = 2 * degree + 2
    for word in re.compile(r"![^\n]*|([^\s!\x1a]+)").finditer(text, position):
        if word[1]:
            if len(words) == due or not _is_number(word[1]):
                raise ReadError(f"{word[1][:20]!r} is not one of the {due} exact numbers due", word.start())
            words.append(word[1])
    if len(words) < due:
        raise ReadError(f"degree {degree} needs {due} numbers, not {len(words)}", len(text))
    return _from_pairs(zip(words[::2], words[1::2], strict=True), at, "u", claim_of_text(text))


def _from_pairs(pairs: Iterable[Sequence[str]], at: ModularPoint, variable: str, claim: Claim) -> Reading:
    value = at.polynomial(Value(_residue(real, at) + at.i * _residue(imag, at)) for real, imag in pairs)
    how = f"a list of {value.degree + 1:,} coefficients, the constant first"
    return Reading(value.residue, value.degree, variable, claim, how)


def _is_number(word: Any) -> bool:
    return isinstance(word, str) and bool(_NUMBER.fullmatch(word))


def _residue(word: str, at: ModularPoint) -> mpz:
    return at.rational(mpq(word.strip().removeprefix("+"), 10))
