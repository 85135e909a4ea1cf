"""From z to disjoint discs around all its zeros, one squarefree factor at a time."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq_poly, fmpz_poly, nmod_poly
from gmpy2 import isqrt, mpq, mpz

from orchestrator.analysis.zeros import approximation, isolation
from orchestrator.analysis.zeros.approximation import Points, doubled, first_guesses
from orchestrator.analysis.zeros.isolation import Discs
from orchestrator.arithmetic.rationals import Rational, from_flint, to_fmpq
from orchestrator.base.tasks import Runner, Task
from orchestrator.errors import CheckError
from orchestrator.models.interface.chart import Chart

# --- Splits z into squarefree factors, and carries them to a chart's variable w.

_TEST_PRIME = 2**61 - 1
_SPECIAL_POINTS = (0, -1, mpq(-1, 2))
"""The x at which models have exact identities or symmetries, and so may vanish."""


def factors_in_w(z: Sequence[Rational], chart: Chart) -> list[list[Any]]:
    """Coprime squarefree factors of a z that is not zero, each as [whole coefficients, multiplicity].

    A linear factor stays in x, since its zero is exact and may be the point w = infinity. The others are in w.
    """
    f = fmpq_poly(list(map(to_fmpq, z))).numer()
    factors = [
        (part, multiplicity)
        for factor, multiplicity in _squarefree_factors(f)
        for part in _split_at({*_SPECIAL_POINTS, chart.offset}, factor)
    ]
    return [[from_flint(f if f.degree() == 1 else chart.pull_back(f)), count] for f, count in factors]


def _squarefree_factors(f: fmpz_poly) -> list[tuple[fmpz_poly, int]]:
    """FLINT takes a gcd for each multiplicity up to the highest, so it is given the repeated part alone."""
    reduced = nmod_poly(f, _TEST_PRIME)
    if reduced.degree() == f.degree() and reduced.gcd(reduced.derivative()) == 1:
        return [(f, 1)]
    repeated, factors = f.gcd(f.derivative()), []
    simple = f // repeated
    for factor, multiplicity in repeated.factor_squarefree()[1]:
        simple //= factor
        factors.append((factor, int(multiplicity) + 1))
    return [(simple, 1), *factors]


def _split_at(points: set[Rational], f: fmpz_poly) -> list[fmpz_poly]:
    """The linear factors of a squarefree f that vanish at these points, and the rest unless it is constant."""
    lines = [fmpz_poly([-int(x.numerator), int(x.denominator)]) for x in sorted(points) if f(to_fmpq(x)) == 0]
    for line in lines:
        f //= line
    return lines + [f] * (f.degree() > 0)


# --- Discs in the plane of u, in decimals.

DecimalDisc = tuple[mpz, mpz, mpz]
"""(Re u, Im u, radius) in units of a power of ten."""


def decimal_discs(found: Discs, chart: Chart, digits: int, places: int) -> list[DecimalDisc] | None:
    """Discs in u that contain those in w, in exact arithmetic. None if one is too wide for the digits.

    With m = |pole + w|, moving w by r moves u by at most |scale| r / (m (m - r)).
    """
    unit, discs = mpz(10) ** places, []
    # Lengths in w are counted in a unit in which the pole is whole too.
    pole, finer = chart.pole.numerator << found.bits, chart.pole.denominator
    scale = mpq(chart.scale) * (finer << found.bits) * unit
    for disc in found.discs:
        real, imag, radius = pole + finer * disc[0], finer * disc[1], finer * disc[2]
        square = real**2 + imag**2
        m = isqrt(square)
        if m <= radius:
            return None
        factor = scale / square
        re, im = mpz(round(factor * imag)), mpz(round(factor * real + chart.offset * unit))
        reach = abs(scale) * radius // (m * (m - radius)) + 2  # with the roundings
        if reach * 10**digits >= max(unit, abs(re), abs(im)):
            return None
        discs.append((re, im, reach))
    return discs


def rational_disc(x: mpq, places: int) -> DecimalDisc:
    scaled = x * mpz(10) ** places
    return mpz(0), mpz(round(scaled)), mpz(scaled.denominator != 1)


def are_disjoint(discs: Sequence[DecimalDisc]) -> bool:
    """Sweeps along a direction that no line of zeros is square to."""
    widest = max((radius for _, _, radius in discs), default=0)
    ordered = sorted((3 * re + 4 * im, re, im, radius) for re, im, radius in discs)
    for i, (along, re, im, radius) in enumerate(ordered):
        for j in range(i + 1, len(ordered)):
            other_along, other_re, other_im, other_radius = ordered[j]
            if other_along - along > 5 * (radius + widest):
                break
            if (re - other_re) ** 2 + (im - other_im) ** 2 <= (radius + other_radius) ** 2:
                return False
    return True


# --- From polynomials of rising length to disjoint discs around all the zeros of the last.

SMALL_DEGREE = 48
"""Below this, no shorter lattice is needed for the first guesses."""

_SPARE_PLACES = 6


def certify(
    runner: Runner, polynomials: Sequence[Sequence[Rational]], chart: Chart, digits: int, title: str
) -> list[Any]:
    """[decimal places, rows of (Re u, Im u, radius, multiplicity)] for the last real polynomial in x = -i u."""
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
    cost = approximation.chart_cost(len(z) - 1)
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
