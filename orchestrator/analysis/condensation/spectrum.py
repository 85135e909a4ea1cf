"""The dominant eigenvalues at one point zeta = log w, with their derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from orchestrator.analysis.condensation.eigenvalues import KEPT, Numbers, leading_eigenvalues
from orchestrator.analysis.condensation.sectors import Sector

_WIDEST_CLEARING = 0.2
_CLEARING_FRACTION = 0.25
"""Of Newton's estimate of the distance at which a sector would dominate. That can be over twice too long."""


def wrapped(logarithm: complex) -> complex:
    """The same modulo 2 pi i, with the least imaginary part."""
    return complex(logarithm.real, (logarithm.imag + np.pi) % (2 * np.pi) - np.pi)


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


class Spectrum:
    """Remembers discs in which a sector is far from dominant, and leaves it out there. The first is always taken."""

    def __init__(self, sectors: Sequence[Sector]) -> None:
        self.sectors = sectors
        self._clearings = [(np.empty(0, complex), np.empty(0)) for _ in sectors]

    def at(self, zeta: complex, reach: float = 0.01) -> Sample:
        """With every sector that might dominate within `reach`."""
        taken = [index for index in range(len(self.sectors)) if not self._is_clear(index, zeta, reach)]
        parts = [leading_eigenvalues(self.sectors[index], zeta) for index in taken]
        values, slopes = (np.concatenate(column) for column in zip(*parts, strict=True))
        owners = np.repeat(taken, [len(part[0]) for part in parts])
        logs, counts = np.log(values), dict[int, int]()
        order = np.argsort(-logs.real)
        for j in order[: 2 * KEPT]:
            twins = (i for i in counts if abs(logs[i].real - logs[j].real) + abs(slopes[i] - slopes[j]) < 1e-8)
            i = next(twins, int(j))
            counts[i] = counts.get(i, 0) + self.sectors[owners[j]].copies
        distances = np.abs(steps_to_ties(zeta, logs[order], slopes[order]))
        for index in taken[1:]:
            radius = min(_WIDEST_CLEARING, _CLEARING_FRACTION * distances[owners[order] == index].min())
            if radius > 1.5 * reach:
                centres, radii = self._clearings[index]
                self._clearings[index] = np.append(centres, zeta), np.append(radii, radius)
        kept = list(counts)[:KEPT]
        return Sample(zeta, logs[kept], slopes[kept], owners[kept], np.array([counts[i] for i in kept]))

    def _is_clear(self, index: int, zeta: complex, reach: float) -> bool:
        centres, radii = self._clearings[index]
        return bool(((np.abs(centres - zeta) + reach < radii) & (centres.real * zeta.real > 0)).any())


def steps_to_ties(zeta: complex, logs: Numbers, slopes: Numbers) -> Numbers:
    """For each eigenvalue, Newton's step to where it is equimodular with the first.

    Every gap vanishes on Re zeta = 0, so that factor is divided out first.
    """
    gaps = (logs[0] - logs).real
    return np.asarray(-gaps / (slopes[0] - slopes - gaps / zeta.real + 1e-30))
