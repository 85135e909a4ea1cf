"""The Q-systems of the cylinder: isotropic, with boundary fields, and q-deformed."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy
from flint import acb, acb_mat, acb_poly
from gmpy2 import mpq

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import square_root, to_fmpq
from orchestrator.models.families.cylinder.fields import FieldSector
from orchestrator.models.families.cylinder.model import ClosedSector, OpenSector
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.equations import Template
from orchestrator.models.interface.qsystem import BALL, Exact, Limit, Observed, QSystem, SumRule, coefficients, monic

_HALVES = (acb(0, 0.5), acb(0, -0.5))


class PairedQSystem(QSystem):
    """The isotropic cylinder's, in w = 2v/i and x = -i u. Roots come in pairs w, -w, so Q has y = w^2 - theta^2.

    The inhomogeneity theta is x in the open channel, and x + 1 in the closed one.
    """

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

    def bethe_terms(self, v: acb, theta: acb, Q: acb_poly) -> list[acb]:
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
        value = T.derivative()(-1) if self.x == -2 else T(x + 1) / (x + 2)
        return {"eigenvalue": (-1) ** self.width * value / 4**self.L}

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        theta, ends = self.u_ball() / 2, [acb(self.boundary(root / half - 1)) for half in _HALVES]
        terms = zip(_HALVES, ends, self.bethe_terms(root, theta, Q), strict=True)
        return sum((root + half) * end * term for half, end, term in terms), self.singular_factors(root, theta) + ends


class FieldQSystem(ReflectingQSystem):
    """Boundary fields break su(2), so P has one degree less than without them, and all its terms."""

    def __init__(self, sector: FieldSector, at: GaussianRational | None) -> None:
        M, K = sector.width, sector.K
        super().__init__(M, at, K, 2 * M + 1 - K, dual_lacks_a_term=False)
        self._left, self._right = sector.model.boundary
        # Many unknowns make a basis slow even where there are few solutions.
        self.limit = Limit(130, "M <= 4") if K <= 9 else Limit(25, "K >= 2M up to M = 12")

    def equations(self) -> Template:
        return Template("fields/ideal", {"M": self.width, "hL": self._left, "hR": self._right, "x": self.x_parts})

    def boundary(self, w: Any) -> Any:
        return (1 + w * to_fmpq(self._left)) * (1 + w * to_fmpq(self._right))

    def poles(self) -> list[Exact]:
        """A boundary adds the root w at which g(w - 1) = 0."""
        boundaries = [self.pole_at(1 - 1 / to_fmpq(field)) for field in (self._left, self._right) if field]
        return [*super().poles(), *boundaries]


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
    def __init__(self, sector: OpenSector, at: GaussianRational | None) -> None:
        super().__init__(sector.width, at, sector.K, 2 * sector.width + 2 - sector.K, dual_lacks_a_term=True)


class ClosedQSystem(PaperQSystem):
    """P(w+1) Q(w-1) - P(w-1) Q(w+1) = y^N, where P for even N, or Q for odd N, has one more factor w."""

    shift = 1
    quantities = ("eigenvalue", "weight")

    def __init__(self, sector: ClosedSector, at: GaussianRational | None) -> None:
        N = sector.width
        super().__init__(N, at, N // 2, N - N // 2, dual_lacks_a_term=False)
        self.N, self.degree, self._odd = N, N, N % 2
        # For odd N one root is 0, which lies i/2 from the inhomogeneity at u = 0 and -2i.
        self.has_singular_fixed_root = bool(self._odd) and self.x_parts in ((0, 0), (-2, 0))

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

    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """The formulas of closed_sector.sing.j2, where P is monic and so twice as large."""
        x, P, Q = self.x_ball(), 2 * self.in_w(P).left_shift(1 - self._odd), self.in_w(Q).left_shift(self._odd)
        eigenvalue = (P(x + 2) * Q(x - 2) - P(x - 2) * Q(x + 2)) / (2 * (-4) ** self.N)
        return {"eigenvalue": eigenvalue, "weight": self._weight(P, Q) if simple and self.x != -2 else None}

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        theta = (self.u_ball() + acb(0, 1)) / 2
        return sum(self.bethe_terms(root, theta, Q)), self.singular_factors(root, theta)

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


class DeformedQSystem(QSystem):
    """[P(S) Q(S') - P(S') Q(S)] / (S - S') = y^L, for the open channel's gate a - bE with loops of weight n = q + 1/q.

    It needs no q. A shift of the rapidity takes y to one of the two roots S and S' of
        S^2 - (n y + 2a - n b) S + (y - a - b) (y - a + (n+1) b).
    Here a = 1 + x and b = x, with x = -i u. At n = 2, y is the isotropic chain's w^2 - x^2.
    """

    variable = "y"
    max_sites = 13
    limit = Limit(210, "open M <= 5")

    def __init__(self, sector: OpenSector, at: GaussianRational | None) -> None:
        super().__init__(sector.width, at, sector.K, 2 * sector.width + 2 - sector.K, dual_lacks_a_term=True)
        # The eigenvalue divides by n + 2. But -E has loops of weight -n, so n = -2 is n = 2 with b negated.
        self._sign = -1 if sector.model.loop_weight == -2 else 1
        self._loop_weight = self._sign * sector.model.loop_weight
        self.n = to_fmpq(self._loop_weight)

    def equations(self) -> Template:
        values = {"M": self.width, "n": self._loop_weight, "sign": self._sign, "x": self.x_parts}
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
        at_pole = self.x == n / (self._sign - n)
        value = T.derivative()(a + b) * (-(n + 2) / 2) if at_pole else T(a + b) / (a * n - b)
        return {"eigenvalue": (-1) ** self.width * value * (n / (n + 2) ** self.L)}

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


def _divided_wronskian(P: Sequence[Any], Q: Sequence[Any], total: Any, product: Any) -> Any:
    """The Wronskian over S - S', from lists of coefficients, which are reduced modulo S^2 - total S + product."""

    def remainder(f: Sequence[Any]) -> tuple[Any, Any]:
        constant = slope = total * 0
        for coefficient in reversed(f):
            constant, slope = coefficient - slope * product, constant + slope * total
        return constant, slope

    (p0, p1), (q0, q1) = remainder(P), remainder(Q)
    return p1 * q0 - p0 * q1
