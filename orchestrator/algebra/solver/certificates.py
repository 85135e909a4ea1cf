"""A Q-system's Wronskian relation as sparse polynomials, and what ball arithmetic proves about its solutions."""

import contextlib
import random
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq_mpoly
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from orchestrator.models.interface.qsystem import QSystem, coefficients
from orchestrator.text.notation import to_decimal

# --- Lists of sparse polynomials in z_0, z_1, ..., evaluated in doubles or in balls by one matrix product.

Monomial = tuple[int, ...]
"""The indices of its factors, ascending: (0, 0, 2) is z_0^2 z_2."""
Terms = Mapping[Monomial, Any]
"""A polynomial. Its coefficients are complex numbers or balls."""


def jacobian(equations: Sequence[Terms]) -> list[Terms]:
    """Row by row, for as many unknowns as equations."""
    return [_derivative(f, index) for f in equations for index in range(len(equations))]


def _derivative(f: Terms, index: int) -> Terms:
    found = {}
    for monomial, coefficient in f.items():
        if index in monomial:
            position = monomial.index(index)
            found[monomial[:position] + monomial[position + 1 :]] = coefficient * monomial.count(index)
    return found


def _monomials(polynomials: Sequence[Terms]) -> list[Monomial]:
    return sorted({(), *(monomial for f in polynomials for monomial in f)})


class FloatPolynomials:
    def __init__(self, polynomials: Sequence[Terms]) -> None:
        from scipy.sparse import csr_array  # slow to import, and the exact route does without it

        monomials = _monomials(polynomials)
        degree = max(1, *map(len, monomials))
        # The index -1 stands for a factor 1.
        self._factors = np.array([monomial + (-1,) * (degree - len(monomial)) for monomial in monomials]).T
        # A dense product would wake BLAS's threads, which cost more than they give at this size.
        self._coefficients = csr_array([[complex(f.get(m, 0)) for m in monomials] for f in polynomials])

    def __call__(self, points: NDArray[Any]) -> NDArray[Any]:
        """A row of values for each row of `points`."""
        with_one = np.vstack([points.T, np.ones(len(points))])
        return np.asarray(self._coefficients @ prod(with_one[factor] for factor in self._factors)).T


class BallPolynomials:
    def __init__(self, polynomials: Sequence[Terms]) -> None:
        self._monomials = _monomials(polynomials)
        self._coefficients = acb_mat([[f.get(m, 0) for m in self._monomials] for f in polynomials])

    def __call__(self, point: Sequence[acb]) -> acb_mat:
        """The column of values."""
        values = [prod(map(point.__getitem__, monomial)) for monomial in self._monomials]
        return self._coefficients * acb_mat(len(values), 1, values)


# --- The relation as L equations in the L coefficients of Q and P.


class Relation:
    """The unknowns z0, z1, ... are the coefficients of monic Q and then of monic P, from the top down.

    Each weighs its distance from the top, and equation k has weight k.
    """

    def __init__(self, qsystem: QSystem) -> None:
        self.qsystem = qsystem
        K, degree, y, z = qsystem.unknowns, qsystem.dual_degree, qsystem.y, qsystem.z
        self._dual_weights = [b for b in range(1, degree + 1) if not (qsystem.dual_lacks_a_term and b == degree - K)]
        self.weights = [*range(1, K + 1), *self._dual_weights]
        self.Q = y**K + sum(z[a - 1] * y ** (K - a) for a in range(1, K + 1))
        P = y**degree + sum(z[index] * y ** (degree - b) for index, b in enumerate(self._dual_weights, K))
        self._leading, *self.equations = coefficients(qsystem.reduced(qsystem.wronskian(P, self.Q)))[::-1]

    def terms(self, f: fmpq_mpoly) -> Terms:
        """A polynomial in the unknowns and t, with balls for coefficients."""
        found, t = dict[Monomial, acb](), self.qsystem.field.value()
        for (_, _, *exponents, power), coefficient in f.terms():
            monomial = tuple(index for index, n in enumerate(exponents) for _ in range(n))
            found[monomial] = found.get(monomial, 0) + t ** int(power) * coefficient
        return found

    def in_balls(self) -> list[Terms]:
        """The equations, divided by the Wronskian's leading coefficient."""
        leading = self.terms(self._leading)[()]
        return [{monomial: c / leading for monomial, c in self.terms(f).items()} for f in self.equations]

    def completed(self, halves: Sequence[list[acb]]) -> list[list[acb]]:
        """Solutions from their coefficients of Q alone. The equations with the weights of P's are linear in those."""
        equations, K, L = self.in_balls(), self.qsystem.unknowns, len(self.weights)
        values, derivatives = BallPolynomials(equations), BallPolynomials(jacobian(equations))
        rows, found = [b - 1 for b in self._dual_weights], []
        for half in halves:
            point = half + [acb(0)] * (L - K)
            f, J = values(point).entries(), derivatives(point).entries()
            matrix = acb_mat(L - K, L - K, [J[row * L + column] for row in rows for column in range(K, L)])
            found.append(half + matrix.solve(acb_mat(L - K, 1, [-f[row] for row in rows]), nonstop=True).entries())
        return found

    def polynomials(self, solution: Sequence[acb]) -> tuple[acb_poly, acb_poly]:
        """P and monic Q, whose Wronskian is y^L."""
        K = self.qsystem.unknowns
        by_weight = {0: acb(1)} | dict(zip(self._dual_weights, solution[K:], strict=True))
        P = acb_poly([by_weight.get(b, 0) for b in range(self.qsystem.dual_degree, -1, -1)])
        return P * (1 / self.terms(self._leading)[()]), acb_poly([1, *solution[:K]][::-1])


