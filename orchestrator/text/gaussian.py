"""Exact complex numbers with rational parts, and reading them as people type them."""

from __future__ import annotations

import numbers
import re
from dataclasses import dataclass
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.errors import InputError

MAX_DECIMAL_EXPONENT = 10_000

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,9})?"
_TERM = re.compile(
    rf"\s*(?P<sign>[+-]?)\s*(?P<before>[ij]\s*\*?\s*)?(?P<top>{_DECIMAL})?(?P<between>\s*\*?\s*[ij])?"
    rf"(?:\s*/\s*(?P<bottom>{_DECIMAL}))?(?P<after>\s*\*?\s*[ij])?\s*",
    re.ASCII,
)


@dataclass(frozen=True, eq=False)
class GaussianRational:
    """The number `real + imag * i`, with both parts `gmpy2.mpq`."""

    real: mpq
    imag: mpq

    @classmethod
    def of(cls, value: Any) -> GaussianRational:
        """Read text such as `1-3/4i`, or any Python, gmpy2 or sympy number.

        A float counts as the decimal that it prints as, so 0.1 is 1/10.
        """
        if isinstance(value, cls):
            return value
        if isinstance(value, numbers.Rational) and not isinstance(value, bool):
            return cls(mpq(int(value.numerator), int(value.denominator)), mpq(0))
        return _parse(str(value))

    def as_json(self) -> list[str]:
        return [str(self.real), str(self.imag)]

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GaussianRational | numbers.Complex):
            return NotImplemented
        return bool(self.real == other.real and self.imag == other.imag)

    def __hash__(self) -> int:
        return hash((self.real, self.imag)) if self.imag else hash(self.real)

    def __str__(self) -> str:
        if not self.imag:
            return str(self.real)
        imaginary = "i" if abs(self.imag) == 1 else f"{abs(self.imag)}*i"
        if not self.real:
            return imaginary if self.imag > 0 else f"-{imaginary}"
        return f"{self.real} {'+' if self.imag > 0 else '-'} {imaginary}"

    def __repr__(self) -> str:
        return f"GaussianRational.of('{self}')"


def _parse(original: str) -> GaussianRational:
    text = original.lower().replace("\N{MINUS SIGN}", "-").strip()
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    parts: dict[bool, mpq] = {}
    position = 0
    while position < len(text) or not parts:
        term = _TERM.match(text, position)
        assert term  # every part of the pattern is optional
        units = sum(term[name] is not None for name in ("before", "between", "after"))
        if units > 1 or not (units or term["top"]) or bool(units) in parts or (parts and not term["sign"]):
            raise InputError(
                f"cannot read {original[:60]!r} as a Gaussian rational; write it like 3, -1/2, 0.25, 2i or 1-3/4i"
            )
        bottom = _decimal(term["bottom"] or "1")
        if not bottom:
            raise InputError(f"{original[:60]!r} divides by zero")
        parts[bool(units)] = _decimal(term["top"] or "1") / bottom * (-1 if term["sign"] == "-" else 1)
        position = term.end()
    return GaussianRational(parts.get(False, mpq(0)), parts.get(True, mpq(0)))


def _decimal(text: str) -> mpq:
    mantissa, _, exponent = text.partition("e")
    if abs(int(exponent or 0)) > MAX_DECIMAL_EXPONENT:
        raise InputError(f"the exponent {exponent} is past the limit of {MAX_DECIMAL_EXPONENT}")
    whole, _, fraction = mantissa.partition(".")
    return mpz(whole + fraction, 10) * mpq(10) ** (int(exponent or 0) - len(fraction))
