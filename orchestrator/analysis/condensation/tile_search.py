"""Finds a start on every branch within one tile: first on its border, and then inside."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orchestrator.analysis.condensation import geometry
from orchestrator.analysis.condensation.following import JUNCTION_RADIUS, End, Place, Walker, branches_at
from orchestrator.analysis.condensation.geometry import NUDGE, Edge, Knot, Path, Tile, Tip
from orchestrator.analysis.condensation.spectrum import Sample, Spectrum
from orchestrator.errors import CheckError
from orchestrator.models.interface.locus import Dominant

_SPACING = 0.1
_FINEST = geometry.THINNEST / 10
"""Crossings that lie closer together count as one."""
_NEWTON_STEPS = 6


def crossings(spectrum: Spectrum, edge: Edge) -> Iterator[Sample]:
    """Samples on the edge at which the lead passes from one eigenvalue to another."""
    count = int(np.ceil(abs(edge[1] - edge[0]) / _SPACING))
    samples = [spectrum.at(complex(zeta), _SPACING / 2) for zeta in np.linspace(*edge, count + 1)]
    for before, after in pairwise(samples):
        yield from _between(spectrum, before, after)


def _run(sample: Sample, direction: complex) -> float:
    """How far in this direction the eigenvalue that leads there should keep its lead."""
    leader = max(sample.tied(), key=lambda index: (sample.slopes[index] * direction).real)
    return sample.catch_up(leader, direction)


def _between(spectrum: Spectrum, before: Sample, after: Sample) -> Iterator[Sample]:
    """If a gap that bends one way vanishes in between, Newton's step from one of the ends stays in between."""
    length = abs(after.zeta - before.zeta)
    direction = (after.zeta - before.zeta) / length
    forward, backward = _run(before, direction), _run(after, -direction)
    # The crossing at a tied end is known, and is what the other end sees.
    forward *= 2 if len(after.tied()) > 1 else 1
    backward *= 2 if len(before.tied()) > 1 else 1
    if length < _FINEST or min(forward, backward) > length:
        return
    if forward < backward:
        guess = before.zeta + _run(before, direction) * direction
    else:
        guess = after.zeta - _run(after, -direction) * direction
    middle = _newton(spectrum, guess, before.zeta, after.zeta)
    if middle:
        yield middle
    middle = middle or spectrum.at((before.zeta + after.zeta) / 2, length / 2)
    yield from _between(spectrum, before, middle)
    yield from _between(spectrum, middle, after)


def _newton(spectrum: Spectrum, zeta: complex, start: complex, stop: complex) -> Sample | None:
    length = abs(stop - start)
    direction = (stop - start) / length
    for _ in range(_NEWTON_STEPS):
        if not _FINEST / 10 < ((zeta - start) / direction).real < length - _FINEST / 10:
            return None
        sample = spectrum.at(zeta, length / 2)
        forward, backward = sample.catch_up(0, direction), sample.catch_up(0, -direction)
        if min(forward, backward) < geometry.CONVERGED:
            return sample if len(sample.tied()) > 1 else None
        zeta += direction * (forward if forward < backward else -min(backward, length))
    return None


# --- Finds every branch of the locus within one tile.
# From each T-point all branches are followed, which finds a whole connected component with its
# smallest enclosed regions. A scan of the borders gives a start on each component that leaves the tile.
# A quadtree, refined wherever the eigenvalues' derivatives put a curve within reach, gives one on the others.

_WIDEST_CELL = 0.42
_REMOTE = 2.5
"""Beyond this |Re zeta| the cells start twice as wide."""
_FINE_CELL = 0.11
"""Wider cells are quartered near any curve, and these, once more, only near one that seems new."""
_REACH = 1.2
"""How far from its centre a cell looks, in its own widths."""
_MOST_PATHS = 20_000
"""More in one tile can only come of rounding errors that pass for T-points."""
_MOST_LEAPS = 100
"""A branch may get a walker stuck so often."""
_SAME_SLOPE = 0.1
"""If the gap's slope differs by a greater part beyond such a point, another branch starts there."""
_SCAN_MARGIN = 0.02
"""Samples near the line are dear, so the scan of a border stops short of it."""
_NAMING_TIPS = ("T-point", "saddle", "border")
"""The tips that are found closely enough to tell whether their branch is known."""
_SAGITTA = 0.05
"""A branch stays within this part of a chord's length from that chord."""


