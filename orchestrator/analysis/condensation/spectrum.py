"""The dominant eigenvalues at a point: of one sector, of its clusters, and of all sectors together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray
from scipy.sparse import issparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from orchestrator.analysis.condensation.geometry import NOT_ZERO, ROUNDING, SLOPE_NOISE, THINNEST
from orchestrator.models.interface.locus import Plane, wrapped
from orchestrator.models.interface.operators import Matrix, Operator

# --- The largest eigenvalues of one sector at one point zeta = log w, with their derivatives.

_LEADERS = 12
"""A sample holds so many eigenvalues."""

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
    values, right, left = system = system or dense(A)
    best = _contributing(operator, w, system)[: _LEADERS if operator.form else None]
    values, right, left = values[best], right[:, best], left[:, best]
    return values, (left * (derivative @ right)).sum(axis=0) / (values * (left * right).sum(axis=0))


def _contributing(operator: Operator, w: complex, system: Eigensystem) -> NDArray[np.intp]:
    """The indices of the eigenvalues that count, by falling modulus."""
    moduli, right = np.abs(system[0]), system[1]
    chosen = moduli > _NEGLIGIBLE * moduli.max()
    if boundary := operator.boundary:
        overlaps = np.abs(polyval(w - operator.origin, boundary.terms) @ right)
        # A layer scales the boundary state, and so its overlaps with small eigenvalues: undo that.
        boost = np.clip(abs(polyval(w, boundary.factor)) / (moduli + NOT_ZERO), 1, 1e3)
        chosen &= overlaps * boost > _NO_OVERLAP
    return np.flatnonzero(chosen)[np.argsort(-moduli[chosen])]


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
    start, most_restarts = _start(A.shape[0]), A.shape[0] // 6
    try:
        vectors = eigs(power, count, v0=start, ncv=count + max(20, count), tol=_RESOLUTION, maxiter=most_restarts)[1]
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


def dense(A: Matrix) -> Eigensystem:
    values, right = np.linalg.eig(A.toarray() if issparse(A) else A)
    return values, right, np.linalg.inv(right).T


# --- Splits a sector into small blocks that hold its eigenvalues on one tile.
# Near a hub, dozens of moduli agree to five digits, and no Krylov method can tell which is largest. But
# there the eigenvalues lie in a few clusters, far apart in phase. Each cluster's invariant subspace X(w)
# is analytic, and A X = X H defines a small matrix H(w) with the cluster's eigenvalues. Perturbation theory
# gives the Taylor series of X and H together (C. Bloch's effective operator).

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
    values, right, left = dense(terms[0])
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


# --- The dominant eigenvalues at one point zeta = log w, with their derivatives.

_TIE = 1e-7
"""Two eigenvalues tie at a point that is this near to their curve."""
_PARALLEL, _IN_SIGHT = 1e-3, 1e-3
"""Curves run side by side if their angle is below the first. Slopes tell it for those within the second distance."""
_SHORT_WAYS = 2e-3 * np.exp(0.25j * np.pi * np.arange(8))[:, None]
_STEEP_ROUNDING = 1e-14
"""Near an end-point the error of a slope is this times its cube."""
_WIDEST_DISC = 0.2
_DISC_FRACTION = 0.25
"""The part of Newton's estimate of the distance at which a sector would dominate. That can be over twice too long."""


@dataclass(frozen=True)
class Sample:
    """Eigenvalues by falling modulus. Those that are equimodular everywhere count as one, with a multiplicity."""

    zeta: complex
    logs: Numbers
    slopes: Numbers
    """d log(eigenvalue) / d zeta"""
    sectors: NDArray[np.intp]
    multiplicities: NDArray[np.intp]

    def gap(self, a: int, b: int) -> complex:
        """log(eigenvalue a / eigenvalue b), whose real part vanishes on their curve."""
        return wrapped(self.logs[a] - self.logs[b])

    def gap_slope(self, a: int, b: int) -> complex:
        return complex(self.slopes[a] - self.slopes[b])

    def tied(self) -> list[int]:
        """The eigenvalues that share the lead. Each pair is judged by its own slope, however slowly it parts."""
        behind, slopes = (self.logs - self.logs[:, None]).real, np.abs(self.slopes - self.slopes[:, None])
        return list(map(int, np.flatnonzero((behind < _TIE * slopes + ROUNDING).all(axis=1))))

    def least_slopes(self, a: int, b: int) -> NDArray[np.float64]:
        """How fast each eigenvalue parts from whichever of these two it is more like."""
        return np.asarray(np.minimum(np.abs(self.slopes - self.slopes[a]), np.abs(self.slopes - self.slopes[b])))

    def catch_up(self, leader: int, direction: complex, but: int | None = None) -> float:
        """How far the slopes say that one can go in this direction before another eigenvalue draws level."""
        behind = np.abs((self.logs[leader] - self.logs).real)
        closing = ((self.slopes - self.slopes[leader]) * direction).real
        if but is not None:
            # The partner on a branch keeps level, and so does whatever is tied to the two.
            partner = self.gap_slope(but, leader)
            closing -= ((self.slopes - self.slopes[leader]) / partner).real * (partner * direction).real
        catching = closing > SLOPE_NOISE * self.least_slopes(leader, leader if but is None else but) + ROUNDING
        return float((behind[catching] / closing[catching]).min(initial=np.inf))


