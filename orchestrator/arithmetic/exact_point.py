"""One exact point x, at which a method gives z without the polynomial."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from gmpy2 import lcm, mpq, mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.gaussian import Gaussian, combine_conjugates, imaginary_unit, polynomial_value
from orchestrator.arithmetic.rationals import Rational, residue, root_above
from orchestrator.arithmetic.remainders import combine
from orchestrator.text.gaussian import GaussianRational

Case = tuple[int, int]
"""A prime, and the point's residue modulo it."""


@dataclass(frozen=True)
class ExactPoint:
    """Work at it is modulo primes that are 1 modulo 4, once for each square root of -1 unless it is real."""

    real: mpq
    imag: mpq

    @classmethod
    def at(cls, u: GaussianRational) -> ExactPoint:
        """x = -i u"""
        return cls(u.imag, -u.real)

    @property
    def denominator(self) -> mpz:
        return lcm(self.real.denominator, self.imag.denominator)

    @property
    def height_bits(self) -> int:
        """The length of the longest whole number in (a + ib) / denominator."""
        return max(mpz(part * self.denominator).bit_length() for part in (self.real, self.imag, 1))

    @property
    def sides(self) -> int:
        return 2 if self.imag else 1

    def value_of(self, f: Factored) -> Gaussian:
        powers = (Gaussian(a + b * self.real, b * self.imag) ** exponent for a, b, exponent in f.factors)
        return prod(powers, start=Gaussian(mpq(1), mpq(0)))

    def value_of_polynomial(self, coefficients: Sequence[Rational]) -> Gaussian:
        common = lcm(*(c.denominator for c in coefficients))
        whole = [c.numerator * (common // c.denominator) for c in coefficients] or [mpz(0)]
        numerator = Gaussian(mpz(self.real * self.denominator), mpz(self.imag * self.denominator))
        value, denominator = polynomial_value(whole, numerator, self.denominator)
        return value.scaled(mpq(1, denominator * common))

    def bad_primes(self, divisors: Factored) -> int:
        """A multiple of each prime modulo which the point has no residue, or is a zero of these. 0 if it is one."""
        norms = ((a + b * self.real) ** 2 + (b * self.imag) ** 2 for a, b, _ in divisors.factors)
        return int(self.denominator * prod(norm.numerator for norm in norms))

    def clearing(self, bound: Bound, degree: int) -> Factored:
        """A whole number that makes a polynomial's value here a Gaussian integer."""
        return bound.denominator * Factored.linear(bound.step * self.denominator) ** degree

    def bits(self, bound: Bound, degree: int) -> int:
        """Neither part of that integer needs more, its sign included."""
        radius = root_above(self.real**2 + self.imag**2)
        return Bound(bound.majorant, self.clearing(bound, degree)).bits_on_circle(radius) + 1

    def cases(self, primes: Sequence[int]) -> list[Case]:
        """Those of one prime stand together."""
        return [(p, image(self, p, sign)) for p in primes for sign in (1, -1)[: self.sides]]

    def combine(self, rows: Sequence[Sequence[int]], primes: Sequence[int]) -> list[Gaussian]:
        """Gaussian integers from a row of their residues for each of the `cases`."""
        if not self.imag:  # its primes need not have an i
            return [Gaussian(real, mpz(0)) for real in combine(np.array(rows), primes)]
        return combine_conjugates(rows[::2], rows[1::2], primes)

    def lift(
        self, bound: Bound, degree: int, primes: Sequence[int], residues: Callable[[list[Case]], Sequence[int]]
    ) -> Gaussian:
        """A polynomial's value here, from a function that gives its residue in each case."""
        clearing, cases = self.clearing(bound, degree), self.cases(primes)
        rows = [[value * clearing.residue(0, p) % p] for (p, _), value in zip(cases, residues(cases), strict=True)]
        return self.combine(rows, primes)[0].scaled(1 / self.value_of(clearing).real)


def image(number: ExactPoint | Gaussian, p: int, sign: int = 1) -> int:
    """A Gaussian rational modulo p, with i as sign * `imaginary_unit`."""
    imaginary = sign * imaginary_unit(p) * residue(number.imag, p) if number.imag else 0
    return (residue(number.real, p) + imaginary) % p
