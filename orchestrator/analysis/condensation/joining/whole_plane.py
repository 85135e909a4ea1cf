"""Traces the whole locus as tasks, one for each tile, and puts their paths together.

The tiles depend on the locus alone, so a trace resumes with any number of jobs and gives the same curves.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.analysis.condensation.joining import bundles, tasks, unit_circle
from orchestrator.analysis.condensation.result import Branch, Curves, SpecialPoints
from orchestrator.analysis.condensation.tiles import Tile, tiling, wrapped
from orchestrator.analysis.condensation.tolerances import NUDGE
from orchestrator.analysis.condensation.tracing.following import LINE_MARGIN
from orchestrator.analysis.condensation.tracing.polylines import (
    SAME_CROSSING,
    STEP,
    Path,
    Tip,
    joined,
    partners,
    tips_of,
)
from orchestrator.analysis.condensation.tracing.tile_search import lost
from orchestrator.base.tasks import Runner, Task
from orchestrator.models.interface.locus import Dominant, Locus, Plane

_TILED_SECONDS = 2.0
"""In a quicker trace, borders would cost more than a second core saves."""
_DECIMALS = 12
_SAME_T_POINT, _SAME_END = 1e-7, 1e-4
"""Two visits find a T-point to within the first, by Newton's method, and an extrapolated end to within the second."""


def survey(runner: Runner, locus: Locus) -> Curves:
    plane = locus.plane
    tiles = tiling(plane, fine=locus.seconds > _TILED_SECONDS)
    share = 0.9 * locus.seconds / len(tiles)
    searches = [Task(tasks.search, (locus, tile), share) for tile in tiles]
    switches, points, *found = runner.map([Task(tasks.switches, (locus,), 0.01), points_task(locus), *searches])
    by_tile = {tile: list(map(Path.unpacked, pieces)) for tile, pieces in zip(tiles, found, strict=True)}
    _follow_across_borders(runner, locus, by_tile, share / 4)
    paths = _whole_paths(plane, [path for pieces in by_tile.values() for path in pieces], switches)

    junctions = _distinct(
        [tip for tip in tips_of(paths, "line") if unit_circle.is_on_locus(tip.zeta.imag, switches)], _SAME_END
    )
    meetings = _distinct(tips_of(paths, "T-point"), _SAME_T_POINT) + _distinct(
        tips_of(paths, "saddle", "hub", "bundle"), SAME_CROSSING
    )
    ends = _distinct(tips_of(paths, "end-point"), _SAME_END) + [
        1j * s * angle for angle in switches if angle for s in (1, -1)
    ]
    branches = [Branch(_to_its_limits(plane, path.zetas), path.left, path.right) for path in paths]
    if plane.line:
        branches += _line(runner, locus, junctions, switches)
    branches += _bundles(runner, locus, [tip.zeta for tip in tips_of(paths, "bundle")])
    return Curves(
        channel=locus.channel.name,
        size=locus.width,
        representation=locus.representation,
        branches=tuple(branch for branch in branches if len(branch.points) > 1),
        t_points=_marked(plane, meetings + junctions),
        end_points=_marked(plane, ends),
        special=SpecialPoints.from_json(points),
        parameters=locus.channel.model.parameters,
    )


def points_task(locus: Locus) -> Task:
    """Its result is the JSON of `SpecialPoints`."""
    return Task(tasks.points, (locus,), seconds=min(2.0, 0.05 * locus.seconds))


def _whole_paths(plane: Plane, pieces: Sequence[Path], switches: Sequence[float]) -> list[Path]:
    """The pieces joined across borders, and across the line where that is no curve."""
    paths = joined(pieces, lambda tip: tip.kind == "border", SAME_CROSSING)
    loose = [tip for tip in tips_of(paths, "border") if abs(tip.zeta.real) < plane.depth - SAME_CROSSING]
    for tip in loose:
        raise lost(plane.u(tip.zeta))
    return joined(
        paths, lambda tip: tip.kind == "line" and not unit_circle.is_on_locus(tip.zeta.imag, switches), LINE_MARGIN
    )


