"""Transfer matrices in floating point, as polynomials in a chart's variable w."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb, fmpq_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import Circuit, Indices

Matrix = Any
"""A dense array or a sparse one."""


@dataclass(frozen=True, eq=False)
class Boundary:
    """A boundary state. Only eigenvectors that overlap it count."""

    terms: NDArray[Any]
    """The covector is a polynomial, as the operator is."""
    factor: NDArray[Any]
    """The polynomial in w by which a layer scales the state."""


@dataclass(frozen=True, eq=False)
class Operator:
    """One sector's transfer matrix A(w), or a root of it, up to a factor that all sectors share."""

    label: str
    terms: Any
    """A is the sum of (w - origin)^m terms[m]: an array of dense matrices or of diagonals, or a list of sparse ones."""
    form: tuple[Matrix, ...] = ()
    """Factors whose product turns a right eigenvector into the left one, if such are known."""
    copies: int = 1
    """2 where the sector also stands for that of the opposite momentum."""
    boundary: Boundary | None = None
    origin: complex = 0

    @property
    def dimension(self) -> int:
        return int(self.terms[0].shape[0])

    def at(self, w: complex) -> tuple[Matrix, Matrix]:
        """A and dA / d log w"""
        exponents = np.arange(len(self.terms))
        factors = np.zeros((2, len(exponents)), complex)
        factors[0] = (w - self.origin) ** exponents
        factors[1, 1:] = w * exponents[1:] * factors[0, :-1]
        if isinstance(self.terms, np.ndarray):
            A, derivative = (factors @ self.terms.reshape(len(exponents), -1)).reshape(2, *self.terms.shape[1:])
        else:
            A, derivative = (sum(f * term for f, term in zip(row, self.terms, strict=True)) for row in factors)
        return A, derivative


def interpolated(value: Callable[[complex], Matrix], chart: Chart, degree: int) -> NDArray[np.complex128]:
    """The coefficients in w of (pole + w)^degree value(x(w)), for an array of polynomials in x of this degree."""
    turn = np.exp(1j / (degree + 1))  # off the roots of unity, one of which may be the pole
    points = turn * np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    values = np.array([(float(chart.pole) + w) ** degree * value(chart.x(w)) for w in points])
    return np.asarray((np.fft.fft(values, axis=0).T / ((degree + 1) * turn ** np.arange(degree + 1))).T, order="C")


def applied(circuit: Circuit, x: complex | acb, columns: Matrix) -> NDArray[Any]:
    """The circuit's transfer matrix at x times dense columns: in doubles, or in balls if x is one."""
    number = acb if isinstance(x, acb) else float

    def at(weight: fmpq_poly) -> Any:
        return sum(number(c) * x**k for k, c in enumerate(weight.coeffs()))

    rows = np.vstack([columns, np.zeros((circuit.scratch, columns.shape[1]), int)])
    rows = rows.astype(object if isinstance(x, acb) else complex)
    for gate in (gate for layer in circuit.layers for gate in layer):
        rows = gate.applied(rows, at)
    return rows[: circuit.dimension]


def applied_in_gauge(circuit: Circuit, x: complex | acb, columns: Matrix) -> NDArray[Any]:
    """As `applied` gives it, but for the matrix that commutes with the circuit's shift."""
    if not (gauge := circuit.gauge):
        return applied(circuit, x, columns)
    root = arb(to_fmpq(gauge.radicand)).root(gauge.order)
    G = (acb(root) if isinstance(x, acb) else float(root)) ** gauge.exponents.astype(object)[:, None]
    return np.asarray(applied(circuit, x, columns / G) * G, object if isinstance(x, acb) else complex)


def momentum_basis(shift: Indices, k: int, period: int) -> Matrix:
    """Orthonormal sparse columns, one for each orbit of the shift that can carry the momentum 2 pi k / period."""
    from scipy import sparse

    members = [np.arange(len(shift))]
    while len(members) < period:
        members.append(shift[members[-1]])
    orbits = np.array(members)[:, np.min(members, axis=0) == members[0]]
    phases = np.repeat(np.exp(2j * np.pi * k * np.arange(period) / period), orbits.shape[1])
    waves = sparse.csc_array((phases, (orbits.ravel(), np.tile(np.arange(orbits.shape[1]), period))))
    norms = np.sqrt(abs(waves).power(2).sum(axis=0))
    return waves[:, norms > 0.5] @ sparse.diags_array(1 / norms[norms > 0.5]) if (norms > 0.5).any() else waves[:, :0]
