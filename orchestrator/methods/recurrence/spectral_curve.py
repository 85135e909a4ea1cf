"""The spectral curve chi(t, x) = det(1 - t A(x)) of one sector, which serves every length.

A trace of a power of A is a power sum of chi's reciprocal roots. Between two ends, the value at
power n is the coefficient of t^n in numerator / chi. docs/mathematics.md proves what is used here.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

from flint import fmpq_poly, fmpz_poly
from gmpy2 import mpz

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.rationals import Rational, from_flint, rational_coefficients, to_flint
from orchestrator.models.interface.sector import Sector


def points_per_chi(sector: Sector) -> int:
    """How many points one chi serves: with an inversion, a pair of opposite ones."""
    return 1 if sector.spectral.inversion is None else 2


def top_power(sector: Sector) -> int:
    """The highest k whose c_k is stored. With an inversion, c_0 to c_(D/2) give the rest."""
    return sector.spectral.order // 2 if sector.spectral.inversion is not None else sector.spectral.order


def stored_powers(sector: Sector) -> list[int]:
    """The power k of t that each stored polynomial multiplies: chi's, and then the numerator's.

    That polynomial is the known factor times a cofactor.
    """
    return [*range(top_power(sector) + 1), *range(sector.spectral.order if sector.has_ends else 0)]


def cofactor_degree(sector: Sector, k: int) -> int:
    return k * sector.degree - sector.spectral.known_factors.degree(k)


@lru_cache(maxsize=64)
def cofactor_degrees(sector: Sector) -> list[int]:
    return [cofactor_degree(sector, k) for k in stored_powers(sector)]


@lru_cache(maxsize=64)
def mirror_sign(sector: Sector) -> int:
    """The sign that turns the cofactor of c_k at -s into that of c_(D-k) at s, given an inversion."""
    shape = sector.spectral
    assert shape.inversion
    return int((shape.inversion.determinant() / shape.known_factors.at(shape.order)).expanded()[0])


@dataclass(frozen=True, repr=False)
class SpectralCurve:
    """chi(t, x) = sum over k of c_k(x) t^k, with x = -i u. Polynomials are lists, the constant first."""

    sector: Sector
    cofactors: list[list[mpz]]
    """Those of the polynomials that `stored_powers` lists, for the sector's whole matrix in its own variable."""
    has_proof: bool = field(default=False, compare=False)
    """Whether `building.prove` has proved it. Only a curve whose order is observed needs that."""

    @classmethod
    def trivial(cls, sector: Sector) -> Self:
        """1 - t"""
        return cls(sector, [[mpz(1)], [mpz(-1)]][: top_power(sector) + 1])

    @classmethod
    def from_stored(cls, sector: Sector, stored: list[list[mpz]]) -> Self:
        """The inverse of `stored`. Any remainder is dropped, so check the result."""
        pairs = zip(stored, _known_factors(sector), strict=False)
        return cls(sector, [from_flint(to_flint(c) // factor) for c, factor in pairs])

    @cached_property
    def stored(self) -> list[list[mpz]]:
        """The polynomials with their known factors, as release 1.0.0 stores them."""
        pairs = zip(self.cofactors, _known_factors(self.sector), strict=True)
        return [from_flint(to_flint(cofactor) * factor) for cofactor, factor in pairs]

    @property
    def standing(self) -> str:
        """`proved` or `checked`, as its record says."""
        return "proved" if self.has_proof or not self.sector.spectral.growth else "checked"

    @property
    def checks(self) -> tuple[str, ...]:
        """What the record of a result from this curve says of it: nothing, unless it needs a proof."""
        return (f"spectral curve {self.standing}",) if self.sector.spectral.growth else ()

    @property
    def shape(self) -> Sector:
        return self.sector

    @property
    def order(self) -> int:
        return self.sector.spectral.order

    @cached_property
    def coefficients(self) -> list[list[Rational]]:
        """c_0, ..., c_D"""
        sector = self.sector
        cofactors = [fmpq_poly(to_flint(c)) for c in self.cofactors[: top_power(sector) + 1]]
        for k in range(self.order - len(cofactors), -1, -1):
            cofactors.append(mirror_sign(sector) * cofactors[k](fmpq_poly([0, -1])))
        return [self._in_x(c * sector.spectral.known_factors.at(k).expanded(), k, k) for k, c in enumerate(cofactors)]

    @property
    def numerator(self) -> list[list[Rational]]:
        """Between two ends, the coefficients in t of the series' numerator. Empty for a trace."""
        stored = self.cofactors[top_power(self.sector) + 1 :]
        return [self._in_x(fmpq_poly(to_flint(c)), k, k + 1) for k, c in enumerate(stored)]

    def residues(self, s: int, p: int) -> list[int]:
        """The cofactors at s, modulo p."""
        return [value_modulo(polynomial, s, p) for polynomial in self.cofactors]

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


def _known_factors(sector: Sector) -> Iterator[fmpz_poly]:
    return (sector.spectral.known_factors.at(k).expanded().numer() for k in stored_powers(sector))
