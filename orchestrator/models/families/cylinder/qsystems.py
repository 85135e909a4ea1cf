"""The Q-systems of the isotropic cylinder, in w = 2v/i and x = -i u.

Roots come in pairs w, -w, so Q is a polynomial in y = w^2 - theta^2, where the inhomogeneity theta is x in the open
channel and x + 1 in the closed one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import sympy
from flint import acb, acb_mat, acb_poly
from gmpy2 import mpq

from orchestrator.arithmetic.balls import square_root
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.equations import Template
from orchestrator.models.interface.qsystem import BALL, Exact, Limit, Observed, QSystem, SumRule, monic
from orchestrator.text.gaussian import GaussianRational

_HALVES = (acb(0, 0.5), acb(0, -0.5))


class PairedQSystem(QSystem):
    shift = 0
    """theta - x."""

    def baxter(self, s: Sequence[Exact]) -> Exact:
        K = self.unknowns
        return monic([c * (-4) ** (K - k) for k, c in enumerate(s)], self.y + (self.x + self.shift) ** 2)

    def poles(self) -> list[Exact]:
        theta = self.x + self.shift
        return [self.pole_at(w) for w in (theta + 1, theta - 1, 1)]

    def pole_at(self, w: Any) -> Exact:
        return self.y + (self.x + self.shift) ** 2 - w**2

    def collisions(self, Q: Exact) -> list[Exact]:
        return [*super().collisions(Q), self.y + (self.x + self.shift) ** 2]

    def bethe_roots(self, zeros: list[acb]) -> list[acb]:
        squares = (-(y + (self.x_ball() + self.shift) ** 2) / 4 for y in zeros)
        roots = list(map(square_root, squares))
        return roots + [-root for root in roots]

    def bethe_sides(self, v: acb, theta: acb, Q: acb_poly) -> list[acb]:
        """The two terms of Bethe's equation with the inhomogeneities theta and -theta, without boundaries."""
        return [((v + half) ** 2 - theta**2) ** self.L * Q(v - 2 * half) for half in _HALVES]

    def singular_factors(self, v: acb, theta: acb) -> list[acb]:
        return [v + half + shift for half in _HALVES for shift in (-theta, 0, theta)]

    def at_w(self, f: Exact, w: Exact) -> Exact:
        return self.substituted(f, w**2 - (self.x + self.shift) ** 2)

    def in_y(self, even: Exact) -> Exact:
        return even % (self.w**2 - self.y - self.reduced((self.x + self.shift) ** 2))

    def in_w(self, f: acb_poly) -> acb_poly:
        return f(BALL**2 - (self.x_ball() + self.shift) ** 2)


