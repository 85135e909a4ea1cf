"""A sector's Bethe equations: the Singular template that holds them, and where they can be used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from flint import nmod
from gmpy2 import legendre

from orchestrator.arithmetic.primes import is_prime
from orchestrator.arithmetic.rationals import Rational, residue
from orchestrator.errors import CheckError

PRIME_BITS = 29
"""Singular's polynomial division fails modulo larger primes."""


@dataclass(frozen=True)
class Template:
    """A file of singular_templates/, and the numbers that fill it."""

    template: str
    values: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Equations(Template):
    """The script of one recipe. The characteristic p of the ground field is a prime, or 0 for the rationals."""

    poles: tuple[Rational, ...]
    """The points x at which the formula for the eigenvalue divides by zero."""
    units: tuple[Rational, ...]
    """Where one of these is zero, Bethe roots go to infinity or a formula divides by zero."""
    matrix: str | None = None
    """A template that extends matrix.sing.j2 and takes the same values. With one, long lengths are far quicker."""
    reduced: bool = True
    """Whether the script prints the sector's reduced value, or that times the divisor's power."""
    depend_on_x: bool = True
    """Otherwise one Gröbner basis serves every point."""
    mirror: int | None = None
    """If given, the work at s also gives the value at mirror - s, where s is the sector's `variable`."""
    mirror_sign: int | None = None
    """If given, that value is this sign to the power of the length times the value at s, and is not printed."""
    loop_weight: Rational | None = None
    """If given, the template also takes a q with q + 1/q = loop_weight, so it needs a prime that has one."""

    def hold_in(self, p: int) -> bool:
        if not p:
            return all(self.units) and self.loop_weight is None
        if not all(unit.numerator % p and unit.denominator % p for unit in self.units):
            return False
        return self.loop_weight is None or legendre(residue(self.loop_weight**2 - 4, p), p) == 1

    def primes(self, prime_to: int, order: int = 2) -> Iterator[int]:
        """The primes in which they hold, the largest first. Each is 1 modulo `order`, a power of two."""
        candidates = range(2**PRIME_BITS - order + 1, 2, -order)
        return (p for p in candidates if is_prime(p) and prime_to % p and self.hold_in(p))

    def hold_at(self, x: Rational, p: int) -> bool:
        if not p:
            return x not in self.poles
        # A pole whose denominator p divides lies at infinity.
        return bool(x.denominator % p) and all((x - pole).numerator % p for pole in self.poles)

    def values_in(self, p: int) -> Mapping[str, Any]:
        if self.loop_weight is None:
            return self.values
        n = nmod(residue(self.loop_weight, p), p)
        root = (n * n - 4).sqrt()
        # Either q would do. The lesser keeps the script's text, and so its checkpoint, the same everywhere.
        return {**self.values, "q": min(int((n + root) / 2), int((n - root) / 2))}


def require_dimension(found: int, expected: int, where: str) -> None:
    if found != expected:
        raise CheckError(f"the quotient ring of {where} has dimension {found}, but the paper counts {expected}")
