"""Complex numbers over any of FLINT's exact rings, and their way to and from residues."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import nmod
from gmpy2 import mpz

from orchestrator.arithmetic.remainders import combine


@dataclass(frozen=True)
class Gaussian:
    """real + i imag, where the parts may be numbers or polynomials."""

    real: Any
    imag: Any

    def __add__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Gaussian) -> Gaussian:
        real = self.real * other.real - self.imag * other.imag
        if other is self:
            return Gaussian(real, 2 * self.real * self.imag)
        return Gaussian(real, self.real * other.imag + self.imag * other.real)

    def __pow__(self, exponent: int) -> Gaussian:
        """For an exponent of 1 or more."""
        total = self
        for bit in f"{exponent:b}"[1:]:
            total = total * total
            total = total * self if bit == "1" else total
        return total

    def scaled(self, factor: Any) -> Gaussian:
        return Gaussian(self.real * factor, self.imag * factor)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)


def polynomial_value(coefficients: Sequence[mpz], x: Gaussian, scale: mpz) -> tuple[Gaussian, mpz]:
    """The value at x / scale as a numerator and a denominator. Merging neighbours keeps the products balanced."""
    terms, denominator = [Gaussian(coefficient, mpz(0)) for coefficient in coefficients], mpz(1)
    while len(terms) > 1:
        terms += [Gaussian(mpz(0), mpz(0))] * (len(terms) % 2)
        terms = [low.scaled(scale) + high * x for low, high in zip(terms[::2], terms[1::2], strict=True)]
        denominator *= scale
        if len(terms) > 1:
            x, scale = x * x, scale * scale
    return terms[0], denominator


def imaginary_unit(p: int) -> int:
    """A square root of -1, modulo a prime that is 1 modulo 4."""
    return int(nmod(-1, p).sqrt())


def combine_conjugates(
    here: Sequence[Sequence[int]], there: Sequence[Sequence[int]], primes: Sequence[int]
) -> list[Gaussian]:
    """Gaussian integers from a row of residues for each prime, with i as `imaginary_unit` and as its negative."""
    real, imag = [], []
    for p, first, second in zip(primes, here, there, strict=True):
        half, over_twice_i = pow(2, -1, p), pow(2 * imaginary_unit(p), -1, p)
        real.append([(a + b) * half % p for a, b in zip(first, second, strict=True)])
        imag.append([(a - b) * over_twice_i % p for a, b in zip(first, second, strict=True)])
    return list(map(Gaussian, combine(np.array(real), primes), combine(np.array(imag), primes)))
