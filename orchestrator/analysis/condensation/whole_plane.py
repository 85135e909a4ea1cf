"""The whole locus: its special points, the branches that are known without tracing, and those of every tile, joined."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import bisect, brentq

from orchestrator.analysis.condensation import following, geometry
from orchestrator.analysis.condensation.curves import Branch, Curves, SpecialPoints
from orchestrator.analysis.condensation.following import FAR_RADIUS, LINE_MARGIN, End, Place, Walker, branches_at
from orchestrator.analysis.condensation.geometry import CONVERGED, NUDGE, SAME_CROSSING, Path, Tile, Tip, tips_of
from orchestrator.analysis.condensation.spectrum import Spectrum, split
from orchestrator.analysis.condensation.tile_search import Tracer, dominant, lost
from orchestrator.base.tasks import Runner, Task
from orchestrator.models.interface.locus import Dominant, Locus, Plane, wrapped
from orchestrator.models.interface.operators import Operator

# --- The points that section 7 of the paper tabulates, found without tracing the whole locus.
# At w = infinity, which is u = -i in the open channel and u = 0 in the closed one, a single
# eigenvalue dominates. A search outwards from there meets the curves that bound its region.

_RAYS = np.pi * np.arange(2, 7) / 7
_FAR, _NEAR = 5.5, 0.2


def special_points(locus: Locus) -> dict[str, Any]:
    """The JSON of the points, with Re u >= 0. A point that this width lacks is None."""
    walker = Walker(Spectrum(_operators(locus), locus.plane))
    # In the open channel only the sector K = M is searched, and then all are asked whether another dominates.
    first = Walker(Spectrum(walker.spectrum.operators[:1], walker.plane))
    points: dict[str, complex | None] = dict.fromkeys(locus.special_points)
    for name in points:
        search = _SEARCHES[name]
        zeta = search(walker if search is _end_point else first)
        if zeta and (search is _end_point or walker.spectrum.at(zeta + NUDGE).sectors[0] == 0):
            u = walker.plane.u(zeta)
            points[name] = complex(round(abs(u.real), 12), u.imag)
    return SpecialPoints(locus.channel.name, locus.width, points).as_json()


def _axis_end(walker: Walker) -> complex | None:
    """Down the imaginary axis from u = -i, the two dominant eigenvalues meet and become conjugate."""

    def discriminant(s: float) -> float:
        sample = walker.spectrum.at(complex(s, np.pi))
        first, second = np.exp(sample.logs[[0, min(1, len(sample.logs) - 1)]] - sample.logs[0].real)
        return float(((first - second) ** 2).real)

    for s in np.arange(_FAR, _NEAR, -0.2):
        if discriminant(s) < 0:
            return complex(brentq(discriminant, s, s + 0.2, xtol=CONVERGED / 100), np.pi) if s < _FAR else None
    return None


def _hits(walker: Walker) -> list[Place]:
    places = []
    for angle in _RAYS:
        s = _FAR
        while s > _NEAR:
            sample = walker.spectrum.at(complex(s, angle))
            distance = abs(walker.nearest_rival(sample)[1])
            if distance < 0.1 and (place := walker.settle(sample, 0.3)):
                places.append(place)
                break
            s -= min(0.4, max(0.04, distance / 2))
    return places


def _end_point(walker: Walker) -> complex | None:
    """Search ever wider circles round the origin, and follow the first curve inwards until it ends."""
    for s in np.arange(_FAR, _NEAR, -0.3):
        angle = 0.0
        while angle < np.pi:
            sample = walker.spectrum.at(complex(s, angle))
            distance = abs(walker.nearest_rival(sample)[1])
            if distance < 0.2 and (place := walker.settle(sample, 0.5)):
                *_, end = walker.walk(place if place.heading.real > 0 else place.reversed())
                return end.zeta if isinstance(end, End) and end.kind == "end-point" else None
            angle += min(1.0, max(0.1, distance / 2))
    return None


def _leftmost(walker: Walker) -> complex | None:
    """Slide along the curve to the local minimum of |Re u|."""

    def drift(place: Place) -> float:
        velocity = walker.plane.chart.du_dlog_w(np.exp(place.zeta)) * place.heading
        return float(velocity.real / abs(velocity) * np.sign(walker.plane.u(place.zeta).real))

    hits = [place for place in _hits(walker) if abs(walker.plane.u(place.zeta).real) > NUDGE]
    if not hits:
        return None
    place = min(hits, key=lambda place: abs(walker.plane.u(place.zeta).real))
    place = min(place, place.reversed(), key=drift)
    while drift(place) < 0:
        for ahead in walker.walk(place):
            if isinstance(ahead, End) and ahead.kind != "T-point":
                return None
            reached = ahead.place if isinstance(ahead, End) else ahead
            if drift(reached) >= 0:
                return _turning_point(walker, place, reached)
            place = reached
        place = min(branches_at(place.sample), key=drift)
    return place.zeta


def _turning_point(walker: Walker, before: Place, after: Place) -> complex:
    def settled(fraction: float) -> Place:
        sample = walker.spectrum.at(before.zeta + fraction * (after.zeta - before.zeta))
        return walker.settle(sample, 1.0) or Place(sample, 0, 1)

    def sideways(fraction: float) -> float:
        place = settled(fraction)
        heading = place.heading * np.sign((place.heading / before.heading).real)
        return float((walker.plane.chart.du_dlog_w(np.exp(place.zeta)) * heading).real)

    return settled(brentq(sideways, -0.05, 1.05, xtol=CONVERGED)).zeta


_SEARCHES = {"u_c": _axis_end, "u_star": _leftmost, "u_e": _end_point}


# --- The line Re zeta = 0, where eigenvalues are equimodular in great numbers. Its points are named by their angle.

_SCANNED_ANGLES = 300
_LONGEST = 0.05
_ANGLE = 1e-9
"""Angles are found to this, which is below the printed digits."""
_OFF_THE_AXIS = 1e-4
"""The scan stays this far from w = 1 and -1, where many eigenvalues coincide."""
_EQUIMODULAR = 1e-6
"""Where two eigenvalues meet, their moduli keep only half the digits of a double."""
_PROBE = 0.37
"""A point this far along a stretch is nothing special."""


def _line(plane: Plane, junctions: Iterable[complex], switches: Sequence[float]) -> Iterator[NDArray[np.complex128]]:
    """Its stretches that belong to the locus and have |u| < FAR_RADIUS, from one junction or switch to the next."""

    def excess(angle: float) -> float:
        return abs(plane.u(1j * angle)) - FAR_RADIUS

    if not plane.line:
        return
    grid = np.linspace(_ANGLE, np.pi - _ANGLE, 2000)
    far = [brentq(excess, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff([excess(a) > 0 for a in grid]))]
    cuts = [wrapped(zeta).imag for zeta in junctions if wrapped(zeta).imag >= 0]
    angles = sorted({sign * angle for angle in (*cuts, *switches, *far) for sign in (1, -1)}) or [0.0]
    for start, stop in pairwise([*angles, angles[0] + 2 * np.pi]):
        inside = start + _PROBE * (stop - start)
        if stop - start > NUDGE and excess(inside) < 0 and is_on_locus(inside, switches):
            knots = [start]
            while knots[-1] < stop:
                angle = knots[-1] + _LONGEST * min(1.0, plane.scale(1j * knots[-1]))
                knots.append(angle if angle < stop - NUDGE else stop)
            yield geometry.filled([(1j * angle, 1j) for angle in knots], plane.u)


def switching_angles(locus: Locus) -> list[float]:
    """Where the matrix is not unitary, two eigenvalues may meet and leave the unit circle. Then one dominates alone.

    These are the angles from 0 to pi at which the line stops belonging to the locus, and starts again, in turn.
    """
    if not locus.plane.line or locus.plane.unitary:
        return []
    spectrum = Spectrum(_operators(locus), locus.plane)

    def belongs(angle: float) -> bool:
        moduli = spectrum.at(1j * angle).logs.real
        return len(moduli) > 1 and bool(moduli[0] - moduli[1] < _EQUIMODULAR)

    angles = np.linspace(_OFF_THE_AXIS, np.pi - _OFF_THE_AXIS, _SCANNED_ANGLES).tolist()
    states = list(map(belongs, angles))
    found = [] if states[0] else [0.0]
    for index in np.flatnonzero(np.diff(states)):
        found.append(bisect(lambda angle: belongs(angle) - 0.5, angles[index], angles[index + 1], xtol=_ANGLE))
    return found


def is_on_locus(angle: float, switches: Iterable[float]) -> bool:
    return sum(switch <= abs(wrapped(1j * angle).imag) for switch in switches) % 2 == 0


# --- The polylines that stand for a plane's bundles, between the points where other branches join them.

_FARTHEST = 1e4
_SPACING = 0.01
"""The points' spacing in asinh of the position."""
_SAME_JUNCTION = 1e-4


