"""The Q-systems of the torus: the Bethe equations of the periodic XXX and XXZ chains, which need no u.

The chain's Hamiltonian is the sum of Sx Sx + Sy Sy + Delta (Sz Sz - 1/4) over neighbours. With F(x) an eigenvalue of
the row-to-row transfer matrix, F(0) = e^(ip) gives the momentum p, and (F'(0) / F(0) - M) / 2 is the energy.
A twist kappa multiplies a Wronskian's first term and divides its second. The chain is then not Hermitian.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from math import prod
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_mat, acb_poly, arb, fmpq
from gmpy2 import is_square, isqrt, mpq

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import ball_of_expression, to_fmpq
from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.families.torus.model import RowSector
from orchestrator.models.interface import qsystem
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.equations import Template
from orchestrator.models.interface.operators import applied_in_gauge
from orchestrator.models.interface.qsystem import BALL, Exact, Limit, Observed, QSystem, SumRule, coefficients, monic


def joint_eigenvalues(circuit: Circuit, points: Sequence[acb]) -> Iterator[list[acb]]:
    """For each common eigenvector, its eigenvalue at each x, to the precision in force. Nothing here is proved.

    Each momentum is a small matrix of its own.
    """
    orbits, sizes, order = circuit.orbits, circuit.orbit_sizes, len(circuit.orbits)
    starts = np.where(np.equal.outer(np.arange(circuit.dimension), orbits[0]), acb(1), acb(0))
    images = [applied_in_gauge(circuit, x, starts * sizes.astype(object) / order) for x in points]
    for k in range(order):
        fits, phases = k * sizes % order == 0, [acb(fmpq(2 * k * j, order)).exp_pi_i() for j in range(order)]
        if fits.any():
            parts = [(np.ix_(rows[fits], fits), phase) for rows, phase in zip(orbits, phases, strict=True)]
            waves = (sum(image[part] * phase for part, phase in parts) for image in images)
            blocks = [acb_mat(np.asarray(wave).tolist()).mid() for wave in waves]
            _, vectors = blocks[0].eig(right=True, algorithm="approx")
            diagonal = [vectors.solve(block * vectors, nonstop=True, algorithm="approx") for block in blocks]
            yield from ([matrix[j, j] for matrix in diagonal] for j in range(vectors.nrows()))


class PeriodicQSystem(QSystem):
    depends_on_u = False

    def __init__(self, sector: RowSector, at: GaussianRational | None) -> None:
        M, K, kappa = sector.width, sector.K, sector.model.twist
        dual_lacks_a_term = bool(sector.model.delta == kappa == 1)
        super().__init__(M, at, K, M - K + dual_lacks_a_term, dual_lacks_a_term)
        self.twist, self._values = to_fmpq(kappa), {"M": M, "kappa": kappa}
        self.quantities = ("momentum", "energy") if at is None else ("momentum", "energy", "eigenvalue")

    @abstractmethod
    def transfer(self, P: acb_poly, Q: acb_poly) -> acb_poly:
        """F(x)."""

    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """The shift's M-th power is 1, so the momentum is 2 pi k / M for the one whole k that its ball allows."""
        F, M = self.transfer(P, Q), self.L
        shift = F[0] / self.twist * arb(self.twist**2).root(M) ** self.unknowns
        allowed = [k for k in range(M) if shift.overlaps(acb(fmpq(2 * k, M)).exp_pi_i())]
        energy = (F[1] / F[0] - M) / 2
        return {
            "momentum": allowed[0] if len(allowed) == 1 else arb(0, M),
            "energy": energy.real if self.twist == 1 else energy,
            "eigenvalue": None if self.at is None else acb(0, 1) ** M * F(self.x_ball()),
        }

    def further_equations(self, roots: list[acb], observed: Observed) -> list[acb]:
        """The magnons' momenta add up to the state's. The sum rules may not see a shift of all by pi."""
        factors = [self.bethe_equation(root, BALL)[1] for root in roots]
        above, below = (prod((pair[k] for pair in factors), start=acb(1)) for k in (0, 1))
        phase = (acb(observed["momentum"]) * 2 / self.L).exp_pi_i()
        return [above * arb(self.twist**2).root(self.L) ** self.unknowns - phase * below]

    def sum_rules(self, definition: Definition, solutions: Sequence[tuple[int, Observed]]) -> Iterator[SumRule]:
        yield from super().sum_rules(definition, solutions)
        assert isinstance(definition, TorusDefinition)
        M, K = self.L, self.unknowns
        for shifts in (0, 1, 2):
            phases = [m * (acb(s["momentum"]) * 2 * shifts / M).exp_pi_i() for m, s in solutions]
            energy = sum(phase * s["energy"] for phase, (_, s) in zip(phases, solutions, strict=True))
            by_spins_down = {k: definition.chain_traces(M, k, shifts) for k in range(max(0, K - 1), K + 1)}
            for k, total in enumerate((sum(phases), energy)):
                traces = [acb(by_spins_down[down][k]) if down in by_spins_down else acb(0) for down in range(K + 1)]
                yield "momenta and energies", total, definition.sector(traces, K)


