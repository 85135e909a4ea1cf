"""Where the torus's condensation curves are traced.

The T(x) commute, so one matrix makes them all diagonal, and each eigenvalue is a polynomial. They are found once.
On no whole line are their moduli equal.
"""

import cmath
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from orchestrator.models.interface.locus import Bundle, Locus, Plane, hubs_at, sector_label
from orchestrator.models.interface.operators import Operator, applied_in_gauge, interpolated, momentum_basis
from orchestrator.models.interface.sector import Sector
from orchestrator.models.weights import delta_obstacle

_BUNDLE_WIDTH = 1e-4
"""Branches that lie within about this of one another, in log w, are given as one."""
_SAME = 1e-9
"""Polynomials are one if their coefficients agree to this part of the largest."""
_WEAKEST, _STRONGEST = mpq(11, 10), 100
"""A twist nearer to 1 leaves the branches of a bundle too close together for doubles."""


@dataclass(frozen=True)
class TorusLocus(Locus):
    @property
    def strength(self) -> mpq:
        """The twist's modulus or the inverse of that, whichever is greater."""
        return max(abs(self.model.twist), 1 / abs(self.model.twist))

    @property
    def plane(self) -> Plane:
        """Where c = 0, which is w = -q or -1/q, all the eigenvalues of a sector coincide.

        T is unitary up to a factor and terms of order w^M where Re(1/w) = -Delta, and likewise in 1/w.
        A twist other than -1 parts the moduli there, so that no bundle is left.
        """
        delta, M = float(self.model.delta), self.width
        log_q = cmath.acosh(-delta)
        depth = Plane.depth + abs(log_q.real) + 2 * math.log(self.strength)
        bundle = Bundle(-delta, _BUNDLE_WIDTH ** (1 / (M - 1))) if M > 3 and self.strength == 1 else None
        return Plane(self.channel.chart, line=False, hubs=hubs_at(log_q), bundle=bundle, depth=depth)

    def operators(self) -> list[Operator]:
        """Each eigenvalue stands once, in the least sector that has it, unless its weights in z cancel."""
        terms = sorted(self.channel.lattice_terms(self.width).items(), key=lambda term: (term[1] < 0, term[0].K))
        by_sector = [self._eigenvalues(sector) for sector, _ in terms]
        polynomials, counts = np.vstack(by_sector), list(map(len, by_sector))
        magnons = np.repeat([sector.K for sector, _ in terms], counts)
        group = _groups(polynomials)
        weights = np.bincount(group, np.repeat([float(weight) for _, weight in terms], counts))
        distinct = np.unique(group, return_index=True)[1][weights != 0]
        return [
            Operator(sector_label(K), polynomials[distinct[magnons[distinct] == K]].T.copy())
            for K in sorted(set(magnons[distinct].tolist()))
        ]

    def _eigenvalues(self, sector: Sector) -> NDArray[np.complex128]:
        """A row of coefficients in w for each."""
        circuit, M = sector.lattice.circuit(), self.width
        assert circuit.shift is not None
        starts = circuit.orbits[0]
        columns = np.equal.outer(np.arange(circuit.dimension), starts)
        images = interpolated(partial(applied_in_gauge, circuit, columns=columns), self.channel.chart, M)
        found = []
        for waves in (momentum_basis(circuit.shift, k, M).tocsr() for k in range(M)):
            if not waves.shape[1]:
                continue
            # A wave's component on an orbit's first state is the inverse root of the orbit's length.
            on_starts = waves[starts].toarray().real
            lifted = np.divide(1, on_starts, out=np.zeros_like(on_starts), where=on_starts != 0)
            blocks = np.array([waves.conj().T @ image for image in images]) @ lifted
            sizes = np.abs(blocks).max(axis=(1, 2)) + 1
            mixture = np.tensordot(np.exp(1j * np.arange(M + 1) ** 2) / sizes, blocks, 1)
            found.append(self._diagonals(blocks, mixture).T)
        return np.vstack(found)

    def _diagonals(self, blocks: NDArray[np.complex128], mixture: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The eigenvalues of commuting matrices, on the eigenvectors of a mixture. Without a twist they are normal."""
        if self.model.is_twisted:
            vectors = np.linalg.eig(mixture)[1]
            return np.asarray(np.linalg.solve(vectors, blocks @ vectors).diagonal(axis1=1, axis2=2))
        vectors = np.linalg.eigh(mixture + mixture.conj().T)[1]
        return np.asarray((vectors.conj() * (blocks @ vectors)).sum(axis=1))

    @property
    def seconds(self) -> float:
        return 1 + 0.3 * self.width + 0.001 * 2**self.width

    @property
    def max_width(self) -> int:
        return 10 if self.model.is_twisted else 12

    @property
    def obstacle(self) -> str | None:
        if self.strength != 1 and not _WEAKEST <= self.strength <= _STRONGEST:
            limits = f"{_WEAKEST} to {_STRONGEST}"
            return f"curves are traced in doubles, for a twist whose modulus or its inverse is {limits}"
        return delta_obstacle(self.model.delta)


def _groups(polynomials: NDArray[np.complex128]) -> NDArray[np.intp]:
    """Numbers the rows, so that equal ones have the same number."""
    scaled = polynomials / (np.abs(polynomials).max(axis=0) + 1)
    tree = KDTree(np.hstack([scaled.real, scaled.imag]))
    first, second = tree.query_pairs(_SAME, output_type="ndarray").T
    graph = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(len(scaled), len(scaled)))
    return np.asarray(connected_components(graph, directed=False)[1])