def _bundles(plane: Plane, junctions: Sequence[complex]) -> Iterator[NDArray[np.complex128]]:
    """The bundle's polylines in zeta. Those that reach w = 0 or infinity stop just short of it."""
    if not (bundle := plane.bundle):
        return
    for sign in (-1, 1):
        joints = [abs(bundle.position(zeta)) for zeta in junctions if zeta.real * sign > 0]
        cuts = np.arcsinh(sorted([bundle.start, *joints, _FARTHEST]))
        for start, stop in pairwise(cuts):
            if stop - start > _SAME_JUNCTION:
                positions = np.sinh(np.linspace(start, stop, 3 + int((stop - start) / _SPACING)))
                zetas = np.array([bundle.zeta(position, sign) for position in positions])
                yield from (zetas, zetas.conj())


# --- What the workers do for a survey. Each function is one task, and returns plain values.


def search(locus: Locus, tile: Tile, known: Sequence[Path] = (), entries: Sequence[Tip] = ()) -> list[Any]:
    """The paths in a tile. If the tips of other tiles are given, only those that go on from them join the known."""
    tracer = Tracer(Walker(Spectrum(_operators_on(locus, tile), locus.plane), tile), tile, known)
    for tip in entries:
        tracer.enter_at(tip.mirrored() if np.sin(tip.zeta.imag) < 0 else tip)
    if not entries:
        tracer.search()
    return [path.packed() for path in tracer.paths]


