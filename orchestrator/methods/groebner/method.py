"""The `groebner` method: Singular gives each sector's value at many points, and Python interpolates."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, tee
from math import ceil, prod

from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.interpolation import interpolate
from orchestrator.arithmetic.primes import as_few_as_cover
from orchestrator.arithmetic.rationals import Rational, rational_coefficients, to_fmpq
from orchestrator.base.tasks import Cost, Runner, Script, Task, long_task_seconds, task_groups
from orchestrator.methods.groebner import costs, long_lengths
from orchestrator.methods.groebner.scripts import (
    PRIME_BITS,
    Point,
    Samples,
    Scripts,
    degeneracy,
    require_dimension,
    scripts_of,
)
from orchestrator.methods.groebner.sectors import (
    FIRST_POINT,
    enough_primes,
    interpolation_arguments,
    point_count,
    points,
    polynomial_in_x,
)
from orchestrator.methods.method import CurveStore, Method, Results, Work
from orchestrator.models.interface.sector import Sector
from orchestrator.singular.process import gaussian_rational, script_task, tagged

# --- z at one exact point, by the `groebner` method: the paper's own job for one (M, N, u).
# Each sector takes one Gröbner basis over Q, or over Q(i) at a complex point. Where that is slower, or
# where the equations need q, it takes one for each of many primes.


def pole(work: Work, x: Gaussian) -> str | None:
    """Why the scripts fail at x, if so."""
    if not x.imag and not all(scripts.equations.hold_at(x.real, 0) for scripts in scripts_of(work)):
        return "its formulas divide by zero at this point"
    return None


def estimate(work: Work, x: Gaussian) -> Cost:
    return sum((_cheapest(scripts, work.longest, x)[0] for scripts in scripts_of(work)), Cost())


def value(runner: Runner, work: Work, x: Gaussian) -> Gaussian:
    length, wanted = work.longest, scripts_of(work)
    exactly = [scripts for scripts in wanted if not _cheapest(scripts, length, x)[1]]
    found = dict(zip(exactly, _exact_values(runner, exactly, length, x), strict=True))
    found |= {scripts: _lifted_value(runner, scripts, length, x) for scripts in wanted if scripts not in found}
    total = Gaussian(mpq(0), mpq(0))
    for sector in work.sectors:
        if sector.is_trivial:
            trace = exact_point.value_of(x, sector.divisor ** sector.power(length))
        else:
            scripts = Scripts(sector, work.recipe)
            trace = exact_point.value_of(x, scripts.cofactor(length)) * found[scripts]
        total += trace.scaled(sector.multiplicity)
    return total


def _cheapest(scripts: Scripts, length: int, x: Gaussian) -> tuple[Cost, bool]:
    """A sector's cost, and whether that is modulo primes."""
    ways = []
    if scripts.works_over_rationals:
        ways.append((_exact_cost(scripts, length, x), False))
    if scripts.works_modulo_primes:
        each, cases = (
            scripts.point_cost((length,)),
            exact_point.sides(x) * (_bits(scripts, length, x) // PRIME_BITS + 1),
        )
        ways.append((Cost(cases * each.seconds, each.memory), True))
    return min(ways, key=lambda way: way[0].seconds)


def _exact_cost(scripts: Scripts, length: int, x: Gaussian) -> Cost:
    of_like_height = 2 ** exact_point.height_bits(x)
    seconds = scripts.shared_seconds(False) + scripts.seconds(of_like_height, (length,), False, mirrored=False)
    factor = costs.GAUSSIAN_FACTOR if x.imag else 1
    return Cost(factor * seconds, exact_point.sides(x) * scripts.memory(of_like_height, length, False))


def _exact_values(runner: Runner, wanted: list[Scripts], length: int, x: Gaussian) -> Iterator[Gaussian]:
    tasks = []
    for scripts in wanted:
        name, cost = f"{scripts.sector.name}_{scripts.recipe}_length{length}_value", _exact_cost(scripts, length, x)
        text = scripts.text([(x.real, (length,))], 0, mirrored=False, imag=x.imag)
        tasks.append(script_task(Script(name, text), cost.seconds, cost.memory))
    for scripts, rows in zip(wanted, runner.map(tasks), strict=True):
        try:
            ((_, dimension),), ((_, _, word),) = tagged(rows, "dimension"), tagged(rows, "value")
            require_dimension(int(dimension), scripts.sector.dimension, scripts.sector.name)
        except ValueError:
            raise scripts.garbled from None
        yield Gaussian(*gaussian_rational(word))


def _lifted_value(runner: Runner, scripts: Scripts, length: int, x: Gaussian) -> Gaussian:
    def is_usable(p: int) -> bool:
        has_x = exact_point.denominator(x) % p and (p % 4 == 1 or not x.imag)
        return bool(has_x) and all(scripts.equations.hold_at(image, p) for _, image in exact_point.cases(x, [p]))

    def residues(cases: list[Case]) -> list[int]:
        outputs = runner.map(scripts.task([(image, (length,))], p, mirrored=False) for p, image in cases)
        return [
            int(scripts.read(rows, [(image, (length,))], p, mirrored=False)[image, length])
            for (p, image), rows in zip(cases, outputs, strict=True)
        ]

    primes = as_few_as_cover(filter(is_usable, scripts.primes()), _bits(scripts, length, x))
    return exact_point.lift(x, scripts.sector.bound(length), scripts.degree(length), primes, residues)


def _bits(scripts: Scripts, length: int, x: Gaussian) -> int:
    return exact_point.bits(x, scripts.sector.bound(length), scripts.degree(length))


# --- The `groebner` method: Singular gives each sector's value at many points, and Python interpolates.
# The tuned recipe works over the rationals, or modulo primes where that is faster. It is faster for
# wide cylinders, whose Gröbner bases have much longer coefficients than the result.


class Groebner(Method):
    name = "groebner"
    needs_kernels = False

    def checks(self, work: Work) -> tuple[str, ...]:
        return "quotient-ring dimensions", "spare points"

    def obstacle(self, work: Work) -> str | None:
        return degeneracy(work)

    def from_bethe_equations(self, work: Work) -> bool:
        return True

    def pole(self, work: Work, x: Gaussian) -> str | None:
        return pole(work, x)

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return estimate(work, x)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return value(runner, work, x)

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        return long_lengths.curves(work) if _takes_curves(work, stored) else []

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return _cost_by_curves(work, stored) if _takes_curves(work, stored) else _cost_by_powers(work)

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        if _takes_curves(work, curves.stored):
            return long_lengths.compute(runner, work, curves)
        found = _collect(runner, scripts_of(work), work.lengths)
        wanted = [(scripts, length) for scripts in found for length in work.lengths]
        outputs = runner.map(_interpolation(scripts, length, found[scripts]) for scripts, length in wanted)
        polynomials = {
            (scripts, length): polynomial_in_x(scripts, length, cleared, prod(found[scripts]))
            for (scripts, length), cleared in zip(wanted, outputs, strict=True)
        }
        return {length: _sum_sectors(work, length, polynomials) for length in work.lengths}


def _takes_curves(work: Work, stored: Collection[str]) -> bool:
    """Whether spectral curves are quicker than a binary power at each point."""
    powers = _cost_by_powers(work).seconds
    return (
        powers > costs.KERNEL_SECONDS
        and long_lengths.is_possible(work)
        and _cost_by_curves(work, stored).seconds < powers
    )


def _cost_by_curves(work: Work, stored: Collection[str]) -> Cost:
    return Cost(costs.KERNEL_SECONDS) + long_lengths.estimate(work, stored)


def _cost_by_powers(work: Work) -> Cost:
    total = Cost()
    for scripts in scripts_of(work):
        modular = _prefers_primes(scripts, work.lengths)
        memory = scripts.memory(point_count(scripts, work.longest), work.longest, modular)
        total += Cost(
            _seconds(scripts, work.lengths, modular), memory, span=_point_seconds(scripts, work.lengths, modular)
        )
        total += Cost(sum(costs.interpolation_seconds(scripts.degree(length)) for length in work.lengths))
    return total


def moduli(scripts: Scripts, lengths: Sequence[int]) -> tuple[int, ...]:
    """The characteristics in which the recipe works: primes, or just 0."""
    return enough_primes(scripts, lengths[-1]) if _prefers_primes(scripts, lengths) else (0,)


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


def _interpolation(scripts: Scripts, length: int, found: dict[int, Samples]) -> Task:
    seconds = costs.interpolation_seconds(scripts.degree(length))
    return Task(interpolate, interpolation_arguments(scripts, length, found), seconds=seconds)


def _sum_sectors(work: Work, length: int, polynomials: dict[tuple[Scripts, int], fmpq_poly]) -> list[Rational]:
    z = fmpq_poly()
    for sector in work.sectors:
        if sector.is_trivial:
            trace = (sector.divisor ** sector.power(length)).expanded()
        else:
            scripts = Scripts(sector, work.recipe)
            trace = scripts.cofactor(length).expanded() * polynomials[scripts, length]
        z += to_fmpq(sector.multiplicity) * trace
    return rational_coefficients(z)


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
