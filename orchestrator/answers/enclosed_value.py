"""Z at irrational arguments, of which only so many proved digits are known."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from flint import acb, arb

from orchestrator.answers.partition_value import Decimals, decimal_fields, decimal_lines
from orchestrator.arithmetic.balls import precision
from orchestrator.errors import CheckError, TooLargeError

_MOST_BITS = 2**24
_LARGEST_EXPONENT = 10**15
"""Python's Decimal holds little more."""


@dataclass(frozen=True, repr=False)
class EnclosedValue:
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
        cls, M: int, N: int, parameters: Any, vertices: int, digits: int, texts: Sequence[str], *how: Any
    ) -> EnclosedValue:
        """The value from the texts of `proved_digits`."""
        real, imag, *rest = map(Decimal, texts)
        return cls(M, N, parameters, vertices, digits, (real, imag), (rest[0], rest[1]) if rest else None, *how)

    def as_json(self) -> dict[str, Any]:
        how = {name: getattr(self, name) for name in ("method", "channel", "recipe")}
        checked = {"checks": [*self.checks, "ball arithmetic"], "versions": dict(self.versions), "value": None}
        decimals = decimal_fields(self.digits, self.decimals, self.vertices, self.logarithm)
        return {"M": self.M, "N": self.N, **self.parameters, **how, **checked, **decimals}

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
            if all(texts := [_text(part, scale, digits) for part, scale in parts]):
                if not (logarithm * vertices).exp().overlaps(Z):
                    raise CheckError("the logarithm of Z disagrees with its value")
                return texts
            lost = bits - Z.rel_accuracy_bits() if Z.is_finite() and not Z.mid().is_zero() else 0
        bits = max(2 * bits, min(lost + 8 * digits + 64, 2 * enough))
    raise TooLargeError(f"the digits of Z are not settled at the limit of {_MOST_BITS:,} bits")


def _text(part: arb, scale: Any, digits: int) -> str:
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
