"""The variable w in which a channel's transfer matrix is simplest.

On the cylinder each gate has the eigenvalues 1 and w, up to a factor. For |Delta| >= 1 the transfer
matrix is then unitary on |w| = 1. In the paper's model that is the real axis of u in the open channel,
and the line Im u = -1 in the closed one. The point u = infinity is w = -pole, and the mirror
u -> -conj(u) is w -> conj(w).
"""

from dataclasses import dataclass
from math import lcm
from typing import Any

from flint import fmpq_poly, fmpz_poly
from gmpy2 import mpq

from orchestrator.arithmetic.rationals import Rational, to_fmpq


@dataclass(frozen=True)
class Chart:
    """x = -i u = offset + scale / (pole + w)"""

    offset: Rational
    scale: Rational
    pole: Rational = 1

    @property
    def crossed(self) -> "Chart":
        """The chart that gives -1-x where this one gives x."""
        return Chart(-1 - self.offset, -self.scale, self.pole)

    def x(self, w: Any) -> Any:
        """The x at w: exact for an `mpq`, and otherwise in doubles."""
        offset, scale, pole = (self.offset, self.scale, self.pole) if isinstance(w, mpq) else self._doubles
        return offset + scale / (pole + w)

    def u(self, w: Any) -> Any:
        return 1j * self.x(w)

    def w(self, u: Any) -> Any:
        offset, scale, pole = self._doubles
        return scale / (-1j * u - offset) - pole

    def du_dlog_w(self, w: complex) -> complex:
        _, scale, pole = self._doubles
        return -1j * scale * w / (pole + w) ** 2

    def pull_back(self, f: fmpz_poly) -> fmpz_poly:
        """A whole multiple of (pole + w)^degree f(x(w)). Its zeros are those of f, if f(offset) is not 0."""
        top, bottom = map(int, self.pole.as_integer_ratio())
        shifted = fmpq_poly(f)(fmpq_poly([to_fmpq(self.offset), to_fmpq(self.scale * bottom)])).numer()
        return fmpz_poly(shifted.coeffs()[::-1])(fmpz_poly([top, bottom]))

    @property
    def whole_terms(self) -> tuple[int, int, int, int]:
        """The least whole (a, b, c, d) with x = (a + b w) / (c + d w)."""
        terms = [mpq(term) for term in (self.offset * self.pole + self.scale, self.offset, self.pole, 1)]
        a, b, c, d = (int(term * lcm(*(int(term.denominator) for term in terms))) for term in terms)
        return a, b, c, d

    @property
    def _doubles(self) -> tuple[float, float, float]:
        return float(self.offset), float(self.scale), float(self.pole)
