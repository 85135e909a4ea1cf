"""Reads a polynomial in any export format, which is told by its content and not by its name."""

import contextlib
import gzip
import json
import re
import sys
import zlib
from collections.abc import Iterable, Iterator, Sequence
from math import prod
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.base.files import PathLike, user_path
from orchestrator.errors import InputError
from orchestrator.formats.expression import read_expression
from orchestrator.formats.header import Claim, ModularPoint, Reading, Value, claim_of_record, claim_of_text
from orchestrator.formats.printout import Printout
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.text.grammar import MAX_DIGITS, ReadError
from orchestrator.text.inputs import bare_text, decode_text

MAX_BYTES = 2**31

_HEAD = 2000
_JSON = re.compile(r'\s*\{\s*"')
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
    return decode_text(data)


def read_polynomial(text: str, at: ModularPoint) -> Reading:
    with _located(text := bare_text(text)):
        if _JSON.match(text):
            return _read_json(_document(text), text, at)
        if _MPSOLVE_OPTION.match(text) and re.search(r"(?i)degree *=", text[:_HEAD]):
            return _read_mpsolve(text, at)
        return read_expression(text, at)


def read_claim(text: str) -> Claim:
    """What a text says that it is, before its polynomial is read."""
    with _located(text := bare_text(text)):
        return (
            claim_of_record(_document(text))
            if _JSON.match(text)
            else claim_of_text(text, Printout.of(text[:_HEAD]).label)
        )


@contextlib.contextmanager
def _located(text: str) -> Iterator[None]:
    try:
        yield
    except ReadError as error:
        line = text.count("\n", 0, error.position) + 1
        column = error.position - text.rfind("\n", 0, error.position)
        raise InputError(f"line {line}, column {column}: {error}") from None


def _document(text: str) -> Any:
    try:
        return json.loads(text, parse_int=str, object_pairs_hook=_fields)
    except json.JSONDecodeError as error:
        raise ReadError(error.msg, error.pos) from None
    except RecursionError:
        raise ReadError("the JSON is nested too deeply") from None


def _read_json(document: dict[str, Any], text: str, at: ModularPoint) -> Reading:
    if at.named is not None:
        return _from_terms(document, max(0, text.find('"terms"')), at)
    pairs, position = document.get("coefficients"), max(0, text.find('"coefficients"'))
    if not isinstance(pairs, list) or not 0 < len(pairs) <= MAX_DEGREE + 1:
        raise ReadError('expected "coefficients": a list of [real, imaginary] pairs', position)
    for power, pair in enumerate(pairs):
        if not (isinstance(pair, list) and len(pair) == 2 and all(map(_is_number, pair))):
            raise ReadError(f"the coefficient of u^{power} is not a pair of integers or fractions", position)
    return _from_pairs(pairs, at, str(document.get("variable", "u")).strip(), claim_of_record(document))


def _from_terms(document: dict[str, Any], position: int, at: ModularPoint) -> Reading:
    names, terms, total = document.get("variables"), document.get("terms"), mpz(0)
    if not (isinstance(names, list) and isinstance(terms, list)):
        raise ReadError('expected "variables" and "terms", a list of [exponents, [real, imaginary]]', position)
    point = [at.of_name(str(name), position) for name in names]
    for number, term in enumerate(terms, 1):
        match term:
            case [[*exponents], [real, imag]] if (
                len(exponents) == len(point)
                and all(map(_is_exponent, exponents))
                and _is_number(real)
                and _is_number(imag)
            ):
                powers = (pow(z, int(e), at.modulus) for z, e in zip(point, exponents, strict=True))
                total += prod(powers, start=_residue(real, at) + at.i * _residue(imag, at))
            case _:
                raise ReadError(f"term {number} is not {len(point)} exponents and a pair of exact numbers", position)
    return Reading(total % at.modulus, 0, None, claim_of_record(document), f"a list of {len(terms):,} terms")


def _is_exponent(word: Any) -> bool:
    return isinstance(word, str) and bool(re.fullmatch("[0-9]{1,7}", word))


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
