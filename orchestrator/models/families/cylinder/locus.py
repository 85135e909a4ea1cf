"""The cylinder's transfer matrices in floating point, and where their condensation curves are traced.

On link patterns, and up to a factor that all sectors share, the transfer matrix is the square of A(w) = S V(w). V is
one layer of gates, and S is the reflection of the open chain or the shift of the closed one.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from gmpy2 import mpq, sign
from numpy.polynomial.polynomial import polypow
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from orchestrator.models.interface.circuit import Indices
from orchestrator.models.interface.locus import Dominant, Locus, Plane, magnons_of, sector_label
from orchestrator.models.interface.operators import Boundary, Matrix, Operator, applied, interpolated, momentum_basis
from orchestrator.models.states import DEFECT, LOOP_WEIGHT, LinkPatterns, closed_layers, link_patterns, open_layers
from orchestrator.models.weights import delta_obstacle, gate_plane, gate_scale
from orchestrator.text.inputs import REPRESENTATIONS

_DENSE_STORAGE = 400
_ALMOST_OPPOSITE, _LEAST_IMBALANCE = mpq(1, 10), mpq(1, 10**6)
_FINE_RESOLUTION = 1e-11
"""Fields that are not quite opposite leave no two eigenvalues equimodular everywhere, so doubles' last digits count."""
_STRONGEST_FIELD = 100
"""A field h gives the curves features at |u| = 1/h, which the search must be able to resolve."""


@dataclass(frozen=True)
class ChartGate:
    """1 + y (Delta - E) at y = (1 - w) / (scale (1 + w)), times (1 + w) / 2.

    If scale = Delta, its eigenvalues are 1 on a triplet and w on a singlet.
    """

    delta: float
    scale: float

    def terms(self, E: Matrix) -> tuple[Matrix, Matrix]:
        one = sparse.eye_array(E.shape[0])
        odd = (self.delta * one - E) / self.scale
        return (one + odd) / 2, (one - odd) / 2

    @property
    def on_singlet(self) -> list[float]:
        return [(1 - self.delta / self.scale) / 2, (1 + self.delta / self.scale) / 2]

    @property
    def is_hermitian(self) -> bool:
        """Whether link patterns have a scalar product in which E is."""
        return abs(self.delta) >= 1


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


# --- Where the condensation curves of each channel are traced. A closed gate at x is an open one at -1-x.


@dataclass(frozen=True)
class _CylinderLocus(Locus):
    @property
    def gate(self) -> ChartGate:
        return ChartGate(float(self.model.delta), float(gate_scale(self.model.delta)))

    @property
    def obstacle(self) -> str | None:
        n, W = self.model.loop_weight, self.model.winding
        if self.model.magnons is None and (W == 0 or abs(W) == abs(n) == 1):
            left = "z = 0" if W == 0 else "all eigenvalues but one cancel in z"
            return (
                f"at delta = {self.model.delta} with the winding weight {W}, {left}, so there are no curves; "
                "--winding 2 gives the trace over spins, in the open channel"
            )
        return delta_obstacle(self.model.delta)

    @property
    def _most_states(self) -> int:
        return self.channel.sector(self.width, self.width).lattice.states

    @property
    def _is_paper(self) -> bool:
        return not self.model.parameters


@dataclass(frozen=True)
class OpenLocus(_CylinderLocus):
    max_point_width = 8

    @property
    def plane(self) -> Plane:
        """In |w| < 1 a Hermitian gate has norm 1, so the sector without arcs dominates if it contributes."""
        has_no_arcs = any(sector.K == 0 for sector in self.channel.sectors(self.width))
        return replace(gate_plane(self.model.delta), outside_only=self.gate.is_hermitian and has_no_arcs)

    def operators(self) -> list[Operator]:
        """The operators from the greatest K down, without those of weight zero.

        Where q is a root of unity, sectors share eigenvalues. But for rational W their weights cancel only
        in the cases of `obstacle`. At Delta = 0, each one's total weight is a product of powers of W and W^2 - 2.
        """
        return [self._of_sector(sector.K) for sector in self.channel.sectors(self.width)[::-1]]

    def _of_sector(self, K: int) -> Operator:
        patterns, bonds = link_patterns(2 * self.width + 1, K), open_layers(self.width)[0]
        basis = sparse.eye_array(len(patterns))
        return _orthonormal(_operator(sector_label(K), patterns, bonds, patterns.reflection(), basis, self.gate))

    @property
    def seconds(self) -> float:
        return 1 + 0.0015 * self._most_states**2 * (1 if self._is_paper else 3)

    @property
    def max_width(self) -> int:
        return 6 if self._is_paper else 5 if self.gate.is_hermitian else 4

    @property
    def special_points(self) -> tuple[str, ...]:
        return ("u_c", "u_star") if self._is_paper else ()

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        """K = M and K = 0 are the rule."""
        unusual = {magnons_of(left), magnons_of(right)} - {0, self.width, self.model.magnons}
        return f"beside sector $K = {min(unusual)}$" if unusual else None


