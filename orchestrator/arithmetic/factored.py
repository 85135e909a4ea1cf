"""Products of powers of linear factors, their change of variable, and the bounds that are made of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from flint import arb, fmpq_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.rationals import Rational, precision, residue, simplest, to_fmpq

_LOGARITHM_BITS = 53
_OCTAVES = (1, 2, 3, 4, 6)
"""The radii 2^j and 2^-j are tried."""


@dataclass(frozen=True)
class Factored:
    """The product of (constant + slope x)^exponent over `factors`, which stays short whatever its degree.

    An exponent may be negative.
    """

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


@dataclass(frozen=True)
class Substitution:
    """The variable s in which a sector's matrix has whole entries, and s -> -s inverts it.

    x = scale s / (1 - tilt s). A polynomial f(x) of degree d becomes (1 - tilt s)^d f(x).
    """

    scale: Rational = 1
    tilt: Rational = 0

    @property
    def denominator(self) -> Factored:
        return Factored.linear(1, -self.tilt)

    def x(self, s: int, p: int) -> int:
        return residue(mpq(self.scale * s, 1 - self.tilt * s), p)

    def exact_x(self, s: Rational) -> Rational:
        return simplest(mpq(self.scale * s, 1 - self.tilt * s))

    def exact_s(self, x: Rational) -> Rational:
        return simplest(mpq(x, self.scale + self.tilt * x))

    def forward(self, f: Factored) -> Factored:
        lines = (Factored.linear(a, b and b * self.scale - a * self.tilt) ** exponent for a, b, exponent in f.factors)
        return prod(lines, start=ONE)

    def backward(self, g: fmpq_poly, degree: int) -> fmpq_poly:
        """The f of at most this degree that becomes g."""
        if self == Substitution():
            return g
        mirrored = fmpq_poly([g[degree - k] for k in range(degree + 1)])
        shifted = mirrored(fmpq_poly([to_fmpq(self.tilt), to_fmpq(self.scale)]))
        return fmpq_poly([shifted[degree - k] for k in range(degree + 1)]) / to_fmpq(self.scale) ** degree


@dataclass(frozen=True)
class Bound:
    """Two facts about a polynomial f with rational coefficients, proved beforehand. They fix the number of primes.

    For every complex x, |f(x)| <= majorant(|x|). And the *cleared* polynomial, denominator * f(step * x),
    has whole coefficients. Methods find those from their residues, and `restore` gives f's.
    """

    majorant: Factored
    denominator: Factored = ONE
    """A whole number."""
    step: int = 1

    def bits_on_circle(self, radius: Rational) -> int:
        """denominator * |f(x)| is at most 2 to this power where |x| <= radius. Balls round the logarithm upwards."""
        factors = (self.majorant * self.denominator).factors
        with precision(_LOGARITHM_BITS):
            logarithm = sum((exponent * arb(to_fmpq(a + b * radius)).log() for a, b, exponent in factors), arb(0))
            return int((logarithm / arb.const_log2()).upper().ceil().unique_fmpz())

    @property
    def bits(self) -> int:
        """No cleared coefficient needs more, its sign included. This is Cauchy's estimate."""
        return self.bits_on_circle(self.step) + 1

    def unsettled(self, degree: int, bits: int) -> tuple[int, int]:
        """The (low, high) such that no cleared coefficient below `low`, or from `high` on, exceeds 2^bits.

        On a circle of radius r, Cauchy's estimate divides the bound on coefficient i by r^i.
        """
        if self.bits_on_circle(self.step) <= bits:
            return 0, 0
        low, high = 0, degree + 1
        for j in _OCTAVES:
            low = max(low, (bits - self.bits_on_circle(mpq(self.step, 2**j))) // j + 1)
            high = min(high, -((bits - self.bits_on_circle(self.step * 2**j)) // j))
        return (low, high) if low < high else (0, 0)

    @property
    def is_whole(self) -> bool:
        """Then clearing changes nothing."""
        return self.denominator == ONE and self.step == 1

    @property
    def whole_denominator(self) -> mpz:
        return prod((mpz(base) ** exponent for base, _, exponent in self.denominator.factors), start=mpz(1))

    def restore(self, cleared: Sequence[mpz]) -> list[Rational]:
        """f's coefficients from the cleared ones."""
        if self.is_whole:
            return list(cleared)
        coefficients, scale = [], self.whole_denominator
        for whole in cleared:
            coefficients.append(simplest(mpq(whole, scale)))
            scale *= self.step
        return coefficients
