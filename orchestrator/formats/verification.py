"""Says whether a polynomial from anywhere is Z(u, M, N), by comparing it with the lattice at random points."""

import contextlib
import gzip
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Unpack

from flint import nmod
from gmpy2 import mpq, mpz

from orchestrator.answers import Provenance
from orchestrator.arithmetic.exact_point import imaginary_unit
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.files import PathLike, user_path
from orchestrator.base.tasks import INLINE
from orchestrator.engine.settings import total_memory
from orchestrator.errors import InputError, TooLargeError
from orchestrator.formats.expression import read_expression
from orchestrator.formats.header import Claim, ModularPoint, Printout, Reading, Value, claim_of_text
from orchestrator.keywords import ModelKeywords, lists_keywords
from orchestrator.methods.lattice import direct
from orchestrator.models.catalogue import exact_values, model_of
from orchestrator.models.families import PARAMETERS
from orchestrator.models.interface.model import MAX_DEGREE, FreeModel, Model
from orchestrator.models.interface.options import FREE
from orchestrator.pipeline.checkers import Checker, LatticeChecker, Size, checkers
from orchestrator.pipeline.free import KnownValue, known_value
from orchestrator.text.grammar import MAX_DIGITS, ReadError
from orchestrator.text.inputs import bare_text, decode_text, exactly, shown, whole_number

POINTS = 3
MAX_SECONDS = 3600

_MAY_BE_FREE = re.compile("(?i)weights|free")


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It counts as true when the polynomial is Z(u, M, N). The size is None if it fits none."""

    matches: bool
    M: int | None
    N: int | None
    reason: str
    variable: str | None = "u"
    """The name that was taken as the variable, or None if the text has none."""
    reading: str = ""
    """How the text was read."""
    shift: str = "0"
    """The variable stands for u plus this."""
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The parameters of the model that it was compared with. The paper's has none."""

    def __bool__(self) -> bool:
        return self.matches

    def __str__(self) -> str:
        name = model_of(**self.parameters).title(self.M, self.N) if self.M else "Z(u, M, N) for any M and N"
        meaning = "u" if self.shift == "0" else f"u + {self.shift}".replace("+ -", "- ")
        if self.variable not in (None, meaning):
            name += f", with {self.variable} for {meaning}"
        if self.matches:
            return f"this is {name}: {self.reason}"
        return f"this is NOT {name}: {self.reason} (it was read as {self.reading})"


class _Sample:
    """A text's polynomial at random points (x, p), and at x = q modulo q^2, which shows its two lowest terms."""

    def __init__(self, text: str, shift: GaussianRational, suits: Callable[[int], bool] = bool) -> None:
        """The text is read in one pass, with primes that `suits` accepts."""
        self.points, (q,) = _points(direct.PRIME_BITS, POINTS, suits), _points(62, 1)
        # The q-th power lifts a fourth root of unity to q^2.
        i = _joined({p: imaginary_unit(p) for p in self.points} | {q * q: pow(imaginary_unit(q), q, q * q)})
        x = self.points | {q * q: q}
        at_u = ModularPoint(mpz(prod(x)), i * _joined(x), i)
        shifted = (at_u.variable + at_u.gaussian(shift.real, shift.imag)) % at_u.modulus
        self._q, self._i, self.reading = q, i, read_polynomial(text, replace(at_u, variable=shifted))

    def size_shown(self, model: Model) -> Size | None:
        return model.size_shown(int(self.reading.value % self._q**2), self._q, self.reading.degree)

    def fault_of_lowest_terms(self, model: Model, size: Size | None) -> str | None:
        if not size:
            return "its lowest terms and its degree fit no size"
        if not (shown := self.size_shown(model)):
            return "its lowest terms or its degree are wrong"
        return None if size == shown else f"its lowest terms are those of {model.title(*shown)}"

    def difference(self, checker: Checker, size: Size) -> str | None:
        _, length = checker.channel.width_and_length(*size)
        for p, x in self.points.items():
            i = nmod(int(self._i % p), p)
            if checker.values(INLINE, [length], i * x, i)[0][size] != int(self.reading.value % p):
                return f"it differs from the lattice at u = {x} i modulo {p}"
        return None


@lists_keywords
def verify(
    path: PathLike, size: Sequence[int] | None = None, *, shift: Any = 0, **parameters: Unpack[ModelKeywords]
) -> Verdict:
    """`verify_text` on a file, which may be gzipped."""
    size, shift, _ = _valid(size), GaussianRational.of(shift), exact_values(parameters)
    try:
        return verify_text(_read_text(path), size, shift=shift, **parameters)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


