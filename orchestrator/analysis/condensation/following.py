"""Follows one branch, on which two eigenvalues are equimodular and dominant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orchestrator.analysis.condensation import geometry
from orchestrator.analysis.condensation.geometry import CONVERGED, NOT_ZERO, NUDGE, ROUNDING, Tile, Tip
from orchestrator.analysis.condensation.spectrum import Sample, Spectrum
from orchestrator.models.interface.locus import folded, wrapped

_MISMATCH, _LOG_NOISE = 0.03, 1e-11
"""A prediction may miss by this part of how far two eigenvalues move apart, and by the rounding of their logarithms."""


@dataclass(frozen=True)
class Place:
    """A point near a branch. It heads so that eigenvalue `right` dominates on its right."""

    sample: Sample
    right: int
    left: int
    bend: complex = 0
    """An estimate of the gap's second derivative, or 0."""

    @cached_property
    def slope(self) -> complex:
        return self.sample.gap_slope(self.right, self.left)

    @cached_property
    def offset(self) -> complex:
        """Newton's step from the sample to the branch."""
        return -self.sample.gap(self.right, self.left).real / self.slope

    @cached_property
    def zeta(self) -> complex:
        """The foot on the branch."""
        return self.sample.zeta + self.offset - (self.bend * self.offset**2 / 2).real / self.slope

    @cached_property
    def heading(self) -> complex:
        slope = self.slope + self.bend * self.offset
        return 1j * slope.conjugate() / abs(slope)

    def ahead(self, length: float) -> complex:
        """Where the branch should be after this length."""
        move = length * self.heading
        return self.zeta + move - (self.bend * move**2 / 2).real / (self.slope + self.bend * move)

    def reversed(self) -> Place:
        return Place(self.sample, self.left, self.right, -self.bend)

    def overtaker(self) -> int | None:
        """A third eigenvalue that leads at the foot, if there is one."""
        moduli = (self.sample.logs + self.sample.slopes * self.offset).real
        leads = moduli - moduli[self.right] - CONVERGED / 10 * self.sample.least_slopes(self.right, self.left)
        return int(np.argmax(leads)) if leads.max() > ROUNDING else None

    def nearest_in(self, sample: Sample) -> Place | None:
        """The same two eigenvalues a short way off, by their values alone: near a saddle their slopes are alike."""
        predicted = self.sample.logs + self.sample.slopes * (sample.zeta - self.sample.zeta)
        misses = np.abs(np.expm1(sample.logs - predicted[[self.right, self.left], None]))
        right, left = misses.argmin(axis=1).tolist()
        return Place(sample, right, left) if right != left and misses.min(axis=1).max() < _MISMATCH else None


@dataclass(frozen=True)
class End:
    kind: str
    """T-point, saddle, end-point, line, hub, bundle, border, cut, loop, or stuck."""
    zeta: complex
    place: Place
    error: float = geometry.SAME_CROSSING
    """Another visit finds it to within this."""
    departures: Sequence[Place] = ()
    """The branches that meet there, each heading away."""

    @property
    def tip(self) -> Tip:
        place = self.place
        mean_slope = complex(place.sample.slopes[[place.right, place.left]].mean())
        return Tip(self.kind, self.zeta, -place.heading, mean_slope, abs(place.slope), float(self.error))


def continued(old: Sample, indices: Sequence[int], new: Sample) -> list[int] | None:
    """Where the same eigenvalues stand in a nearby sample. None if the stride is too long to tell.

    The trapezoid rule predicts each one. Near a hub it errs alike for all, and by more than they differ.
    So the errors are compared with that of the first, which needs to be only roughly right.
    """
    move = new.zeta - old.zeta
    scale = min(abs(old.gap_slope(i, j)) for i in indices for j in indices if i != j)
    tolerance = _MISMATCH * scale * abs(move) + _LOG_NOISE
    rows = list(indices)
    bends = (new.slopes - old.slopes[rows, None]) * move
    errors = np.expm1(new.logs - old.logs[rows, None] - move * old.slopes[rows, None] - bends / 2)
    # Eigenvalues that count as one may differ by a phase, or lie in different sectors.
    single = old.multiplicities[rows, None] == 1
    errors = np.where(single, errors + (new.sectors != old.sectors[rows, None]), np.log(np.abs(1 + errors) + NOT_ZERO))
    candidates = []
    for first in np.flatnonzero(np.abs(errors[0]) < tolerance + abs(move) ** 3 + _MISMATCH * np.abs(bends[0])).tolist():
        misses = errors[1:] - errors[0, first]
        misses = np.where(single[0] & single[1:], np.abs(misses), np.abs(misses.real))
        doubts = misses + np.abs(bends[1:] - bends[0, first])
        doubts[:, first] = np.inf
        others = doubts.argmin(axis=1).tolist()
        if len({first, *others}) == len(rows) and all(misses[k, j] < tolerance for k, j in enumerate(others)):
            candidates.append((doubts.min(axis=1).sum() + 0.1 * abs(errors[0, first]), [first, *others]))
    return min(candidates)[1] if candidates else None