@lru_cache(maxsize=4)
def _operators(locus: Locus) -> list[Operator]:
    return locus.operators()


@lru_cache(maxsize=2)
def _operators_on(locus: Locus, tile: Tile) -> list[Operator]:
    if not geometry.is_at_hub(locus.plane, tile):
        return _operators(locus)
    centre = np.exp(tile.centre)
    radius = np.abs(np.exp(tile.corners) - centre).max() + following.OVERSHOOT
    return [block for whole in _operators(locus) for block in split(whole, centre, radius)]


def beside(locus: Locus, start: complex, stop: complex) -> list[Any]:
    """What dominates on the left and on the right of a segment. Nothing, if there is one eigenvalue."""
    spectrum = Spectrum(_operators(locus), locus.plane)
    zeta = start + _PROBE * (stop - start)
    left = 1j * (stop - start) / abs(stop - start) * (LINE_MARGIN / 10 if locus.plane.line else LINE_MARGIN)
    samples = [spectrum.at(zeta + left), spectrum.at(zeta - left)]
    return [astuple(dominant(spectrum, sample, 0)) for sample in samples if len(sample.logs) > 1]


# --- Traces the whole locus as tasks, one for each tile, and puts their paths together.
# The tiles depend on the locus alone, so a trace resumes with any number of jobs and gives the same curves.

_TILED_SECONDS = 2.0
"""In a quicker trace, borders would cost more than a second core saves."""
_DECIMALS = 12


def survey(runner: Runner, locus: Locus) -> Curves:
    plane = locus.plane
    tiles = geometry.tiling(plane, fine=locus.seconds > _TILED_SECONDS)
    share = 0.9 * locus.seconds / len(tiles)
    searches = [Task(search, (locus, tile), share) for tile in tiles]
    switches, points, *found = runner.map([Task(switching_angles, (locus,), 0.01), points_task(locus), *searches])
    by_tile = {tile: list(map(Path.unpacked, pieces)) for tile, pieces in zip(tiles, found, strict=True)}
    _follow_across_borders(runner, locus, by_tile, share / 4)
    paths = _whole_paths(plane, [path for pieces in by_tile.values() for path in pieces], switches)

    junctions = _distinct([tip for tip in tips_of(paths, "line") if is_on_locus(tip.zeta.imag, switches)])
    meetings = _distinct(tips_of(paths, "T-point", "saddle", "hub", "bundle"))
    ends = _distinct(tips_of(paths, "end-point")) + [1j * s * angle for angle in switches if angle for s in (1, -1)]
    branches = [Branch(_to_its_limits(plane, path.zetas), path.left, path.right) for path in paths]
    lines = [*_line(plane, junctions, switches), *_bundles(plane, [tip.zeta for tip in tips_of(paths, "bundle")])]
    branches += _untraced(runner, locus, lines)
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
    return Task(special_points, (locus,), seconds=0.1 * locus.seconds**0.5)


