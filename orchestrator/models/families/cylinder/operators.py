"""The cylinder's transfer matrices on link patterns, in floating point.

Up to a factor that all sectors share, the transfer matrix is the square of A(w) = S V(w). V is one
layer of gates, and S is the reflection of the open chain or the shift of the closed one.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polypow
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orchestrator.models.bases.patterns import (
    DEFECT,
    LOOP_WEIGHT,
    LinkPatterns,
    closed_layers,
    link_patterns,
    open_layers,
)
from orchestrator.models.interface.circuit import Indices
from orchestrator.models.interface.locus import sector_label
from orchestrator.models.interface.operators import Boundary, Matrix, Operator, momentum_basis

_DENSE_STORAGE = 400


@dataclass(frozen=True)
class ChartGate:
    """1 + y (Delta - E) at y = (1 - w) / (kappa (1 + w)), times (1 + w) / 2.

    If kappa = Delta, its eigenvalues are 1 on a triplet and w on a singlet.
    """

    delta: float
    kappa: float

    def terms(self, E: Matrix) -> tuple[Matrix, Matrix]:
        one = sparse.eye_array(E.shape[0])
        odd = (self.delta * one - E) / self.kappa
        return (one + odd) / 2, (one - odd) / 2

    @property
    def on_singlet(self) -> list[float]:
        return [(1 - self.delta / self.kappa) / 2, (1 + self.delta / self.kappa) / 2]

    @property
    def is_hermitian(self) -> bool:
        """Whether link patterns have a scalar product in which E is."""
        return abs(self.delta) >= 1


def open_operator(M: int, K: int, gate: ChartGate) -> Operator:
    patterns = link_patterns(2 * M + 1, K)
    basis = sparse.eye_array(len(patterns))
    return _orthonormal(_operator(sector_label(K), patterns, open_layers(M)[0], patterns.reflection(), basis, gate))


def closed_operators(N: int, representation: str, gate: ChartGate) -> list[Operator]:
    """The spin-zero space is split by momentum."""
    patterns, found = link_patterns(2 * N, N), []
    for label, (basis, copies) in _subspaces(N, representation).items():
        operator = _operator(label, patterns, closed_layers(N)[1], patterns.rotation(), basis, gate)
        boundary = None
        if representation == "exact":
            # S takes the dimers on which V acts to those that close the far end.
            covector = (2 * gate.delta) ** patterns.closing_loops()[patterns.rotation()] @ basis
            boundary = Boundary(covector[None] / np.linalg.norm(covector), polypow(gate.on_singlet, N))
        found.append(_orthonormal(replace(operator, copies=copies, boundary=boundary)))
    return found


def dimension(N: int, representation: str) -> int:
    """The dimension of a representation of the closed channel. `exact` picks its eigenvalues from the dihedral one."""
    return sum(copies * int(basis.shape[1]) for basis, copies in _subspaces(N, representation).values())


def _subspaces(N: int, representation: str) -> dict[str, tuple[Matrix, int]]:
    """An orthonormal basis of each subspace and the number of its copies, by label."""
    patterns = link_patterns(2 * N, N)
    rotation = patterns.rotation()[patterns.rotation()]
    if representation != "spin-zero":
        symmetries = [rotation] if representation == "cyclic" else [rotation, patterns.reflection()]
        return {representation: (_orbit_basis(symmetries), 1)}
    bases = {k: momentum_basis(rotation, k, N) for k in range(N // 2 + 1)}
    return {f"momentum {k}": (basis, 2 if 2 * k % N else 1) for k, basis in bases.items() if basis.shape[1]}


def _operator(
    label: str, patterns: LinkPatterns, bonds: Iterable[int], image: Indices, basis: Matrix, gate: ChartGate
) -> Operator:
    """Restrict to the invariant subspace that the orthonormal columns of `basis` span."""
    S, layer = _mapping(image, np.ones(len(image))), [sparse.csr_array(basis)]
    for bond in bonds:
        target, weight = patterns.generator(bond)
        constant, linear = gate.terms(_mapping(target, np.where(weight == LOOP_WEIGHT, 2 * gate.delta, weight)))
        same_power, next_power = ([factor @ term for term in layer] for factor in (constant, linear))
        layer = [a + b for a, b in zip([*same_power, 0], [0, *next_power], strict=True)]
    terms = [sparse.csr_array(basis.conj().T @ S @ term) for term in layer]
    form: tuple[Matrix, ...] = ()
    if gate.is_hermitian and basis.dtype == float:  # then S is its own inverse
        spins = _spin_vectors(patterns, gate.delta) @ basis
        form = spins.T, spins @ basis.T @ S @ basis
    if basis.shape[1] <= _DENSE_STORAGE:
        return Operator(label, np.array([term.toarray() for term in terms], complex), form)
    return Operator(label, terms, form)


def _orthonormal(operator: Operator) -> Operator:
    """Link patterns are not orthogonal. In a basis that is, A is unitary on |w| = 1, and its powers lose no digits."""
    if not operator.form or operator.dimension > _DENSE_STORAGE:
        return operator
    spins, reflected = operator.form
    gram = (spins @ spins.T).toarray().real
    lower = np.linalg.cholesky(gram * np.sign(gram[0, 0]))
    inverse = np.linalg.inv(lower)
    if boundary := operator.boundary:
        covector = boundary.terms @ inverse.T
        boundary = replace(boundary, terms=covector / np.linalg.norm(covector))
    form = (inverse @ (spins @ reflected) @ inverse.T).astype(complex)
    return replace(operator, terms=lower.T @ operator.terms @ inverse.T, form=(form,), boundary=boundary)


def _mapping(target: Indices, weight: NDArray[Any]) -> Matrix:
    return sparse.csr_array((weight, (target, np.arange(len(target)))), shape=(len(target), len(target)))


def _orbit_basis(symmetries: Sequence[Indices]) -> Matrix:
    graph = sum(_mapping(image, np.ones(len(image))) for image in symmetries)
    _, orbit = connected_components(graph, directed=False)
    return sparse.csr_array((np.bincount(orbit)[orbit] ** -0.5, (np.arange(len(orbit)), orbit)))


def _spin_vectors(patterns: LinkPatterns, delta: float) -> Matrix:
    """Each pattern as a column of spins, with its defects up. Two columns' plain product counts their loops.

    An arc is q^(1/2) with its right end down, plus q^(-1/2) with its left end down.
    """
    root = np.real_if_close(cmath.exp(cmath.acosh(delta) / 2))
    partners = patterns.partners.astype(np.int64)
    ends = np.nonzero((partners != DEFECT) & (partners > np.arange(patterns.sites)))
    left, right = ((1 << sites).reshape(len(patterns), -1) for sites in (ends[1], partners[ends]))
    down, amplitudes = np.zeros((len(patterns), 1), np.int64), np.ones(1)
    for arc in range(left.shape[1]):
        down = np.hstack([down | right[:, [arc]], down | left[:, [arc]]])
        amplitudes = np.append(amplitudes * root, amplitudes / root)
    states = np.unique(down, return_inverse=True)[1].ravel()
    columns = np.repeat(np.arange(len(patterns)), len(amplitudes))
    return sparse.csc_array((np.tile(amplitudes, len(patterns)), (states, columns)))