@dataclass(frozen=True)
class ClosedLocus(_CylinderLocus):
    representations = REPRESENTATIONS
    max_point_width = 10

    @property
    def plane(self) -> Plane:
        plane = gate_plane(self.model.delta)
        return replace(plane, chart=plane.chart.crossed)

    def operators(self) -> list[Operator]:
        """The spin-zero space is split by momentum."""
        N, gate, found = self.width, self.gate, []
        patterns = link_patterns(2 * N, N)
        for label, (basis, copies) in _subspaces(N, self.representation).items():
            operator = _operator(label, patterns, closed_layers(N)[1], patterns.rotation(), basis, gate)
            boundary = None
            if self.representation == "exact":
                # S takes the dimers on which V acts to those that close the far end.
                covector = (2 * gate.delta) ** patterns.closing_loops()[patterns.rotation()] @ basis
                boundary = Boundary(covector[None] / np.linalg.norm(covector), polypow(gate.on_singlet, N))
            found.append(_orthonormal(replace(operator, copies=copies, boundary=boundary)))
        return found

    @property
    def seconds(self) -> float:
        orbits = self._most_states / self.width
        return 1 + 0.002 * orbits**2 * {"spin-zero": 6, "cyclic": 2}.get(self.representation, 1)

    @property
    def max_width(self) -> int:
        if not self._is_paper:
            return 7
        return 9 if self.representation == "exact" else 8

    @property
    def special_points(self) -> tuple[str, ...]:
        return ("u_e",) if self._is_paper else ()

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        degenerate = (left.multiplicity > 1) + (right.multiplicity > 1)
        return (None, "degenerate on one side", "degenerate on both sides")[degenerate]


@dataclass(frozen=True)
class FieldLocus(Locus):
    """For imaginary x an end site's two weights are conjugate, so the matrix is still unitary up to a factor."""

    max_width = 4

    @property
    def imbalance(self) -> mpq:
        """The sum of the fields. Sectors K and L-K have the same eigenvalues, up to terms of this order."""
        return mpq(sum(self.model.boundary))

    @property
    def plane(self) -> Plane:
        """At u = infinity the matrix permutes the spins, with signs. A weak field h has features at u = 1/h."""
        resolution = _FINE_RESOLUTION if 0 < abs(self.imbalance) < _ALMOST_OPPOSITE else Plane.resolution
        chart, hubs = self.channel.chart, (1j * math.pi,)
        return Plane(chart, line=True, unitary=True, hubs=hubs, rough_hubs=True, resolution=resolution)

    def operators(self) -> list[Operator]:
        """To first order, which of K and L-K dominates depends only on the sign of the imbalance.

        So one that doubles could not resolve is raised to one that they can, which moves the curves by about as much.
        """
        degree, found, model = self.channel.degree(self.width, 1), [], self.model
        if 0 < abs(self.imbalance) < _LEAST_IMBALANCE:
            h = model.boundary[0]
            model = replace(model, boundary=(h, sign(self.imbalance) * _LEAST_IMBALANCE - h))
        for sector in model.channel(self.channel.name).sectors(self.width):
            matrix = partial(applied, sector.lattice.circuit(), columns=np.eye(sector.dimension))
            terms = interpolated(matrix, self.channel.chart, degree)
            found.append(Operator(sector_label(sector.K), terms.real.astype(complex)))
        return found

    @property
    def seconds(self) -> float:
        return 1 + 0.008 * math.comb(2 * self.width + 1, self.width) ** 2

    @property
    def obstacle(self) -> str | None:
        if max(map(abs, self.model.boundary)) > _STRONGEST_FIELD:
            return f"curves are traced in doubles, for fields of at most {_STRONGEST_FIELD}"
        return None
