"""From polynomials of rising length to disjoint discs around all the zeros of the last."""

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.analysis.zeros import costs, isolation
from orchestrator.analysis.zeros.approximation import Points, doubled, first_guesses
from orchestrator.analysis.zeros.factors import factors_in_w
from orchestrator.analysis.zeros.result import DecimalDisc, are_disjoint, decimal_discs, rational_disc
from orchestrator.answers.partition_function import PartitionFunction
from orchestrator.arithmetic.rationals import Rational
from orchestrator.base.tasks import Runner, Task
from orchestrator.errors import CheckError
from orchestrator.models.interface.chart import Chart

SMALL_DEGREE = 48
"""Below this, no shorter lattice is needed for the first guesses."""

_SPARE_PLACES = 6


def certify(runner: Runner, polynomials: Sequence[PartitionFunction], digits: int) -> list[Any]:
    """[decimal places, rows of (Re u, Im u, radius, multiplicity)] for the last polynomial, which is not zero."""
    Z = polynomials[-1]
    chart = Z.model.narrow_channel(Z.M, Z.N).chart
    return certify_polynomials(runner, [P.z for P in polynomials], chart, digits, Z.title)


def certify_polynomials(
    runner: Runner, polynomials: Sequence[Sequence[Rational]], chart: Chart, digits: int, title: str
) -> list[Any]:
    """The same for real polynomials in x = -i u."""
    factors, *shorter = runner.map(_factoring(z, chart) for z in reversed(polynomials) if any(z))
    previous = None
    for earlier in reversed(shorter):
        longest: list[mpz] = max((f for f, _ in earlier), key=len, default=[])
        if len(longest) > 2:
            previous = _solver(runner, longest, previous).approximate()
    rational = [(mpq(-f[0], f[1]), multiplicity) for f, multiplicity in factors if len(f) == 2]
    solvers = [(_solver(runner, f, previous), multiplicity) for f, multiplicity in factors if len(f) > 2]
    # Discs that overlap hide zeros closer than the digits asked for, so more are taken.
    for wanted in (digits, *(digits + 10 * 2**k for k in range(8))):
        places = wanted + _SPARE_PLACES
        rows = [(*rational_disc(x, places), multiplicity) for x, multiplicity in rational]
        for solver, multiplicity in solvers:
            rows += [(*disc, multiplicity) for disc in _discs(solver, chart, wanted, places)]
        # Each disc holds a zero of its factor, and there are as many discs as distinct zeros.
        if are_disjoint([row[:3] for row in rows]) and sum(row[3] for row in rows) == len(polynomials[-1]) - 1:
            return [places, sorted(rows)]
    raise CheckError(f"the zeros of {title} could not be separated, so none is given")


def _factoring(z: Sequence[Rational], chart: Chart) -> Task:
    cost = costs.chart_cost(len(z) - 1)
    return Task(factors_in_w, (z, chart), cost.seconds, cost.memory)


def _solver(runner: Runner, f: list[mpz], previous: Points | None) -> isolation.Solver:
    """`previous` are the zeros at half the length."""
    if previous is not None and len(f) > SMALL_DEGREE:
        return isolation.Solver(runner, f, doubled(previous, len(f) - 1), are_close=True)
    return isolation.Solver(runner, f, first_guesses(f))


def _discs(solver: isolation.Solver, chart: Chart, digits: int, places: int) -> list[DecimalDisc]:
    for found in solver.enclosures(wanted_bits=digits * 10 // 3):
        if discs := decimal_discs(found, chart, digits, places):
            return discs
    raise CheckError("the zeros could not be certified, so none is given")