def branches_at(sample: Sample) -> list[Place]:
    """The branches that leave a point where several eigenvalues tie."""
    tied = sample.tied()

    def leads(place: Place, other: int) -> bool:
        lead = sample.gap_slope(place.right, other) * place.heading
        noise = geometry.SLOPE_NOISE * sample.least_slopes(place.right, place.left)[other] + 10 * ROUNDING
        if abs(lead.real) > noise:
            return lead.real > 0
        # The other ties all along the branch. It must dominate neither to its left nor to its right.
        return -noise < lead.imag < abs(place.slope) + noise

    places = [Place(sample, a, b) for a in tied for b in tied if a != b]
    return [place for place in places if all(leads(place, other) for other in tied if other != place.left)]


# --- The walk along a branch in the plane of zeta = log w, stride by stride, and the ways in which it ends.

FAR_RADIUS = 100.0
"""Branches to infinity are cut here."""
LINE_MARGIN = 1e-3
"""A branch that comes this near the line Re zeta = 0, where the plane has one, is extended to it."""
JUNCTION_RADIUS = 1e-4
"""Where a walker is stuck, whatever lies within this distance counts as one point."""
OVERSHOOT = 0.01
"""How far outside its tile a walker may take a sample."""

_HUB_MARGIN = 4e-3
"""A branch that comes this near a hub is extended to it."""
_FAINTEST, _FLATTEST = 10, 100
"""A branch is cut where its gap's slope is so many times the plane's resolution: the second near a hub or a limit."""
_NEAR_HUB, _NEAR_LIMIT = 1 / 3, 2.5
"""The moduli may agree to a high order within this distance of a hub, and beyond this |Re zeta|."""
_STEEPEST = 3e3
"""An end-point that several eigenvalues share is approached until the slope of the gap is this large."""
_STEEP, _END_POINT_RADIUS = 1.0, 3 * JUNCTION_RADIUS
"""A walker that is stuck on a steeper slope, this near to where it diverges, is among end-points that count as one."""
_SADDLE_SIGHT, _SADDLE_FOUND = 1e-3, 1e-7
"""A saddle is sought within the first distance, and found to the second, since slopes have fewer digits than values."""
_LONGEST, _SHORTEST = 0.06, 1e-10
"""A longer stride would cut corners, and a shorter one is lost in rounding."""
_MOST_BLUR = 0.03
"""Three eigenvalues that tie, within rounding, along a longer stretch have no T-point that can be told."""
_SAME_END = 1e-4
"""An end that is extrapolated is found to within this."""
_MOST_STRIDES, _MOST_SHORT_STRIDES = 20_000, 100
_LONGEST_IN_U = 0.07
"""The longest stride as a part of |u|, or of 1 if that is more."""
_MISS, _MISS_OF_A_STRIDE = 3e-4, 0.02
"""How far off its branch a sample may lie, likewise and as a part of its stride. Its point is some 100 times nearer."""
_SLOPE_CHANGE = 0.3
"""If the gap's slope changes by a greater part in one stride, that may have reached another pair of eigenvalues."""
_SAME_HEADING = 0.1
"""Unit headings that differ by less are those of one branch."""
_SQUARE_ROOT_SHRINKING = 0.4
"""Newton's step to an end-point shrinks the gap by more than this, where one to a plain crossing only halves it."""
_LOOP_OFFSET, _LOOP_SLOPE = 0.2, 0.4
"""A branch closes if it passes its start within this part of a stride, with a slope within this part of the first."""


