"""Follows one branch, on which two eigenvalues are equimodular and dominant, in the plane of zeta = log w."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from orchestrator.analysis.chart import Chart
from orchestrator.analysis.condensation.spectrum import Sample, Spectrum, steps_to_ties, wrapped

STEP = 0.02
"""The longest step in u where |u| < FINE_RADIUS."""
FINE_RADIUS = 6.0
FAR_RADIUS = 100.0
"""Branches to infinity are cut here."""
LINE_MARGIN = 1e-3
"""On Re zeta = 0 all eigenvalues are equimodular. A branch that comes this near is extended to it."""

_TIE = 1e-9
_FLATTEST = 1e-6
"""Towards u = infinity the moduli agree to a high order. A branch is cut where doubles barely tell them apart."""
_LONGEST, _SHORTEST = 0.05, 1e-9


@dataclass(frozen=True)
class Place:
    """A point near a branch. It heads so that eigenvalue `right` dominates on its right."""

    sample: Sample
    right: int
    left: int

    @property
    def slope(self) -> complex:
        return self.sample.gap_slope(self.right, self.left)

    @property
    def zeta(self) -> complex:
        """The foot on the branch, by one Newton step."""
        return self.sample.zeta - self.sample.gap(self.right, self.left).real / self.slope

    @property
    def heading(self) -> complex:
        return 1j * self.slope.conjugate() / abs(self.slope)

    def reversed(self) -> Place:
        return Place(self.sample, self.left, self.right)


@dataclass(frozen=True)
class End:
    kind: str
    """T-point, end-point, line, infinity, loop, or lost."""
    zeta: complex
    place: Place


def continued(old: Sample, indices: Sequence[int], new: Sample) -> list[int] | None:
    """Where the same eigenvalues stand in a nearby sample. None if the step is too long to tell."""
    step, found = new.zeta - old.zeta, []
    scale = min(abs(old.gap_slope(i, j)) for i in indices for j in indices if i != j)
    for i in indices:
        change = new.logs - old.logs[i] - step * (new.slopes + old.slopes[i]) / 2
        # Eigenvalues that count as one may differ by a phase, or lie in different sectors.
        miss = (
            np.abs(change.real)
            if old.multiplicities[i] > 1
            else np.abs(np.expm1(change)) + (new.sectors != old.sectors[i])
        )
        bend = np.abs(new.slopes - old.slopes[i])
        j = int(np.argmin(miss + bend * abs(step)))
        if miss[j] > 0.03 * scale * abs(step) + 1e-11 or j in found:
            return None
        found.append(j)
    return found


def _steepness(sample: Sample) -> float:
    """Where the moduli part slowly, a tie must be closer, as far as doubles allow."""
    return min(1.0, max(0.01, abs(sample.gap_slope(0, 1))))


def branches_at(sample: Sample) -> list[Place]:
    """The branches that leave a point where several eigenvalues tie."""
    scale = _steepness(sample)
    tied = np.flatnonzero(sample.logs.real > sample.logs[0].real - 100 * _TIE * scale**2).tolist()
    places = [Place(sample, a, b) for a in tied for b in tied if a != b]
    return [p for p in places if all((sample.gap_slope(p.right, c) * p.heading).real > -1e-7 * scale for c in tied)]


def nearest_rival(sample: Sample) -> tuple[int, complex]:
    """The eigenvalue whose curve with the dominant one seems nearest, and the step to that curve."""
    steps = steps_to_ties(sample.zeta, sample.logs, sample.slopes)[1:]
    if not len(steps):
        return 0, complex(1e9)
    best = int(np.argmin(np.abs(steps)))
    return best + 1, complex(steps[best])


class Walker:
    def __init__(self, spectrum: Spectrum, chart: Chart) -> None:
        self.spectrum, self.chart = spectrum, chart

    def u(self, zeta: complex) -> complex:
        return complex(self.chart.u(np.exp(zeta)))

    def is_fading(self, place: Place, margin: float = 1.0) -> bool:
        return abs(self.u(place.zeta)) > FINE_RADIUS and abs(place.slope) < margin * _FLATTEST

    def settle(self, sample: Sample, reach: float) -> Place | None:
        """A point of a branch within about `reach` of the sample, if there is one."""
        start = sample.zeta
        for _ in range(12):
            rival, step = nearest_rival(sample)
            target = sample.zeta + step
            if abs(target - start) > reach or target.real / start.real <= 0 or abs(target.real) < 3 * LINE_MARGIN:
                return None
            if abs(step) < 1e-8:
                return Place(sample, 0, rival) if rival == 1 else None
            sample = self.spectrum.at(target)
        return None

    def walk(self, start: Place) -> Iterator[Place | End]:
        """The places along the branch after `start`, and last its end."""
        place, length, travelled = start, _LONGEST / 4, 0.0
        while length > _SHORTEST:
            zeta, u = place.zeta, self.u(place.zeta)
            if self.is_fading(place):
                yield End("infinity", zeta, place)
                return
            if abs(u) > FAR_RADIUS or abs(zeta.real) < LINE_MARGIN:
                yield self._outer_end(place)
                return
            longest = self._longest_step(place)
            length = min(length, longest)
            if travelled > 4 * length and _passes(place, start, length):
                yield End("loop", start.zeta, place)
                return
            # Steps shrink with the distance to an end-point, so it is sought further ahead than one step.
            outcome = self._end_point(place, min(4 * length, longest)) or self._advance(place, length)
            if outcome is None or (abs(u) < FINE_RADIUS + STEP and abs(self.u(outcome.zeta) - u) > STEP):
                length /= 2
                continue
            yield outcome
            if isinstance(outcome, End):
                return
            place, travelled, length = outcome, travelled + length, 1.5 * length
        yield End("infinity" if self.is_fading(place, margin=1000) else "lost", place.zeta, place)

    def _outer_end(self, place: Place) -> End:
        zeta, heading = place.zeta, place.heading
        if abs(self.u(zeta)) > 2 * FINE_RADIUS and abs(self.u(zeta + 1e-6 * heading)) > abs(self.u(zeta)):
            return End("infinity", zeta, place)
        run = -zeta.real / heading.real if heading.real * zeta.real < 0 else np.inf
        return End("line", complex(0, (zeta + run * heading if run < 4 * LINE_MARGIN else zeta).imag), place)

    def _longest_step(self, place: Place) -> float:
        """Within the limit in u, short of the line, and not far past where a third eigenvalue should catch up."""
        sample, u = place.sample, abs(self.u(place.zeta))
        in_u = 0.93 * STEP if u < FINE_RADIUS + 0.5 else min(0.05 * u, u - FINE_RADIUS - 0.1)
        behind = (sample.logs[place.right] - sample.logs).real
        closing = ((sample.slopes - sample.slopes[place.right]) * place.heading).real
        catching = closing > 1e-7
        catch_up = np.min(np.abs(behind[catching]) / closing[catching], initial=np.inf)
        speed = abs(self.chart.du_dlog_w(np.exp(place.zeta)))
        return float(min(_LONGEST, in_u / speed, 0.5 * abs(place.zeta.real), 1.3 * catch_up + 1e-6))

    def _advance(self, place: Place, length: float) -> Place | End | None:
        new, target = place, place.zeta + length * place.heading
        for _ in range(3):
            sample = self.spectrum.at(target)
            pair = continued(new.sample, (new.right, new.left), sample)
            if not pair:
                return None
            new = Place(sample, *pair)
            if abs(new.slope / place.slope - 1) > 0.3:
                return None
            target = new.zeta
            if abs(target - sample.zeta) < min(0.02 * length, 1e-4):
                break
        moduli = (sample.logs + sample.slopes * (target - sample.zeta)).real
        third = int(np.argmax(moduli))
        overtaken = moduli[third] > moduli[new.right] + _TIE * _steepness(sample)
        return self._t_point(place, new, third) if overtaken else new

    def _t_point(self, before: Place, after: Place, third: int) -> End | None:
        """Newton's method for the point between two places where three eigenvalues tie."""
        sample, chord = after.sample, after.zeta - before.zeta
        three: list[int] | None = [after.right, after.left, third]
        for _ in range(10):
            if not three or len(set(three)) < 3:
                return None
            slopes = np.array([sample.gap_slope(three[0], other) for other in three[1:]])
            gaps = np.array([sample.gap(three[0], other).real for other in three[1:]])
            tie = _TIE * _steepness(sample)
            if np.abs(gaps).max() < tie / 100:
                on_top = sample.logs[0].real < sample.logs[three[0]].real + tie
                moved = abs(sample.zeta - before.zeta) > 1e-8
                return End("T-point", sample.zeta, Place(sample, *three[:2])) if on_top and moved else None
            step = np.linalg.lstsq(np.column_stack([slopes.real, -slopes.imag]), -gaps, rcond=None)[0]
            target = sample.zeta + complex(*step)
            if abs((target - before.zeta) / chord - 0.5) > 0.6:
                return None
            old, sample = sample, self.spectrum.at(target)
            three = continued(old, three, sample)
        return None

    def _end_point(self, place: Place, length: float) -> End | None:
        """A branch ends where its two eigenvalues meet in a square root, so that gap^2 has a simple zero."""
        sample, gap = place.sample, place.sample.gap(place.right, place.left)
        step, sector = -gap / (2 * place.slope), sample.sectors[place.right]
        if abs(step) > length or (step / place.heading).real < 0 or sector != sample.sectors[place.left]:
            return None
        middle, zeta = sample.logs[place.left] + gap / 2, sample.zeta
        for _ in range(8):
            zeta += step
            sample = self.spectrum.at(zeta)
            a, b = np.argsort(np.abs(np.expm1(sample.logs - middle)) + (sample.sectors != sector))[
                [0, min(1, len(sample.logs) - 1)]
            ]
            if {a, b} != {0, 1}:
                return None
            # The distance left goes as gap^2. Very near the end the slopes are noise, so they are not used there.
            shrinking, gap = abs(sample.gap(a, b) / gap), sample.gap(a, b)
            if shrinking > 0.4:  # a plain crossing only halves the gap
                return None
            if abs(step) * shrinking**2 < 1e-8:
                return End("end-point", zeta, place)
            step = -gap / (2 * sample.gap_slope(a, b))
        return None


def _passes(place: Place, start: Place, length: float) -> bool:
    ahead = wrapped(start.zeta - place.zeta) / place.heading
    return bool(
        0 < ahead.real <= length and abs(ahead.imag) < 0.2 * length and abs(start.slope / place.slope - 1) < 0.4
    )