@lists_keywords
def verify_text(
    text: str, size: Sequence[int] | None = None, *, shift: Any = 0, **parameters: Unpack[ModelKeywords]
) -> Verdict:
    """Whether the text is Z at `size`, or else at the size in its label, or else at that which its lowest terms imply.

    The model is the one that the text names, changed by any `parameters`. The text's variable stands
    for u + `shift`, where `shift` is a Gaussian rational.
    """
    if not isinstance(text, str):
        raise InputError(f"verify_text takes a text, not {shown(text)}")
    shift = GaussianRational.of(shift)
    given: dict[str, Any] = {name: value for name, value in parameters.items() if value is not None}
    if _MAY_BE_FREE.search(text) or "weights" in given or exact_values(given).get("delta") == FREE:
        claim = _read_claim(text)
        if isinstance(model := model_of(**claim.keywords | given), FreeModel):
            return _verify_free(text, model, _valid(size) or claim.size or claim.size_in_title, shift, claim)
    sample = _Sample(text, shift)
    claim = sample.reading.claim
    model = model_of(**claim.keywords | given)
    chosen = _valid(size) or claim.size or (sample.size_shown(model) if model.shows_its_size else claim.size_in_title)
    if not chosen and not model.shows_its_size:
        raise InputError(f"a polynomial of {model.description} does not show its size; give it with --size M N")
    fault = sample.fault_of_lowest_terms(model, chosen) if model.shows_its_size else None
    if chosen and not fault:
        checker = _lattice(model, chosen)
        if not all(map(checker.suits, sample.points)):
            sample = _Sample(text, shift, checker.suits)
        fault = sample.difference(checker, chosen)
    return _verdict(fault, model, chosen, sample.reading, claim, shift)


def _verify_free(text: str, model: FreeModel, size: Size | None, shift: GaussianRational, claim: Claim) -> Verdict:
    """The text's variables must have the model's names."""
    if not size or shift != 0:
        raise InputError("with --weights or --delta free, give the size with --size M N, and no --shift")
    checker, known = _lattice(model.sample, size), dict[int, KnownValue]()
    while len(known) < POINTS:
        found = known_value(INLINE, model, checker, size)
        known[found.i.modulus()] = found

    named = {name: _joined({p: k.point[name] for p, k in known.items()}) for name in model.variables}
    first, i = next(iter(named.values()), mpz(0)), _joined({p: k.i for p, k in known.items()})
    reading = read_polynomial(text, ModularPoint(mpz(prod(known)), first, i, named))
    faults = (f"it differs from the {k.words[-1]}" for p, k in known.items() if k.value != int(reading.value % p))
    return _verdict(next(faults, None), model, size, replace(reading, variable=None), claim, shift)


def _verdict(
    fault: str | None, model: Model, size: Size | None, reading: Reading, claim: Claim, shift: GaussianRational
) -> Verdict:
    if fault and claim.unread_title:
        raise InputError(
            f"cannot read the title {claim.unread_title!r}, which may name another model than {model.description}; "
            "write it as in `Z(u, 2, 3; delta=3/2) by sixvertex` in the first comment, or delete it"
        )
    M, N = size or (None, None)
    reason = fault or f"it agrees with the lattice at {POINTS} random points modulo random primes"
    return Verdict(not fault, M, N, reason, reading.variable, reading.how, str(shift), model.parameters)


def _lattice(model: Model, size: Size) -> LatticeChecker:
    """The cheapest way to evaluate it."""
    model.require_size(*size)
    for checker, seconds in checkers(LatticeChecker, model, *size).items():
        _, length = checker.channel.width_and_length(*size)
        if POINTS * seconds <= MAX_SECONDS and checker.estimate([length]).memory <= total_memory():
            return LatticeChecker(checker.channel, checker.width)
    raise TooLargeError(f"evaluating {model.title(*size)} on the lattice would take over an hour or too much memory")


def _valid(size: Sequence[int] | None) -> tuple[int, int] | None:
    if size is None:
        return None
    M, N = exactly(2, size, "size must be a pair (M, N)")
    return whole_number(M, "M"), whole_number(N, "N")


def _points(bits: int, count: int, suits: Callable[[int], bool] = bool) -> dict[int, int]:
    """A random x for each of so many random primes in which -1 is a square."""
    found: dict[int, int] = {}
    while len(found) < count:
        x, p = random_point(bits, order=4)
        if suits(p):
            found[p] = x
    return found