class XXXQSystem(PeriodicQSystem):
    """P(y+1) Q(y-1) - P(y-1) Q(y+1) = y^M, where y = 2v/i. A twist lowers P's degree, and gives it all terms."""

    def __init__(self, sector: RowSector, at: GaussianRational | None) -> None:
        super().__init__(sector, at)
        self.limit = Limit(1001, "M <= 14") if self.twist == 1 else XXZQSystem.limit
        self.paper_limit = Limit(600, "M <= 13") if self.twist == 1 else None

    def equations(self) -> Template:
        return Template("torus/isotropic_ideal", self._values)

    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        at, y = self.substituted, self.y
        return at(P, y + 1) * at(Q, y - 1) * self.twist - at(P, y - 1) * at(Q, y + 1) / self.twist

    def baxter(self, s: Sequence[Exact]) -> Exact:
        return monic([c * (-2 * self.t) ** (len(s) - k) for k, c in enumerate(s)], self.y)

    def poles(self) -> list[Exact]:
        return [self.y - 1, self.y + 1]

    def bethe_roots(self, zeros: list[acb]) -> list[acb]:
        return [y * 0.5j for y in zeros]

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        above, below = root + 0.5j, root - 0.5j
        return above**self.L * Q(root - 1j) * self.twist**2 + below**self.L * Q(root + 1j), [above, below]

    def transfer(self, P: acb_poly, Q: acb_poly) -> acb_poly:
        above, below = 2 * BALL + 3, 2 * BALL - 1
        return (P(above) * Q(below) * self.twist**2 - P(below) * Q(above) * self.twist**-2) * fmpq(1, 2**self.L)


