"""Follows many solutions at once from one polynomial system to another, in floating point.

Nothing here is trusted: certificates.py proves what it finds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, ctx
from numpy.typing import NDArray

from orchestrator.algebra.solver.sparse import BallPolynomials, FloatPolynomials, Terms, jacobian

Array = NDArray[Any]
"""With one row, or one entry, for each path."""

TOLERANCE = 1e-2
"""The relative error allowed in a prediction."""
_FIRST_STEP = 0.05
_MAX_STEPS, _MAX_REJECTIONS = 1000, 40
_CONTRACTION = 0.1
"""A second Newton step must be this much shorter than the first, or the prediction may be near another path."""
_SETTLING_TIME = 3.0
"""Before this time, a path that stands still has not arrived."""


class Homotopy:
    """The equations goal + e^-time (start - goal) = 0. Time is logarithmic, since paths may turn late."""

    dtype: type = complex
    noise = 1e-6
    """Relative changes below this may be rounding errors."""
    standstill = 1e-5
    """A path has arrived once its relative speed is below this."""

    def __init__(self, start: Sequence[Terms], goal: Sequence[Terms]) -> None:
        self._values = FloatPolynomials([*start, *goal])
        self._jacobians = FloatPolynomials(jacobian(start) + jacobian(goal))

    def solve(self, points: Array, times: Array, velocity: bool = False) -> Array:
        """Newton's step, or else the derivative of the paths by time."""
        share, n = np.exp(-times)[:, None], points.shape[1]
        start, goal = np.hsplit(self._values(points), 2)
        right = share * (start - goal) if velocity else -goal - share * (start - goal)
        start, goal = np.hsplit(self._jacobians(points), 2)
        matrices = (goal + share * (start - goal)).reshape(-1, n, n)
        try:
            return np.linalg.solve(matrices, right[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return np.full_like(points, np.nan)


class PreciseHomotopy(Homotopy):
    """Follows ill-conditioned paths, at twenty times the cost, with points that are arrays of FLINT's numbers."""

    dtype = object

    def __init__(self, start: Sequence[Terms], goal: Sequence[Terms]) -> None:
        # A double solution leaves half of the bits, and a path must stand still well above the noise.
        self.noise, self.standstill = 2 ** (-0.39 * ctx.prec), 2 ** (-0.155 * ctx.prec)
        self._systems = [(BallPolynomials(system), BallPolynomials(jacobian(system))) for system in (start, goal)]

    def solve(self, points: Array, times: Array, velocity: bool = False) -> Array:
        pairs = zip(points.tolist(), np.exp(-times).tolist(), strict=True)
        return np.array([self._solve([acb(z).mid() for z in point], share, velocity) for point, share in pairs], object)

    def _solve(self, point: list[acb], share: float, velocity: bool) -> list[acb]:
        (start, by_start), (goal, by_goal) = ((f(point), J(point)) for f, J in self._systems)
        right = (start - goal) * share if velocity else -goal - (start - goal) * share
        matrix = acb_mat(len(point), len(point), (by_goal + (by_start - by_goal) * share).entries())
        return list(matrix.solve(right, nonstop=True, algorithm="approx").entries())


class Paths(NamedTuple):
    """Where each path ended or stalled."""

    points: Array
    times: Array
    arrived: Array


@np.errstate(all="ignore")
def follow(homotopy: Homotopy, points: Array, times: Array | None = None, tolerance: float = TOLERANCE) -> Paths:
    """Predict by Runge-Kutta and correct by Newton, with a step size for each path."""
    count = len(points)
    paths = Paths(
        points.astype(homotopy.dtype), np.zeros(count) if times is None else times.copy(), np.zeros(count, bool)
    )
    steps, rejections, active = np.full(count, _FIRST_STEP), np.zeros(count, int), np.arange(count)
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        z, time, step = paths.points[active], paths.times[active], steps[active]
        guess, velocity = _predict(homotopy, z, time, step)
        first = homotopy.solve(guess, time + step)
        second = homotopy.solve(guess + first, time + step)
        error = _relative(first, z)
        strain = np.maximum(error / tolerance, _relative(second, z) / (_CONTRACTION * error + homotopy.noise))
        good = strain < 1
        paths.points[active[good]] = (guess + first + second)[good]
        paths.times[active[good]] += step[good]
        # The strain grows with the fifth power of the step, and the next one aims at a sixth of what is allowed.
        steps[active] *= np.where(good, np.clip((6 * strain) ** -0.2, 0.5, 2), 0.5)
        paths.arrived[active] = good & (time > _SETTLING_TIME) & (_relative(velocity, z) < homotopy.standstill)
        rejections[active] += ~good
        active = active[~paths.arrived[active] & (rejections[active] < _MAX_REJECTIONS)]
    return paths


def _predict(homotopy: Homotopy, z: Array, time: Array, step: Array) -> tuple[Array, Array]:
    """The points and their velocities one step later."""
    h = step[:, None]
    k1 = homotopy.solve(z, time, velocity=True)
    k2 = homotopy.solve(z + h / 2 * k1, time + step / 2, velocity=True)
    k3 = homotopy.solve(z + h / 2 * k2, time + step / 2, velocity=True)
    k4 = homotopy.solve(z + h * k3, time + step, velocity=True)
    return z + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), k4


def _relative(change: Array, z: Array) -> Array:
    return (np.abs(change.astype(complex)) / (1 + np.abs(z.astype(complex)))).max(axis=1)
