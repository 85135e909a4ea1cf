"""What is proved about a polynomial's coefficients before they are computed. It fixes the number of primes."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from flint import arb
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.balls import precision
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.rationals import Rational, simplest, to_fmpq

_LOGARITHM_BITS = 53
_OCTAVES = (1, 2, 3, 4, 6)
"""The radii 2^j and 2^-j are tried."""


@dataclass(frozen=True)
class Bound:
    """Two facts about a polynomial f with rational coefficients.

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
