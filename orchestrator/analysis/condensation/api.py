"""Traces condensation curves in a worker, and stores them."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import pairwise
from typing import Any, Unpack

import numpy as np

from orchestrator.analysis.chart import CHARTS
from orchestrator.analysis.condensation import special
from orchestrator.analysis.condensation.result import Branch, Curves, Dominant, SpecialPoints
from orchestrator.analysis.condensation.sectors import sectors
from orchestrator.analysis.condensation.spectrum import Spectrum
from orchestrator.analysis.condensation.tracing import Side, Tracer, side
from orchestrator.analysis.condensation.walking import FAR_RADIUS, FINE_RADIUS, STEP, Walker
from orchestrator.base.tasks import Task
from orchestrator.engine.executors import LocalPool
from orchestrator.engine.settings import Options, Settings
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.models.cylinder import open_dimension, spin_zero_dimension
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import channel_and_width, one_of

MAX_CURVE_WIDTH = {"open": 5, "closed": 8}
MAX_POINT_WIDTH = {"open": 8, "closed": 10}


def curves(channel: str, width: int, *, representation: str = "exact", **options: Unpack[Options]) -> Curves:
    """The whole locus for the open channel at M = width, or the closed channel at N = width."""
    channel, width = _within(channel, width, MAX_CURVE_WIDTH, "whole curves")
    representation = one_of(representation, "representation", REPRESENTATIONS)
    if channel == "open" and representation != "exact":
        raise InputError(f"the {representation} representation belongs to the closed channel")
    with Workspace(options) as workspace:
        return find_curves(workspace, channel, width, representation)


def special_points(channel: str, width: int) -> SpecialPoints:
    """u_c and u_star of the open channel at M = width, or u_e of the closed channel at N = width."""
    channel, width = _within(channel, width, MAX_POINT_WIDTH, "special points")
    # A worker's linear algebra has one thread, which is faster on matrices this small.
    with closing(LocalPool(Settings.of({}))) as pool:
        return SpecialPoints.from_json(pool.run(points_task(channel, width), cancelled=lambda: False))


def points_task(channel: str, width: int) -> Task:
    """Its result is the JSON of `SpecialPoints`."""
    return Task(_points, (channel, width), seconds=2.0)


def find_curves(workspace: Workspace, channel: str, width: int, representation: str = "exact") -> Curves:
    name, label = f"{channel}_{width}_{representation}", f"condensation curves {channel} {width} {representation}"
    if record := workspace.store.read(f"condensation/{name}"):
        return Curves.from_json(record.value())
    size = open_dimension(width, width) if channel == "open" else spin_zero_dimension(width) / width
    seconds = 2 + 0.004 * size**2
    with workspace.job(f"condensation_{name}", label, seconds) as job:
        (data,) = job.map([Task(_trace, (channel, width, representation), seconds)])
        job.save(f"condensation/{name}", {"label": label, "channel": channel}, data)
    return Curves.from_json(data)


def _within(channel: str, width: int, limits: dict[str, int], what: str) -> tuple[str, int]:
    channel, width = channel_and_width(channel, width)
    if width > limits[channel]:
        raise TooLargeError(f"{what} are feasible for open M <= {limits['open']} and closed N <= {limits['closed']}")
    return channel, width


def _walker(channel: str, width: int, representation: str) -> Walker:
    return Walker(Spectrum(sectors(channel, width, representation)), CHARTS[channel])


def _points(channel: str, width: int) -> dict[str, Any]:
    return SpecialPoints(channel, width, special.special_points(_walker(channel, width, "exact"), channel)).as_json()


def _trace(channel: str, width: int, representation: str) -> dict[str, Any]:
    walker = _walker(channel, width, representation)
    paths = Tracer(walker).trace(both_sides=channel == "closed")
    ends: dict[str, list[complex]] = {"T-point": [], "end-point": [], "line": [], "lost": []}
    for path in paths:
        for zeta, kind in zip((path.zetas[0], path.zetas[-1]), path.kinds, strict=True):
            ends.get(kind, []).append(walker.u(zeta))
    if ends["lost"]:
        raise CheckError(f"a branch of the curve could not be followed beyond u = {ends['lost'][0]:.6f}")
    junctions = _distinct(ends["line"], 1e-4)
    branches = [
        Branch(tuple(map(walker.u, path.zetas)), _dominant(walker, path.left), _dominant(walker, path.right))
        for path in paths
    ]
    branches += _line(walker, junctions)
    marked = _distinct(ends["T-point"], 1e-7) + junctions, _distinct(ends["end-point"], 1e-6)
    points = SpecialPoints(channel, width, special.special_points(walker, channel))
    return Curves(channel, width, representation, tuple(branches), *marked, points).as_json()


def _distinct(points: Iterable[complex], tolerance: float) -> tuple[complex, ...]:
    """The tolerance is in log w, where steps are about 1 + |u|^2 times shorter than in u."""
    kept: list[complex] = []
    for point in sorted(points, key=lambda u: (abs(u.real), u.imag)):
        if all(abs(point - other) > tolerance * (1 + abs(point) ** 2) for other in kept):
            kept.append(point)
    return tuple(kept)


def _dominant(walker: Walker, found: Side) -> Dominant:
    return Dominant(walker.spectrum.sectors[found[0]].label, found[1])


def _line(walker: Walker, junctions: Sequence[complex]) -> list[Branch]:
    """The line on which all eigenvalues are equimodular, cut where other branches meet it."""
    height = walker.chart.line_height
    if len(walker.spectrum.at(0.5 + 0.5j).logs) == 1:
        return []
    outer = np.geomspace(FINE_RADIUS + STEP, FAR_RADIUS, 40)
    grid = np.concatenate([-outer[::-1], np.arange(-FINE_RADIUS, FINE_RADIUS + STEP / 2, 0.95 * STEP), outer])
    branches = []
    for start, stop in pairwise(sorted([-FAR_RADIUS, FAR_RADIUS, *(u.real for u in junctions)])):
        points = np.array([start, *grid[(start < grid) & (grid < stop)], stop]) + 1j * height
        middle = points[0] + 0.47 * (points[1] - points[0]) if len(points) == 2 else points[len(points) // 3 + 1] + 1e-4
        above, below = (side(walker.spectrum.at(np.log(walker.chart.w(middle + 1e-4j * sign))), 0) for sign in (1, -1))
        branches.append(Branch(tuple(points.tolist()), _dominant(walker, above), _dominant(walker, below)))
    return branches
