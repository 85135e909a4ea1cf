"""The Q-system of the q-deformed open channel, for the gate a - bE with loops of weight n = q + 1/q.

It needs no q. A shift of the rapidity takes y to one of the two roots S of

    S^2 - (n y + 2a - n b) S + (y - a - b) (y - a + (n+1) b).

Here a = 1 + x and b = x, with x = -i u. At n = 2, y is the isotropic chain's w^2 - x^2.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from flint import acb, acb_poly
from gmpy2 import mpq

from orchestrator.arithmetic.balls import square_root
from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.models.interface.equations import Template
from orchestrator.models.interface.qsystem import BALL, Exact, Limit, Observed, QSystem, coefficients
from orchestrator.text.gaussian import GaussianRational


class DeformedQSystem(QSystem):
    """[P(S) Q(S') - P(S') Q(S)] / (S - S') = y^L, for the two shifts S and S' of y."""

    variable = "y"
    max_sites = 13
    limit = Limit(210, "open M <= 5")

    def __init__(self, M: int, K: int, at: GaussianRational | None, loop_weight: mpq) -> None:
        super().__init__(at, K, 2 * M + 2 - K, dual_lacks_a_term=True)
        # The eigenvalue divides by n + 2. But -E has loops of weight -n, so n = -2 is n = 2 with b negated.
        self.M, self._sign = M, -1 if loop_weight == -2 else 1
        self._loop_weight = self._sign * loop_weight
        self.n = to_fmpq(self._loop_weight)

    def equations(self) -> Template:
        values = {"M": self.M, "n": self._loop_weight, "sign": self._sign, "x": self.x_parts}
        return Template("cylinder/deformed_ideal", values)

    def _gate(self, x: Any) -> tuple[Any, Any]:
        return 1 + x, self._sign * x

    def _shifts(self, y: Any, a: Any, b: Any) -> tuple[Any, Any]:
        """The sum and the product of S and S'."""
        n = self.n
        return y * n + 2 * a - b * n, (y - a - b) * (y - a + b * (n + 1))

    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        return _divided_wronskian(coefficients(P), coefficients(Q), *self._shifts(self.y, *self._gate(self.x)))

    def poles(self) -> list[Exact]:
        """The two shifts of y = 0, and the shifts of the points at which S = S'."""
        n, y, (a, b) = self.n, self.y, self._gate(self.x)
        turning = (n - 2) * y**2 + 2 * (2 * a - n * b) * y + (n + 2) * a * (n * b - a)
        return [y - a - b, y - a + (n + 1) * b, turning]

    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """T(y) is the Wronskian across two shifts. Where na = b, T(a + b) vanishes to order L."""
        n, (a, b) = self.n, self._gate(self.x_ball())
        total, product = self._shifts(BALL, a, b)
        # A shift S of y has the two shifts y and n S + rest.
        rest = 2 * a - b * n - BALL
        twice = total * n + 2 * rest, product * n**2 + total * rest * n + rest**2
        T = _divided_wronskian(P.coeffs(), Q.coeffs(), *twice)
        at_pole = self.x_is(n / (self._sign - n))
        value = T.derivative()(a + b) * (-(n + 2) / 2) if at_pole else T(a + b) / (a * n - b)
        return {"eigenvalue": (-1) ** self.M * value * (n / (n + 2) ** self.L)}

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        """With S the two shifts of the root y, and S2 their further shifts, Q(S2) / ((S2 - y) S^L) is one number."""
        n, b = self.n, self._sign * self.u_ball() / acb(0, 1)
        a = 1 + self._sign * b
        middle = (root - b) * n / 2 + a
        square = middle**2 - (root - a - b) * (root - a + b * (n + 1))
        half_gap = square_root(square)
        S = middle + half_gap, middle - half_gap
        S2 = [(shift - b) * n + 2 * a - root for shift in S]
        first, second = (Q(S2[k]) * (S2[1 - k] - root) * S[1 - k] ** self.L for k in (0, 1))
        # S S' and (S2 - y) (S2' - y), which need no square root.
        return first - second, [middle**2 - square, ((middle - b) * n + 2 * (a - root)) ** 2 - square * n**2]

    @property
    def width(self) -> int:
        return self.M


def _divided_wronskian(P: Sequence[Any], Q: Sequence[Any], total: Any, product: Any) -> Any:
    """The Wronskian over S - S', from lists of coefficients, which are reduced modulo S^2 - total S + product."""

    def remainder(f: Sequence[Any]) -> tuple[Any, Any]:
        constant = slope = total * 0
        for coefficient in reversed(f):
            constant, slope = coefficient - slope * product, constant + slope * total
        return constant, slope

    (p0, p1), (q0, q1) = remainder(P), remainder(Q)
    return p1 * q0 - p0 * q1
