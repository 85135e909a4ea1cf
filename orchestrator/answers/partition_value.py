"""Z at a point: its exact value, or the proved digits of an irrational one."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Unpack

from flint import acb, arb

from orchestrator.answers.partition_function import ExactAnswer, Provenance, provenance_json
from orchestrator.arithmetic.balls import ball_of, precision
from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.text.inputs import digit_count
from orchestrator.text.numbers import GaussianRational

Decimals = tuple[Decimal, Decimal]
"""A real and an imaginary part, each off by at most one unit in its last digit."""


@dataclass(frozen=True, repr=False)
class PartitionValue(ExactAnswer):
    """Z(u, M, N) at one u, with the record of how it was computed. Two are equal when their numbers are."""

    M: int
    N: int
    u: GaussianRational | None
    """None for a value at weights."""
    value: GaussianRational
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(compare=False)
    checks: tuple[str, ...] = field(compare=False)
    versions: Mapping[str, str | None] = field(compare=False)
    model: Model = PAPER

    @property
    def vertices(self) -> int:
        return self.model.vertices(self.M, self.N)

    def decimal(self, digits: int = 15) -> Decimals:
        """To this many significant digits in each part."""
        real, imag = to_fmpq(self.value.real), to_fmpq(self.value.imag)
        return _rounded(lambda: arb(real), digits), _rounded(lambda: arb(imag), digits)

    def log_per_vertex(self, digits: int = 15) -> Decimals | None:
        """The principal logarithm of Z over the number of vertices. None if Z is zero."""
        real, imag = to_fmpq(self.value.real), to_fmpq(self.value.imag)
        if not (square := real**2 + imag**2):
            return None
        modulus = _rounded(lambda: arb(square).log() / (2 * self.vertices), digits)
        logarithm = modulus, _rounded(lambda: arb.atan2(arb(imag), arb(real)) / self.vertices, digits)
        self._check_logarithm(logarithm, digit_count(digits))
        return logarithm

    def _check_logarithm(self, logarithm: Decimals, digits: int) -> None:
        """Raise unless its exponential, with a unit of doubt in each last digit, can be the value."""
        with precision(4 * digits + 100):
            real, imag = (ball_of(part).real * (1 + arb(0, arb(10) ** (1 - digits))) for part in logarithm)
            if not (acb(real, imag) * self.vertices).exp().overlaps(ball_of(self.value.real, self.value.imag)):
                raise CheckError(f"the logarithm of {self.title} disagrees with its value")

    def record(self) -> dict[str, Any]:
        return super().record() | ({"variable": None, "u": None} if self.u is None else {"u": self.u.as_json()})

    def as_json(self, digits: int | None = None) -> dict[str, Any]:
        fields = self.record() | {"value": self.value.as_json()}
        if digits is None:
            return fields
        return fields | decimal_fields(
            digit_count(digits), self.decimal(digits), self.vertices, self.log_per_vertex(digits)
        )

    def as_decimals(self, digits: int) -> str:
        return decimal_lines(self.decimal(digits), self.vertices, self.log_per_vertex(digits))

    def __str__(self) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        point = "" if self.u is None else f" at u = {self.u}"
        return f"<{self.title}{point}: {_complex_text(self.decimal())}>"


def decimal_fields(digits: int, value: Decimals, vertices: int, logarithm: Decimals | None) -> dict[str, Any]:
    """What `--digits` adds to the JSON."""
    texts = logarithm and list(map(_text, logarithm))
    return {"digits": digits, "decimal": list(map(_text, value)), "vertices": vertices, "log_per_vertex": texts}


def decimal_lines(value: Decimals, vertices: int, logarithm: Decimals | None) -> str:
    shown = "undefined" if logarithm is None else _complex_text(logarithm)
    return f"Z = {_complex_text(value)}\nlog(Z) / {vertices} = {shown}"


def _rounded(ball: Callable[[], arb], digits: int) -> Decimal:
    """`ball` encloses a number at the working precision, and is exact if that number is zero."""
    digits = digit_count(digits)
    wanted = bits = 4 * digits + 20
    while True:
        with precision(bits := 2 * bits):
            found = ball()
            if found.rel_accuracy_bits() > wanted:
                return Decimal(found.str(digits, radius=False))


def _text(number: Decimal) -> str:
    return f"{number:g}"


def _complex_text(parts: Decimals) -> str:
    real, imag = parts
    if not imag:
        return _text(real)
    if not real:
        return f"{_text(imag)}*i"
    return f"{_text(real)} {'+' if imag > 0 else '-'} {_text(imag.copy_abs())}*i"


# --- Proved digits.

_MOST_BITS = 2**24
_LARGEST_EXPONENT = 10**15
"""Python's Decimal holds little more."""


