"""The `lattice` method: the transfer matrix applied directly, modulo primes at many points."""

from collections.abc import Collection
from typing import Any

import numpy as np

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.points import POINT_STEP, point_span
from orchestrator.arithmetic.remainders import combine_on
from orchestrator.base.tasks import Cost, Runner, Task, task_groups
from orchestrator.methods.lattice import costs, values
from orchestrator.methods.method import CurveStore, Method, Results, Work


class Lattice(Method):
    name = "lattice"

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return values.estimate(work, x)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return values.value(runner, work, x)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work)

    def takes_one_prime(self, work: Work) -> bool:
        return True

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.lattice.modular import interpolate_values, lattice_values

        span = point_span(work.degree(work.longest))
        return interpolate_values(p, work, lattice_values(p, work, span.start, len(span)), span.start)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.lattice.modular import interpolate_values, lattice_values

        span, primes = point_span(work.degree(work.longest)), work.primes(work.longest)
        point = costs.point_cost(work)
        total = len(primes) * len(span) * point.seconds
        groups = task_groups(span[::POINT_STEP], lambda _: POINT_STEP * point.seconds, total)
        pieces = [(group[0], POINT_STEP * len(group)) for group in groups]
        values = runner.map(
            Task(lattice_values, (p, work, first, count), count * point.seconds, point.memory)
            for p in primes
            for first, count in pieces
        )

        def interpolation(p: int) -> Task:
            table = np.hstack([next(values) for _ in pieces])
            return Task(interpolate_values, (p, work, table, span.start), 0, checkpoint=False)

        by_length = zip(*runner.map(map(interpolation, primes)), strict=True)
        return {
            length: work.bound(length).restore(combine_on(runner, rows, primes))
            for length, rows in zip(work.lengths, by_length, strict=True)
        }
