"""The dominant eigenvalues at one point zeta = log w, with their derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.analysis.condensation.spectrum.eigenvalues import KEPT, Numbers, leading_eigenvalues
from orchestrator.analysis.condensation.tiles import wrapped
from orchestrator.analysis.condensation.tolerances import NOT_ZERO, SLOPE_NOISE
from orchestrator.models.interface.operators import Operator

TIE = 1e-9
"""Logarithms of moduli that differ by less count as equal."""

_SHORT_WAYS = 2e-3 * np.exp(0.25j * np.pi * np.arange(8))[:, None]
_ROUNDING = 1e-14
"""Near an end-point the error of a slope is this times its cube."""
_TWINS = 1e-8
_WIDEST_CLEARING = 0.2
_CLEARING_FRACTION = 0.25
"""The part of Newton's estimate of the distance at which a sector would dominate. That can be over twice too long."""


@dataclass(frozen=True)
class Sample:
    """Eigenvalues by falling modulus. Those that are equimodular everywhere count as one, with a multiplicity."""

    zeta: complex
    logs: Numbers
    slopes: Numbers
    """d log(eigenvalue) / d zeta"""
    sectors: NDArray[np.intp]
    multiplicities: NDArray[np.intp]

    def gap(self, a: int, b: int) -> complex:
        """log(eigenvalue a / eigenvalue b), whose real part vanishes on their curve."""
        return wrapped(self.logs[a] - self.logs[b])

    def gap_slope(self, a: int, b: int) -> complex:
        return complex(self.slopes[a] - self.slopes[b])

    @property
    def steepness(self) -> float:
        """Where the moduli part slowly, a tie must be closer, as far as doubles allow."""
        return min(1.0, max(0.01, abs(self.gap_slope(0, 1)))) if len(self.logs) > 1 else 1.0

    def tied(self) -> list[int]:
        """The eigenvalues that share the lead."""
        return list(range(np.count_nonzero(self.logs.real > self.logs[0].real - 100 * TIE * self.steepness**2)))

    def catch_up(self, leader: int, direction: complex, but: int | None = None) -> float:
        """How far the slopes say that one can go in this direction before another eigenvalue draws level."""
        behind = np.abs((self.logs[leader] - self.logs).real)
        closing = ((self.slopes - self.slopes[leader]) * direction).real
        if but is not None:
            # The partner on a branch keeps level, and so does whatever is tied to the two.
            partner = self.gap_slope(but, leader)
            closing -= ((self.slopes - self.slopes[leader]) / partner).real * (partner * direction).real
        catching = closing > SLOPE_NOISE * self.steepness
        return float((behind[catching] / closing[catching]).min(initial=np.inf))


class Spectrum:
    """Remembers discs, the clearings, in which a sector is far from dominant, and leaves it out there.

    `line` says that the gaps between moduli vanish on Re zeta = 0.
    """

    def __init__(self, operators: Sequence[Operator], line: bool = True) -> None:
        self.operators, self.line = operators, line
        self._copies = np.array([operator.copies for operator in operators])
        self._centres, self._radii = np.empty(0, complex), np.empty((0, len(operators)))

    def at(self, zeta: complex, reach: float = 0.01) -> Sample:
        """The sample at zeta, with every sector that might dominate within `reach`."""
        taken = self._contenders(zeta, reach)
        parts = [leading_eigenvalues(self.operators[index], zeta) for index in taken]
        values, slopes = (np.concatenate(column) for column in zip(*parts, strict=True))
        owners = np.repeat(taken, [len(part[0]) for part in parts])
        order = np.argsort(-np.abs(values))
        logs, slopes, owners = np.log(values[order]), slopes[order], owners[order]
        if len(taken) > 1:
            self._clear(zeta, reach, owners, *self._gaps(zeta, logs, slopes))
        near = _leaders(logs, slopes, 3 * KEPT)
        logs, slopes, owners = logs[near], slopes[near], owners[near]
        multiplicities = np.bincount(_first_twins(logs, slopes, owners), self._copies[owners]).astype(np.intp)
        distinct = np.flatnonzero(multiplicities)
        kept = distinct[_leaders(logs[distinct], slopes[distinct], KEPT)]
        return Sample(zeta, logs[kept], slopes[kept], owners[kept], multiplicities[kept])

    def steps_to_ties(self, zeta: complex, logs: Numbers, slopes: Numbers) -> Numbers:
        """For each eigenvalue, Newton's step to where it is equimodular with the first."""
        gaps, gradients = self._gaps(zeta, logs, slopes)
        return np.asarray(-gaps / np.where(np.abs(gradients) + gaps < _TWINS, 1, gradients + NOT_ZERO))

    def _gaps(self, zeta: complex, logs: Numbers, slopes: Numbers) -> tuple[NDArray[np.float64], Numbers]:
        """How far each is behind the first, and how that changes. A factor that vanishes on the line is left out."""
        gaps = (logs[0] - logs).real
        return gaps, slopes[0] - slopes - (gaps / zeta.real if self.line and zeta.real else 0)

    def _contenders(self, zeta: complex, reach: float) -> NDArray[np.intp]:
        needed = np.abs(self._centres - zeta) + reach
        near = (needed < _WIDEST_CLEARING) & (self._centres.real * zeta.real > 0)
        clear = (self._radii[near] > needed[near, None]).any(axis=0)
        return np.arange(len(self.operators)) if clear.all() else np.flatnonzero(~clear)

    def _clear(
        self, zeta: complex, reach: float, owners: NDArray[np.intp], gaps: NDArray[np.float64], gradients: Numbers
    ) -> None:
        # An eigenvalue that was not computed, or one that is slow just here, may gain as fast as any leader does.
        fastest = np.abs(gradients[:KEPT]).max() + _TWINS
        distances = gaps / np.maximum(np.abs(gradients), fastest / 2)
        radii = np.zeros(len(self.operators))
        radii[owners] = _WIDEST_CLEARING
        np.minimum.at(radii, owners, _CLEARING_FRACTION * distances)
        if radii.max() > 1.5 * min(reach, 0.01):
            self._centres, self._radii = np.append(self._centres, zeta), np.vstack([self._radii, radii])


def _leaders(logs: Numbers, slopes: Numbers, count: int) -> NDArray[np.intp]:
    """The first so many, and those that lead a short way off.

    Free fermions tie by the hundred along a curve. Just beside it, the one that leads on its other side comes last.
    """
    if len(logs) <= count:
        return np.arange(len(logs))
    nearby = (logs + slopes * _SHORT_WAYS).real
    chosen = np.arange(len(logs)) < count
    chosen[(nearby > nearby.max(axis=1, keepdims=True) - _TWINS / 1000).any(axis=0)] = True
    return np.flatnonzero(chosen)


def _first_twins(logs: Numbers, slopes: Numbers, owners: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each eigenvalue, the one that stands for all with its modulus here and nearby: that of the first sector."""
    apart = np.abs(logs.real[:, None] - logs.real) + np.abs(slopes[:, None] - slopes)
    noise = _TWINS + _ROUNDING * np.abs(slopes) ** 3
    return np.asarray(np.where(apart < noise, owners, np.inf).argmin(axis=1))
