"""Finds the sums: a probe of the system, then samples at ever more points and primes, and then their reconstruction."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from math import ceil, lcm
from typing import Any

from flint import fmpz, nmod_poly

from orchestrator.arithmetic import primes as kernel
from orchestrator.arithmetic.exact_point import Case, imaginary_unit
from orchestrator.arithmetic.remainders import map_primes
from orchestrator.base.tasks import MEGABYTE, Cost, Shared, Task
from orchestrator.engine.settings import Settings
from orchestrator.engine.store import key_of
from orchestrator.engine.workspace import Job
from orchestrator.errors import InputError, TooLargeError, log
from orchestrator.methods.groebner.costs import START_SECONDS
from orchestrator.models.interface.equations import PRIME_BITS
from orchestrator.singular import msolve
from orchestrator.sums import parametrisation, reconstruction, towers
from orchestrator.sums.formulas import Unknown
from orchestrator.sums.parametrisation import MAX_SOLUTIONS, MOST_COUNTED, PointSolver, Shape
from orchestrator.sums.problem import Problem
from orchestrator.sums.reconstruction import Image, RationalFunction, image_of, primes_for, reconstruct
from orchestrator.text.inputs import duration

MAX_POINTS = 50_000
"""The limit on the points modulo one prime, and so on the degrees of what is interpolated."""
F4_FROM_SECONDS = 2.0
"""msolve's basis is tried on a system whose point takes Singular this long, and is kept if it is quicker."""
_MSOLVE_BOUNDS = range(100, 10_000)
"""Bézout's bounds for msolve alone. Below them it gains nothing, and above it may not come to count the solutions."""
_SOLUTIONS_PER_PRIME = 128
"""A sum that is short needs no solutions over the rationals. So first it gets a prime for each so many solutions."""
_PROBES = 2
_TASK_SECONDS, _MOST_POINTS_IN_A_TASK = 0.5, 64
_FIRST_POINTS, _GROWTH = 12, 1.4


def points_of(p: int, number: int) -> list[int]:
    """The first so many points modulo p. They are as good as random, and the same in each run."""
    source, found = random.Random(p), dict[int, None]()
    while len(found) < number:
        found[source.randrange(p)] = None
    return list(found)


