"""Whether zeros lie along curves. A stretch of zeros without a curve means a missed or a false branch."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from orchestrator.analysis.chart import CHARTS
from orchestrator.analysis.condensation.result import Curves

RADIUS = 20.0
_NEIGHBOURS = 6
_CHORD_ERROR = 2e-3


def stray_zeros(zeros: Iterable[complex], curves: Curves) -> NDArray[np.complex128]:
    """The zeros with |u| < 20 that are further from every curve than from their sixth nearest zero.

    That is three spacings along a curve. Two eigenvalues whose weights have the ratio r put their
    zeros log(r) / 2 pi spacings off it, at any length. So this allows ratios up to 1e8, and is
    sharper the longer the cylinder. On the line where all eigenvalues are equimodular, many rows of
    zeros lie side by side, so there a band of about width / length is allowed too.
    """
    points = np.array([complex(zero) for zero in zeros])
    plane = np.column_stack([points.real, points.imag])
    neighbourhood = KDTree(plane).query(plane, k=_NEIGHBOURS + 1)[0][:, -1]
    starts = np.concatenate([branch.points[:-1] for branch in curves.branches])
    chords = np.concatenate([np.diff(branch.points) for branch in curves.branches]) + 1e-30
    middles = starts + chords / 2
    near = KDTree(np.column_stack([middles.real, middles.imag])).query(plane, k=24)[1]
    offsets = points[:, None] - starts[near]
    distance = np.abs(offsets - np.clip((offsets / chords[near]).real, 0, 1) * chords[near]).min(axis=1)
    allowed = neighbourhood + _CHORD_ERROR * (1 + np.abs(points))
    length = len(points) / (2 * curves.size)
    in_band = np.abs(points.imag - CHARTS[curves.channel].line_height) < curves.size / length * (
        1 + np.abs(points.real)
    )
    return np.asarray(points[(np.abs(points) < RADIUS) & (distance > allowed) & ~in_band])
