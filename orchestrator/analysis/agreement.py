"""Whether zeros lie along curves. A stretch of zeros without a curve means a missed or a false branch."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from orchestrator.analysis.condensation.curves import Curves
from orchestrator.analysis.zeros.approximation import Points, in_plane
from orchestrator.models.interface.chart import Chart

RADIUS = 20.0
_NEIGHBOURS = 6
_CHORD_ERROR = 2e-3
_NEAREST_CHORDS = 24


def stray_zeros(zeros: Iterable[complex], curves: Curves) -> Points:
    """The zeros with |u| < 20 that are further from every curve than from their sixth nearest zero.

    That is three spacings along a curve. Two eigenvalues whose weights have the ratio r put their
    zeros log(r) / 2 pi spacings off it, at any length. So this allows ratios up to 1e8, and is
    sharper the longer the lattice. On a line where all eigenvalues are equimodular, many rows of
    zeros lie side by side, so there a band of about width / length is allowed too.
    """
    points = np.array([complex(zero) for zero in zeros])
    neighbourhood = KDTree(in_plane(points)).query(in_plane(points), k=_NEIGHBOURS + 1)[0][:, -1]
    allowed = neighbourhood + _CHORD_ERROR * (1 + np.abs(points))
    locus = curves.locus
    if locus.plane.line:
        length = len(points) / locus.channel.degree(curves.size, 1)
        band = curves.size / length * (1 + np.abs(points.real))
        allowed += np.where(_distance_to_line(points, locus.plane.chart) < band, band, 0)
    return np.asarray(points[(np.abs(points) < RADIUS) & (_distance_to_curves(points, curves) > allowed)])


def _distance_to_curves(points: Points, curves: Curves) -> NDArray[np.float64]:
    if not curves.branches:
        return np.full(len(points), np.inf)
    starts: Points = np.concatenate([branch.points[:-1] for branch in curves.branches])
    chords = np.concatenate([np.diff(branch.points) for branch in curves.branches])
    ranks = range(1, min(_NEAREST_CHORDS, len(chords)) + 1)
    near = KDTree(in_plane(starts + chords / 2)).query(in_plane(points), k=ranks)[1]
    offsets = points[:, None] - starts[near]
    return np.asarray(np.abs(offsets - np.clip((offsets / chords[near]).real, 0, 1) * chords[near]).min(axis=1))


def _distance_to_line(points: Points, chart: Chart) -> NDArray[np.float64]:
    """To |w| = 1, which is a straight line in u if the chart's pole is 1, and otherwise a circle."""
    if chart.pole == 1:
        return np.asarray(np.abs(points.imag - chart.u(1.0).imag))
    top, bottom = chart.u(1.0), chart.u(-1.0)
    return np.asarray(np.abs(np.abs(points - (top + bottom) / 2) - abs(top - bottom) / 2))