class Sampler:
    """Its probe raises unless the solutions are finitely many, and the formulas have values on them."""

    def __init__(self, job: Job, settings: Settings, problem: Problem, name: str) -> None:
        self._job, self._settings, self._problem, self._name, self._spent = job, settings, problem, name, 0.0
        self._wanted = sorted(part.index for part in problem.formulas.parts if isinstance(part, Unknown))
        series = "with numerator" if problem.weight_has_unknowns else "with weight"
        self._arguments = (problem.formulas, problem.powers, series)
        self._rows: dict[Case, list[Any]] = defaultdict(list)
        """The sample at each point so far, or None at a special one."""
        self._points = _FIRST_POINTS if problem.has_parameter else 1
        """How many points a prime is known to need, at least."""
        self._is_timed = False
        self.solver, self.shape, self.point_seconds = self._probe()
        block = min(_MOST_POINTS_IN_A_TASK, ceil(_TASK_SECONDS / self.point_seconds))
        self._block = 1 if self.solver.program == "f4" else block

    def _probe(self) -> tuple[PointSolver, Shape, float]:
        """The samples that it takes count for the sum. Of two, the one with more distinct solutions is the general."""
        self._expect(Cost(_PROBES * START_SECONDS))
        solver, has_msolve = PointSolver(self._problem.polynomials, "singular"), bool(msolve.locate())
        weights = solver.polynomials.weights
        if has_msolve and set(weights) == {1} and solver.bezout in _MSOLVE_BOUNDS:
            solver = replace(solver, program="either")
        cases = [(p, self._unit(p)) for p in islice(self._primes(PRIME_BITS, 4), 2 * _PROBES)]

        def tried(solver: PointSolver, cases: list[Case]) -> tuple[PointSolver, Shape, Any, float]:
            results = list(self._job.map(self._task(solver, case, 0, 1) for case in cases))
            samples = [(Shape(*shape), row) for *_, ((shape, row),) in results]
            shape, row = max(samples, key=lambda sample: (sample[0][2:], isinstance(sample[1], list)))
            self._rows.update({case: _regular([sample], shape) for case, sample in zip(cases, samples, strict=True)})
            program, seconds, _ = min(results, key=lambda result: result[1])
            return replace(solver, program=program), shape, row, seconds

        solver, shape, row, seconds = tried(solver, cases[:_PROBES])
        if 0 < shape.distinct < shape.solutions and max(weights) > solver.heaviest:
            solver, shape, row, seconds = tried(replace(solver, heaviest=max(weights)), cases[:_PROBES])
        _refuse_unfit(shape, row)
        solver = replace(solver, count=shape.solutions)
        if solver.count and solver.program == "singular" and seconds > F4_FROM_SECONDS and has_msolve:
            with_f4, *_, taken = tried(replace(solver, program="f4"), cases[_PROBES:])
            solver, seconds = (with_f4, taken) if taken < seconds else (solver, seconds)
        return solver, shape, max(seconds - START_SECONDS, seconds / 4)

    def _unit(self, p: int) -> int:
        return 0 if self._problem.is_real else imaginary_unit(p)

    def _primes(self, bits: int, step: int) -> Iterator[int]:
        return filter(self._problem.works_modulo, primes_for(self._problem.digest, bits, step))

    def _task(self, solver: PointSolver, case: Case, start: int, stop: int) -> Task:
        points, call = points_of(case[0], stop)[start:], (towers.sample, *self._arguments)
        return solver.task(f"{self._name}_{start}", case, points, self._wanted, call)

    def sampled(self) -> list[RationalFunction]:
        """The functions of `towers.sample`."""

        def by_primes(most: int | None = None) -> list[RationalFunction]:
            primes, first = islice(self._primes(PRIME_BITS, 4), most), 1 if self._problem.has_parameter else _PROBES
            return reconstruct(self._job, self._images, primes, self._problem.is_real, first)

        has_i = any(f.degrees()[-1] > 0 for f in self._problem.polynomials.equations)
        if self.solver.program != "msolve" or self._problem.has_parameter or has_i:
            return by_primes()
        return by_primes(_PROBES + self.solver.count // _SOLUTIONS_PER_PRIME) or self._solved_once() or by_primes()

    def _solved_once(self) -> list[RationalFunction]:
        """A long sum takes many primes. They cost little once msolve has the solutions over the rationals."""
        D, polynomials = self.solver.count, self._problem.polynomials
        cleared = (f * lcm(*(int(c.q) for c in f.coeffs())) for f in polynomials.equations if f)
        equations = [[(int(c), tuple(map(int, exponents))) for exponents, c in f.terms()] for f in cleared]
        seconds = self._expect(Cost(self.point_seconds * D / 25)).seconds
        (found,) = self._job.map([Task(parametrisation.by_msolve, (equations, len(polynomials.weights), 0), seconds)])
        if not found or len(found[0]) != D + 1:
            return []
        m, bottom = ([fmpz(int(c)) for c in f] for f in found[:2])
        tops = {k: ([fmpz(int(c)) for c in top], d) for k, (top, d) in enumerate(found[2]) if k in self._wanted}
        common = (Shared(key_of(found, self._wanted), (m, bottom, tops)), self._wanted, *self._arguments)

        def images(cases: list[Case]) -> list[Image | None]:
            cost = self._expect(Cost(len(cases) * D * 1e-5, 300 * MEGABYTE))
            return map_primes(self._job, _image_of_solved, cases, common, cost)

        primes = self._primes(kernel.PRIME_BITS, 4)
        return reconstruct(self._job, images, primes, self._problem.is_real, first=2 + D // 8)

    def sums_from(self, series: list[RationalFunction]) -> list[RationalFunction]:
        """The sums from F's characteristic polynomial and the numerator."""
        D, powers, is_real = self.solver.count, self._problem.powers, self._problem.is_real
        (primes, each), shared = reconstruction.cost_of_powers(D, series, powers), Shared(key_of(series), series)
        log.info("the powers take about %s of CPU", duration((1 if is_real else 2) * primes * each.seconds))

        def images(cases: list[Case]) -> list[Image | None]:
            cost = self._expect(replace(each, seconds=len(cases) * each.seconds))
            return map_primes(self._job, reconstruction.sums_modulo, cases, (D, shared, powers), cost)

        kernel_primes = self._primes(kernel.PRIME_BITS, 1 << kernel.TRANSFORM_BITS)
        return reconstruct(self._job, images, kernel_primes, is_real, first=primes)

    def _images(self, cases: list[Case]) -> list[Image | None]:
        """Each case takes more points until they suffice. It has no image if most of them are special."""
        if not self._problem.has_parameter:
            self._sample(cases)
            return [_constants(case[0], self._rows[case][0]) for case in cases]
        found: dict[Case, Image | None] = {}
        while waiting := [case for case in cases if case not in found]:
            if self._points > MAX_POINTS:
                raise TooLargeError(f"the sum's degrees are past the limit of {MAX_POINTS:,} points modulo a prime")
            self._sample(waiting)
            tasks = {}
            for case in waiting:
                rows = zip(points_of(case[0], self._points), self._rows[case], strict=True)
                if 2 * len(regular := {x: row for x, row in rows if row}) < self._points:
                    found[case] = None
                else:
                    arguments = (case[0], list(regular), list(regular.values()))
                    tasks[case] = Task(reconstruction.interpolated, arguments, 0, checkpoint=False)
            found |= {case: image for case, image in zip(tasks, self._job.map(tasks.values()), strict=True) if image}
            self._points = self._points if len(found) == len(cases) else ceil(_GROWTH * self._points)
        if lengths := [image[0] for image in found.values() if image]:
            self._learn(max(map(sum, (pair for row in lengths for pair in zip(row[::2], row[1::2], strict=True)))))
        for case in cases:
            del self._rows[case]
        return [found[case] for case in cases]

    def _sample(self, cases: list[Case]) -> None:
        """Add rows until each case has one for each point."""
        starts = ((case, start) for case in cases for start in range(len(self._rows[case]), self._points, self._block))
        pieces = [(case, start, min(self._points, start + self._block)) for case, start in starts]
        if not (missing := sum(stop - start for _, start, stop in pieces)):
            return
        each = self._expect(Cost(missing * self.point_seconds + len(pieces) * START_SECONDS)).seconds / len(pieces)
        tasks, seconds = (replace(self._task(self.solver, *piece), seconds=each) for piece in pieces), 0.0
        for (case, _, _), (_, taken, values) in zip(pieces, self._job.map(tasks), strict=True):
            self._rows[case] += _regular(values, self.shape)
            seconds += taken
        self.point_seconds = max(seconds - len(pieces) * START_SECONDS, seconds / 4) / missing

    def _learn(self, terms: int) -> None:
        """Note how many terms the longest function has, and say once what that means."""
        self._points = max(terms, 2) + reconstruction.SPARE_POINTS - 1
        if not self._is_timed:
            time = duration(self._points * self.point_seconds * (1 if self._problem.is_real else 2))
            each = f"each prime takes {self._points:,} points and {time} of CPU"
            log.info("%s; the number of primes shows only at the end", each)
        self._is_timed = True

    def _expect(self, cost: Cost) -> Cost:
        """Refuse the next work if it would pass the limits, and else add it to the progress shown."""
        self._spent += cost.seconds
        self._settings.require_within_limits("the sum", replace(cost, seconds=self._spent))
        self._job.expect(cost.seconds, open_question="how many primes it takes")
        return cost


def _refuse_unfit(shape: Shape, row: Any) -> None:
    if shape.dimension > 0:
        raise InputError(
            f"equations: there are infinitely many solutions, which form a set of dimension {shape.dimension}; "
            "add an equation, or list under nonzero an expression that vanishes on the unwanted ones"
        )
    if shape.solutions > MAX_SOLUTIONS:
        count = f"more than {MOST_COUNTED:,}" if shape.solutions > MOST_COUNTED else f"{shape.solutions:,}"
        raise TooLargeError(f"equations: there are {count} solutions, and the limit is {MAX_SOLUTIONS:,}")
    if isinstance(row, str):
        raise InputError(row)


def _regular(values: Sequence[Any], general: Shape) -> list[Any]:
    return [row if Shape(*shape) == general and isinstance(row, list) else None for shape, row in values]


def _image_of_solved(p: int, i: int, found: Any, wanted: Sequence[int], *arguments: Any) -> Image | None:
    solutions = parametrisation.modulo(found, p, wanted)
    return _constants(p, solutions and towers.sample(solutions, (p, i), 0, *arguments))


def _constants(p: int, row: Any) -> Image | None:
    return image_of([(nmod_poly([value], p), nmod_poly([1], p)) for value in row]) if isinstance(row, list) else None
