"""The `recurrence` method: z at any length from the spectral curves, modulo primes at many points."""

from collections.abc import Collection
from typing import Any

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.lifting import lift_each
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work
from orchestrator.methods.recurrence import costs, values
from orchestrator.models.interface.sector import Sector


class Recurrence(ModularMethod):
    name = "recurrence"

    def obstacle(self, work: Work) -> str | None:
        return next((sector.curve_obstacle for sector in work.sectors if sector.curve_obstacle), None)

    def from_bethe_equations(self, work: Work) -> bool:
        return any(sector.curve.equations for sector in work.sectors)

    def needs_proof(self, work: Work) -> bool:
        return any(sector.curve.growth for sector in work.sectors)

    def chain(self, length: int) -> int:
        return costs.chain_key(length)

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        return costs.curves_used(work, stored)

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return values.estimate(work, x, stored)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return values.value(runner, work, x, curves)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work, stored)

    def takes_one_prime(self, work: Work) -> bool:
        """A curve between two ends is proved only as a whole."""
        return not any(sector.has_ends for sector in work.sectors)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.recurrence.polynomial.one_prime import by_itself

        return by_itself(p, work)

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.recurrence.polynomial.all_primes import residue_tables

        tables = residue_tables(runner, work, curves, self.curves(work, curves.stored))
        return lift_each(runner, work, tables, work.primes(work.longest))