class Spectrum:
    """Remembers discs in which a sector is far from dominant, and leaves it out there."""

    def __init__(self, operators: Sequence[Operator], plane: Plane) -> None:
        self.operators, self.plane = operators, plane
        self._copies = np.array([operator.copies for operator in operators])
        self._centres, self._radii = np.empty(0, complex), np.empty((0, len(operators)))

    def at(self, zeta: complex, reach: float = 0.01) -> Sample:
        """The sample at zeta, with every sector that might dominate within `reach`."""
        taken = self._contenders(zeta, reach)
        parts = [leading_eigenvalues(self.operators[index], zeta) for index in taken]
        values, slopes = (np.concatenate(column) for column in zip(*parts, strict=True))
        owners = np.repeat(taken, [len(part[0]) for part in parts])
        order = np.argsort(-np.abs(values))
        logs, slopes, owners = np.log(values[order]), slopes[order], owners[order]
        if len(taken) > 1:
            self._remember(zeta, reach, owners, *self._gaps(zeta, logs, slopes))
        near = _leaders(logs, slopes, 3 * _LEADERS)
        logs, slopes, owners = logs[near], slopes[near], owners[near]
        twins = _first_twins(logs, slopes, owners, self.plane.resolution)
        multiplicities = np.bincount(twins, self._copies[owners]).astype(np.intp)
        distinct = np.flatnonzero(multiplicities)
        chosen = distinct[_leaders(logs[distinct], slopes[distinct], _LEADERS)]
        if not self.plane.bundle:  # which stands for the thin strips of its plane
            chosen = chosen[~_are_slivers(logs[chosen], slopes[chosen])]
        return Sample(zeta, logs[chosen], slopes[chosen], owners[chosen], multiplicities[chosen])

    def moves_to_ties(self, zeta: complex, logs: Numbers, slopes: Numbers) -> Numbers:
        """For each eigenvalue, Newton's step to where it is equimodular with the first."""
        gaps, gradients = self._gaps(zeta, logs, slopes)
        return np.asarray(-gaps / np.where(np.abs(gradients) + gaps < self.plane.resolution, 1, gradients + NOT_ZERO))

    def _gaps(self, zeta: complex, logs: Numbers, slopes: Numbers) -> tuple[NDArray[np.float64], Numbers]:
        """How far each is behind the first, and how that changes. A factor that vanishes on the line is left out."""
        gaps = (logs[0] - logs).real
        return gaps, slopes[0] - slopes - (gaps / zeta.real if self.plane.line and zeta.real else 0)

    def _contenders(self, zeta: complex, reach: float) -> NDArray[np.intp]:
        needed = np.abs(self._centres - zeta) + reach
        near = (needed < _WIDEST_DISC) & (self._centres.real * zeta.real > 0)
        clear = (self._radii[near] > needed[near, None]).any(axis=0)
        return np.arange(len(self.operators)) if clear.all() else np.flatnonzero(~clear)

    def _remember(
        self, zeta: complex, reach: float, owners: NDArray[np.intp], gaps: NDArray[np.float64], gradients: Numbers
    ) -> None:
        # An eigenvalue that was not computed, or one that is slow just here, may gain as fast as any leader does.
        fastest = np.abs(gradients[:_LEADERS]).max() + self.plane.resolution
        distances = gaps / np.maximum(np.abs(gradients), fastest / 2)
        radii = np.zeros(len(self.operators))
        smooth = self.plane.hub_distance(zeta) if self.plane.rough_hubs else np.inf
        radii[owners] = min(_WIDEST_DISC, _DISC_FRACTION * smooth)
        np.minimum.at(radii, owners, _DISC_FRACTION * distances)
        if radii.max() > 1.5 * min(reach, 0.01):
            self._centres, self._radii = np.append(self._centres, zeta), np.vstack([self._radii, radii])


def _leaders(logs: Numbers, slopes: Numbers, count: int) -> NDArray[np.intp]:
    """The first so many, and those that lead a short way off.

    Free fermions tie by the hundred along a curve. Just beside it, the one that leads across it comes last.
    """
    if len(logs) <= count:
        return np.arange(len(logs))
    nearby = (logs + slopes * _SHORT_WAYS).real
    chosen = np.arange(len(logs)) < count
    chosen[(nearby > nearby.max(axis=1, keepdims=True) - 10 * ROUNDING).any(axis=0)] = True
    return np.flatnonzero(chosen)


def _are_slivers(logs: Numbers, slopes: Numbers) -> NDArray[np.bool_]:
    """Which eigenvalues could lead only in a strip between two others that is too thin to be traced.

    On the torus such a strip can be as thin as w^M, so that rounding would decide where it opens and closes.
    """
    near = (logs[0] - logs).real <= _IN_SIGHT * np.abs(slopes[0] - slopes)
    if np.count_nonzero(near) < 3:
        return np.zeros(len(logs), bool)
    gap_slopes = slopes[near, None] - slopes[near]
    sizes = np.abs(gap_slopes) + NOT_ZERO
    directions, distances = gap_slopes / sizes, (logs[near, None] - logs[near]).real / sizes
    np.fill_diagonal(distances, np.inf)
    between = np.abs(directions[:, :, None] + directions[:, None]) < _PARALLEL
    near[near] = (between & (distances[:, :, None] + distances[:, None] < THINNEST)).any(axis=(1, 2))
    return near


def _first_twins(logs: Numbers, slopes: Numbers, owners: NDArray[np.intp], resolution: float) -> NDArray[np.intp]:
    """For each eigenvalue, the one that stands for all with its modulus here and nearby: that of the first sector."""
    apart = np.abs(logs.real[:, None] - logs.real) + np.abs(slopes[:, None] - slopes)
    noise = resolution + _STEEP_ROUNDING * np.abs(slopes) ** 3
    return np.asarray(np.where(apart < noise, owners, np.inf).argmin(axis=1))
