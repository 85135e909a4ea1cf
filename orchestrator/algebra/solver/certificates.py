"""Proofs, in ball arithmetic, that a box holds exactly one solution, and that boxes hold different ones."""

import random
from collections.abc import Sequence
from itertools import pairwise

from flint import acb, acb_mat, arb, ctx

from orchestrator.algebra.solver.sparse import BallPolynomials, Terms, jacobian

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
