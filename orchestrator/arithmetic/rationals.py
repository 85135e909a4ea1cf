"""Exact numbers: rationals and integer polynomials, and complex numbers whose parts are such.

They pass between gmpy2, which pickles and prints, FLINT, which multiplies, and residues.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from typing import Any, TypeAlias, TypeVar

from flint import fmpq, fmpq_poly, fmpz_poly
from gmpy2 import isqrt, mpq, mpz

Rational: TypeAlias = int | mpz | mpq
T = TypeVar("T")

_ROOT_GRAIN = 256


def simplest(value: Rational) -> mpz | mpq:
    """An `mpz` if it is whole."""
    return mpz(value.numerator) if value.denominator == 1 else value


def to_fmpq(value: Rational) -> fmpq:
    return fmpq(int(value.numerator), int(value.denominator))


def from_fmpq(value: fmpq) -> mpz | mpq:
    return simplest(mpq(int(value.p), int(value.q)))


def rational_coefficients(polynomial: fmpq_poly) -> list[mpz | mpq]:
    """The constant first, without high zeros."""
    denominator = mpz(int(polynomial.denom()))
    return [simplest(mpq(int(c), denominator)) for c in polynomial.numer().coeffs()]


def residue(value: Rational | fmpq, p: int) -> int:
    """The value's residue from 0 to p-1. Its denominator must be prime to p."""
    if isinstance(value, mpz):
        return int(value % p)
    return int(value.numerator % p) * pow(int(value.denominator % p), -1, p) % p


def root_above(square: Rational) -> mpq:
    """A short rational that is at least the square root."""
    scaled = mpz(-(-square * _ROOT_GRAIN**2 // 1))
    return mpq(isqrt(scaled - 1) + 1 if scaled else 0, _ROOT_GRAIN)


def geometric(first: int, ratio: int, count: int, p: int) -> list[int]:
    """first, first ratio, first ratio^2, ... modulo p."""
    return list(accumulate(repeat(ratio, count - 1), lambda a, b: a * b % p, initial=first % p))


WholeCoefficients = Sequence[mpz]
"""The constant first."""


def to_flint(coefficients: WholeCoefficients) -> fmpz_poly:
    return fmpz_poly([int(c) for c in coefficients])


def from_flint(polynomial: fmpz_poly) -> list[mpz]:
    """The polynomial's coefficients, without high zeros."""
    return [mpz(int(c)) for c in polynomial.coeffs()]


def binary_power(base: T, exponent: int, times: Callable[[T, T], T] = operator.mul) -> T:
    """The power in any ring, for an exponent of 1 or more, by squaring and multiplying."""
    total = base
    for bit in f"{exponent:b}"[1:]:
        total = times(total, total)
        if bit == "1":
            total = times(total, base)
    return total


@dataclass(frozen=True)
class Gaussian:
    """real + i imag over any exact ring, of numbers or polynomials. Users see rational ones as `GaussianRational`."""

    real: Any
    imag: Any

    def __add__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __neg__(self) -> Gaussian:
        return Gaussian(-self.real, -self.imag)

    def __sub__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Gaussian) -> Gaussian:
        real = self.real * other.real - self.imag * other.imag
        if other is self:
            return Gaussian(real, 2 * self.real * self.imag)
        return Gaussian(real, self.real * other.imag + self.imag * other.real)

    def __pow__(self, exponent: int) -> Gaussian:
        """The power, for an exponent of 1 or more."""
        return binary_power(self, exponent)

    @property
    def norm(self) -> Any:
        return self.real**2 + self.imag**2

    def scaled(self, factor: Any) -> Gaussian:
        return Gaussian(self.real * factor, self.imag * factor)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)
