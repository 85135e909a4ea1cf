"""The model: its sizes, its sectors and its partition function.

With u = i x, Z(u, M, N) = (-1)^(MN) z(x), where z has degree 2MN and positive integer
coefficients. Every method computes z; `PartitionFunction` presents it as Z.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import comb, gcd
from typing import Any

from gmpy2 import lcm, mpq, mpz

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.errors import TooLargeError
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.notation import LATEX, terms

MAX_VALUE_BITS = 2**31
NOTEBOOK_DIGITS = 20_000
MAX_WIDTH = {"open": 12, "closed": 15}
"""The link patterns of a wider transfer matrix would not fit in a workstation's memory."""
MAX_DEGREE = 4_000_000
"""The transforms have room for three disjoint sets of this many points, and for no more."""


def open_dimension(M: int, K: int) -> int:
    """The number of physical solutions with K Bethe roots on 2M+1 sites."""
    return comb(2 * M + 1, K) - (comb(2 * M + 1, K - 1) if K else 0)


def closed_dimension(N: int) -> int:
    """The number of physical solutions with paired Bethe roots on 2N sites."""
    return comb(N, N // 2)


def sector_dimension(channel: str, width: int, K: int) -> int:
    return open_dimension(width, K) if channel == "open" else closed_dimension(width)


def sector_name(channel: str, width: int, K: int) -> str:
    return f"open_M{width}_K{K}" if channel == "open" else f"closed_N{width}"


def magnon_numbers(channel: str, width: int) -> range:
    """The sectors K with Bethe roots: 1 to M if open, and N alone if closed."""
    return range(1 if channel == "open" else width, width + 1)


def spin_zero_dimension(N: int) -> int:
    """The number of link patterns without defects on 2N sites."""
    return comb(2 * N, N) // (N + 1)


def multiplicity(M: int, K: int) -> int:
    """The su(2) degeneracy of an open-channel eigenvalue in sector K."""
    return 2 * M + 2 - 2 * K


def size_of(channel: str, width: int, length: int) -> tuple[int, int]:
    """(M, N) of a cylinder: the transfer matrix acts on the width and is raised to the length.

    The map is its own inverse, so `size_of(channel, M, N)` is (width, length).
    """
    return (width, length) if channel == "open" else (length, width)


def coefficient_bits(M: int, N: int) -> int:
    """No coefficient of z exceeds 2 to this power.

    z(1) is their sum. It is the trace, on 2^(2M+1) states, of 2MN gates 1 + P of norm 2.
    """
    return 2 * M * N + 2 * M + 1


def coefficient_in_u(value: mpz, power: int) -> tuple[mpz, mpz]:
    """value x^power is (real + i imaginary) u^power."""
    signed = -value if (power + 1) // 2 % 2 else value
    return (mpz(0), signed) if power % 2 else (signed, mpz(0))


def broken_identity(M: int, N: int, z: Sequence[mpz]) -> str | None:
    """The first of the exact identities of z that these coefficients break, if any."""
    if len(z) != 2 * M * N + 1:
        return "the degree is 2MN"
    identities = {
        "z(0) = 2^(2M+1)": z[0] == 2 * mpz(4) ** M,
        "z'(0) = 2MN 4^M": z[1] == 2 * M * N * mpz(4) ** M,
        "the leading coefficient is 2^gcd(N, 2M+1)": z[-1] == mpz(2) ** gcd(N, 2 * M + 1),
        "z(-1) = 2": sum(z[::2]) - sum(z[1::2]) == 2,
        "every coefficient of z is positive": min(z) > 0,
    }
    return next((name for name, holds in identities.items() if not holds), None)


@dataclass(frozen=True, repr=False)
class PartitionFunction:
    """Z(u, M, N) with the record of how it was computed. Two are equal when their polynomials are."""

    M: int
    N: int
    z: tuple[mpz, ...]
    """The coefficients of z(x), the constant first."""
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(default="tuned", compare=False)
    checks: tuple[str, ...] = field(default=(), compare=False)
    versions: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    """The versions of `sixvertex` and of `singular`, which is None where it took no part."""

    @property
    def degree(self) -> int:
        return len(self.z) - 1

    def coefficient(self, power: int) -> tuple[mpz, mpz]:
        """The real and imaginary parts of the coefficient of u^power. One of them is zero."""
        value = self.z[power] if 0 <= power <= self.degree else mpz(0)
        return coefficient_in_u(-value if self.M * self.N % 2 else value, power)

    @cached_property
    def coefficients(self) -> tuple[tuple[mpz, mpz], ...]:
        """(real, imaginary) of u^0, u^1, ..., as `gmpy2.mpz`, which prints at any length."""
        return tuple(self.coefficient(power) for power in range(len(self.z)))

    def evaluate(self, u: Any) -> GaussianRational:
        """The exact value at a Gaussian rational: a number, or text such as `1-3/4i`."""
        point = GaussianRational.of(u)
        scale = lcm(point.real.denominator, point.imag.denominator)
        x = (mpz(point.imag * scale), mpz(-point.real * scale))
        if self.degree * max(part.bit_length() for part in (*x, scale)) > MAX_VALUE_BITS:
            raise TooLargeError(f"the exact value would have over {MAX_VALUE_BITS:,} bits; shorten u")
        real, imag, denominator = _homogeneous_value(self.z, x, scale)
        sign = -1 if self.M * self.N % 2 else 1
        return GaussianRational(mpq(sign * real, denominator), mpq(sign * imag, denominator))

    __call__ = evaluate

    def residue(self, x: int, p: int) -> int:
        """z(x) modulo p."""
        return value_modulo(self.z, x, p)

    def checksum(self) -> str:
        """SHA-256 of z's coefficients in lower-case hexadecimal, the constant first, one a line."""
        digest = hashlib.sha256()
        for coefficient in self.z:
            digest.update(coefficient.digits(16).encode() + b"\n")
        return digest.hexdigest()

    def record(self) -> dict[str, Any]:
        """Everything but the coefficients, as the store and the json format give it."""
        return {
            "M": self.M,
            "N": self.N,
            "variable": "u",
            "method": self.method,
            "channel": self.channel,
            "recipe": self.recipe,
            "checks": list(self.checks),
            "versions": dict(self.versions),
        }

    def to_sympy(self) -> Any:
        """Z as a sympy expression in the symbol `u`."""
        from orchestrator.text.symbolic import polynomial_expression

        return polynomial_expression(self.coefficients)

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        return sum(c.bit_length() for c in self.z) * 3 // 10

    def _repr_latex_(self) -> str | None:
        """A notebook shows a short polynomial in full, and `repr` for a long one."""
        if self.digits > NOTEBOOK_DIGITS:
            return None
        return f"$Z(u,{self.M},{self.N}) = {' '.join(terms(self.coefficients, LATEX))}$"

    def __repr__(self) -> str:
        return f"<Z(u, {self.M}, {self.N}): degree {self.degree}, by {self.method} in the {self.channel} channel>"


def _homogeneous_value(z: Sequence[mpz], x: tuple[mpz, mpz], scale: mpz) -> tuple[mpz, mpz, mpz]:
    """z(x / scale) as (real, imaginary, denominator). Merging neighbours keeps the products balanced."""
    terms = [(coefficient, mpz(0)) for coefficient in z]
    (c, d), denominator = x, mpz(1)
    while len(terms) > 1:
        terms += [(mpz(0), mpz(0))] * (len(terms) % 2)
        terms = [
            (real * scale + a * c - b * d, imag * scale + a * d + b * c)
            for (real, imag), (a, b) in zip(terms[::2], terms[1::2], strict=True)
        ]
        denominator *= scale
        if len(terms) > 1:
            c, d, scale = c * c - d * d, 2 * c * d, scale * scale
    return *terms[0], denominator
