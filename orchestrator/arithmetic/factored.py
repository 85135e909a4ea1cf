"""Polynomials kept as products of powers of linear factors, which stay short whatever their degree."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from math import prod

from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.rationals import Rational, residue, to_fmpq


@dataclass(frozen=True)
class Factored:
    """The product of (constant + slope x)^exponent over `factors`. An exponent may be negative."""

    factors: tuple[tuple[mpq, mpq, int], ...] = ()

    @classmethod
    def linear(cls, constant: Rational, slope: Rational = 0) -> Factored:
        return cls(() if (constant, slope) == (1, 0) else ((mpq(constant), mpq(slope), 1),))

    def __mul__(self, other: Factored) -> Factored:
        exponents = Counter[tuple[mpq, mpq]]()
        for constant, slope, exponent in self.factors + other.factors:
            exponents[constant, slope] += exponent
        return Factored(tuple((*line, exponent) for line, exponent in exponents.items() if exponent))

    def __pow__(self, power: int) -> Factored:
        return Factored(tuple((a, b, power * exponent) for a, b, exponent in self.factors if power))

    def __truediv__(self, other: Factored) -> Factored:
        return self * other**-1

    @property
    def degree(self) -> int:
        return sum(exponent for _, slope, exponent in self.factors if slope)

    @property
    def majorant(self) -> Factored:
        """The same product with each coefficient replaced by its modulus."""
        return prod((Factored.linear(abs(a), abs(b)) ** exponent for a, b, exponent in self.factors), start=ONE)

    def expanded(self) -> fmpq_poly:
        """The product multiplied out. No exponent may be negative."""
        powers = (fmpq_poly([to_fmpq(a), to_fmpq(b)]) ** exponent for a, b, exponent in self.factors)
        return prod(powers, start=fmpq_poly(1))

    def residue(self, x: int, p: int) -> int:
        """The value at x, modulo p."""
        return prod(pow(residue(a + b * x, p), exponent, p) for a, b, exponent in self.factors) % p


ONE = Factored()
