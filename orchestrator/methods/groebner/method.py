"""The `groebner` method: Singular gives each sector's value at many points, and Python interpolates.

At each point a script of `scripts.py` takes a Gröbner basis and a binary power. The tuned recipe works over the
rationals, or modulo primes for wide cylinders, whose bases have much longer coefficients than the result.
Where it is quicker, `long_lengths.py` takes the place of all this.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, count, islice, tee
from math import ceil, prod

import numpy as np
from flint import fmpq_poly, fmpz
from gmpy2 import divm, mpz

from orchestrator.arithmetic.interpolation import interpolate
from orchestrator.arithmetic.primes import as_few_as_cover
from orchestrator.arithmetic.rationals import Rational, from_fmpq, rational_coefficients, to_flint, to_fmpq
from orchestrator.arithmetic.remainders import combine
from orchestrator.base.tasks import Cost, Runner, Task, long_task_seconds, task_groups
from orchestrator.methods.groebner import costs, long_lengths
from orchestrator.methods.groebner.scripts import GroebnerAtPoint, Point, Samples, Scripts, scripts_of
from orchestrator.methods.method import CurveStore, Results, Work
from orchestrator.models.interface.equations import PRIME_BITS
from orchestrator.models.interface.sector import Sector


class Groebner(GroebnerAtPoint):
    name = "groebner"
    needs_kernels = False

    def checks(self, work: Work) -> tuple[str, ...]:
        return "quotient-ring dimensions", "spare points"

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        return long_lengths.curves(work) if _takes_curves(work, stored) else []

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return _cost_by_curves(work, stored) if _takes_curves(work, stored) else _cost_by_powers(work)

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        if _takes_curves(work, curves.stored):
            return long_lengths.compute(runner, work, curves)
        return by_binary_powers(runner, work)


def by_binary_powers(runner: Runner, work: Work) -> Results:
    """Each sector's values, the polynomial through them, and the sum of those."""
    found = _collect(runner, scripts_of(work), work.lengths)
    wanted = [(scripts, length) for scripts in found for length in work.lengths]
    outputs = runner.map(_interpolation(scripts, length, found[scripts]) for scripts, length in wanted)
    polynomials = {
        (scripts, length): _polynomial_in_x(scripts, length, cleared, prod(found[scripts]))
        for (scripts, length), cleared in zip(wanted, outputs, strict=True)
    }
    return {length: _sum_sectors(work, length, polynomials) for length in work.lengths}


# --- The points and primes.
# The points are whole numbers in the sector's `variable` s, in which the value, once cleared of its
# denominators, is a polynomial with whole coefficients.

FIRST_POINT = 3
"""From here up, no point is its own or another's partner, and none lies at x = infinity."""


def point_count(scripts: Scripts, length: int) -> int:
    """Enough for degree + 1 values and a spare one. A partner that is copied cannot be the spare."""
    equations = scripts.equations
    if equations.mirror is None:
        return scripts.degree(length) + 2
    return scripts.degree(length) // 2 + 2 if equations.mirror_sign else (scripts.degree(length) + 3) // 2


def points(scripts: Scripts, lengths: Sequence[int]) -> Iterator[Point]:
    """The points at which the recipe works, each with the lengths that need it."""
    counts = {length: point_count(scripts, length) for length in lengths}
    candidates = map(scripts.sector.variable.exact_x, count(FIRST_POINT))
    regular = (x for x in candidates if all(scripts.equations.hold_at(y, 0) for y in scripts.partners(x)))
    for index, x in enumerate(islice(regular, counts[lengths[-1]])):
        yield x, tuple(length for length in lengths if index < counts[length])


def _all_xs(scripts: Scripts, length: int) -> list[Rational]:
    """The points and their partners."""
    return [partner for x, _ in points(scripts, [length]) for partner in scripts.partners(x)]


def enough_primes(scripts: Scripts, length: int) -> tuple[int, ...]:
    """The fewest primes that determine the value's coefficients, by the sector's bound."""
    return as_few_as_cover(scripts.primes(_all_xs(scripts, length)), scripts.sector.bound(length).bits)


def moduli(scripts: Scripts, lengths: Sequence[int]) -> tuple[int, ...]:
    """The characteristics in which the recipe works: primes, or just 0."""
    return enough_primes(scripts, lengths[-1]) if _prefers_primes(scripts, lengths) else (0,)


# --- Singular's values at the points.


def _collect(runner: Runner, wanted: Sequence[Scripts], lengths: Sequence[int]) -> dict[Scripts, dict[int, Samples]]:
    """Each sector's values, by characteristic."""
    total = sum(_seconds(scripts, lengths, _prefers_primes(scripts, lengths)) for scripts in wanted)
    sent, received = tee(
        (scripts, p, batch)
        for scripts in wanted
        for p in moduli(scripts, lengths)
        for batch in _batches(scripts, lengths, bool(p), total)
    )
    found: dict[Scripts, dict[int, Samples]] = {scripts: defaultdict(dict) for scripts in wanted}
    outputs = runner.map(scripts.task(batch, p) for scripts, p, batch in sent)
    for rows, (scripts, p, batch) in zip(outputs, received, strict=True):
        found[scripts][p].update(scripts.read(rows, batch, p))
    return found


