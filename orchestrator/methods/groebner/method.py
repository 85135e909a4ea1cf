"""The `groebner` method: Singular gives each sector's value at integer points, and Python interpolates.

The tuned recipe works over the rationals, or modulo primes where that is faster. It is faster for
wide cylinders, whose Gröbner bases have much longer coefficients than the result.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import tee
from math import prod

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.interpolation import interpolate
from orchestrator.arithmetic.polynomials import to_flint
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.rationals import Rational, rational_coefficients, to_fmpq
from orchestrator.arithmetic.remainders import combine
from orchestrator.base.tasks import Cost, Runner, Task, batches
from orchestrator.methods.groebner import costs, values
from orchestrator.methods.groebner.scripts import PRIME_BITS, Point, Scripts, degeneracy, scripts_of
from orchestrator.methods.method import Curves, Method, Results, Work
from orchestrator.models.point import ExactPoint

FIRST_POINT = 3
"""From here up, no point or partner is 0, -1 or -2, where the formulas divide by zero."""

Values = dict[tuple[int, int], mpq]
"""By x and length."""


class Groebner(Method):
    name = "groebner"
    needs_kernels = False

    def checks(self, work: Work) -> tuple[str, ...]:
        return "quotient-ring dimensions", "spare points"

    def obstacle(self, work: Work) -> str | None:
        return degeneracy(work)

    def from_bethe_equations(self, work: Work) -> bool:
        return True

    def pole(self, work: Work, x: ExactPoint) -> str | None:
        return values.pole(work, x)

    def value_estimate(self, work: Work, x: ExactPoint, stored: Collection[str]) -> Cost:
        return values.estimate(work, x)

    def value(self, runner: Runner, work: Work, x: ExactPoint, curves: Curves) -> Gaussian:
        return values.value(runner, work, x)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        total = Cost()
        for scripts in scripts_of(work):
            modular = _prefers_primes(scripts, work.lengths)
            memory = scripts.memory(_point_count(scripts, work.longest), work.longest, modular)
            total += Cost(_seconds(scripts, work.lengths, modular), memory)
            total += Cost(sum(costs.interpolation_seconds(scripts.degree(length)) for length in work.lengths))
        return total

    def compute(self, runner: Runner, work: Work, curves: Curves) -> Results:
        primes = {scripts: moduli(scripts, work.lengths) for scripts in scripts_of(work)}
        found = _collect(runner, primes, work.lengths)
        wanted = [(scripts, length) for scripts in primes for length in work.lengths]
        tasks = (_interpolation(scripts, length, primes[scripts], found) for scripts, length in wanted)
        polynomials = dict(zip(wanted, runner.map(tasks), strict=True))
        return {length: _sum_sectors(work, length, polynomials) for length in work.lengths}


def points(scripts: Scripts, lengths: Sequence[int]) -> Iterator[Point]:
    """The points at which the recipe runs `std`."""
    counts = {length: _point_count(scripts, length) for length in lengths}
    for index in range(counts[lengths[-1]]):
        yield FIRST_POINT + index, tuple(length for length in lengths if index < counts[length])


def moduli(scripts: Scripts, lengths: Sequence[int]) -> tuple[int, ...]:
    """The characteristics in which the recipe works: primes, or just 0."""
    if not _prefers_primes(scripts, lengths):
        return (0,)
    return small_primes(PRIME_BITS, scripts.sector.bound(lengths[-1]).bits, scripts.sector.model.bad_primes)


def _collect(
    runner: Runner, primes: dict[Scripts, tuple[int, ...]], lengths: Sequence[int]
) -> dict[tuple[Scripts, int], Values]:
    total = sum(_seconds(scripts, lengths, bool(own[0])) for scripts, own in primes.items())

    def split(scripts: Scripts, p: int) -> Iterator[tuple[Scripts, int, list[Point]]]:
        for batch in batches(points(scripts, lengths), lambda point: scripts.seconds(*point, bool(p)), total):
            yield scripts, p, batch

    sent, received = tee(script for scripts, own in primes.items() for p in own for script in split(scripts, p))
    values: dict[tuple[Scripts, int], Values] = defaultdict(dict)
    outputs = runner.map(scripts.task(batch, p) for scripts, p, batch in sent)
    for rows, (scripts, p, batch) in zip(outputs, received, strict=True):
        values[scripts, p].update(scripts.read(rows, batch))
    return values


def _interpolation(
    scripts: Scripts, length: int, primes: tuple[int, ...], values: dict[tuple[Scripts, int], Values]
) -> Task:
    xs = [partner for x, _ in points(scripts, [length]) for partner in scripts.partners(x)]
    table = [[values[scripts, p][x, length] for x in xs] for p in primes]
    if primes[0]:
        residues = np.array([[int(value) % p for value in row] for p, row in zip(primes, table, strict=True)])
        table = [combine(residues, primes)]
    arguments = (xs, table[0], scripts.degree(length), prod(primes, start=mpz(1)))
    return Task(interpolate, arguments, seconds=costs.interpolation_seconds(scripts.degree(length)))


def _sum_sectors(work: Work, length: int, polynomials: dict[tuple[Scripts, int], list[mpz]]) -> list[Rational]:
    z = fmpq_poly()
    for sector in work.sectors:
        if sector.is_trivial:
            trace = (sector.divisor ** sector.power(length)).expanded()
        else:
            scripts = Scripts(sector, work.recipe)
            trace = scripts.cofactor(length).expanded() * to_flint(polynomials[scripts, length])
        z += to_fmpq(sector.multiplicity) * trace
    return rational_coefficients(z)


def _point_count(scripts: Scripts, length: int) -> int:
    """Enough for degree + 1 values and a spare one."""
    return -(-(scripts.degree(length) + 2) // len(scripts.partners(FIRST_POINT)))


def _prefers_primes(scripts: Scripts, lengths: Sequence[int]) -> bool:
    return scripts.works_modulo_primes and _seconds(scripts, lengths, True) < _seconds(scripts, lengths, False)


def _seconds(scripts: Scripts, lengths: Sequence[int], modular: bool) -> float:
    count = _point_count(scripts, lengths[-1])
    at_the_middle_point = [length for length in lengths if 2 * length >= lengths[-1]]
    primes = scripts.sector.bound(lengths[-1]).bits // PRIME_BITS + 1 if modular else 1
    return primes * count * scripts.seconds(FIRST_POINT + count // 2, at_the_middle_point, modular)
