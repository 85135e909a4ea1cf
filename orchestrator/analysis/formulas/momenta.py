"""Splits the curve of commuting transfer matrices by momentum.

Their eigenvalues are polynomials in x, and at x = 0 they are those of the shift, which are roots of unity. So a factor
of the curve that is irreducible over the rationals is at x = 0 a power of one cyclotomic polynomial. Over the field
of its root zeta it splits into conjugate factors, one for each momentum, which Hensel's lemma lifts from x = 0.
"""

from dataclasses import dataclass
from itertools import count
from math import gcd, prod
from typing import Any

import sympy
from flint import fmpq_mpoly, fmpz_poly

from orchestrator.analysis.formulas.series import degree_in_t
from orchestrator.errors import CheckError
from orchestrator.text.symbolic import u


@dataclass(frozen=True)
class MomentumFactor:
    """y^r + c_1 y^(r-1) + ... + c_r, whose roots y are the eigenvalues of one momentum."""

    coefficients: list[Any]
    """c_1 to c_r, as expressions in u and zeta."""
    discriminant_root: Any
    """If r = 2, the square root of the discriminant: a polynomial times the root of a number."""


def shift_order(Q: fmpq_mpoly) -> int:
    """The order m of the root of unity that is an eigenvalue at x = 0, for an irreducible Q = det(1 - tA)."""
    at_zero = fmpz_poly([int(Q[k, 0]) for k in range(degree_in_t(Q) + 1)])
    return next(m for m in count(1) if (at_zero % fmpz_poly.cyclotomic(m)).is_zero())


def momenta(m: int) -> list[int]:
    """The j for which zeta^j is a primitive root too."""
    return [j for j in range(m) if gcd(j, m) == 1]


def split(Q: fmpq_mpoly, zeta: Any, vertices: int) -> list[MomentumFactor]:
    """The factors of Q, for eigenvalues that are multiplied by i^vertices. `zeta` stands for exp(2 pi i / m)."""
    m = shift_order(Q)
    field = sympy.QQ.cyclotomic_field(m) if m > 2 else sympy.QQ
    root = field([1, 0]) if m > 2 else field(1 if m == 1 else -1)
    factor = _lift(Q, field, root, degree_in_t(Q) // len(momenta(m)))
    y, order = factor.ring.gens[0], factor.degree(0)
    coefficients = [factor.coeff_wrt(y, order - k).drop(y) for k in range(1, order + 1)]
    square = _constant_times_square(coefficients[0] ** 2 - 4 * coefficients[1]) if order == 2 else None

    def number(element: Any, j: int) -> Any:
        parts = element.to_list()[::-1] if m > 2 else [element]
        return sympy.Add(*(sympy.QQ.to_sympy(c) * zeta ** (j * k % m) for k, c in enumerate(parts)))

    def in_u(f: Any, j: int, weight: int) -> Any:
        """The conjugate j of f in u, where f is homogeneous of this degree in the eigenvalues."""
        monomials = (number(c, j) * sympy.I ** (weight * vertices - k) * u**k for (k,), c in f.terms())
        return sympy.expand(sympy.Add(*monomials))

    return [
        MomentumFactor(
            [in_u(c, j, k) for k, c in enumerate(coefficients, 1)],
            square and sympy.sqrt(number(square[0], j)) * in_u(square[1], j, 1),
        )
        for j in momenta(m)
    ]


def _lift(Q: fmpq_mpoly, field: Any, root: Any, order: int) -> Any:
    """The factor g(y, x) of f = y^D Q(1/y, x) that is (y - root)^order at x = 0, found power by power of x."""
    plane, y, x = sympy.ring("y, x", field)
    D = degree_in_t(Q)
    f = plane({(D - int(k), int(i)): field.convert(sympy.QQ(int(c.p), int(c.q))) for (k, i), c in Q.terms()})
    rows = [f.coeff_wrt(x, i).drop(x) for i in range(f.degree(x) * order // D + 1)]
    g = [((y - plane(root)) ** order).drop(x)]
    cofactor = [rows[0] // g[0]]
    inverse = cofactor[0].gcdex(g[0])[0]
    for i in range(1, len(rows)):
        missing = rows[i] - sum(g[a] * cofactor[i - a] for a in range(1, i))
        g.append(missing * inverse % g[0])
        cofactor.append((missing - g[i] * cofactor[0]) // g[0])
    factor = plane({(k, i): c for i, row in enumerate(g) for (k,), c in row.terms()})
    if f % factor:
        raise CheckError("a spectral curve does not split by momentum, so no formula is given")
    return factor


def _constant_times_square(f: Any) -> tuple[Any, Any]:
    """The (c, s) with f = c s^2. Eigenvalues that are polynomials differ by such an s times the root of c."""
    s = prod((factor ** (exponent // 2) for factor, exponent in f.sqf_list()[1]), start=f.ring.one)
    constant = f.LC / s.LC**2
    if f != s**2 * f.ring(constant):
        raise CheckError("two eigenvalues of commuting matrices are not polynomials, so no formula is given")
    return constant, s
