"""The largest eigenvalues of one sector at one point zeta = log w, with their derivatives."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from scipy.sparse.linalg import ArpackError, eigs

from orchestrator.analysis.condensation.sectors import Matrix, Sector

KEPT = 12

_ARNOLDI_DIMENSION = 70
_ARNOLDI_EIGENVALUES = 5
_NEGLIGIBLE = 1e-12
_NO_OVERLAP = 1e-9

Numbers = NDArray[np.complex128]
Eigensystem = tuple[Numbers, Numbers, Numbers]
"""Eigenvalues, and the right and the left eigenvectors as columns."""


def leading_eigenvalues(sector: Sector, zeta: complex) -> tuple[Numbers, Numbers]:
    """The eigenvalues by falling modulus, and d log(eigenvalue) / d zeta for each."""
    w = np.exp(zeta)
    A = sector.matrix(w)
    values, right, left = _arnoldi(sector, A, zeta) or _dense(A)
    kept = np.abs(values) > _NEGLIGIBLE * np.abs(values).max()
    if sector.boundary is not None:
        # The boundary state has a singlet on every bond, so A scales it by w^N: undo that for small eigenvalues.
        boost = np.maximum(1, abs(w) ** (len(sector.terms) - 1) / (np.abs(values) + 1e-300))
        kept &= np.abs(sector.boundary @ right) * np.minimum(boost, 1e3) > _NO_OVERLAP
    best = np.flatnonzero(kept)[np.argsort(-np.abs(values[kept]))[:KEPT]]
    values, right, left = values[best], right[:, best], left[:, best]
    return values, (left * (sector.derivative(w) @ right)).sum(axis=0) / (values * (left * right).sum(axis=0))


def _arnoldi(sector: Sector, A: Matrix, zeta: complex) -> Eigensystem | None:
    """None where dense is quicker, or where this fails."""
    if sector.dimension < _ARNOLDI_DIMENSION or not sector.form:
        return None
    start = np.random.default_rng(0).normal(size=sector.dimension).astype(complex)
    count = _ARNOLDI_EIGENVALUES * (1 if sector.boundary is None else 2)
    power = _separating_power(A, zeta, count)
    try:
        right = eigs(power, count, v0=start, ncv=count + 20, tol=1e-13, maxiter=sector.dimension // 6)[1]
    except ArpackError:
        return None
    image, left = A @ right, sector.form[0] @ (sector.form[1] @ right)
    values = (right.conj() * image).sum(axis=0)
    # Two eigenvalues may have the same power, and then its eigenvectors are not those of A.
    return (values, right, left) if np.abs(image - values * right).max() < 1e-10 * np.abs(values).max() else None


def _separating_power(A: Matrix, zeta: complex, count: int) -> Matrix:
    """Near |w| = 1, and most of all near w = -1, the moduli are so close that Arnoldi's method would stall on A.

    There A is nearly normal, so the norm of a square tells how many eigenvalues still share the lead.
    """
    power, spread = A, abs(zeta.real) * min(1, abs(1 + np.exp(zeta)) / 2) ** 3 + 1e-12
    while spread * count < 15 and not issparse(A):  # a sparse one is too large to square
        power, spread = np.linalg.matrix_power(power / np.linalg.norm(power), 2), 2 * spread
        if np.linalg.norm(power) ** -2 < count:
            break
    # An odd exponent keeps opposite eigenvalues apart.
    return A if power is A else A @ power


def _dense(A: Matrix) -> Eigensystem:
    values, right = np.linalg.eig(A.toarray() if issparse(A) else A)
    return values, right, np.linalg.inv(right).T
