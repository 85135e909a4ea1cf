"""The points that section 7 of the paper tabulates, found without tracing the whole locus.

At w = infinity, which is u = -i in the open channel and u = 0 in the closed one, a single
eigenvalue dominates. A search outwards from there meets the curves that bound its region.
"""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import brentq

from orchestrator.analysis.condensation.following import End, Place, Walker, branches_at
from orchestrator.analysis.condensation.geometry import CONVERGED, NUDGE
from orchestrator.analysis.condensation.spectrum import Spectrum

_RAYS = np.pi * np.arange(2, 7) / 7
_FAR, _NEAR = 5.5, 0.2


def special_points(walker: Walker, names: Iterable[str]) -> dict[str, complex | None]:
    """The points of these names, with Re u >= 0. A point that this width lacks is None."""
    # In the open channel only the sector K = M is searched, and then all are asked whether another dominates.
    first = Walker(Spectrum(walker.spectrum.operators[:1], walker.plane))
    points: dict[str, complex | None] = dict.fromkeys(names)
    for name in points:
        search = _SEARCHES[name]
        zeta = search(walker if search is _end_point else first)
        if zeta and (search is _end_point or walker.spectrum.at(zeta + NUDGE).sectors[0] == 0):
            u = walker.plane.u(zeta)
            points[name] = complex(round(abs(u.real), 12), u.imag)
    return points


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
