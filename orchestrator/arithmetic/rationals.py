"""Exact numbers: rationals and integer polynomials, and complex numbers whose parts are such.

They pass between gmpy2, which pickles and prints, FLINT, which multiplies, residues and balls.
"""

from __future__ import annotations

import contextlib
import operator
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from math import prod
from typing import Any, TypeAlias, TypeVar

from flint import acb, arb, ctx, fmpq, fmpq_poly, fmpz_poly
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


# --- Ball arithmetic: FLINT's working precision, and exact numbers and sympy expressions as balls.

_PRECISION_LOCK = threading.RLock()


@contextlib.contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits, and then restore the caller's. FLINT has one precision, so threads take turns."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def ball_of(real: Any, imag: Any = 0) -> acb:
    """The ball round a complex number whose parts are rationals or decimals."""
    return acb(*(to_fmpq(part) if hasattr(part, "denominator") else arb(f"{part:e}") for part in (real, imag)))


def square_root(square: acb) -> acb:
    """One of the two, taken away from its branch cut."""
    return square.sqrt() if square.real > 0 else (-square).sqrt() * 1j


def ball_of_expression(node: Any, values: Mapping[Any, acb]) -> acb:
    """The value of a sympy expression, given those of its symbols. A root is taken on either side of its cut."""
    if node.is_Symbol:
        return values[node]
    if node.is_Rational:
        return acb(to_fmpq(node))
    parts = [ball_of_expression(part, values) for part in node.args]
    if node.is_Add or node.is_Mul:
        return sum(parts) if node.is_Add else prod(parts)
    if node.is_Pow:
        return parts[0] ** int(node.exp) if node.exp.is_Integer else _power(*parts)
    return {"ImaginaryUnit": lambda: acb(0, 1), "Pi": acb.pi, "exp": acb.exp}[type(node).__name__](*parts)


def _power(base: acb, exponent: acb) -> acb:
    """A ball that straddles the negative axis is turned off it first."""
    if exponent.is_exact() and (whole := exponent.unique_fmpz()) is not None:
        return base**whole
    return (-base) ** exponent * exponent.exp_pi_i() if base.real < 0 and base.imag.contains(0) else base**exponent
