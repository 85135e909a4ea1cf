"""A Q-system's Wronskian relation, as sparse polynomials that are quick to evaluate."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, fmpq_mpoly
from numpy.typing import NDArray

from orchestrator.models.interface.qsystem import QSystem, coefficients

# --- Lists of sparse polynomials in z_0, z_1, ..., evaluated in doubles or in balls by one matrix product.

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
        from scipy.sparse import csr_array  # slow to import, and the exact route does without it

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


# --- The relation as L equations in the L coefficients of Q and P.


class Relation:
    """The unknowns z0, z1, ... are the coefficients of monic Q and then of monic P, from the top down.

    Each weighs its distance from the top, and equation k has weight k.
    """

    def __init__(self, qsystem: QSystem) -> None:
        self.qsystem = qsystem
        K, degree, y, z = qsystem.unknowns, qsystem.dual_degree, qsystem.y, qsystem.z
        self._dual_weights = [b for b in range(1, degree + 1) if not (qsystem.dual_lacks_a_term and b == degree - K)]
        self.weights = [*range(1, K + 1), *self._dual_weights]
        self.Q = y**K + sum(z[a - 1] * y ** (K - a) for a in range(1, K + 1))
        P = y**degree + sum(z[index] * y ** (degree - b) for index, b in enumerate(self._dual_weights, K))
        self._leading, *self.equations = coefficients(qsystem.reduced(qsystem.wronskian(P, self.Q)))[::-1]

    def terms(self, f: fmpq_mpoly) -> Terms:
        """A polynomial in the unknowns and t, with balls for coefficients."""
        found, t = dict[Monomial, acb](), self.qsystem.field.value()
        for (_, _, *exponents, power), coefficient in f.terms():
            monomial = tuple(index for index, n in enumerate(exponents) for _ in range(n))
            found[monomial] = found.get(monomial, 0) + t ** int(power) * coefficient
        return found

    def in_balls(self) -> list[Terms]:
        """The equations, divided by the Wronskian's leading coefficient."""
        leading = self.terms(self._leading)[()]
        return [{monomial: c / leading for monomial, c in self.terms(f).items()} for f in self.equations]

    def completed(self, halves: Sequence[list[acb]]) -> list[list[acb]]:
        """Solutions from their coefficients of Q alone. The equations with the weights of P's are linear in those."""
        equations, K, L = self.in_balls(), self.qsystem.unknowns, len(self.weights)
        values, derivatives = BallPolynomials(equations), BallPolynomials(jacobian(equations))
        rows, found = [b - 1 for b in self._dual_weights], []
        for half in halves:
            point = half + [acb(0)] * (L - K)
            f, J = values(point).entries(), derivatives(point).entries()
            matrix = acb_mat(L - K, L - K, [J[row * L + column] for row in rows for column in range(K, L)])
            found.append(half + matrix.solve(acb_mat(L - K, 1, [-f[row] for row in rows]), nonstop=True).entries())
        return found

    def polynomials(self, solution: Sequence[acb]) -> tuple[acb_poly, acb_poly]:
        """P and monic Q, whose Wronskian is y^L."""
        K = self.qsystem.unknowns
        by_weight = {0: acb(1)} | dict(zip(self._dual_weights, solution[K:], strict=True))
        P = acb_poly([by_weight.get(b, 0) for b in range(self.qsystem.dual_degree, -1, -1)])
        return P * (1 / self.terms(self._leading)[()]), acb_poly([1, *solution[:K]][::-1])