@dataclass(frozen=True, repr=False)
class EnclosedValue:
    """Z at irrational arguments, of which only so many proved digits are known."""

    M: int
    N: int
    parameters: Mapping[str, Any]
    """The model's parameters and the point, as texts."""
    vertices: int
    digits: int
    decimals: Decimals
    """The two parts of Z. One that cannot be told from zero is such as 0e-40, which bounds it."""
    logarithm: Decimals | None
    """The two parts of log(Z) over the number of vertices. None if Z cannot be told from zero."""
    method: str
    channel: str
    recipe: str
    checks: tuple[str, ...]
    versions: Mapping[str, str | None]

    @classmethod
    def of(
        cls,
        M: int,
        N: int,
        parameters: Any,
        vertices: int,
        digits: int,
        texts: Sequence[str],
        **how: Unpack[Provenance],
    ) -> EnclosedValue:
        """The value from the texts of `proved_digits`."""
        real, imag, *rest = map(Decimal, texts)
        return cls(M, N, parameters, vertices, digits, (real, imag), (rest[0], rest[1]) if rest else None, **how)

    def as_json(self) -> dict[str, Any]:
        how = provenance_json(self) | {"checks": [*self.checks, "ball arithmetic"]}
        decimals = decimal_fields(self.digits, self.decimals, self.vertices, self.logarithm)
        return {"M": self.M, "N": self.N, **self.parameters, **how, "value": None, **decimals}

    def __complex__(self) -> complex:
        return complex(*self.decimals)

    def __str__(self) -> str:
        return decimal_lines(self.decimals, self.vertices, self.logarithm)

    def __repr__(self) -> str:
        return f"<at M = {self.M}, N = {self.N}: {str(self).splitlines()[0]}>"


def proved_digits(enclose: Callable[[], acb], vertices: int, digits: int) -> list[str]:
    """The parts of Z, and then those of log(Z) / vertices unless Z may be 0. Each is off by at most a last unit.

    `enclose` gives a ball round Z at the precision in force. That is raised until the digits are known.
    """
    bits, enough = 8 * digits + 64, 64 * digits + 40 * vertices
    while bits < _MOST_BITS:
        with precision(bits):
            Z = enclose()
            if Z.is_zero() or (Z.contains(0) and bits > enough and abs(Z) < arb(10) ** (-2 * digits)):
                return [_zero(part) for part in (Z.real, Z.imag)]
            # On the negative axis a ball does not show its side, and takes the upper one.
            logarithm = (acb(0, arb.pi()) + (-Z).log() if Z.real < 0 and Z.imag.contains(0) else Z.log()) / vertices
            if abs(logarithm.real * vertices) > _LARGEST_EXPONENT:
                raise TooLargeError("the exponent of Z is too long to print")
            parts = [(Z.real, abs(Z)), (Z.imag, abs(Z)), (logarithm.real, 1), (logarithm.imag, 1)]
            if all(texts := [_proved_digits(part, scale, digits) for part, scale in parts]):
                if not (logarithm * vertices).exp().overlaps(Z):
                    raise CheckError("the logarithm of Z disagrees with its value")
                return texts
            lost = bits - Z.rel_accuracy_bits() if Z.is_finite() and not Z.mid().is_zero() else 0
        bits = max(2 * bits, min(lost + 8 * digits + 64, 2 * enough))
    raise TooLargeError(f"the digits of Z are not settled at the limit of {_MOST_BITS:,} bits")


def _proved_digits(part: arb, scale: Any, digits: int) -> str:
    """Empty while the ball is too wide."""
    if part.contains(0):
        return _zero(part) if abs(part) * arb(10) ** (2 * digits) < scale else ""
    return str(part.str(digits, radius=False)) if part.rel_accuracy_bits() > 4 * digits + 20 else ""


def _zero(part: arb) -> str:
    if part.is_zero():
        return "0"
    return (
        f"0e{max(-_LARGEST_EXPONENT, int((part.abs_upper().log() / arb.const_log10()).upper().ceil().unique_fmpz()))}"
    )