class ReflectingQSystem(PairedQSystem):
    """g(w) P(w+1) Q(w-1) - g(-w) P(w-1) Q(w+1) = w y^L, on L = 2M+1 sites between two boundaries."""

    mirrored = True
    max_sites = 13

    def boundary(self, w: Any) -> Any:
        """g(w)"""
        return 1

    @property
    def degree(self) -> int:
        return 2 * self.unknowns

    @property
    def powers(self) -> range:
        return range(0, self.degree, 2)

    def inhomogeneity(self, paper: bool) -> Any:
        return self.u / 2

    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        w = self.w
        first = self.boundary(w) * self.at_w(P, w + 1) * self.at_w(Q, w - 1)
        second = self.boundary(-w) * self.at_w(P, w - 1) * self.at_w(Q, w + 1)
        return self.in_y((first - second) / w)

    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """The paper's Lambda_D is (-1)^M T(x+1) / (4^L (x+2)), and T(-1) vanishes to order L at x = -2."""
        w, x, P, Q = BALL, self.x_ball(), self.in_w(P), self.in_w(Q)
        first = self.boundary(w + 1) * self.boundary(w - 1) * P(w + 2) * Q(w - 2)
        T = (first - first(-w)).right_shift(1)
        value = T.derivative()(-1) if self.x_is(-2) else T(x + 1) / (x + 2)
        return {"eigenvalue": (-1) ** (self.L // 2) * value / 4**self.L}

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        theta, ends = self.u_ball() / 2, [acb(self.boundary(root / half - 1)) for half in _HALVES]
        terms = zip(_HALVES, ends, self.bethe_sides(root, theta, Q), strict=True)
        return sum((root + half) * end * side for half, end, side in terms), self.singular_factors(root, theta) + ends

    @property
    def width(self) -> int:
        return self.L // 2


class PaperQSystem(PairedQSystem):
    """The ideals of arXiv:2002.09019, which depend on the inhomogeneity's square."""

    conditions_name = "zero-remainder conditions"
    limit = Limit(210, "open M <= 5, open K <= 2 up to M = 9, or closed N <= 9")
    paper_limit = Limit(50, "open M <= 4 or closed N <= 7")

    def equations(self) -> Template:
        square = sympy.expand(self.inhomogeneity(False) ** 2).as_real_imag() if self.at else ()
        values = {"sites": self.L, "degree": self.degree, "open": self.mirrored}
        return Template("cylinder/ideal", values | {"square": [mpq(part.p, part.q) for part in square]})

    def free_parameter(self, paper: bool) -> tuple[Any, int]:
        return self.inhomogeneity(paper) ** 2, 2


class OpenQSystem(PaperQSystem, ReflectingQSystem):
    def __init__(self, M: int, K: int, at: GaussianRational | None) -> None:
        super().__init__(at, K, 2 * M + 2 - K, dual_lacks_a_term=True)


class ClosedQSystem(PaperQSystem):
    """P(w+1) Q(w-1) - P(w-1) Q(w+1) = y^N, where P for even N, or Q for odd N, has one more factor w."""

    shift = 1

    def __init__(self, N: int, at: GaussianRational | None) -> None:
        self.N, self._odd = N, N % 2
        super().__init__(at, N // 2, N - N // 2, dual_lacks_a_term=False)

    @property
    def degree(self) -> int:
        return self.N

    def inhomogeneity(self, paper: bool) -> Any:
        """The paper's section 5 calls it `u`."""
        return self.u if paper and self.at is None else -(self.u + sympy.I) / 2

    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        def product(above: Exact, below: Exact) -> Exact:
            return (below if self._odd else above) * self.at_w(P, above) * self.at_w(Q, below)

        return self.in_y(product(self.w + 1, self.w - 1) - product(self.w - 1, self.w + 1))

    def baxter(self, s: Sequence[Exact]) -> Exact:
        return super().baxter(s[self._odd :: 2])

    def bethe_roots(self, zeros: list[acb]) -> list[acb]:
        return super().bethe_roots(zeros) + [acb(0)] * self._odd

    @property
    def has_singular_fixed_root(self) -> bool:
        """For odd N one root is 0, which lies i/2 from the inhomogeneity at u = 0 and -2i."""
        return bool(self._odd) and (self.x_is(0) or self.x_is(-2))

    @property
    def quantities(self) -> tuple[str, ...]:
        return "eigenvalue", "weight"

    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """The formulas of closed_sector.sing.j2, where P is monic and so twice as large."""
        x, P, Q = self.x_ball(), 2 * self.in_w(P).left_shift(1 - self._odd), self.in_w(Q).left_shift(self._odd)
        eigenvalue = (P(x + 2) * Q(x - 2) - P(x - 2) * Q(x + 2)) / (2 * (-4) ** self.N)
        return {"eigenvalue": eigenvalue, "weight": self._weight(P, Q) if simple and not self.x_is(-2) else None}

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        theta = (self.u_ball() + acb(0, 1)) / 2
        return sum(self.bethe_sides(root, theta, Q)), self.singular_factors(root, theta)

    def sum_rules(self, definition: Definition, solutions: Sequence[tuple[int, Observed]]) -> Iterator[SumRule]:
        """Z itself, where every solution has a weight. The boundary state's norm fixes a sign that Z cannot see."""
        if any(observed["weight"] is None for _, observed in solutions):
            return
        norm = (self.x_ball() + 2) ** self.N * sum(acb(s["weight"]) for _, s in solutions)
        yield "weights and eigenvalues", norm, acb(2**self.N)
        for M in (0, 1):
            total = sum(acb(s["weight"]) * acb(s["eigenvalue"]) ** (2 * M + 1) for _, s in solutions)
            Z = definition.value(M, self.N, self.u_ball(), acb(0, 1))
            yield "weights and eigenvalues", (-1) ** (M * self.N) * total, Z

    @property
    def width(self) -> int:
        return self.N

    def printed_u(self, paper: bool) -> Any:
        return (self.u + sympy.I) / 2 if paper else self.u

    def _weight(self, P: acb_poly, Q: acb_poly) -> acb:
        """Z is (-1)^(MN) times the sum of weight * eigenvalue^(2M+1) over the solutions."""
        N, w = self.N, BALL

        def wronskian(f: acb_poly, g: acb_poly) -> acb_poly:
            return f(w + 1) * g(w - 1) - f(w - 1) * g(w + 1)

        def jacobian(derivatives: list[acb_poly], first: int) -> acb:
            return acb_mat([[d[2 * N - k] / 2 for d in derivatives] for k in range(first, 2 * N + 1, 2)]).det()

        by_a = [wronskian(P, w ** (N - j)) for j in range(N + 1)]
        by_b = [wronskian(w ** (N + 1 - j), Q) for j in range(N + 2)]
        odd, even = jacobian(by_a[1::2] + by_b[3::2], 1), jacobian(by_b[2::2] + by_a[2::2], 2)
        return (-Q(2) if self._odd else P(2)) * odd / (2 * even * (self.x_ball() + 2) ** N)