def _batches(scripts: Scripts, lengths: Sequence[int], modular: bool, total: float) -> Iterator[list[Point]]:
    """The points of each script."""
    remaining, least = points(scripts, lengths), _fewest_points(scripts, lengths, modular)
    groups = iter(lambda: list(islice(remaining, least)), [])
    target = long_task_seconds(total)
    for batch in task_groups(groups, lambda group: sum(scripts.seconds(*point, modular) for point in group), target):
        yield list(chain.from_iterable(batch))


def _fewest_points(scripts: Scripts, lengths: Sequence[int], modular: bool) -> int:
    """The fewest points that a script takes, so that the work which they share is a small part of it."""
    return ceil(scripts.shared_seconds(modular) / (costs.SHARED_PART * _point_seconds(scripts, lengths, modular)))


# --- From those values to z.


def _interpolation(scripts: Scripts, length: int, found: dict[int, Samples]) -> Task:
    """The task that gives the cleared polynomial in s, from the values in each characteristic."""
    sector, degree, xs = scripts.sector, scripts.degree(length), _all_xs(scripts, length)
    nodes = [int(sector.variable.exact_s(x)) for x in xs]
    clearing, tilt = mpz(sector.clearing) ** sector.power(length), sector.variable.tilt
    seconds = costs.interpolation_seconds(degree)
    if 0 in found:
        cleared = [clearing * (1 - tilt * s) ** degree * found[0][x, length] for s, x in zip(nodes, xs, strict=True)]
        return Task(interpolate, (nodes, cleared, degree), seconds)

    def cleared_modulo(p: int) -> list[int]:
        factor = clearing % p
        scales = (factor * pow(int(1 - tilt * s), degree, p) for s in nodes)
        return [int(scale * found[p][x, length].numerator % p) for scale, x in zip(scales, xs, strict=True)]

    combined = combine(np.array([cleared_modulo(p) for p in found]), list(found))
    return Task(interpolate, (nodes, combined, degree, prod(found, start=mpz(1))), seconds)


def _polynomial_in_x(scripts: Scripts, length: int, cleared: Sequence[mpz], modulus: mpz) -> fmpq_poly:
    """The value, from what `interpolate` gave. With a modulus, the sector's bound picks each coefficient."""
    sector = scripts.sector
    f = sector.variable.backward(fmpq_poly(to_flint(cleared)), scripts.degree(length))
    f /= fmpz(sector.clearing) ** sector.power(length)
    bound = sector.bound(length)
    if not modulus:
        return f
    whole, scale, half = [], bound.whole_denominator, modulus // 2
    for coefficient in map(from_fmpq, f.coeffs()):
        whole.append((divm(scale * coefficient.numerator, coefficient.denominator, modulus) + half) % modulus - half)
        scale *= bound.step
    return fmpq_poly([to_fmpq(coefficient) for coefficient in bound.restore(whole)])


def _sum_sectors(work: Work, length: int, polynomials: dict[tuple[Scripts, int], fmpq_poly]) -> list[Rational]:
    z = fmpq_poly()
    for sector in work.sectors:
        scripts = Scripts(sector, work.recipe)
        value = 1 if sector.is_trivial else polynomials[scripts, length]
        z += to_fmpq(sector.multiplicity) * scripts.cofactor(length).expanded() * value
    return rational_coefficients(z)


# --- Which way is the quickest.


def _takes_curves(work: Work, stored: Collection[str]) -> bool:
    """Whether spectral curves are quicker than a binary power at each point."""
    powers = _cost_by_powers(work).seconds
    if powers <= costs.KERNEL_SECONDS or not long_lengths.is_possible(work):
        return False
    return _cost_by_curves(work, stored).seconds < powers


def _cost_by_curves(work: Work, stored: Collection[str]) -> Cost:
    return Cost(costs.KERNEL_SECONDS) + long_lengths.estimate(work, stored)


def _cost_by_powers(work: Work) -> Cost:
    total = Cost()
    for scripts in scripts_of(work):
        modular = _prefers_primes(scripts, work.lengths)
        memory = scripts.memory(point_count(scripts, work.longest), work.longest, modular)
        point = _point_seconds(scripts, work.lengths, modular)
        total += Cost(_seconds(scripts, work.lengths, modular), memory, span=point)
        total += Cost(sum(costs.interpolation_seconds(scripts.degree(length)) for length in work.lengths))
    return total


def _prefers_primes(scripts: Scripts, lengths: Sequence[int]) -> bool:
    if scripts.works_modulo_primes and scripts.works_over_rationals:
        return _seconds(scripts, lengths, True) < _seconds(scripts, lengths, False)
    return scripts.works_modulo_primes


def _seconds(scripts: Scripts, lengths: Sequence[int], modular: bool) -> float:
    count = point_count(scripts, lengths[-1])
    shared = ceil(count / _fewest_points(scripts, lengths, modular)) * scripts.shared_seconds(modular)
    primes = scripts.sector.bound(lengths[-1]).bits // PRIME_BITS + 1 if modular else 1
    return primes * (shared + count * _point_seconds(scripts, lengths, modular))


def _point_seconds(scripts: Scripts, lengths: Sequence[int], modular: bool) -> float:
    """The time that the middle point takes."""
    x = scripts.sector.variable.exact_x(FIRST_POINT + point_count(scripts, lengths[-1]) // 2)
    return scripts.seconds(x, [length for length in lengths if 2 * length >= lengths[-1]], modular)
