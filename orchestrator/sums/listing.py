"""The solutions themselves, where there is no free parameter, from the exact quotient ring over Q(i)."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, ctx, fmpq, fmpq_mpoly

from orchestrator.algebra.roots import Approximation
from orchestrator.algebra.solver.certificates import rounded
from orchestrator.algebra.solver.continuation import SEARCH_BITS, precisions
from orchestrator.algebra.system import Presentation, Ring, Univariate, terms
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import ball_of, precision, square_root
from orchestrator.base.tasks import Cost, Script, Task
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.singular.process import locate, render
from orchestrator.sums.formulas import Formulas
from orchestrator.sums.problem import Problem
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.sums.substitution import substitute

MAX_LISTED = 210
"""So many solutions take minutes."""
WORDS = "the listed solutions, from the exact quotient ring, add up to the sums"


@dataclass(frozen=True)
class ListedSolution:
    """Each number is within 10^-digits of the true one."""

    values: Mapping[str, Approximation]
    """The value of each unknown, by its name."""
    F: Approximation
    weight: Approximation
    multiplicity: int
    roots: Mapping[str, tuple[Approximation, ...]] | None = None
    """Those of each monic polynomial, by its name, if there is any. A repeated root is listed each time."""


@dataclass(frozen=True)
class _OwnSystem(Presentation):
    weights: Sequence[int]
    equations: Sequence[Any]
    solutions: int

    name, trace = "the equations", fmpq(0)

    @property
    def count(self) -> int:
        return self.solutions

    @property
    def names(self) -> list[str]:
        return [f"z{k}" for k in range(len(self.weights))]

    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        frame = {"variables": self.names, "paper": False, "free_weight": 0, "trace": 0}
        known = list(map(terms, basis))
        return render("sums/ideal", weights=self.weights, equations=self.equations, basis=known, **frame)


def solutions(
    workspace: Workspace, name: str, problem: Problem, count: int, sums: Mapping[int, RationalFunction], digits: int
) -> tuple[ListedSolution, ...]:
    """Each solution with F, the weight and the roots of its monic polynomials. They must add up to the sums."""
    if count > MAX_LISTED:
        raise TooLargeError(f"there are {count:,} solutions, and at most {MAX_LISTED} can be listed")
    if not count:
        return ()
    workspace.settings.require_within_limits("listing the solutions", cost := Cost(0.1 + (count / 60) ** 4))
    equations = [[(c, (*e[:-2], e[-1])) for c, e in terms(f)] for f in problem.polynomials.equations]
    system, values = _OwnSystem(problem.polynomials.weights, equations, count), [(N, *f[0][0]) for N, f in sums.items()]
    arguments = (system, problem.formulas, len(problem.names), list(problem.monic.values()), values, digits)
    task = Task(_rows, arguments, cost.seconds, script=Script(f"{name[:12]}_solutions", system.script()))
    with workspace.job(f"{name}_solutions", "listing the solutions", cost.seconds) as job:
        (rows,) = job.map([task])

    def listed(multiplicity: int, groups: Sequence[Any]) -> ListedSolution:
        z, (F, weight), *roots = (tuple(Approximation(*map(Decimal, pair)) for pair in group) for group in groups)
        named = dict(zip(problem.names, z, strict=True))
        return ListedSolution(named, F, weight, multiplicity, dict(zip(problem.monic, roots, strict=True)) or None)

    return tuple(listed(*row) for row in rows)


def _rows(
    system: _OwnSystem, formulas: Formulas, named: int, monic: Sequence[Any], sums: Sequence[Any], digits: int
) -> list[Any]:
    """For each solution its multiplicity, and groups of texts: the unknowns, F and the weight, and each one's roots."""
    with contextlib.closing(Ring(system, locate())) as ring:
        form = Univariate(ring)
        numerators = [form.numerator(ring.reduce(z)) for z in system.context.gens()[:named]]

    def groups(z: list[acb]) -> list[Sequence[acb]]:
        return [z, substitute(formulas, balls, z), *(balls.roots([z[k] for k in Q], paired=False) for Q in monic)]

    def decimals(row: list[Sequence[acb]]) -> list[Any]:
        z, functions, *roots = ([(rounded(a.real, digits), rounded(a.imag, digits)) for a in group] for group in row)
        return [z, functions, *map(sorted, roots)]

    cancelling = max(f.numer().height_bits() for f, _ in form.factors)
    for bits in precisions(system.count, max(SEARCH_BITS, 8 * digits) + cancelling):
        with precision(bits):
            balls, found = _Balls(), [(m, form.values_at_roots(f, numerators, acb(0, 1))) for f, m in form.factors]
            rows = [(m, groups(z)) for m, part in found for z in part or ()]
            is_sharp = all(a.rad() * 10 ** (digits + 1) < 1 for _, row in rows for group in row for a in group)
            if is_sharp and sum(m for m, _ in rows) == system.count:
                for N, real, imag in sums:
                    if not acb(sum(m * w * F**N for m, (_, (F, w), *_) in rows)).overlaps(ball_of(real, imag)):
                        raise CheckError(f"the listed solutions disagree with the sum for N = {N}")
                ordered = sorted((decimals(row), m) for m, row in rows)
                return [[m, [[[f"{part:f}" for part in a] for a in group] for group in row]] for row, m in ordered]
    raise TooLargeError(f"the solutions are not resolved at the limit of {bits:,} bits")


class _Balls:
    """The `FieldOfRoots` of a listed solution."""

    one = acb(1)

    def number(self, value: GaussianRational) -> acb:
        return ball_of(value.real, value.imag)

    def determinant(self, rows: list[list[acb]]) -> acb:
        return acb_mat(rows).det() if rows else self.one

    def roots(self, coefficients: Sequence[acb], paired: bool) -> list[acb]:
        if paired:
            return list(map(square_root, self.roots(coefficients[::2], paired=False)))
        if not coefficients or not all(c.is_finite() for c in coefficients):
            return [acb(arb.nan())] * len(coefficients)
        Q, n = acb_poly([*coefficients, 1]), len(coefficients)
        with contextlib.suppress(ValueError):
            return list(Q.roots(tol=arb(2) ** -(ctx.prec // 2), maxprec=2 * ctx.prec))
        # Some roots coincide. Ostrowski's theorem bounds their distance from those of a polynomial that is near Q.
        shift = [[int(j == k + 1) for k in range(n - 1)] for j in range(n)]
        companion = acb_mat([[*row, -c.mid()] for row, c in zip(shift, coefficients, strict=True)])
        near = acb_poly.from_roots(guesses := [z.mid() for z in companion.eig(algorithm="approx")])
        size = 2 * max((1 + f[k].abs_upper()).root(n - k).upper() for f in (Q, near) for k in range(n))
        radius = 2 * n * arb(sum((Q - near)[k].abs_upper() * size**k for k in range(n))).upper().root(n)
        return [z + acb(arb(0, radius.upper()), arb(0, radius.upper())) for z in guesses]
