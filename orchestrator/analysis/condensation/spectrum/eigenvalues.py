"""The largest eigenvalues of one sector at one point zeta = log w, with their derivatives."""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.sparse import issparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from orchestrator.analysis.condensation.tolerances import NOT_ZERO
from orchestrator.models.interface.operators import Matrix, Operator

KEPT = 12

_RESOLUTION = 1e-12
"""Arnoldi's method gives the moduli to this, a few digits short of a double."""
_ARNOLDI_DIMENSION = 70
_ARNOLDI_EIGENVALUES = 5
_ARNOLDI_WITH_BOUNDARY = (10, 24)
"""Many of the largest eigenvalues may not overlap the boundary state. If too few are left, more are sought."""
_FEWEST = 4
_DENSE_WORK = 0.04
"""All eigenvalues take as long as Arnoldi's method on an operator of this many multiplications, over D^3."""
_RESIDUAL = 1e-8
_NEGLIGIBLE = 1e-12
_NO_OVERLAP = 1e-9

Numbers = NDArray[np.complex128]
Eigensystem = tuple[Numbers, Numbers, Numbers]
"""Eigenvalues, and the right and the left eigenvectors as columns."""


def leading_eigenvalues(operator: Operator, zeta: complex) -> tuple[Numbers, Numbers]:
    """The largest eigenvalues, or all if they cost no more, and d log(eigenvalue) / d zeta for each."""
    w = np.exp(zeta)
    A, derivative = operator.at(w)
    if A.ndim == 1:
        return A[A != 0], derivative[A != 0] / A[A != 0]
    for count in _ARNOLDI_WITH_BOUNDARY if operator.boundary else (_ARNOLDI_EIGENVALUES,):
        system = _arnoldi(operator, A, zeta, count)
        if not system or len(_contributing(operator, w, system)) >= _FEWEST:
            break
    else:
        system = None
    values, right, left = system = system or _dense(A)
    best = _contributing(operator, w, system)[: KEPT if operator.form else None]
    values, right, left = values[best], right[:, best], left[:, best]
    return values, (left * (derivative @ right)).sum(axis=0) / (values * (left * right).sum(axis=0))


def _contributing(operator: Operator, w: complex, system: Eigensystem) -> NDArray[np.intp]:
    """The indices of the eigenvalues that count, by falling modulus."""
    moduli, right = np.abs(system[0]), system[1]
    kept = moduli > _NEGLIGIBLE * moduli.max()
    if boundary := operator.boundary:
        overlaps = np.abs(polyval(w - operator.origin, boundary.terms) @ right)
        # A layer scales the boundary state, and so its overlaps with small eigenvalues: undo that.
        boost = np.clip(abs(polyval(w, boundary.factor)) / (moduli + NOT_ZERO), 1, 1e3)
        kept &= overlaps * boost > _NO_OVERLAP
    return np.flatnonzero(kept)[np.argsort(-moduli[kept])]


def _arnoldi(operator: Operator, A: Matrix, zeta: complex, count: int) -> Eigensystem | None:
    """The leading eigenvalues by Arnoldi's method, or None where dense matrices are quicker or it fails."""
    if operator.dimension < max(_ARNOLDI_DIMENSION, 6 * count) or not zeta.real:
        return None
    power = _repeated(A, zeta) if issparse(A) else _separating_power(A, zeta, count)
    if power is None or (right := _eigenvectors(A, power, count)) is None:
        return None
    values, left = (right.conj() * (A @ right)).sum(axis=0), right
    for factor in reversed(operator.form):
        left = factor @ left
    if not operator.form:
        transposed = None if issparse(A) else _eigenvectors(A.T, power.T, count)
        if transposed is None:
            return None
        # Each right eigenvector has no product with the left ones of other eigenvalues.
        left = transposed @ (transposed.T @ right).conj()
        if np.abs(A.T @ left - values * left).max() > _RESIDUAL * abs(values).max() * abs(left).max(axis=0).min():
            return None
    # With both eigenvectors, the quotient's error is the product of theirs.
    return (left * (A @ right)).sum(axis=0) / (left * right).sum(axis=0), right, left


def _eigenvectors(A: Matrix, power: LinearOperator, count: int) -> Numbers | None:
    dimension = A.shape[0]
    try:
        vectors = eigs(
            power, count, v0=_start(dimension), ncv=count + max(20, count), tol=_RESOLUTION, maxiter=dimension // 6
        )[1]
    except ArpackError:
        return None
    image = A @ vectors
    values = (vectors.conj() * image).sum(axis=0)
    # Two eigenvalues may have the same power, and then its eigenvectors are not those of A.
    return vectors if np.abs(image - values * vectors).max() < _RESIDUAL / 100 * np.abs(values).max() else None


@cache
def _start(dimension: int) -> Numbers:
    return np.random.default_rng(0).normal(size=dimension).astype(complex)


def _spread(zeta: complex) -> float:
    """Roughly, how far apart the logarithms of the leading moduli lie.

    Near |w| = 1, and most of all near w = -1, they are so close that Arnoldi's method would stall on A.
    """
    return float(abs(zeta.real) * min(1, abs(1 + np.exp(zeta)) / 2) ** 3 + _RESOLUTION)


def _repeated(A: Matrix, zeta: complex) -> LinearOperator | None:
    """An odd power of a sparse matrix, which is too large to square. None if all eigenvalues would cost less."""
    exponent = 2 * int(0.4 / _spread(zeta)) + 1
    if exponent * A.nnz > _DENSE_WORK * A.shape[0] ** 3:
        return None

    def apply(vector: Numbers) -> Numbers:
        for _ in range(exponent):
            vector = scaled @ vector
        return vector

    # Without a scale near the spectral radius, the power would overflow.
    vector, growth = _start(A.shape[0]), 0.0
    for _ in range(exponent):
        vector = A @ (vector / np.linalg.norm(vector))
        growth += np.log(np.linalg.norm(vector))
    scaled = A * np.exp(-growth / exponent)
    return LinearOperator(A.shape, apply, dtype=complex)


def _separating_power(A: Matrix, zeta: complex, count: int) -> LinearOperator:
    """Where the spread is small A is nearly normal, so the norm of a square tells how many eigenvalues lead."""
    power, spread = A, _spread(zeta)
    while spread * count < 15:
        power, spread = np.linalg.matrix_power(power / np.linalg.norm(power), 2), 2 * spread
        if np.linalg.norm(power) ** -2 < count:
            break
    # An odd exponent keeps opposite eigenvalues apart.
    power = A if power is A else A @ power
    return LinearOperator(A.shape, power.dot, lambda vector: (vector.conj() @ power).conj(), dtype=complex)


def _dense(A: Matrix) -> Eigensystem:
    return dense(A.toarray() if issparse(A) else A)


def dense(A: Numbers) -> Eigensystem:
    values, right = np.linalg.eig(A)
    return values, right, np.linalg.inv(right).T