def _whole_paths(plane: Plane, pieces: Sequence[Path], switches: Sequence[float]) -> list[Path]:
    """The pieces joined across borders, and across the line where that is no curve. Only a loop ends at a border."""
    paths = geometry.joined(pieces, lambda tip: tip.kind == "border", SAME_CROSSING)
    for tip in tips_of((path for path in paths if not path.first.is_at(path.last)), "border"):
        if abs(tip.zeta.real) < plane.depth - SAME_CROSSING:
            raise lost(plane.u(tip.zeta))
    seams = {tip for tip in tips_of(paths, "line") if not is_on_locus(tip.zeta.imag, switches)}
    return geometry.joined(paths, lambda tip: tip in seams, LINE_MARGIN)


def _follow_across_borders(runner: Runner, locus: Locus, by_tile: dict[Tile, list[Path]], seconds: float) -> None:
    """Where a path ends at a border and none goes on from there, hand that point to the tile beyond."""
    tried: set[Tip] = set()
    while True:
        tips = tips_of((path for pieces in by_tile.values() for path in pieces), "border")
        matched = geometry.partners(tips, SAME_CROSSING)
        loose = [tip for index, tip in enumerate(tips) if index not in matched and tip not in tried]
        tried.update(loose)
        entries = {tile: [tip for tip in loose if tip.zeta - NUDGE * tip.heading in tile] for tile in by_tile}
        waiting = [tile for tile in by_tile if entries[tile]]
        if not waiting:
            return
        entering = (Task(search, (locus, tile, by_tile[tile], entries[tile]), seconds) for tile in waiting)
        for tile, pieces in zip(waiting, list(runner.map(entering)), strict=True):
            by_tile[tile] = list(map(Path.unpacked, pieces))


def _untraced(runner: Runner, locus: Locus, lines: Sequence[NDArray[np.complex128]]) -> list[Branch]:
    """The polylines that are known without tracing, with what dominates beside a point of each."""
    segments = (zetas[int(_PROBE * (len(zetas) - 1)) :][:2].tolist() for zetas in lines)
    found = runner.map(Task(beside, (locus, *segment), 0.01) for segment in segments)
    return [
        Branch(_to_its_limits(locus.plane, zetas), *(Dominant(*fields) for fields in dominants))
        for zetas, dominants in zip(lines, found, strict=True)
        if dominants
    ]


def _distinct(tips: Iterable[Tip]) -> list[complex]:
    distinct: list[Tip] = []
    for tip in tips:
        if not any(map(tip.is_at, distinct)):
            distinct.append(tip)
    return [tip.zeta for tip in distinct]


def _in_u(plane: Plane, zetas: Any) -> list[complex]:
    """The points in u, rounded so that what lies on an axis lies on it exactly. Adding 0 turns -0 into 0."""
    return list((plane.chart.u(np.exp(np.array(zetas, complex))).round(_DECIMALS) + 0j).tolist())


def _marked(plane: Plane, zetas: Sequence[complex]) -> tuple[complex, ...]:
    return tuple(sorted(_in_u(plane, zetas), key=lambda u: (round(abs(u.real), 6), round(u.imag, 6), u.real)))


def _to_its_limits(plane: Plane, zetas: NDArray[np.complex128]) -> tuple[complex, ...]:
    """The polyline in u, extended to w = 0 or infinity if it stops at the search's edge within a segment of that."""
    chart = plane.chart
    limits = [1j * float(chart.offset), *([chart.u(0.0)] if chart.pole else [])]

    def beyond(zeta: complex) -> list[complex]:
        at_edge = abs(zeta.real) > plane.depth - SAME_CROSSING
        return [limit for limit in limits if at_edge and abs(limit - plane.u(zeta)) < geometry.LONGEST_SEGMENT]

    return (*beyond(zetas[0]), *_in_u(plane, zetas), *beyond(zetas[-1]))
