"""The Singular scripts of one sector under one recipe, and z at one point from those of all sectors."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import log2

from gmpy2 import mpq

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.primes import as_few_as_cover, random_point
from orchestrator.arithmetic.rationals import Gaussian, Rational, residue
from orchestrator.base.tasks import Cost, Runner, Script, Task
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import costs
from orchestrator.methods.method import CurveStore, Method, Work
from orchestrator.models.interface.equations import PRIME_BITS, Equations, require_dimension
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import Sector
from orchestrator.singular import msolve
from orchestrator.singular.msolve import run_with_f4
from orchestrator.singular.process import Printed, gaussian_rational, rational, render, script_task, tagged

Point = tuple[Rational, tuple[int, ...]]
"""An x, and the lengths wanted there. Modulo a prime it stands for its residue."""

Samples = dict[tuple[Rational, int], mpq]
"""The values that scripts print, by x and length."""

_SAMPLE_LENGTH = 64


@dataclass(frozen=True)
class Scripts:
    """They print a *value* for each point and length. That times `cofactor` is the sector's trace.

    A trivial sector needs no script, since its value is 1.
    Throughout, p is the characteristic of the ground field: a prime, or 0 for the rationals.
    """

    sector: Sector
    recipe: str = "tuned"

    @cached_property
    def equations(self) -> Equations:
        return self.sector.require_bethe().equations(self.recipe)

    def cofactor(self, length: int) -> Factored:
        is_reduced = self.sector.is_trivial or self.equations.reduced
        return self.sector.divisor ** self.sector.power(length) if is_reduced else ONE

    def degree(self, length: int) -> int:
        """The degree in x of the value at this length."""
        whole = self.sector.power(length) * (self.sector.degree + self.sector.divisor.degree)
        return whole - self.cofactor(length).degree

    def partners(self, x: Rational, mirrored: bool = True) -> tuple[Rational, ...]:
        """The points whose values the work at x gives."""
        mirror, variable = self.equations.mirror, self.sector.variable
        return (x, variable.exact_x(mirror - variable.exact_s(x))) if mirrored and mirror is not None else (x,)

    @property
    def works_modulo_primes(self) -> bool:
        return self.recipe == "tuned"

    @property
    def works_over_rationals(self) -> bool:
        return self.equations.hold_in(0)

    def works_at(self, xs: Sequence[Rational], p: int) -> bool:
        """Whether the equations hold modulo the prime p, at each of these points."""
        has_parameters = self.sector.model.bad_primes % p != 0
        return has_parameters and self.equations.hold_in(p) and all(self.equations.hold_at(x, p) for x in xs)

    def primes(self, xs: Sequence[Rational] = ()) -> Iterator[int]:
        """The primes modulo which it works at all of these points, the largest first."""
        return (p for p in self.equations.primes(self.sector.model.bad_primes) if self.works_at(xs, p))

    def text(self, points: Sequence[Point], p: int, mirrored: bool, imag: Rational = 0) -> str:
        """Over the rationals, the points may have an imaginary part."""
        values = self.equations.values_in(p)
        return render(self.equations.template, points=points, imag=imag, p=p, mirrored=mirrored, **values)

    def task(self, points: Sequence[Point], p: int = 0, mirrored: bool = True) -> Task:
        """A script for these points and, if `mirrored`, their partners."""
        text = self.text(points, p, mirrored)
        (first, lengths), modular = points[0], bool(p)
        name = f"{self.sector.name}_{self.recipe}_length{lengths[-1]}_{file_name({'x': first})}"
        seconds = self.shared_seconds(modular) + sum(self.seconds(*point, modular, mirrored) for point in points)
        memory = self.memory(points[-1][0], lengths[-1], modular)
        task = script_task(Script(name + (f"_mod{p}" if p else ""), text), seconds, memory)
        has_one_basis = len(points) == 1 or not self.equations.depend_on_x
        if has_one_basis and costs.f4_pays(self._rates(modular), self.sector.dimension):
            return replace(task, function=run_with_f4)
        return task

    def read(self, rows: Printed, points: Sequence[Point], p: int = 0, mirrored: bool = True) -> Samples:
        """The values at the points and, if `mirrored`, their partners, once every basis has the paper's dimension."""

        def in_field(x: Rational) -> Rational:
            return residue(x, p) if p else x

        values, sign = Samples(), self.equations.mirror_sign
        try:
            dimensions = {in_field(mpq(x)): int(dimension) for x, dimension in tagged(rows, "dimension")}
            printed = {(in_field(mpq(x)), int(length)): word for x, length, word in tagged(rows, "value")}
            for x, lengths in points:
                require_dimension(dimensions[in_field(x)], self.sector.dimension, f"{self.sector.name} at x = {x}")
                for partner, length in product(self.partners(x, mirrored), lengths):
                    if sign and partner != x:
                        values[partner, length] = sign**length * values[x, length]
                    else:
                        values[partner, length] = rational(printed[in_field(partner), length])
        except (KeyError, ValueError):
            raise self.garbled from None
        return values

    @property
    def garbled(self) -> CheckError:
        return CheckError(f"Singular's output for {self.sector.name} lacks a value or is garbled")

    def shared_seconds(self, modular: bool) -> float:
        """The time that a script takes before its first point."""
        return costs.START_SECONDS + (0.0 if self.equations.depend_on_x else self._basis_seconds(modular))

    def seconds(self, x: Rational, lengths: Sequence[int], modular: bool, mirrored: bool = True) -> float:
        """The time at one point."""
        evaluations = 2 if mirrored and self.equations.mirror is not None and not self.equations.mirror_sign else 1
        bits = self._bits(x, lengths[-1], modular)
        powers = evaluations * costs.power_seconds(self._rates(modular), self.sector.dimension, lengths, bits)
        return powers + (self._basis_seconds(modular) if self.equations.depend_on_x else 0.0)

    def point_cost(self, lengths: Sequence[int]) -> Cost:
        """The cost of a script for one point modulo a prime, without its partner."""
        seconds = self.shared_seconds(modular=True) + self.seconds(0, lengths, modular=True, mirrored=False)
        return Cost(seconds, self.memory(0, 0, modular=True), span=seconds)

    def memory(self, x: Rational, length: int, modular: bool) -> float:
        return costs.point_memory(self.sector.dimension, self._bits(x, length, modular), modular)

    def _rates(self, modular: bool) -> costs.Rates:
        rates = costs.RATES[self.equations.template, modular]
        return rates if modular else costs.with_long_parameters(rates, self._parameter_bits)

    def _basis_seconds(self, modular: bool) -> float:
        rates, dimension = self._rates(modular), self.sector.dimension
        seconds = costs.basis_seconds(rates, dimension)
        if rates.f4_part and costs.f4_pays(rates, dimension) and msolve.locate():
            return rates.f4_part * seconds
        return seconds

    def _bits(self, x: Rational, length: int, modular: bool) -> float:
        """About how long the value is."""
        if modular:
            return 0.0
        return self.degree(length) * log2(int(abs(x.numerator) + 2 * x.denominator)) + length * self._parameter_bits

    @cached_property
    def _parameter_bits(self) -> float:
        """What the model's parameters add to that for each unit of length."""
        return max(0, self.sector.bound(_SAMPLE_LENGTH).bits - self.degree(_SAMPLE_LENGTH)) / _SAMPLE_LENGTH


