"""What ball arithmetic proves about solutions: their roots, their digits, and that each is alone in its box."""

import contextlib
import random
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from flint import acb, acb_mat, acb_poly, arb, ctx
from gmpy2 import mpq, mpz

from orchestrator.algebra.solver.relation import BallPolynomials, Terms, jacobian
from orchestrator.text.notation import to_decimal


def zeros(Q: acb_poly, repeated: bool) -> list[acb]:
    """A ball round each zero of a monic polynomial. They are wide where the precision in force does not suffice."""
    if Q.degree() and not repeated:
        # FLINT starts its search near the unit circle.
        scale = (Q.root_bound() + 1).mid()
        with contextlib.suppress(ValueError):
            return [scale * z for z in Q(acb_poly([0, scale])).roots(tol=arb(2) ** -(ctx.prec // 2))]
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
