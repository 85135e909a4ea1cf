"""A spectral curve modulo a prime from dense matrices, without the kernels.

It serves tiny sectors and those of the torus, and it checks every curve.
"""

from collections.abc import Iterator
from itertools import islice
from math import prod

import numpy as np
from flint import fmpz_mod_poly_ctx, nmod_mat, nmod_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.rationals import geometric
from orchestrator.errors import CheckError
from orchestrator.methods.groebner.matrix import QuotientMatrix
from orchestrator.methods.lattice import direct
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees, stored_powers
from orchestrator.models.interface.sector import Sector

_FIRST_POINT = 3
_UNLUCKY_POINTS = 20


def plain_curve(p: int, sector: Sector, matrix: QuotientMatrix | None) -> NDArray[np.int64]:
    """The cofactors' coefficients in s - centre, end to end."""
    count = max(cofactor_degrees(sector)) + 2
    candidates = range(_FIRST_POINT, _FIRST_POINT + count + _UNLUCKY_POINTS)
    found = ((s, cofactor_values(sector, s, p, matrix)) for s in candidates)
    table = dict(islice(((s, values) for s, values in found if values), count))
    if len(table) < count:
        raise CheckError(f"the series of {sector.name} falls short of its order")
    vandermonde = nmod_mat([geometric(1, s - sector.curve.centre, count, p) for s in table], p)
    solved = vandermonde.solve(nmod_mat(list(table.values()), p)).transpose().tolist()
    coefficients: list[int] = []
    for degree, polynomial in zip(cofactor_degrees(sector), solved, strict=True):
        terms = degree + 1
        if any(map(int, polynomial[terms:])):
            raise CheckError(f"values modulo {p} do not lie on a polynomial of degree {degree}")
        coefficients += map(int, polynomial[:terms])
    return np.array(coefficients)


def cofactor_values(sector: Sector, s: int, p: int, matrix: QuotientMatrix | None = None) -> list[int] | None:
    """The cofactors at s. None at the few points where this would divide by zero."""
    variable = sector.variable
    if not variable.denominator.residue(s, p) or not sector.divisor.residue(x := variable.x(s, p), p):
        return None
    scale = sector.clearing * (variable.denominator**sector.degree).residue(s, p)
    scales = geometric(1, scale, sector.curve.order + 1, p)
    if not sector.has_ends:
        chi, known = characteristic_polynomial(sector, x, p), _known_values(sector, s, p)
        return (
            [int(chi[k]) * scales[k] * pow(known[k], -1, p) % p for k in stored_powers(sector)] if all(known) else None
        )
    series = _quotient_series(sector, matrix, x, p) if matrix else direct.series(sector.lattice.circuit(), x, p)
    terms = list(islice(series, 2 * sector.curve.order))
    chi = _recurrence(terms, p)
    if chi is None:
        return None
    numerator = chi * nmod_poly(terms, p) * sector.clearing
    return [int(chi[k]) * scales[k] % p for k in range(sector.curve.order + 1)] + [
        int(numerator[k]) * scales[k] % p for k in range(sector.curve.order)
    ]


def _known_values(sector: Sector, s: int, p: int) -> list[int]:
    """The known factor of each stored c_k."""
    lines = [(start, line.residue(s, p)) for start, line in sector.curve.known_factors.thresholds]
    return [prod(pow(value, k - start, p) for start, value in lines if start < k) % p for k in stored_powers(sector)]


def characteristic_polynomial(sector: Sector, x: int, p: int) -> nmod_poly:
    """det(1 - t A(x))"""
    above = below = nmod_poly([1], p)
    for sign, part in sector.parts:
        factor = direct.step_matrix(part, x, p).charpoly().reverse()
        above, below = (above * factor, below) if sign > 0 else (above, below * factor)
    return above // below


def _recurrence(terms: list[int], p: int) -> nmod_poly | None:
    """The denominator of degree D of a series of which these are 2D terms, unless a shorter one fits them."""
    minimal = fmpz_mod_poly_ctx(p).minpoly(terms)
    return nmod_poly(list(map(int, minimal.coeffs()[::-1])), p) if 2 * minimal.degree() == len(terms) else None


def _quotient_series(sector: Sector, matrix: QuotientMatrix, x: int, p: int) -> Iterator[int]:
    D, y, inverse = sector.curve.order, x + 1, pow(int(matrix.denominator), -1, p)
    A = nmod_mat(D, D, [value_modulo(entry, y, p) for entry in matrix.matrix], p) * inverse
    state = nmod_mat(D, 1, [value_modulo(entry, y, p) for entry in matrix.start], p) * inverse
    state *= pow(y + 1, -sector.width, p)
    while True:
        yield int(state[0, 0])
        state = A * state