def scripts_of(work: Work) -> list[Scripts]:
    """The scripts of the sectors that need Singular, the largest first."""
    sectors = sorted((sector for sector in work.sectors if not sector.is_trivial), key=lambda sector: -sector.dimension)
    return [Scripts(sector, work.recipe) for sector in sectors]


def degeneracy(work: Work) -> str | None:
    """Why the Bethe equations cannot give this work, if so."""
    return next((reason for scripts in scripts_of(work) if (reason := scripts.sector.degeneracy)), None)


# --- z at an exact point: the paper's own job for one (M, N, u).
# Each sector takes one Gröbner basis over Q, or over Q(i) at a complex point. Where that is slower, or
# where the equations need q, it takes one for each of many primes.


def pole(work: Work, x: Gaussian) -> str | None:
    """Why the scripts fail at x, if so."""
    if not x.imag and not all(scripts.equations.hold_at(x.real, 0) for scripts in scripts_of(work)):
        return "its formulas divide by zero at this point"
    return None


class GroebnerAtPoint(Method):
    """The part of the `groebner` method that gives one value. `method.py` adds the polynomial."""

    def obstacle(self, work: Work) -> str | None:
        return degeneracy(work)

    def from_bethe_equations(self, work: Work) -> bool:
        return True

    def pole(self, work: Work, x: Gaussian) -> str | None:
        return pole(work, x)

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return sum((_cheapest(scripts, work.longest, x)[0] for scripts in scripts_of(work)), Cost())

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        length, wanted = work.longest, scripts_of(work)
        exactly = [scripts for scripts in wanted if not _cheapest(scripts, length, x)[1]]
        found = dict(zip(exactly, _exact_values(runner, exactly, length, x), strict=True))
        found |= {scripts: _lifted_value(runner, scripts, length, x) for scripts in wanted if scripts not in found}
        total = Gaussian(mpq(0), mpq(0))
        for sector in work.sectors:
            scripts = Scripts(sector, work.recipe)
            term = exact_point.value_of(x, scripts.cofactor(length)).scaled(sector.multiplicity)
            total += term if sector.is_trivial else term * found[scripts]
        return total