def _joined(residues: Mapping[int, Any]) -> mpz:
    """The one residue that is each of these modulo its key. The keys are coprime."""
    modulus = mpz(prod(residues))
    return sum(int(r) * (modulus // m) * pow(modulus // m, -1, m) for m, r in residues.items()) % modulus


# --- Reading a polynomial in any export format, which is told by its content and not by its name.

MAX_BYTES = 2**31

_HEAD = 2000
_JSON = re.compile(r'\s*\{\s*"')
_NUMBER = re.compile(rf"\s*[+-]?[0-9]{{1,{MAX_DIGITS}}}(?:/(?!0++\s*$)[0-9]{{1,{MAX_DIGITS}}})?\s*")
_EXPONENT = re.compile("[0-9]{1,7}")
_RECORD_FIELDS = ("m", "n", "variable", "coefficients", "variables", "terms", *Provenance.__annotations__)
_MPSOLVE_OPTION = re.compile(r"(?:\s|![^\n]*+)*+([a-z]++)\s*+(?:=\s*+([0-9]{1,9})\s*+)?;", re.IGNORECASE)


def _read_text(path: PathLike) -> str:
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


def _read_claim(text: str) -> Claim:
    """What a text says that it is, before its polynomial is read."""
    with _located(text := bare_text(text)):
        if _JSON.match(text):
            return _claim_of_record(_document(text))
        return claim_of_text(text, Printout(text[:_HEAD]).label)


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
        if not _is_list(pair, 2, _NUMBER):
            raise ReadError(f"the coefficient of u^{power} is not a pair of integers or fractions", position)
    return _from_pairs(pairs, at, str(document.get("variable", "u")).strip(), _claim_of_record(document))


def _from_terms(document: dict[str, Any], position: int, at: ModularPoint) -> Reading:
    names, terms, total = document.get("variables"), document.get("terms"), mpz(0)
    if not (isinstance(names, list) and isinstance(terms, list)):
        raise ReadError('expected "variables" and "terms", a list of [exponents, [real, imaginary]]', position)
    point = [at.of_name(str(name), position) for name in names]
    for number, term in enumerate(terms, 1):
        match term:
            case [exponents, pair] if _is_list(exponents, len(point), _EXPONENT) and _is_list(pair, 2, _NUMBER):
                powers = (pow(z, int(e), at.modulus) for z, e in zip(point, exponents, strict=True))
                total += prod(powers, start=_residue(pair, at))
            case _:
                raise ReadError(f"term {number} is not {len(point)} exponents and a pair of exact numbers", position)
    return Reading(total % at.modulus, 0, None, _claim_of_record(document), f"a list of {len(terms):,} terms")


def _claim_of_record(record: dict[str, Any]) -> Claim:
    """What a JSON export claims, from its fields with their names in lower case."""
    size = (whole_number(record["m"], "M"), whole_number(record["n"], "N")) if {"m", "n"} <= set(record) else None
    unknown = ", ".join(sorted(record.keys() - {*PARAMETERS, *_RECORD_FIELDS})) or None
    return Claim(size, {name: record[name] for name in PARAMETERS if name in record}, unread_title=unknown)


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
            if len(words) == due or not _NUMBER.fullmatch(word[1]):
                raise ReadError(f"{word[1][:20]!r} is not one of the {due} exact numbers due", word.start())
            words.append(word[1])
    if len(words) < due:
        raise ReadError(f"degree {degree} needs {due} numbers, not {len(words)}", len(text))
    return _from_pairs(zip(words[::2], words[1::2], strict=True), at, "u", claim_of_text(text))


def _from_pairs(pairs: Iterable[Sequence[str]], at: ModularPoint, variable: str, claim: Claim) -> Reading:
    value = at.polynomial((Value(_residue(pair, at)) for pair in pairs), at.variable)
    how = f"a list of {value.degree + 1:,} coefficients, the constant first"
    return Reading(value.residue, value.degree, variable, claim, how)


def _is_list(words: Any, length: int, form: re.Pattern[str]) -> bool:
    """Whether a piece of JSON is a list of so many texts of this form."""
    has_length = isinstance(words, list) and len(words) == length
    return has_length and all(isinstance(word, str) and form.fullmatch(word) for word in words)


def _residue(pair: Sequence[str], at: ModularPoint) -> mpz:
    return at.gaussian(*(mpq(word.strip().removeprefix("+"), 10) for word in pair))
