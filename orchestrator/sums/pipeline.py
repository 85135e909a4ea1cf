"""Finds the sums: a probe of the system, then samples at ever more points and primes, and then their reconstruction."""

from __future__ import annotations

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice
from math import ceil
from typing import Any

from flint import nmod_poly

from orchestrator.arithmetic.exact_point import Case, imaginary_unit
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.primes import is_prime, kernel_primes
from orchestrator.base.tasks import Cost, Runner, Shared, Task
from orchestrator.engine.codec import key_of
from orchestrator.engine.job import Job
from orchestrator.engine.settings import Settings
from orchestrator.engine.store import log
from orchestrator.errors import InputError, TooLargeError
from orchestrator.methods.groebner.costs import START_SECONDS
from orchestrator.methods.groebner.scripts import PRIME_BITS
from orchestrator.singular import msolve
from orchestrator.sums import powers as from_series
from orchestrator.sums.problem import Polynomials
from orchestrator.sums.reconstruction import SPARE_POINTS, Image, RationalFunction, image_of, interpolated, reconstruct
from orchestrator.sums.sampling import MAX_SOLUTIONS, Sampler, power_traces, series_coefficients
from orchestrator.text.units import duration

MAX_POINTS = 50_000
"""The limit on the points modulo one prime, and so on the degrees of what is interpolated."""

F4_FROM_SECONDS = 2.0
"""msolve is tried on a system whose point takes Singular this long, and is kept if it is quicker."""
_PROBES = 3
_TASK_SECONDS, _MOST_POINTS_IN_A_TASK = 0.5, 64
_FIRST_POINTS, _GROWTH = 12, 1.4


@dataclass(frozen=True)
class Probe:
    """What a few random points have shown of a system."""

    sampler: Sampler
    seconds: float
    """The time of one point."""

    @classmethod
    def of(cls, runner: Runner, polynomials: Polynomials, name: str) -> Probe:
        """Raises unless the solutions are finitely many, and the functions finite on them, at most of the points."""
        sampler = Sampler(polynomials, polynomials.functions)
        cases = [(p, imaginary_unit(p)) for p in islice(singular_primes(polynomials), _PROBES)]

        def tried(sampler: Sampler, cases: Sequence[Case]) -> list[Any]:
            label = f"{name}_probe" + "_f4" * sampler.with_f4
            return list(runner.map(sampler.task(label, c, points_of(c[0], 1), 0, power_traces, [0]) for c in cases))

        results = tried(sampler, cases)
        outcomes = Counter(
            (dimension, D, value if isinstance(value, str) else "") for _, ((dimension, D, value),) in results
        )
        ((dimension, D, infinite), _), seconds = outcomes.most_common(1)[0], min(seconds for seconds, _ in results)
        if dimension > 0:
            raise InputError(
                f"equations: there are infinitely many solutions, which form a set of dimension {dimension}; "
                "add an equation, or list under nonzero an expression that vanishes on the unwanted ones"
            )
        if D > MAX_SOLUTIONS:
            raise TooLargeError(f"equations: there are {D:,} solutions, and the limit is {MAX_SOLUTIONS:,}")
        if infinite:
            raise InputError(
                f"{infinite}: it is infinite or undefined at a solution; to drop such, list its denominator in nonzero"
            )
        sampler = replace(sampler, count=D)
        if D and seconds > F4_FROM_SECONDS and msolve.locate():
            ((with_f4, _),) = tried(replace(sampler, with_f4=True), cases[:1])
            sampler, seconds = replace(sampler, with_f4=with_f4 < seconds), min(seconds, with_f4)
        return cls(sampler, max(seconds - START_SECONDS, seconds / 4))


def singular_primes(polynomials: Polynomials) -> Iterator[int]:
    """The primes that Singular can take, that have i and that divide no denominator of the input, descending."""
    return (p for p in range(2**PRIME_BITS - 3, 4, -4) if is_prime(p) and polynomials.works_modulo(p))


def points_of(p: int, number: int) -> list[int]:
    """The first so many points modulo p. They are as good as random, and the same in each run."""
    source, found = random.Random(p), dict[int, None]()
    while len(found) < number:
        found[source.randrange(p)] = None
    return list(found)