def _cheapest(scripts: Scripts, length: int, x: Gaussian) -> tuple[Cost, bool]:
    """A sector's cost, and whether that is modulo primes."""
    ways = []
    if scripts.works_over_rationals:
        ways.append((_exact_cost(scripts, length, x), False))
    if scripts.works_modulo_primes:
        each = scripts.point_cost((length,))
        cases = exact_point.images(x) * (_bits(scripts, length, x) // PRIME_BITS + 1)
        ways.append((Cost(cases * each.seconds, each.memory), True))
    return min(ways, key=lambda way: way[0].seconds)


def _exact_cost(scripts: Scripts, length: int, x: Gaussian) -> Cost:
    of_like_height = 2 ** exact_point.height_bits(x)
    seconds = scripts.shared_seconds(False) + scripts.seconds(of_like_height, (length,), False, mirrored=False)
    seconds *= costs.GAUSSIAN_FACTOR if x.imag else 1
    return Cost(seconds, exact_point.images(x) * scripts.memory(of_like_height, length, False), span=seconds)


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


# --- Modulo a prime: the Bethe side of every check.


def works_at(work: Work, x: int, p: int) -> bool:
    """Whether every sector's equations hold at x modulo p. On the XXZ torus, half of all primes lack q."""
    return bool(work.channel.model.bad_primes % p) and all(scripts.works_at([x], p) for scripts in scripts_of(work))


def random_regular_point(work: Work) -> tuple[int, int]:
    """A random x and p with which `bethe_residues` works. The equations must not be degenerate."""
    while not works_at(work, *(point := random_point(PRIME_BITS))):
        pass
    return point


def bethe_residues(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^29, for each length. `works_at` must hold."""
    wanted, point = scripts_of(work), [(x, work.lengths)]
    outputs = runner.map(scripts.task(point, p, mirrored=False) for scripts in wanted)
    values = {s.sector: s.read(rows, point, p, mirrored=False) for s, rows in zip(wanted, outputs, strict=True)}

    def total(length: int) -> int:
        terms = []
        for sector in work.sectors:
            reduced = 1 if sector.is_trivial else int(values[sector][x, length])
            divisor = (sector.divisor ** sector.power(length)).residue(x, p)
            terms.append(residue(sector.multiplicity, p) * divisor * reduced)
        return sum(terms) % p

    return [total(length) for length in work.lengths]
