"""The line Re zeta = 0, where eigenvalues are equimodular in great numbers. Its points are named by their angle."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import bisect, brentq

from orchestrator.analysis.condensation.spectrum.samples import Spectrum
from orchestrator.analysis.condensation.tiles import wrapped
from orchestrator.analysis.condensation.tolerances import NUDGE
from orchestrator.analysis.condensation.tracing.following import FAR_RADIUS
from orchestrator.analysis.condensation.tracing.polylines import filled
from orchestrator.models.interface.locus import Plane

_SCANNED_ANGLES = 300
_LONGEST = 0.05
_ANGLE = 1e-9
"""Angles are found to this, which is below the printed digits."""
_OFF_THE_AXIS = 1e-4
"""The scan stays this far from w = 1 and -1, where many eigenvalues coincide."""
_EQUIMODULAR = 1e-6
"""Where two eigenvalues meet, their moduli keep only half the digits of a double."""

Stretch = tuple[float, float]


def stretches(plane: Plane, cuts: Iterable[float]) -> list[Stretch]:
    """The parts with |u| < FAR_RADIUS between the given angles from 0 to pi and their mirror images."""

    def excess(angle: float) -> float:
        return abs(plane.u(1j * angle)) - FAR_RADIUS

    grid = np.linspace(_ANGLE, np.pi - _ANGLE, 2000)
    far = [brentq(excess, grid[i], grid[i + 1]) for i in np.flatnonzero(np.diff([excess(a) > 0 for a in grid]))]
    angles = sorted({sign * angle for angle in (*cuts, *far) for sign in (1, -1)}) or [0.0]
    parts = pairwise([*angles, angles[0] + 2 * np.pi])
    return [part for part in parts if part[1] - part[0] > NUDGE and excess(probe(part)) < 0]


def probe(stretch: Stretch) -> float:
    """An angle in the stretch that is nothing special, and its negative in the mirror image."""
    near, far = sorted(stretch, key=abs)
    return abs(near + 0.37 * (far - near))


def switches(spectrum: Spectrum) -> list[float]:
    """Where the matrix is not unitary, two eigenvalues may meet and leave the unit circle. Then one dominates alone.

    These are the angles from 0 to pi at which the line stops belonging to the locus, and starts again, in turn.
    """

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


def polyline(plane: Plane, stretch: Stretch) -> NDArray[np.complex128]:
    angles, stop = [stretch[0]], stretch[1]
    while angles[-1] < stop:
        angle = angles[-1] + _LONGEST * min(1.0, plane.scale(1j * angles[-1]))
        angles.append(angle if angle < stop - NUDGE else stop)
    return filled([(1j * angle, 1j) for angle in angles], plane.u)
