"""The variable s in which a sector's matrix has whole entries, and s -> -s inverts it."""

from dataclasses import dataclass
from math import prod

from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.rationals import Rational, residue, simplest, to_fmpq


@dataclass(frozen=True)
class Substitution:
    """x = scale s / (1 - tilt s). A polynomial f(x) of degree d becomes (1 - tilt s)^d f(x)."""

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