class Walker:
    """Walks within its tile, or without one, anywhere."""

    def __init__(self, spectrum: Spectrum, tile: Tile | None = None) -> None:
        self.spectrum, self.plane, self.tile = spectrum, spectrum.plane, tile

    def is_fading(self, place: Place, margin: float = 1.0) -> bool:
        ratio = abs(place.slope) / (margin * self.plane.resolution)
        return ratio < _FAINTEST or (ratio < _FLATTEST and self._is_flat(place.zeta))

    def is_clear(self, place: Place) -> bool:
        """Whether it is well short of where branches are cut."""
        remote = abs(self.plane.u(place.zeta)) > FAR_RADIUS / 2 or self.is_fading(place, margin=10)
        near_hub = self.plane.hub_distance(place.zeta) < 2 * _HUB_MARGIN
        return not (remote or near_hub or self._bundle_distance(place.zeta) < 2 * LINE_MARGIN)

    def _bundle_distance(self, zeta: complex) -> float:
        return abs(self.plane.bundle.offset(zeta)) if self.plane.bundle else np.inf

    def _is_flat(self, zeta: complex) -> bool:
        """Whether the point is near a hub, or near w = 0 or infinity, which may be hubs too."""
        return self.plane.hub_distance(zeta) < _NEAR_HUB or abs(zeta.real) > _NEAR_LIMIT

    def nearest_rival(self, sample: Sample) -> tuple[int, complex]:
        """The eigenvalue whose curve with the dominant one seems nearest, and the move to that curve."""
        moves = self.spectrum.moves_to_ties(sample.zeta, sample.logs, sample.slopes)[1:]
        if not len(moves):
            return 0, complex(1 / NOT_ZERO)
        best = int(np.argmin(np.abs(moves)))
        return best + 1, complex(moves[best])

    def settle(self, sample: Sample, reach: float) -> Place | None:
        """A point of a branch within about `reach` of the sample, if there is one."""
        start = sample.zeta
        for _ in range(12):
            rival, move = self.nearest_rival(sample)
            target = sample.zeta + move
            if abs(target - start) > reach or (self.tile and target not in self.tile):
                return None
            if self.plane.line and target.real * np.sign(start.real) < 3 * LINE_MARGIN:
                return None
            if abs(move) < CONVERGED:
                return next(iter(branches_at(sample)), Place(sample, 0, 1) if rival == 1 else None)
            sample = self.spectrum.at(target)
        return None

    def walk(self, start: Place) -> Iterator[Place | End]:
        """The places along the branch after `start`, and last its end."""
        place, length, travelled, short_strides = start, _LONGEST / 6, 0.0, 0
        for _ in range(_MOST_STRIDES):
            short_strides = short_strides + 1 if length < geometry.THINNEST else 0
            if length < _SHORTEST or short_strides > _MOST_SHORT_STRIDES:
                break
            if end := self._end_without_a_stride(place):
                yield end
                return
            longest = self._longest_stride(place)
            length = min(length, longest)
            if travelled > 4 * length and _passes(place, start, length):
                yield End("loop", place.zeta + wrapped(start.zeta - place.zeta), start)
                return
            # Strides shrink with the distance to an end-point, so it is sought further ahead than one stride.
            sight = min(4 * length, longest, 0.8 * geometry.LONGEST_SEGMENT / self.plane.speed(place.zeta))
            outcome = self._end_point(place, sight) or self._saddle(place) or self._advance(place, length)
            outcome = outcome and self._within_tile(place, outcome)
            if outcome is None:
                length /= 2
                continue
            yield outcome
            if isinstance(outcome, End):
                return
            miss = abs(outcome.zeta - place.ahead(length)) / self._allowed_miss(place, length)
            place, travelled = outcome, travelled + length
            length *= min(2.5, max(0.7, 0.8 * (miss + NOT_ZERO) ** (-1 / 3)))
        if _STEEP < abs(place.slope) < 2 * _END_POINT_RADIUS * abs(place.bend):
            yield End("end-point", place.zeta, place, 2 * _END_POINT_RADIUS)
        else:
            is_cut = self.plane.hub_distance(place.zeta) < _NEAR_HUB and self.is_fading(place, margin=1000)
            yield End("cut" if is_cut else "stuck", place.zeta, place, JUNCTION_RADIUS)

    def _allowed_miss(self, place: Place, length: float) -> float:
        return min(_MISS_OF_A_STRIDE * length, _MISS * min(1.0, self.plane.scale(place.zeta)))

    def _end_without_a_stride(self, place: Place) -> End | None:
        zeta, heading = place.zeta, place.heading
        size = abs(self.plane.u(zeta))
        if self.is_fading(place) or size > FAR_RADIUS:
            return End("cut", zeta, place)
        if self.plane.hub_distance(zeta) < _HUB_MARGIN:
            hub = min(self.plane.hubs, key=lambda hub: abs(folded(zeta) - hub))
            return End("hub", zeta + wrapped((hub if wrapped(zeta).imag > 0 else hub.conjugate()) - zeta), place)
        if self._bundle_distance(zeta) < LINE_MARGIN and self.plane.bundle:
            return End("bundle", zeta + self.plane.bundle.offset(zeta), place)
        if abs(place.slope) > _STEEPEST and place.bend:
            # The slope goes as the inverse square root of the distance to an end-point.
            return End("end-point", zeta + place.slope / (2 * place.bend), place, _SAME_END)
        if not self.plane.line or abs(zeta.real) > LINE_MARGIN:
            return None
        if size > 2 * geometry.FINE_RADIUS and abs(self.plane.u(zeta + NUDGE * heading)) > size and self._is_flat(zeta):
            return End("cut", zeta, place)
        run = -zeta.real / heading.real if heading.real * zeta.real < 0 else np.inf
        return End("line", complex(0, (zeta + run * heading if run < 4 * LINE_MARGIN else zeta).imag), place, _SAME_END)

    def _longest_stride(self, place: Place) -> float:
        """Short of the line and the hubs, and not far past the border or where a third eigenvalue should catch up."""
        limits = [
            _LONGEST,
            _LONGEST_IN_U * self.plane.scale(place.zeta),
            0.7 * self._bundle_distance(place.zeta),
            0.15 * self.plane.hub_distance(place.zeta),
            1.3 * place.sample.catch_up(place.right, place.heading, but=place.left) + NUDGE,
        ]
        if self.plane.line:
            limits.append(0.7 * abs(place.zeta.real))
        length = min(limits)
        while self.tile and length > OVERSHOOT and place.ahead(length - OVERSHOOT) not in self.tile:
            length -= OVERSHOOT / 2
        return length

    def _advance(self, place: Place, length: float) -> Place | End | None:
        new, target = place, place.ahead(length)
        for _ in range(3):
            sample = self.spectrum.at(target, length / 2)
            pair = continued(new.sample, (new.right, new.left), sample)
            if not pair:
                return None
            change = sample.gap_slope(*pair) - place.slope
            if abs(change) > _SLOPE_CHANGE * abs(place.slope):
                return None
            new = Place(sample, pair[0], pair[1], change / (sample.zeta - place.sample.zeta))
            target = new.zeta
            if abs(new.offset) < self._allowed_miss(place, length):
                break
        if (third := new.overtaker()) is not None:
            return self._t_point(place, new, third)
        # A third eigenvalue that has only just fallen behind may have led in between.
        return new if sample.catch_up(new.right, -new.heading, but=new.left) > 0.4 * length else None

    def _within_tile(self, before: Place, after: Place | End) -> Place | End | None:
        """The outcome of a stride, or the point at which the stride leaves the tile."""
        heading = after.heading if isinstance(after, Place) else after.place.heading
        arc = geometry.cubic(before.zeta, before.heading, after.zeta, heading)
        tile = self.tile
        outside = tile and next((t for t in (0.25, 0.5, 0.75, 1.0) if arc(t) not in tile), None)
        if not tile or not outside:
            return after
        inside = outside - 0.25
        for _ in range(30):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if arc(middle) in tile else (inside, middle)
        sample = self.spectrum.at(arc(outside), abs(after.zeta - before.zeta) / 2)
        pair = continued(before.sample, (before.right, before.left), sample)
        if not pair:
            return None
        place = Place(sample, pair[0], pair[1])
        along = 1 if tile.left <= sample.zeta.real <= tile.right else 1j
        return End("border", sample.zeta - along * sample.gap(*pair).real / (place.slope * along).real, place)

    def _t_point(self, before: Place, after: Place, third: int) -> End | None:
        """Newton's method for the point between two places where three eigenvalues tie."""
        sample, chord = after.sample, after.zeta - before.zeta
        three: list[int] | None = [after.right, after.left, third]
        for _ in range(10):
            if not three or len(set(three)) < 3:
                return None
            slopes = np.array([sample.gap_slope(three[0], other) for other in three[1:]])
            gaps = np.array([sample.gap(three[0], other).real for other in three[1:]])
            solution, *_, strengths = np.linalg.lstsq(np.column_stack([slopes.real, -slopes.imag]), -gaps, rcond=None)
            # Where two of the three part slowly, or the branches meet at a small angle, rounding moves the point far.
            move, blur = complex(*solution), ROUNDING / (strengths[1] + NOT_ZERO)
            target = sample.zeta + move
            if blur > _MOST_BLUR or abs(target - before.zeta - chord / 2) > 0.6 * abs(chord) + 2 * blur:
                return None
            if abs(move) < CONVERGED / 10 + blur / 100:
                is_new = abs(sample.zeta - before.zeta) > CONVERGED and set(three) <= set(sample.tied())
                place, error = Place(sample, three[0], three[1]), 10 * CONVERGED + blur / 10
                return End("T-point", sample.zeta, place, error, branches_at(sample)) if is_new else None
            old, sample = sample, self.spectrum.at(target, abs(chord) / 2)
            three = continued(old, three, sample)
        return None

    def _saddle(self, place: Place) -> End | None:
        """Two branches of the same two eigenvalues cross where the gap's slope vanishes, as on an axis of symmetry."""
        move = -place.slope / place.bend if place.bend else np.inf
        if abs(move) > _SADDLE_SIGHT or abs(move / abs(move) - place.heading) > _SAME_HEADING:
            return None
        old, zeta = place, place.sample.zeta + move
        for _ in range(6):
            sample = self.spectrum.at(zeta)
            if sample.multiplicities[0] == place.sample.multiplicities[[place.right, place.left]].sum():
                return self._crossing(zeta, place)  # it is so near that the two count as one
            if not (new := old.nearest_in(sample)):
                return None
            move = -new.slope * (zeta - old.sample.zeta) / (new.slope - old.slope)
            if abs(move) < _SADDLE_FOUND:
                return self._crossing(zeta + move, place) if abs(new.offset * new.slope) < 10 * ROUNDING else None
            old, zeta = new, zeta + move
        return None

    def _crossing(self, zeta: complex, arrival: Place) -> End:
        """A saddle's other three branches leave at right angles, as far as they dominate. They start in this tile."""
        found, distance = [], min(2 * _SADDLE_SIGHT, 0.9 * self.tile.room(zeta) if self.tile else np.inf)
        for heading in (arrival.heading * turn for turn in (1, 1j, -1j)):
            sample = self.spectrum.at(zeta + distance * heading)
            if (place := arrival.nearest_in(sample)) and place.overtaker() is None:
                found.append(min(place, place.reversed(), key=lambda place: abs(place.heading - heading)))
        return End("saddle", zeta, arrival, departures=found)

    def _end_point(self, place: Place, length: float) -> End | None:
        """A branch ends where its two eigenvalues meet in a square root, so that gap^2 has a simple zero."""
        sample, gap = place.sample, place.sample.gap(place.right, place.left)
        move, sector = -gap / (2 * place.slope), sample.sectors[place.right]
        if abs(move) > length or (move / place.heading).real < 0 or sector != sample.sectors[place.left]:
            return None
        middle, zeta = sample.logs[place.left] + gap / 2, sample.zeta
        for _ in range(8):
            zeta += move
            sample = self.spectrum.at(zeta)
            nearest = np.argsort(np.abs(np.expm1(sample.logs - middle)) + (sample.sectors != sector))
            a, b = nearest[[0, min(1, len(nearest) - 1)]]
            if {a, b} != {0, 1}:
                return None
            # The distance left goes as gap^2. Very near the end the slopes are noise, so they are not used there.
            shrinking, gap = abs(sample.gap(a, b) / gap), sample.gap(a, b)
            if shrinking > _SQUARE_ROOT_SHRINKING:
                return None
            if abs(move) * shrinking**2 < CONVERGED:
                return End("end-point", zeta, place, _SAME_END)
            move = -gap / (2 * sample.gap_slope(a, b))
        return None


def _passes(place: Place, start: Place, length: float) -> bool:
    ahead = wrapped(start.zeta - place.zeta) / place.heading
    is_near = 0 < ahead.real <= length and abs(ahead.imag) < _LOOP_OFFSET * length
    return bool(is_near and abs(start.slope / place.slope - 1) < _LOOP_SLOPE)
