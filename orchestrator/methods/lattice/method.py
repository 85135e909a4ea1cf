"""The `lattice` method: the transfer matrix applied directly, modulo primes at many points."""

from collections.abc import Collection
from typing import Any

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.multimodular import tabulate
from orchestrator.arithmetic.points import point_span, task_blocks
from orchestrator.base.tasks import Cost, Runner, Task, task_seconds
from orchestrator.methods.lattice import costs, values
from orchestrator.methods.lifting import lift_each
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work


class Lattice(ModularMethod):
    name = "lattice"

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return values.estimate(work, x)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return values.value(runner, work, x)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.lattice.modular import interpolate_values, lattice_values

        span = point_span(work.degree(work.longest))
        return interpolate_values(p, work, lattice_values(p, work, span.start, len(span)), span.start)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.lattice.modular import interpolate_values, lattice_values

        span, primes = point_span(work.degree(work.longest)), work.primes(work.longest)
        point = costs.point_cost(work)
        total = len(primes) * len(span) * point.seconds
        blocks = task_blocks(span, point.seconds, task_seconds(total))
        values = runner.map(
            Task(lattice_values, (p, work, b.start, len(b)), len(b) * point.seconds, point.memory, keep=True)
            for p in primes
            for b in blocks
        )
        cases = {i: (p, work, [next(values)[0] for _ in blocks], span.start) for i, p in enumerate(primes)}
        tables = tabulate(runner, interpolate_values, cases, (), costs.interpolation_cost(work))
        return lift_each(runner, work, tables, primes)
