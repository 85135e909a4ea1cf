"""Transfer matrices on link patterns, in floating point.

Up to a factor that all sectors share, the transfer matrix is the square of A(w) = S V(w). V is one
layer of gates, and S is the reflection of the open chain or the shift of the closed one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orchestrator.models.patterns import DEFECT, Indices, LinkPatterns, closed_layers, link_patterns, open_layers

_DENSE_STORAGE = 400

Matrix = Any


@dataclass(frozen=True, eq=False)
class Sector:
    label: str
    terms: list[Matrix]
    """A(w) is the sum of w^m terms[m], where m counts the singlets in the layer."""
    form: tuple[Matrix, Matrix] | None
    """Two factors whose product turns a right eigenvector into the left one, if S is its own inverse."""
    copies: int = 1
    """2 where the sector also stands for that of the opposite momentum."""
    boundary: NDArray[np.float64] | None = None
    """If given, only eigenvectors that overlap this boundary state count."""

    @property
    def dimension(self) -> int:
        return int(self.terms[0].shape[0])

    def matrix(self, w: complex) -> Matrix:
        return sum(w**m * term for m, term in enumerate(self.terms))

    def derivative(self, w: complex) -> Matrix:
        """dA / d log w"""
        return sum(m * w**m * term for m, term in enumerate(self.terms))


@lru_cache(maxsize=4)
def sectors(channel: str, width: int, representation: str = "exact") -> list[Sector]:
    """The open channel's from K = M down. The closed channel's spin-zero space is split by momentum."""
    if channel == "open":
        return [_in_orthonormal_basis(_open_sector(width, K)) for K in range(width, -1, -1)]
    patterns = link_patterns(2 * width, width)
    shift, bonds = patterns.rotation(), closed_layers(width)[1]
    spaces = _subspaces(width, representation)
    found = [_sector(label, patterns, bonds, shift, *space) for label, space in spaces.items()]
    if representation == "exact":
        spins, (basis, _) = _spin_vectors(patterns), spaces[representation]
        boundary = (spins[:, [patterns.dimers()]].T @ spins @ basis).toarray().ravel()
        found = [replace(found[0], boundary=boundary / np.linalg.norm(boundary))]
    return list(map(_in_orthonormal_basis, found))


def dimension(N: int, representation: str) -> int:
    """Of the closed channel's space of link patterns. `exact` picks its eigenvalues from the dihedral one."""
    return sum(copies * int(basis.shape[1]) for basis, copies in _subspaces(N, representation).values())


def _subspaces(N: int, representation: str) -> dict[str, tuple[Matrix, int]]:
    """By label, an orthonormal basis and the number of copies."""
    patterns = link_patterns(2 * N, N)
    rotation = patterns.rotation()[patterns.rotation()]
    if representation != "spin-zero":
        symmetries = [rotation] if representation == "cyclic" else [rotation, patterns.reflection()]
        return {representation: (_orbit_basis(symmetries), 1)}
    bases = {k: _momentum_basis(rotation, k, N) for k in range(N // 2 + 1)}
    return {f"momentum {k}": (basis, 2 if 2 * k % N else 1) for k, basis in bases.items() if basis.shape[1]}


def _open_sector(M: int, K: int) -> Sector:
    patterns = link_patterns(2 * M + 1, K)
    return _sector(f"K={K}", patterns, open_layers(M)[0], patterns.reflection(), sparse.eye_array(len(patterns)))


def _sector(
    label: str, patterns: LinkPatterns, bonds: Iterable[int], image: Indices, basis: Matrix, copies: int = 1
) -> Sector:
    """Restrict to the invariant subspace that the orthonormal columns of `basis` span."""
    S, parts = _mapping(image, np.ones(len(image))), [sparse.csr_array(basis)]
    for bond in bonds:
        target, weight = patterns.generator(bond)
        singlets = [_mapping(target, weight / 2) @ part for part in parts]
        parts = [
            a + b
            for a, b in zip([*(p - s for p, s in zip(parts, singlets, strict=True)), 0], [0, *singlets], strict=True)
        ]
    terms = [basis.conj().T @ S @ part for part in parts]
    spins = _spin_vectors(patterns) @ basis
    form = (spins.T, spins @ basis.T @ S @ basis) if basis.dtype == float else None
    if basis.shape[1] <= _DENSE_STORAGE:
        terms = [term.toarray() for term in terms]
    return Sector(label, terms, form, copies)


def _in_orthonormal_basis(sector: Sector) -> Sector:
    """Link patterns are not orthogonal. In a basis that is, A is unitary on |w| = 1, and its powers lose no digits."""
    if not sector.form or sector.dimension > _DENSE_STORAGE:
        return sector
    spins, reflected = sector.form
    lower = np.linalg.cholesky((spins @ spins.T).toarray())
    inverse = np.linalg.inv(lower)
    boundary = None if sector.boundary is None else inverse @ sector.boundary
    return replace(
        sector,
        terms=[lower.T @ term @ inverse.T for term in sector.terms],
        form=(inverse, (spins @ reflected) @ inverse.T),
        boundary=None if boundary is None else boundary / np.linalg.norm(boundary),
    )


def _mapping(target: Indices, weight: NDArray[Any]) -> Matrix:
    return sparse.csr_array((weight, (target, np.arange(len(target)))), shape=(len(target), len(target)))


def _orbit_basis(symmetries: Sequence[Indices]) -> Matrix:
    graph = sum(_mapping(image, np.ones(len(image))) for image in symmetries)
    _, orbit = connected_components(graph, directed=False)
    return sparse.csr_array((np.bincount(orbit)[orbit] ** -0.5, (np.arange(len(orbit)), orbit)))


def _momentum_basis(rotation: Indices, k: int, N: int) -> Matrix:
    members = [np.arange(len(rotation))]
    while len(members) < N:
        members.append(rotation[members[-1]])
    orbits = np.array(members)[:, np.min(members, axis=0) == members[0]]
    phases = np.repeat(np.exp(2j * np.pi * k * np.arange(N) / N), orbits.shape[1])
    waves = sparse.csc_array((phases, (orbits.ravel(), np.tile(np.arange(orbits.shape[1]), N))))
    norms = np.sqrt(abs(waves).power(2).sum(axis=0))
    return waves[:, norms > 0.5] @ sparse.diags_array(1 / norms[norms > 0.5]) if (norms > 0.5).any() else waves[:, :0]


def _spin_vectors(patterns: LinkPatterns) -> Matrix:
    """Each pattern as a column of spins: a singlet on each arc, from its even site, and defects up."""
    even = patterns.partners[:, ::2].astype(np.int64)
    ends = np.nonzero(even != DEFECT)
    first, second = ((1 << sites).reshape(len(patterns), -1) for sites in (2 * ends[1], even[ends]))
    down, signs = np.zeros((len(patterns), 1), np.int64), np.ones(1)
    for arc in range(first.shape[1]):
        down, signs = np.hstack([down | second[:, [arc]], down | first[:, [arc]]]), np.append(signs, -signs)
    states = np.unique(down, return_inverse=True)[1].ravel()
    return sparse.csc_array((np.tile(signs, len(patterns)), (states, np.repeat(np.arange(len(patterns)), len(signs)))))
