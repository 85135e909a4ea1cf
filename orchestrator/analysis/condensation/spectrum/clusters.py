"""Splits a sector into small blocks that hold its eigenvalues on one tile.

Near a hub, dozens of moduli agree to five digits, and no Krylov method can tell which is largest. But
there the eigenvalues lie in a few clusters, far apart in phase. Each cluster's invariant subspace X(w)
is analytic, and A X = X H defines a small matrix H(w) with the cluster's eigenvalues. Perturbation theory
gives the Taylor series of X and H together (C. Bloch's effective operator).
"""

from dataclasses import replace
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from scipy.sparse.csgraph import connected_components

from orchestrator.analysis.condensation.spectrum.eigenvalues import Eigensystem, dense
from orchestrator.models.interface.operators import Matrix, Operator

_SMALLEST = 40
"""Below this dimension, all eigenvalues at each point cost less than the series."""
_SEPARATION = 0.1
"""Between clusters, as a part of the spectral radius."""
_FEWEST_CLUSTERS = 3
_HIGHEST_ORDER = 100
_TOLERANCE = 1e-14


def split(operator: Operator, centre: complex, radius: float) -> list[Operator]:
    """Blocks that hold for |w - centre| <= radius. Where there are no clusters, or a series diverges, the sector."""
    if operator.dimension < _SMALLEST:
        return [operator]
    terms = _recentred(operator, centre)
    values, right, left = dense(terms[0].toarray() if issparse(terms[0]) else terms[0])
    near = np.abs(values[:, None] - values) < _SEPARATION * np.abs(values).max()
    count, cluster = connected_components(near, directed=False)
    if count < _FEWEST_CLUSTERS:
        return [operator]
    blocks = []
    for index in range(count):
        series = _series(terms, (values, right, left), cluster == index, radius)
        if series is None:
            return [operator]
        H, X = series
        boundary = operator.boundary and replace(operator.boundary, terms=operator.boundary.terms[0] @ X)
        blocks.append(Operator(operator.label, H, copies=operator.copies, boundary=boundary, origin=centre))
    return blocks


def _recentred(operator: Operator, centre: complex) -> list[Matrix]:
    """The coefficients of A in powers of w - centre."""
    degrees = range(len(operator.terms))
    return [sum(comb(m, j) * centre ** (m - j) * operator.terms[m] for m in degrees[j:]) for j in degrees]


def _series(
    terms: list[Matrix], system: Eigensystem, members: NDArray[np.bool_], radius: float
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]] | None:
    """The coefficients of H and of X for one cluster, or None if they fall too slowly.

    In the eigenbasis at the centre, X is the identity on the cluster's rows. Those rows of A X = X H
    then give each coefficient of H, and the other rows that of X.
    """
    values, right, left = system
    gaps = values[members] - values[~members, None]
    right_outside, left_inside, left_outside = right[:, ~members], left.T[members], left.T[~members]
    H, X = [np.diag(values[members])], [right[:, members]]
    outside = np.empty((len(gaps), 0), complex)  # the other rows of X, from the latest coefficient back to the first
    sizes = [1.0]
    for order in range(1, _HIGHEST_ORDER):
        image = sum(term @ earlier for term, earlier in zip(terms[1:], reversed(X), strict=False))
        lower_orders = outside @ np.vstack(H[1:]) if order > 1 else 0
        coefficient = (left_outside @ image - lower_orders) / gaps
        H.append(left_inside @ image)
        X.append(right_outside @ coefficient)
        outside = np.hstack([coefficient, outside])
        sizes.append(np.abs(H[-1]).max() * radius**order / np.abs(values).max())
        if max(sizes[-2:]) < _TOLERANCE:
            return np.array(H), np.array(X)
        if order > 12 and min(sizes[-2:]) > 10 * _TOLERANCE ** (order / _HIGHEST_ORDER):
            break
    return None
