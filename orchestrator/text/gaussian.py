"""Exact complex numbers with rational parts, and reading them as people type them."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import reduce
from typing import Any

from gmpy2 import divm, lcm, mpq, mpz

from orchestrator.errors import InputError
from orchestrator.text.grammar import Reader, ReadError
from orchestrator.text.tokens import Token, token_pattern, tokens

MAX_BITS = 2**23
"""Of a number that is worked out from text, so that a tower of powers is refused at once."""

_TOKEN = token_pattern(first=r"(?P<prefix>[ij](?=\s*+\.?[0-9])) |")


@dataclass(frozen=True, eq=False)
class GaussianRational:
    """The number `real + imag * i`, with both parts `gmpy2.mpq`."""

    real: mpq
    imag: mpq

    @classmethod
    def of(cls, value: Any) -> GaussianRational:
        """Read text such as `1-3/4i` or `(1+I)/2`, or any Python, gmpy2 or sympy number.

        A float counts as the decimal that it prints as, so 0.1 is 1/10.
        """
        if isinstance(value, cls):
            return value
        if isinstance(value, numbers.Rational) and not isinstance(value, bool):
            return cls(mpq(int(value.numerator), int(value.denominator)), mpq(0))
        text = _text_of(value)
        try:
            return cls(*_NumberReader(tokens(text, _TOKEN)).read_all())
        except ReadError as error:
            raise InputError(
                f"cannot read {text[:60]!r} as a Gaussian rational such as -1/2, 0.25, 1-3/4i or (1+i)/2: {error}"
            ) from None

    @property
    def denominator(self) -> mpz:
        return lcm(self.real.denominator, self.imag.denominator)

    def residue(self, i: Any) -> Any:
        """The number modulo a prime, as FLINT's `nmod`, given such a residue for the imaginary unit."""
        p = i.modulus()
        real, imag = (int(divm(part.numerator % p, part.denominator % p, p)) for part in (self.real, self.imag))
        return real + i * imag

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


Parts = tuple[mpq, mpq]


class _NumberReader(Reader[Parts]):
    max_exponent = MAX_BITS

    def factor_follows(self) -> bool:
        return self.previous.kind == "prefix" or super().factor_follows()

    def atom(self) -> Parts:
        """The unit may stand before its number, as in 1 + j2."""
        if self.token.kind != "prefix":
            return super().atom()
        self.advance()
        return self.unit()

    def number(self, value: mpz | mpq) -> Parts:
        return mpq(value), mpq(0)

    def unit(self) -> Parts:
        return mpq(0), mpq(1)

    def variable(self, name: Token) -> Parts:
        raise ReadError(f"{name.word[:20]!r} is neither a number nor i")

    def add(self, terms: list[Parts]) -> Parts:
        return reduce(lambda z, w: _within_limit((z[0] + w[0], z[1] + w[1])), terms)

    def negate(self, value: Parts) -> Parts:
        return -value[0], -value[1]

    def multiply(self, factors: list[Parts]) -> Parts:
        return reduce(_times, factors)

    def power(self, base: Parts, exponent: int) -> Parts:
        if exponent < 0:
            base = _inverse(base)
        total = self.number(1)
        for bit in f"{abs(exponent):b}":
            total = _times(total, total)
            total = _times(total, base) if bit == "1" else total
        return total


def _times(z: Parts, w: Parts) -> Parts:
    (a, b), (c, d) = z, w
    return _within_limit((a * c - b * d, a * d + b * c))


def _inverse(z: Parts) -> Parts:
    real, imag = z
    norm = real**2 + imag**2
    if not norm:
        raise ReadError("it divides by zero")
    return real / norm, -imag / norm


def _within_limit(z: Parts) -> Parts:
    if sum(part.numerator.bit_length() + part.denominator.bit_length() for part in z) > MAX_BITS:
        raise ReadError(f"it is past the limit of {MAX_BITS:,} bits")
    return z


def _text_of(value: Any) -> str:
    if not hasattr(value, "free_symbols"):
        return str(value)
    # sympy takes long to import, and its own printer fails on long integers.
    from orchestrator.text.symbolic import plain

    return plain(value)