class XXZQSystem(PeriodicQSystem):
    """sP Q - P sQ + alpha w^(M/2-K) Q sQ = y^M, where y = w - 1/q^2, and sf(w) = f(q^2 w) / q^deg(f).

    Only even M without a twist has an alpha, which takes the place of P's term y^(M/2).
    """

    variable = "w"
    limit = Limit(500, "M <= 11")

    def __init__(self, sector: RowSector, at: GaussianRational | None) -> None:
        super().__init__(sector, at)
        self._circuit, self.guesses, delta = sector.lattice.circuit, self._guesses, sector.model.delta
        self._delta, self._half = delta, None if self.width % 2 or self.twist != 1 else self.width // 2
        self._q_field, self._rational_q = qsystem.QuadraticField("q", to_fmpq(2 * delta)), _rational_q(delta)
        if delta and not self._rational_q:
            self.field = self._q_field
        self.q = self.t * 0 + to_fmpq(self._rational_q) if self._rational_q else self.t
        self._inverse = self._q_field.trace - self.q

    @property
    def constants(self) -> dict[str, Any]:
        delta = qsystem.to_sympy_number(self._delta)
        return {"q": delta + (-1 if delta < -1 else 1) * sympy.sqrt(delta**2 - 1)}

    def equations(self) -> Template:
        return Template("torus/deformed_ideal", self._values | {"rational_q": self._rational_q})

    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        def shifted(f: Exact, degree: int) -> Exact:
            return self.substituted(f, self.q**2 * w - self._inverse**2) * self._inverse**degree

        K, w = self.unknowns, self.y + self._inverse**2
        alpha_term = 0
        if self._half is not None:
            alpha = coefficients(P)[self._half]
            P, alpha_term = P - alpha * self.y**self._half, alpha * w ** (self._half - K) * Q * shifted(Q, K)
        return shifted(P, self.dual_degree) * Q * self.twist - P * shifted(Q, K) / self.twist + alpha_term

    def baxter(self, s: Sequence[Exact]) -> Exact:
        return monic(s, self.y + self._inverse**2)

    def poles(self) -> list[Exact]:
        return [self.y, self.y + self._inverse**2 - 1]

    def bethe_roots(self, zeros: list[acb]) -> list[acb]:
        return [y + self._q_field.value() ** -2 for y in zeros]

    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        q, M, K = ball_of_expression(self.constants["q"], {}), self.L, self.unknowns
        above, below = q * root - 1 / q, root - 1
        return above**M * q**K * Q(root / q**2) * self.twist**2 + below**M / q**K * Q(root * q**2), [above, below]

    def _guesses(self) -> Iterator[list[acb]]:
        """Q from each eigenvalue F of T, by F Q = a^M Q(w/q^2) q^K + b^M Q(q^2 w) / q^K at K points."""
        q, M, K = self._q_field.value(), self.L, self.unknowns
        points = [acb(fmpq(k + 2, 7), fmpq(5, k + 3)) for k in range(K)]
        for eigenvalues in joint_eigenvalues(self._circuit(), points):
            rows = []
            for b, F in zip(points, eigenvalues, strict=True):
                a = 1 + b
                w = (a - b / q) / (a - b * q)
                terms = [(-F, w), (a**M * q**K * self.twist, w / q**2), (b**M / q**K / self.twist, w * q**2)]
                rows.append([sum(c * (at - q**-2) ** power for c, at in terms) for power in range(K, -1, -1)])
            right = acb_mat([[-row[0]] for row in rows])
            yield acb_mat([row[1:] for row in rows]).solve(right, nonstop=True, algorithm="approx").mid().entries()

    def transfer(self, P: acb_poly, Q: acb_poly) -> acb_poly:
        """B^M T(A/B), where A = a - b/q and B = a - b q for the weights a = 1 + x and b = x."""

        def shifted(f: acb_poly, degree: int, q_or_inverse: acb) -> acb_poly:
            return f(BALL * q_or_inverse**2 - q**-2) * q_or_inverse**-degree

        q, M, K, T = self._q_field.value(), self.L, self.unknowns, acb_poly(0)
        above, below = shifted(Q, K, q), shifted(Q, K, 1 / q)
        if self._half is not None:
            alpha, terms = P[self._half], P.coeffs()
            P = acb_poly([*terms[: self._half], 0, *terms[self._half + 1 :]])
            T = 2 * alpha * BALL ** (self._half - K) * above * below
        T += shifted(P, M - K, q) * below * self.twist**2 - shifted(P, M - K, 1 / q) * above * self.twist**-2
        A, B = 1 + BALL * (1 - 1 / q), 1 + BALL * (1 - q)
        return sum(T[k] * A**k * B ** (M - k) for k in range(M + 1)) * (q / (q - 1 / q)) ** M


def _rational_q(delta: mpq) -> mpq:
    """The q with |q| > 1 if that is rational, and else zero."""
    square = delta**2 - 1
    if not (is_square(square.numerator) and is_square(square.denominator)):
        return mpq(0)
    root = mpq(isqrt(square.numerator), isqrt(square.denominator))
    return delta + (root if delta > 0 else -root)
