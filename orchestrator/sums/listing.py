"""The solutions themselves, where there is no free parameter, from the exact quotient ring over Q(i)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb, fmpq, fmpq_mpoly

from orchestrator.algebra.presentation import Presentation, terms
from orchestrator.algebra.session import Ring, Univariate
from orchestrator.algebra.solutions import Approximation
from orchestrator.algebra.solver.certificates import rounded
from orchestrator.algebra.solver.continuation import SEARCH_BITS, precisions
from orchestrator.arithmetic.balls import ball_of, precision
from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.base.tasks import Task
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.singular.process import locate
from orchestrator.singular.templates import render
from orchestrator.sums.problem import Polynomials
from orchestrator.sums.reconstruction import RationalFunction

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
        frame = {
            "variables": self.names,
            "paper": False,
            "free_weight": 0,
            "trace": 0,
            "basis": list(map(terms, basis)),
        }
        return render("sums/ideal", weights=self.weights, equations=self.equations, **frame)


def listing_task(polynomials: Polynomials, count: int, sums: Mapping[int, RationalFunction], digits: int) -> Task:
    """Its result has a row for each solution: the multiplicity, and the texts of the unknowns, F and the weight."""

    def plain(functions: Sequence[fmpq_mpoly]) -> list[Any]:
        return [[(c, (*exponents[:-2], exponents[-1])) for c, exponents in terms(f)] for f in functions]

    system = _OwnSystem(polynomials.weights, plain(polynomials.equations), count)
    values = [(N, *function.numerator[0]) for N, function in sums.items()]
    return Task(_rows, (system, plain(polynomials.unknowns + polynomials.functions), values, digits), checkpoint=False)


def _rows(system: _OwnSystem, functions: Sequence[Any], sums: Sequence[Any], digits: int) -> list[Any]:
    with Ring(system, locate()) as ring:
        form = Univariate(ring)
        polynomials = (system.context.from_dict({exponents: to_fmpq(c) for c, exponents in f}) for f in functions)
        numerators = [form.numerator(ring.reduce(f)) for f in polynomials]
    for bits in precisions(system.count, max(SEARCH_BITS, 8 * digits)):
        with precision(bits):
            found = [(m, form.values_at_roots(f, numerators, acb(0, 1))) for f, m in form.factors]
            rows = [(m, [*z, F / below, w / under]) for m, part in found for *z, F, below, w, under in part or ()]
            is_sharp = all(z.rad() * 10 ** (digits + 1) < 1 for _, values in rows for z in values)
            if is_sharp and sum(m for m, _ in rows) == system.count:
                for N, real, imag in sums:
                    if not acb(sum(m * w * F**N for m, (*_, F, w) in rows)).overlaps(ball_of(real, imag)):
                        raise CheckError(f"the listed solutions disagree with the sum for N = {N}")
                decimals = sorted(
                    ([(rounded(z.real, digits), rounded(z.imag, digits)) for z in values], m) for m, values in rows
                )
                return [[m, [[f"{part:f}" for part in z] for z in values]] for values, m in decimals]
    raise TooLargeError(f"the solutions are not resolved at the limit of {bits:,} bits")
