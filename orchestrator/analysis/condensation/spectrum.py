"""The dominant eigenvalues at one point zeta = log w, with their derivatives."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from scipy.sparse.linalg import ArpackError, eigs

from orchestrator.analysis.condensation.sectors import Matrix, Sector

Numbers = NDArray[np.complex128]

_ARNOLDI_DIMENSION = 70
_ARNOLDI_EIGENVALUES = 5
_KEPT = 12
_NEGLIGIBLE = 1e-12
_NO_OVERLAP = 1e-9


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
    def __init__(self, sectors: Sequence[Sector]) -> None:
        self.sectors = sectors

    def at(self, zeta: complex) -> Sample:
        parts = [_eigenvalues(sector, np.exp(zeta)) for sector in self.sectors]
        values, slopes = (np.concatenate(column) for column in zip(*parts, strict=True))
        owners = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        logs, counts = np.log(values), dict[int, int]()
        for j in np.argsort(-logs.real)[: 2 * _KEPT]:
            twins = (i for i in counts if abs(logs[i].real - logs[j].real) + abs(slopes[i] - slopes[j]) < 1e-8)
            i = next(twins, int(j))
            counts[i] = counts.get(i, 0) + self.sectors[owners[j]].copies
        kept = list(counts)[:_KEPT]
        return Sample(zeta, logs[kept], slopes[kept], owners[kept], np.array([counts[i] for i in kept]))


def _eigenvalues(sector: Sector, w: complex) -> tuple[Numbers, Numbers]:
    A = sector.matrix(w)
    values, right, left = _arnoldi(sector, A) or _dense(A)
    kept = np.abs(values) > _NEGLIGIBLE * np.abs(values).max()
    if sector.boundary is not None:
        # The boundary state has a singlet on every bond, so A scales it by w^N: undo that for small eigenvalues.
        boost = np.maximum(1, abs(w) ** (len(sector.terms) - 1) / (np.abs(values) + 1e-300))
        kept &= np.abs(sector.boundary @ right) * np.minimum(boost, 1e3) > _NO_OVERLAP
    best = np.flatnonzero(kept)[np.argsort(-np.abs(values[kept]))[:_KEPT]]
    values, right, left = values[best], right[:, best], left[:, best]
    derivative = sum(m * w**m * term for m, term in enumerate(sector.terms))
    return values, (left * (derivative @ right)).sum(axis=0) / (values * (left * right).sum(axis=0))


def _arnoldi(sector: Sector, A: Matrix) -> tuple[Numbers, Numbers, Numbers] | None:
    """None where dense is quicker, or where the moduli are too close for it to converge."""
    if sector.dimension < _ARNOLDI_DIMENSION or not sector.form:
        return None
    start = np.random.default_rng(0).normal(size=sector.dimension).astype(complex)
    count = _ARNOLDI_EIGENVALUES * (1 if sector.boundary is None else 2)
    with contextlib.suppress(ArpackError):
        values, right = eigs(A, count, v0=start, ncv=count + 25, tol=1e-13, maxiter=sector.dimension // 12)
        return values, right, sector.form[0] @ (sector.form[1] @ right)
    return None


def _dense(A: Matrix) -> tuple[Numbers, Numbers, Numbers]:
    values, right = np.linalg.eig(A.toarray() if issparse(A) else A)
    return values, right, np.linalg.inv(right).T
