"""The spectral curve chi(t, x) = det(1 - t A(x)) of one sector, which serves every length.

Open: A = R V / (1+x)^(M-K), where V is one layer of gates and R the reflection. The sector gives
(1+x)^(2N(M-K)) tr A^(2N) to z. Closed: A is multiplication by F in the quotient ring, and z is the
coefficient of t^(2M) in numerator / chi. docs/mathematics.md proves what is used below.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import comb, log2
from typing import Any

from flint import fmpz_poly
from gmpy2 import isqrt, mpz

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.models.cylinder import open_dimension, sector_dimension, sector_name
from orchestrator.models.patterns import link_patterns


@dataclass(frozen=True)
class CurveShape:
    """What is known of a curve before it is computed. In the closed channel K = N."""

    channel: str
    width: int
    K: int

    @property
    def name(self) -> str:
        return sector_name(self.channel, self.width, self.K)

    @property
    def order(self) -> int:
        return sector_dimension(self.channel, self.width, self.K)

    @property
    def powers(self) -> list[int]:
        """The power k of t that each stored polynomial multiplies; its degree is at most kK.

        Open: c_0 to c_(D/2), which give the rest. Closed: all of chi, then the numerator.
        """
        if self.channel == "open":
            return list(range(self.order // 2 + 1))
        return [*range(self.order + 1), *range(self.order)]

    @property
    def top_power(self) -> int:
        return self.order // 2 if self.channel == "open" else self.order

    def bits(self, k: int) -> int:
        """A bound on the coefficients at t^k, with a bit for the sign; closed ones count in y = x + 1.

        By Cauchy's estimate it is enough to bound the value on the unit circle.
        """
        if self.channel == "closed":
            return self.order + self.K * (k + 1) + 1
        # By Weyl's inequality, any k eigenvalues have a product of at most |1+x|^a |1-x|^b for some
        # a + b = kK. As |1+x|^2 + |1-x|^2 = 4, that is at most 2^(a+b) sqrt(a^a b^b / (a+b)^(a+b)),
        # which is convex in b, and so largest at the least or the greatest b.
        counts, n = self._singlet_counts, k * self.K
        extremes = (_sum_of_first(k, counts), _sum_of_first(k, counts[::-1]))
        square = max(mpz(4) ** n * mpz(b) ** b * mpz(n - b) ** (n - b) // mpz(n) ** n for b in extremes)
        return int((comb(self.order, k) * (isqrt(square) + 1)).bit_length()) + 1

    @property
    def typical_bits(self) -> float:
        """About bits(top_power), at no cost."""
        return self.order + self.K * self.top_power * (1 if self.channel == "closed" else 0.65) + log2(self.order)

    @cached_property
    def determinant(self) -> tuple[int, int, int]:
        """(sign, a, b) with c_D = sign (1+x)^a (1-x)^b, in the open channel."""
        reflection = link_patterns(2 * self.width + 1, self.K).reflection()
        swaps = int((reflection > range(self.order)).sum())
        b = _sum_of_first(self.order, self._singlet_counts)
        return (-1) ** (self.order + swaps), self.order * self.K - b, b

    @property
    def _singlet_counts(self) -> list[tuple[int, int]]:
        """Pairs (m, how often V / (1+x)^(M-K) has the eigenvalue (1+x)^(K-m) (1-x)^m).

        There m of the layer's M bonds hold a singlet, and the others a triplet. Inclusion and
        exclusion over further singlets counts these states.
        """
        M, K = self.width, self.K
        return [
            (
                m,
                comb(M, m)
                * sum((-1) ** j * comb(M - m, j) * open_dimension(M - m - j, K - m - j) for j in range(K - m + 1)),
            )
            for m in range(K + 1)
        ]


def _sum_of_first(k: int, counts: list[tuple[int, int]]) -> int:
    total = 0
    for value, count in counts:
        total += value * min(k, count)
        k -= min(k, count)
    return total


@dataclass(frozen=True, repr=False)
class SpectralCurve:
    """chi(t, x) = sum over k of c_k(x) t^k, with x = -i u. Polynomials are lists of `mpz`, the constant first."""

    shape: CurveShape
    stored: list[list[mpz]]
    """The polynomials in x that `shape.powers` lists."""

    @property
    def order(self) -> int:
        return self.shape.order

    @cached_property
    def coefficients(self) -> list[list[mpz]]:
        """c_0, ..., c_D. The open channel's upper half is c_(D-k)(x) = c_D(x) c_k(-x) / (1-x^2)^(kK)."""
        if self.shape.channel == "closed":
            return self.stored[: self.order + 1]
        sign, a, b = self.shape.determinant
        upper = []
        for k in range(self.order - len(self.stored), -1, -1):
            c = sign * to_flint([-c if i % 2 else c for i, c in enumerate(self.stored[k])])
            for factor, exponent in ((fmpz_poly([1, 1]), a), (fmpz_poly([1, -1]), b)):
                excess = exponent - k * self.shape.K
                c = c * factor**excess if excess >= 0 else c // factor**-excess
            upper.append(from_flint(c))
        return self.stored + upper

    @property
    def numerator(self) -> list[list[mpz]]:
        """In the closed channel, the coefficients in t of the series' numerator. Empty in the open one."""
        return self.stored[self.order + 1 :] if self.shape.channel == "closed" else []

    def residues(self, x: int, p: int) -> list[int]:
        """The stored polynomials at x, modulo p."""
        return [value_modulo(polynomial, x, p) for polynomial in self.stored]

    def to_sympy(self) -> Any:
        """chi as a sympy `Poly` in t and x."""
        import sympy

        terms = {(k, i): int(c) for k, polynomial in enumerate(self.coefficients) for i, c in enumerate(polynomial)}
        return sympy.Poly.from_dict(terms, *sympy.symbols("t x"), domain="ZZ")

    def __repr__(self) -> str:
        return f"<spectral curve {self.shape.name}: order {self.order}>"
