"""A model's polynomial at one size, with the record of how it was computed."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from flint import nmod
from gmpy2 import mpq, mpz

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import Rational, residue
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.notation import LATEX, Notation, terms

MAX_VALUE_BITS = 2**31
NOTEBOOK_DIGITS = 20_000
_CHECK_BITS = 62


def times_power_of_i(value: Rational, power: int) -> tuple[Rational, Rational]:
    """The real and imaginary parts of value i^power. As x = -i u, the term value x^k takes the power -k."""
    signed = -value if power % 4 >= 2 else value
    return (mpz(0), signed) if power % 2 else (signed, mpz(0))


def value_in_u(z: Gaussian, vertices: int) -> GaussianRational:
    """Z = i^V z"""
    real, imag = mpq(z.real), mpq(z.imag)
    for _ in range(vertices % 4):
        real, imag = -imag, real
    return GaussianRational(real, imag)


@dataclass(frozen=True, repr=False)
class PartitionFunction:
    """Z(u, M, N) with the record of how it was computed. Two are equal when their polynomials are."""

    M: int
    N: int
    z: tuple[Rational, ...]
    """The coefficients of z(x), the constant first: `mpz` where whole, and else `mpq`. Zero is (0,)."""
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(default="tuned", compare=False)
    checks: tuple[str, ...] = field(default=(), compare=False)
    versions: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    """The versions of `sixvertex` and of `singular`, which is None where it took no part."""
    model: Model = PAPER

    variables = ("u",)

    @property
    def title(self) -> str:
        """The polynomial's name, such as `Z(u, 2, 3)` or `Z(u, 2, 3; delta=3/2)`."""
        return self.model.title(self.M, self.N)

    @property
    def degree(self) -> int:
        return len(self.z) - 1

    def coefficient(self, power: int) -> tuple[Rational, Rational]:
        """The real and imaginary parts of the coefficient of u^power. One of them is zero."""
        value = self.z[power] if 0 <= power <= self.degree else mpz(0)
        return times_power_of_i(value, self.model.vertices(self.M, self.N) - power)

    @cached_property
    def coefficients(self) -> tuple[tuple[Rational, Rational], ...]:
        """The real and imaginary parts at u^0, u^1, ..., as numbers of gmpy2, which print at any length."""
        return tuple(self.coefficient(power) for power in range(len(self.z)))

    def evaluate(self, u: Any) -> GaussianRational:
        """The exact value at a Gaussian rational: a number, or text such as `1-3/4i`."""
        x = exact_point.x_of(point := GaussianRational.of(u))
        if self.degree * exact_point.height_bits(x) > MAX_VALUE_BITS:
            raise TooLargeError(f"the exact value would have over {MAX_VALUE_BITS:,} bits; shorten u")
        value = value_in_u(exact_point.value_of_polynomial(x, self.z), self.model.vertices(self.M, self.N))
        _, p = random_point(_CHECK_BITS, self.model.bad_primes * point.denominator, order=4)
        i = nmod(-1, p).sqrt()
        if value.residue(i) != self.value_modulo(point.residue(i), i):
            raise CheckError(f"the value of {self.title} disagrees with its coefficients modulo {p}")
        return value

    __call__ = evaluate

    def residue(self, x: int, p: int) -> int:
        """z(x) modulo p."""
        return value_modulo(self.z, x, p)

    def value_modulo(self, u: nmod, i: nmod) -> nmod:
        """Z(u) modulo a prime, from the coefficients as they are printed and the residues of u and i."""
        p, point, unit, total = u.modulus(), int(u), int(i), 0
        for real, imag in map(self.coefficient, range(self.degree, -1, -1)):
            total = (total * point + (residue(real, p) if real else 0) + (unit * residue(imag, p) if imag else 0)) % p
        return nmod(total, p)

    def checksum(self) -> str:
        """SHA-256 of z's coefficients in lower-case hexadecimal, the constant first, one a line."""
        digest = hashlib.sha256()
        for coefficient in self.z:
            top, bottom = mpz(coefficient.numerator).digits(16), mpz(coefficient.denominator).digits(16)
            digest.update(f"{top}\n".encode() if bottom == "1" else f"{top}/{bottom}\n".encode())
        return digest.hexdigest()

    def record(self) -> dict[str, Any]:
        """Everything but the coefficients, as the store and the json format give it."""
        return record_of(self)

    def written(self, notation: Notation) -> Iterator[str]:
        """Each term with its sign."""
        return terms(self.coefficients, notation)

    def to_sympy(self) -> Any:
        """Z as a sympy expression in the symbol `u`."""
        from orchestrator.text.symbolic import polynomial_expression

        return polynomial_expression(self.coefficients)

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        return sum(c.numerator.bit_length() + c.denominator.bit_length() - 1 for c in self.z) * 3 // 10

    def _repr_latex_(self) -> str | None:
        """A notebook shows a short polynomial in full, and `repr` for a long one."""
        if self.digits > NOTEBOOK_DIGITS:
            return None
        return f"${self.model.latex_title(self.M, self.N)} = {' '.join(self.written(LATEX))}$"

    def __repr__(self) -> str:
        return f"<{self.title}: degree {self.degree}, by {self.method} in the {self.channel} channel>"


def record_of(result: Any) -> dict[str, Any]:
    """The fields that a polynomial and a value share."""
    how = {name: getattr(result, name) for name in ("method", "channel", "recipe")}
    checked = {"checks": list(result.checks), "versions": dict(result.versions)}
    return {"M": result.M, "N": result.N, **result.model.parameters, "variable": "u", **how, **checked}
