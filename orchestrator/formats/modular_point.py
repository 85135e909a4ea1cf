"""The value of a polynomial modulo an integer, which is all that a reader keeps of it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from gmpy2 import gcd, mpq, mpz

from orchestrator.formats.header import Claim
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.grammar import ReadError


class Value(NamedTuple):
    """A residue, and bounds on the powers in what it is the value of."""

    residue: mpz
    lowest: int = 0
    degree: int = 0


@dataclass(frozen=True)
class ModularPoint:
    """Residues for the text's variable and for a square root of -1."""

    modulus: mpz
    variable: mpz
    i: mpz
    named: Mapping[str, mpz] | None = None
    """If given, the text has these variables, with these residues, in place of one with any name."""

    def inverse(self, residue: mpz, position: int = 0) -> mpz:
        if residue % self.modulus == 0:
            raise ReadError("this divides by zero", position)
        if gcd(residue, self.modulus) > 1:
            raise ReadError("by chance, one of the random primes divides a denominator; try again", position)
        return pow(residue, -1, self.modulus)

    def rational(self, number: mpz | mpq) -> mpz:
        if number.denominator == 1:
            return number.numerator % self.modulus
        return number.numerator * self.inverse(number.denominator) % self.modulus

    def shifted(self, shift: GaussianRational) -> "ModularPoint":
        offset = self.rational(shift.real) + self.i * self.rational(shift.imag)
        return replace(self, variable=(self.variable + offset) % self.modulus)

    def of_name(self, name: str, position: int = 0) -> mpz:
        """The residue of one of the `named` variables, in any letter case, and in Greek too."""
        assert self.named is not None
        plain = name.strip("\\[]").lower().replace("\u03b4", "delta")
        if plain not in self.named:
            raise ReadError(
                f"{name[:20]} is no variable of this model, which has {', '.join(self.named) or 'none'}", position
            )
        return self.named[plain]

    def polynomial(self, coefficients: Iterable[Value]) -> Value:
        """The value of a polynomial from its coefficients, the constant first."""
        total, power, degree = mpz(0), mpz(1), 0
        for k, coefficient in enumerate(coefficients):
            total, power = total + coefficient.residue * power, power * self.variable % self.modulus
            degree = max(degree, k + coefficient.degree)
        return Value(total % self.modulus, 0, degree)


@dataclass(frozen=True)
class Reading:
    """A text's polynomial, with no regard to what it will be compared with."""

    value: mpz
    degree: int
    """An upper bound."""
    variable: str | None
    """None if the text has no name in it."""
    claim: Claim
    how: str
    """How the text was read, in words."""