# --- What ball arithmetic proves about solutions: their roots, their digits, and that each is alone in its box.


def zeros(Q: acb_poly, repeated: bool) -> list[acb]:
    """A ball round each zero of a monic polynomial. They are wide where the precision in force does not suffice."""
    if Q.degree() and not repeated:
        # FLINT starts its search near the unit circle, and fails on a zero that is within rounding of the origin.
        line = acb_poly([acb(0.3, 0.1), (Q.root_bound() + 1).mid()])
        with contextlib.suppress(ValueError):
            return list(map(line, Q(line).roots(tol=arb(2) ** -(ctx.prec // 2))))
    return _clustered_zeros(Q) if Q.degree() else []


def _clustered_zeros(Q: acb_poly) -> list[acb]:
    """Isolation needs simple roots, so these are the exact roots of a polynomial near Q, blurred.

    Roots of monic polynomials within R, whose coefficients differ by e R^k at most, pair up within 4 R (n e)^(1/n)
    (Bhatia, Elsner and Krause).
    """
    n = Q.degree()
    companion = acb_mat([[int(row == column + 1) for column in range(n - 1)] + [-Q[row]] for row in range(n)])
    guesses = [value.mid() for value in companion.eig(algorithm="approx")]
    near = acb_poly.from_roots(guesses)
    error = sum((abs(c).upper() for c in (Q - near).coeffs()), arb(2) ** -ctx.prec)
    blur = arb(0, (4 * (1 + Q.root_bound() + near.root_bound()) * (2 * n * error) ** (arb(1) / n)).upper())
    return [guess + acb(blur, blur) for guess in guesses]


def resultant(f: Sequence[acb], g: Sequence[acb]) -> acb:
    """The resultant of two lists of coefficients, up to its sign, as Sylvester's determinant."""
    size = len(f) + len(g) - 2
    rows = [[0] * k + list(h) + [0] * (size - len(h) - k) for h in (f, g) for k in range(size + 1 - len(h))]
    return acb_mat(size, size, [entry for row in rows for entry in row]).det()


def rounded(value: arb, digits: int) -> Decimal:
    """The decimal with this many places that is nearest to the ball's centre."""
    mantissa, exponent = map(int, value.mid().man_exp())
    is_negligible = mantissa.bit_length() + exponent < -4 * digits - 4  # its exponent may be beyond all bounds
    return to_decimal(0 if is_negligible else round(mantissa * mpz(10) ** digits * mpq(2) ** exponent), digits)


# --- Proofs, in ball arithmetic, that a box holds exactly one solution, and that boxes hold different ones.

Box = list[acb]

_NEWTON_STEPS = 24
"""Enough to go from a few right digits to a million."""


class Certifier:
    """Certifies solutions of as many equations as unknowns, at the precision in force."""

    def __init__(self, equations: Sequence[Terms]) -> None:
        self._values, self._jacobian = BallPolynomials(equations), BallPolynomials(jacobian(equations))

    def enclose(self, guess: Sequence[complex | acb]) -> Box | None:
        """A small box round a simple solution near the guess, or None if none can be proved."""
        point, small = [acb(z).mid() for z in guess], arb(2) ** -(ctx.prec // 2)
        for _ in range(_NEWTON_STEPS):
            step = self._derivative(point).solve(self._values(point), nonstop=True, algorithm="approx").entries()
            if not all(change.is_finite() for change in step):
                return None
            point = [(z - change).mid() for z, change in zip(point, step, strict=True)]
            radii = [(small * (1 + abs(z))).upper() for z in point]
            if all(abs(change) < radius for change, radius in zip(step, radii, strict=True)):
                return self._krawczyk(point, radii)
        return None

    def _krawczyk(self, point: Box, radii: list[arb]) -> Box | None:
        """Krawczyk's test, for any matrix Y and a box B round z.

        If z - Y f(z) + (1 - Y f'(B)) (B - z) lies in the interior of B, then it holds a zero of f. That zero is the
        only one in B, and f' is invertible there.
        """
        n = len(point)
        offsets = [acb(arb(0, radius), arb(0, radius)) for radius in radii]
        box = [z + offset for z, offset in zip(point, offsets, strict=True)]
        identity = acb_mat(n, n, [int(row == column) for row in range(n) for column in range(n)])
        Y = self._derivative(point).solve(identity, nonstop=True, algorithm="approx").mid()
        image = (identity - Y * self._derivative(box)) * acb_mat(n, 1, offsets) - Y * self._values(point)
        if all(abs(change) < radius for change, radius in zip(image.entries(), radii, strict=True)):
            return [z + change for z, change in zip(point, image.entries(), strict=True)]
        return None

    def _derivative(self, point: Box) -> acb_mat:
        return acb_mat(len(point), len(point), self._jacobian(point).entries())


def overlapping(boxes: Sequence[Box]) -> set[int]:
    """The positions of boxes that may meet. If there are none, a linear form has proved that all are disjoint."""
    source = random.Random(0)
    form = [acb(source.random(), source.random()) for _ in boxes[0]]
    values = [sum((c * z for c, z in zip(form, box, strict=True)), acb()).real for box in boxes]
    order = sorted(range(len(boxes)), key=lambda k: values[k].mid())
    return {k for a, b in pairwise(order) if not values[a] < values[b] for k in (a, b)}