def _follow_across_borders(runner: Runner, locus: Locus, by_tile: dict[Tile, list[Path]], seconds: float) -> None:
    """Where a path ends at a border and none goes on from there, hand that point to the tile beyond."""
    tried: set[Tip] = set()
    while True:
        tips = tips_of((path for pieces in by_tile.values() for path in pieces), "border")
        matched = partners(tips, SAME_CROSSING)
        loose = [tip for index, tip in enumerate(tips) if index not in matched and tip not in tried]
        tried.update(loose)
        entries = {tile: [tip for tip in loose if tip.zeta - NUDGE * tip.heading in tile] for tile in by_tile}
        waiting = [tile for tile in by_tile if entries[tile]]
        if not waiting:
            return
        entering = (Task(tasks.enter, (locus, tile, by_tile[tile], entries[tile]), seconds) for tile in waiting)
        by_tile.update(
            {tile: list(map(Path.unpacked, pieces)) for tile, pieces in zip(waiting, runner.map(entering), strict=True)}
        )


def _line(runner: Runner, locus: Locus, junctions: Sequence[complex], switches: Sequence[float]) -> list[Branch]:
    plane = locus.plane
    cuts = [wrapped(zeta).imag for zeta in junctions if wrapped(zeta).imag >= 0]
    stretches = [
        part
        for part in unit_circle.stretches(plane, [*cuts, *switches])
        if unit_circle.is_on_locus(unit_circle.probe(part), switches)
    ]
    angles = sorted(set(map(unit_circle.probe, stretches)))
    sides = dict(
        zip(angles, runner.map(Task(tasks.beside, (locus, 1j * a, 1j * (a + 1)), 0.01) for a in angles), strict=True)
    )
    return [
        Branch(tuple(_in_u(plane, unit_circle.polyline(plane, stretch))), Dominant(*part[0]), Dominant(*part[1]))
        for stretch in stretches
        if (part := sides[unit_circle.probe(stretch)])
    ]


def _bundles(runner: Runner, locus: Locus, junctions: Sequence[complex]) -> list[Branch]:
    plane, branches = locus.plane, []
    polylines = list(bundles.polylines(plane.bundle, junctions)) if plane.bundle else []
    middles = [zetas[len(zetas) // 2 :][:2].tolist() for zetas in polylines]
    for zetas, sides in zip(
        polylines, runner.map(Task(tasks.beside, (locus, *two), 0.01) for two in middles), strict=True
    ):
        if sides:
            branches.append(Branch(_to_its_limits(plane, zetas), Dominant(*sides[0]), Dominant(*sides[1])))
    return branches


def _distinct(tips: Iterable[Tip], tolerance: float) -> list[complex]:
    kept: list[complex] = []
    for tip in tips:
        if (np.abs(np.expm1(np.array(kept, complex) - tip.zeta)) > tolerance).all():
            kept.append(tip.zeta)
    return kept


def _in_u(plane: Plane, zetas: Any) -> list[complex]:
    """The points in u, rounded so that what lies on an axis lies on it exactly. Adding 0 turns -0 into 0."""
    return list((plane.chart.u(np.exp(np.array(zetas, complex))).round(_DECIMALS) + 0j).tolist())


def _marked(plane: Plane, zetas: Sequence[complex]) -> tuple[complex, ...]:
    return tuple(sorted(_in_u(plane, zetas), key=lambda u: (round(abs(u.real), 6), round(u.imag, 6), u.real)))


def _to_its_limits(plane: Plane, zetas: NDArray[np.complex128]) -> tuple[complex, ...]:
    """The polyline in u, extended to w = 0 or infinity if it stops at the edge of the search within a step of that."""
    chart = plane.chart
    limits = [1j * float(chart.offset), *([chart.u(0.0)] if chart.pole else [])]

    def beyond(zeta: complex) -> list[complex]:
        at_edge = abs(zeta.real) > plane.depth - SAME_CROSSING
        return [limit for limit in limits if at_edge and abs(limit - plane.u(zeta)) < STEP]

    return (*beyond(zetas[0]), *_in_u(plane, zetas), *beyond(zetas[-1]))
