"""The spectral curve chi(t, x) = det(1 - t A(x)) of one sector, which serves every length.

A trace of a power of A is a power sum of chi's reciprocal roots. Between two ends, the value at
power n is the coefficient of t^n in numerator / chi. docs/mathematics.md proves what is used here.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq_poly
from gmpy2 import mpz

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.polynomials import to_flint
from orchestrator.arithmetic.rationals import Rational, rational_coefficients
from orchestrator.models.factored import Factored
from orchestrator.models.sector import Sector


def top_power(sector: Sector) -> int:
    """With an inversion, c_0 to c_(D/2) give the rest."""
    return sector.order // 2 if sector.inversion is not None else sector.order


def stored_powers(sector: Sector) -> list[int]:
    """The power k of t that each stored polynomial multiplies: chi's, and then the numerator's.

    That polynomial's degree is at most k times the sector's.
    """
    return [*range(top_power(sector) + 1), *range(sector.order if sector.has_ends else 0)]


@dataclass(frozen=True, repr=False)
class SpectralCurve:
    """chi(t, x) = sum over k of c_k(x) t^k, with x = -i u. Polynomials are lists, the constant first."""

    sector: Sector
    stored: list[list[mpz]]
    """The polynomials that `stored_powers` lists, for the sector's whole matrix in its own variable."""

    @classmethod
    def trivial(cls, sector: Sector) -> SpectralCurve:
        """1 - t"""
        return cls(sector, [[mpz(1)], [mpz(-1)]][: top_power(sector) + 1])

    @property
    def shape(self) -> Sector:
        return self.sector

    @property
    def order(self) -> int:
        return self.sector.order

    @cached_property
    def coefficients(self) -> list[list[Rational]]:
        """c_0, ..., c_D. An inversion r gives the upper half: c_(D-k)(s) = c_D(s) c_k(-s) / r(s)^k."""
        sector = self.sector
        whole = [fmpq_poly(to_flint(c)) for c in self.stored[: top_power(sector) + 1]]
        if sector.inversion is not None:
            determinant = sector.determinant
            for k in range(self.order - len(whole), -1, -1):
                whole.append(_times(whole[k](fmpq_poly([0, -1])), determinant / sector.inversion**k))
        return [self._in_x(c, k, k) for k, c in enumerate(whole)]

    @property
    def numerator(self) -> list[list[Rational]]:
        """Between two ends, the coefficients in t of the series' numerator. Empty for a trace."""
        stored = self.stored[top_power(self.sector) + 1 :]
        return [self._in_x(fmpq_poly(to_flint(c)), k, k + 1) for k, c in enumerate(stored)]

    def residues(self, s: int, p: int) -> list[int]:
        """The stored polynomials at s, modulo p."""
        return [value_modulo(polynomial, s, p) for polynomial in self.stored]

    def to_sympy(self) -> Any:
        """chi as a sympy `Poly` in t and x."""
        import sympy

        terms = {
            (k, i): sympy.Rational(int(c.numerator), int(c.denominator))
            for k, polynomial in enumerate(self.coefficients)
            for i, c in enumerate(polynomial)
        }
        return sympy.Poly.from_dict(terms, *sympy.symbols("t x"))

    def __repr__(self) -> str:
        return f"<spectral curve {self.sector.name}: order {self.order}>"

    def _in_x(self, whole: fmpq_poly, k: int, clearings: int) -> list[Rational]:
        in_x = self.sector.variable.backward(whole, k * self.sector.degree)
        return rational_coefficients(in_x / self.sector.clearing**clearings)


def _times(f: fmpq_poly, factor: Factored) -> fmpq_poly:
    """Any division is exact."""
    above = Factored(tuple(line for line in factor.factors if line[2] > 0))
    return f * above.expanded() // (above / factor).expanded()
