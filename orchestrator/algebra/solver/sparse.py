"""Lists of sparse polynomials in z_0, z_1, ..., evaluated in doubles or in balls by one matrix product."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
from flint import acb, acb_mat
from numpy.typing import NDArray
from scipy.sparse import csr_array

Monomial = tuple[int, ...]
"""The indices of its factors, ascending: (0, 0, 2) is z_0^2 z_2."""
Terms = Mapping[Monomial, Any]
"""A polynomial. Its coefficients are complex numbers or balls."""


def jacobian(equations: Sequence[Terms]) -> list[Terms]:
    """Row by row, for as many unknowns as equations."""
    return [_derivative(f, index) for f in equations for index in range(len(equations))]


def _derivative(f: Terms, index: int) -> Terms:
    found = {}
    for monomial, coefficient in f.items():
        if index in monomial:
            position = monomial.index(index)
            found[monomial[:position] + monomial[position + 1 :]] = coefficient * monomial.count(index)
    return found


def _monomials(polynomials: Sequence[Terms]) -> list[Monomial]:
    return sorted({(), *(monomial for f in polynomials for monomial in f)})


class FloatPolynomials:
    def __init__(self, polynomials: Sequence[Terms]) -> None:
        monomials = _monomials(polynomials)
        degree = max(1, *map(len, monomials))
        # The index -1 stands for a factor 1.
        self._factors = np.array([monomial + (-1,) * (degree - len(monomial)) for monomial in monomials]).T
        # A dense product would wake BLAS's threads, which cost more than they give at this size.
        self._coefficients = csr_array([[complex(f.get(m, 0)) for m in monomials] for f in polynomials])

    def __call__(self, points: NDArray[Any]) -> NDArray[Any]:
        """A row of values for each row of `points`."""
        with_one = np.vstack([points.T, np.ones(len(points))])
        return np.asarray(self._coefficients @ prod(with_one[factor] for factor in self._factors)).T


class BallPolynomials:
    def __init__(self, polynomials: Sequence[Terms]) -> None:
        self._monomials = _monomials(polynomials)
        self._coefficients = acb_mat([[f.get(m, 0) for m in self._monomials] for f in polynomials])

    def __call__(self, point: Sequence[acb]) -> acb_mat:
        """The column of values."""
        values = [prod(map(point.__getitem__, monomial)) for monomial in self._monomials]
        return self._coefficients * acb_mat(len(values), 1, values)