def lost(u: complex) -> CheckError:
    return CheckError(f"a branch of the curve could not be followed beyond u = {u.real:z.6f}{u.imag:+z.6f}i")


def dominant(spectrum: Spectrum, sample: Sample, index: int) -> Dominant:
    return Dominant(spectrum.operators[sample.sectors[index]].label, int(sample.multiplicities[index]))


class Tracer:
    """Adds to the paths that are known in the tile. Each path comes with its mirror image."""

    def __init__(self, walker: Walker, tile: Tile, known: Iterable[Path] = ()) -> None:
        self._walker, self._tile = walker, tile
        self.paths: list[Path] = []
        self._segments = np.empty((0, 2), complex)
        for path in known:
            self._keep(path)

    def search(self) -> None:
        cells = self._tile.cut(_WIDEST_CELL * (2 if abs(self._tile.centre.real) > _REMOTE else 1))
        samples = [self._walker.spectrum.at(cell.centre, cell.size) for cell in cells]
        if any(map(self._is_near, cells, samples)):
            for edge in self._tile.borders(_SCAN_MARGIN):
                self._scan(edge)
        for cell, sample in zip(cells, samples, strict=True):
            self._search(cell, sample)

    def _scan(self, edge: Edge) -> None:
        for sample in crossings(self._walker.spectrum, edge):
            for place in branches_at(sample):
                if self._walker.is_clear(place) and place.zeta + NUDGE * place.heading in self._tile:
                    self._enter(place)

    def enter_at(self, tip: Tip) -> None:
        """Take up a branch where a neighbouring tile's path ends."""
        sample = self._walker.spectrum.at(tip.zeta)
        places = branches_at(sample) or [Place(sample, 0, 1), Place(sample, 1, 0)]
        self._enter(min(places, key=lambda place: abs(place.heading + tip.heading)))

    def _enter(self, place: Place) -> None:
        self._explore([(place, End("border", place.sample.zeta, place.reversed()))])

    def _is_near(self, cell: Tile, sample: Sample) -> bool:
        return abs(self._walker.nearest_rival(sample)[1]) < _REACH * cell.size

    def _search(self, cell: Tile, sample: Sample) -> None:
        at_line = self._walker.plane.line and abs(cell.centre.real) < cell.size
        if cell.size > _FINE_CELL:
            refine = at_line or self._is_near(cell, sample)
        elif not self._suggests_a_new_curve(sample, _REACH * cell.size):
            refine = at_line and cell.size > _FINE_CELL / 2
        elif not (refine := cell.size > _FINE_CELL / (8 if at_line else 2)):
            place = self._walker.settle(sample, 2 * cell.size)
            if place and self._walker.is_clear(place) and not self._is_known(place.zeta):
                self._start_from(place)
        for quarter in cell.quarters() if refine else ():
            self._search(quarter, self._walker.spectrum.at(quarter.centre, quarter.size))

    def _suggests_a_new_curve(self, sample: Sample, reach: float) -> bool:
        """Whether, by the slopes, a rival draws level within reach, ahead of the others, and on no known path."""
        moves = self._walker.spectrum.moves_to_ties(sample.zeta, sample.logs, sample.slopes)
        for rival in np.flatnonzero(np.abs(moves[1:]) < reach) + 1:
            move = moves[rival]
            moduli = (sample.logs[1:] + sample.slopes[1:] * move).real
            if moduli.argmax() + 1 == rival and not self._is_known(sample.zeta + move, 0.25 * abs(move)):
                return True
        return False

    def _start_from(self, seed: Place) -> None:
        behind, first = self._follow(seed.reversed())
        nodes = [(zeta, -heading) for zeta, heading in reversed(behind)] + [(seed.zeta, seed.heading)]
        if first.kind == "loop":
            self._add(seed, nodes, first, first)
            return
        ahead, last = self._follow(seed)
        if self._add(seed, nodes + ahead, first, last):
            self._explore(self._departures(first) + self._departures(last))

    def _explore(self, waiting: list[tuple[Place, End]]) -> None:
        """Follow each place from the end behind it, and then every branch that can be reached."""
        while waiting:
            place, origin = waiting.pop(0)
            if self._is_taken(origin.tip):
                continue
            ahead, last = self._follow(place)
            if self._add(place, [(origin.zeta, place.heading), *ahead], origin, last):
                waiting += self._departures(last)

    def _follow(self, start: Place) -> tuple[list[Knot], End]:
        nodes: list[Knot] = []
        for _ in range(_MOST_LEAPS if len(self.paths) < _MOST_PATHS else 0):
            *places, end = self._walker.walk(start)
            assert isinstance(end, End)
            nodes += [(place.zeta, place.heading) for place in places if isinstance(place, Place)]
            outcome = self._beyond(end) if end.kind == "stuck" else end
            if isinstance(outcome, End):
                return [*nodes, (outcome.zeta, outcome.place.heading)], outcome
            start = outcome
        raise lost(self._walker.plane.u(start.zeta))

    def _beyond(self, stuck: End) -> Place | End:
        """What leaves a small square round a stuck walker tells where its branch goes on, or how it ends."""
        arrival, radius = stuck.place, min(JUNCTION_RADIUS, 0.9 * self._tile.room(stuck.zeta))
        corners = stuck.zeta + max(radius, geometry.THINNEST) * arrival.heading * np.exp(0.6j) * 1j ** np.arange(5)
        leaving = [
            place
            for start, stop in pairwise(corners.tolist())
            for sample in crossings(self._walker.spectrum, (start, stop))
            for place in branches_at(sample)
            if (place.heading / (stop - start)).imag < 0
        ]
        onward = [place for place in leaving if abs(place.slope / arrival.slope - 1) < _SAME_SLOPE]
        if len(leaving) == 2 and onward:
            return onward[0]
        if leaving[1:]:
            return replace(stuck, kind="T-point", departures=leaving)
        if not self._walker.is_fading(arrival, margin=100):
            raise lost(self._walker.plane.u(stuck.zeta))
        return replace(stuck, kind="cut")

    def _departures(self, end: End) -> list[tuple[Place, End]]:
        return [(place, replace(end, place=place.reversed())) for place in end.departures]

    def _add(self, place: Place, nodes: Sequence[Knot], first: End, last: End) -> bool:
        """Keep a path and its mirror image, unless they are known. Returns whether it was new."""
        left, right = (dominant(self._walker.spectrum, place.sample, index) for index in (place.left, place.right))
        path = Path(geometry.filled(nodes, self._walker.plane.u), left, right, first.tip, last.tip)
        count = len(self.paths)
        for image in (path, path.mirrored()):
            if not self._is_repeat(image):
                self._keep(image)
        return len(self.paths) > count

    def _is_repeat(self, path: Path) -> bool:
        """Its tips tell, unless they are found so loosely that a known path may pass through them."""
        if path.first.kind == "T-point" and np.abs(path.zetas - path.first.zeta).max() < path.first.error:
            return True  # it never leaves that point
        naming = [tip for tip in path.tips if tip.kind in _NAMING_TIPS]
        is_loose = len(naming) < 2 and all(tip.error >= JUNCTION_RADIUS for tip in naming)
        return any(map(self._is_taken, naming)) or (is_loose and self._is_known(path.zetas[len(path.zetas) // 2]))

    def _keep(self, path: Path) -> None:
        self.paths.append(path)
        self._segments = np.vstack([self._segments, np.column_stack([path.zetas[:-1], path.zetas[1:]])])

    def _is_taken(self, tip: Tip) -> bool:
        """Whether a known path starts here, and in this direction."""
        return any(tip.is_same(known) for path in self.paths for known in path.tips)

    def _is_known(self, zeta: complex, slack: float = 0.0) -> bool:
        """Whether the point lies on a path, within what the chords cut off."""
        offsets, chords = zeta - self._segments[:, 0], self._segments[:, 1] - self._segments[:, 0] + geometry.NOT_ZERO
        offsets = offsets - 2j * np.pi * np.round(offsets.imag / (2 * np.pi))
        distances = np.abs(offsets - np.clip((offsets / chords).real, 0, 1) * chords)
        return bool((distances < _SAGITTA * np.abs(chords) + slack).any())
