"""Says whether a polynomial from anywhere is Z(u, M, N), by comparing it with the lattice at random points."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, Unpack

from flint import nmod
from gmpy2 import mpz

from orchestrator.arithmetic.exact_point import imaginary_unit
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.files import PathLike
from orchestrator.base.tasks import INLINE
from orchestrator.engine.settings import total_memory
from orchestrator.errors import InputError, TooLargeError
from orchestrator.formats.header import Claim, ModularPoint, Reading
from orchestrator.formats.readers import read_claim, read_polynomial, read_text
from orchestrator.keywords import ModelKeywords, lists_keywords
from orchestrator.methods.lattice import direct
from orchestrator.models.catalogue import exact_values, model_of
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import Model
from orchestrator.models.interface.options import FREE
from orchestrator.pipeline.checkers import Checker, LatticeChecker, Size, checkers
from orchestrator.pipeline.free import KnownValue, known_value
from orchestrator.text.inputs import exactly, shown, whole_number
from orchestrator.text.numbers import GaussianRational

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


@dataclass(frozen=True)
class _Sample:
    """A text's polynomial at random points (x, p), and at x = q modulo q^2, which shows its two lowest terms."""

    reading: Reading
    points: dict[int, int]
    """The x of each p."""
    q: int
    at_u: ModularPoint

    @classmethod
    def of(cls, text: str, shift: GaussianRational, suits: Callable[[int], bool] = bool) -> "_Sample":
        """The text read in one pass, with primes that `suits` accepts."""
        points, (q,) = _points(direct.PRIME_BITS, POINTS, suits), _points(62, 1)
        # The q-th power lifts a fourth root of unity to q^2.
        i = _joined({p: imaginary_unit(p) for p in points} | {q * q: pow(imaginary_unit(q), q, q * q)})
        x = points | {q * q: q}
        at_u = ModularPoint(mpz(prod(x)), i * _joined(x) % prod(x), i)
        return cls(read_polynomial(text, at_u.shifted(shift)), points, q, at_u)

    def size_shown(self, model: Model) -> Size | None:
        return model.size_shown(int(self.reading.value % self.q**2), self.q, self.reading.degree)


@lists_keywords
def verify(
    path: PathLike, size: Sequence[int] | None = None, *, shift: Any = 0, **parameters: Unpack[ModelKeywords]
) -> Verdict:
    """`verify_text` on a file, which may be gzipped."""
    size, shift, _ = _valid(size), GaussianRational.of(shift), exact_values(parameters)
    try:
        return verify_text(read_text(path), size, shift=shift, **parameters)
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
        claim = read_claim(text)
        if isinstance(model := model_of(**claim.keywords | given), FreeModel):
            return _verify_free(text, model, _valid(size) or claim.size or claim.size_in_title, shift, claim)
    sample = _Sample.of(text, shift)
    claim = sample.reading.claim
    model = model_of(**claim.keywords | given)
    chosen = _valid(size) or claim.size or (sample.size_shown(model) if model.shows_its_size else claim.size_in_title)
    if not chosen and not model.shows_its_size:
        raise InputError(f"a polynomial of {model.description} does not show its size; give it with --size M N")
    fault = _fault_of_lowest_terms(sample, model, chosen) if model.shows_its_size else None
    if chosen and not fault:
        checker = _lattice(model, chosen)
        if not all(map(checker.suits, sample.points)):
            sample = _Sample.of(text, shift, checker.suits)
        fault = _difference(sample, checker, chosen)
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


def _fault_of_lowest_terms(sample: _Sample, model: Model, size: Size | None) -> str | None:
    shown = sample.size_shown(model)
    if not size:
        return "its lowest terms and its degree fit no size"
    if size == shown:
        return None
    return (
        f"its lowest terms are those of {model.title(*shown)}" if shown else "its lowest terms or its degree are wrong"
    )


def _difference(sample: _Sample, checker: Checker, size: Size) -> str | None:
    _, length = checker.channel.width_and_length(*size)
    for p, x in sample.points.items():
        i = nmod(int(sample.at_u.i % p), p)
        if checker.values(INLINE, [length], i * x, i)[0][size] != int(sample.reading.value % p):
            return f"it differs from the lattice at u = {x} i modulo {p}"
    return None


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