class Pipeline:
    def __init__(self, job: Job, settings: Settings, probe: Probe, name: str) -> None:
        self._job, self._settings, self._sampler, self._name = job, settings, probe.sampler, name
        self._point_seconds, self._spent = probe.seconds, 0.0
        self._polynomials, self._D = probe.sampler.polynomials, probe.sampler.count
        self._points = _FIRST_POINTS if self._polynomials.has_parameter else 1
        """How many points a prime is known to need, at least."""
        self._block = 1 if self._sampler.with_f4 else min(_MOST_POINTS_IN_A_TASK, ceil(_TASK_SECONDS / probe.seconds))
        self._is_timed = False

    def sums(self, powers: Sequence[int]) -> list[RationalFunction]:
        """The sums at these N, each sampled by binary powers."""
        return self._sampled(power_traces, tuple(powers))

    def series(self) -> list[RationalFunction]:
        """The functions of `series_coefficients`."""
        return self._sampled(series_coefficients, self._polynomials.weight_has_unknowns)

    def sums_from(self, series: list[RationalFunction], powers: Sequence[int]) -> list[RationalFunction]:
        """The sums at these N, from those functions."""
        primes, each = from_series.estimate(self._D, series, powers)
        sides, shared = 1 if self._polynomials.is_real else 2, Shared(key_of(series), series)
        log.info("the powers take about %s of CPU", duration(sides * primes * each.seconds))

        def images(cases: list[Case]) -> list[Image | None]:
            cost = self._expect(replace(each, seconds=len(cases) * each.seconds))
            return map_primes(self._job, from_series.sums_modulo, cases, (self._D, shared, tuple(powers)), cost)

        return reconstruct(images, _kernel_primes(), self._polynomials.is_real, first=primes)

    def _sampled(self, function: Any, argument: Any) -> list[RationalFunction]:
        def images(cases: list[Case]) -> list[Image | None]:
            return self._images(cases, function, argument)

        return reconstruct(
            images,
            singular_primes(self._polynomials),
            self._polynomials.is_real,
            first=1 if self._polynomials.has_parameter else 3,
        )

    def _images(self, cases: list[Case], function: Any, argument: Any) -> list[Image | None]:
        """Each case takes more points until they suffice. It has no image if most of them are special."""
        samples: dict[Case, list[Any]] = {case: [] for case in cases}
        found: dict[Case, Image | None] = {}
        while waiting := [case for case in cases if case not in found]:
            if self._points > MAX_POINTS:
                raise TooLargeError(f"the sum's degrees are past the limit of {MAX_POINTS:,} points modulo a prime")
            self._sample({case: samples[case] for case in waiting}, function, argument)
            tasks = {}
            for case in waiting:
                regular = {
                    x: row for x, row in zip(points_of(case[0], self._points), samples[case], strict=True) if row
                }
                if 2 * len(regular) < self._points:
                    found[case] = None
                else:
                    make = interpolated if self._polynomials.has_parameter else _constants
                    tasks[case] = Task(make, (case[0], list(regular), list(regular.values())), 0, checkpoint=False)
            found |= {case: image for case, image in zip(tasks, self._job.map(tasks.values()), strict=True) if image}
            self._points = self._points if len(found) == len(cases) else ceil(_GROWTH * self._points)
        if self._polynomials.has_parameter and (lengths := [image[0] for image in found.values() if image]):
            self._learn(max(map(sum, (pair for row in lengths for pair in zip(row[::2], row[1::2], strict=True)))))
        return [found[case] for case in cases]

    def _sample(self, samples: dict[Case, list[Any]], function: Any, argument: Any) -> None:
        """Add rows until each case has one for each point. That of a special point is None."""
        pieces = [
            (case, start) for case, rows in samples.items() for start in range(len(rows), self._points, self._block)
        ]
        missing = sum(self._points - len(rows) for rows in samples.values())
        each = self._expect(Cost(missing * self._point_seconds + len(pieces) * START_SECONDS)).seconds / len(pieces)
        points = {case: points_of(case[0], self._points) for case in samples}
        tasks = (
            self._sampler.task(
                f"{self._name}_{start}", case, points[case][start : start + self._block], each, function, argument
            )
            for case, start in pieces
        )
        seconds = 0.0
        for (case, _), (taken, rows) in zip(pieces, self._job.map(tasks), strict=True):
            samples[case] += [row if self._D == D and isinstance(row, list) else None for _, D, row in rows]
            seconds += taken
        self._point_seconds = max(seconds - len(pieces) * START_SECONDS, seconds / 4) / missing

    def _learn(self, terms: int) -> None:
        """Note how many terms the longest function has, and say once what that means."""
        self._points = max(terms, 2) + SPARE_POINTS - 1
        if not self._is_timed:
            time = duration(self._points * self._point_seconds * (1 if self._polynomials.is_real else 2))
            log.info(
                "each prime takes %s points and %s of CPU; the number of primes shows only at the end",
                f"{self._points:,}",
                time,
            )
        self._is_timed = True

    def _expect(self, cost: Cost) -> Cost:
        """Refuse the next work if it would pass the limits, and else add it to the progress shown."""
        self._spent += cost.seconds
        self._settings.require_within_limits("the sum", replace(cost, seconds=self._spent))
        self._job.expect(cost.seconds)
        return cost


def _constants(p: int, _: Sequence[int], values: Sequence[Sequence[int]]) -> Image:
    return image_of([(nmod_poly([value], p), nmod_poly([1], p)) for value in values[0]])


def _kernel_primes() -> Iterator[int]:
    taken = 0
    for doubling in count(10):
        yield from (primes := kernel_primes(2**doubling))[taken:]
        taken = len(primes)
