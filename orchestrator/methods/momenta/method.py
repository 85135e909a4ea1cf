"""One momentum's eigenvalue is a polynomial in x over a small ring, and its powers obey a short recurrence."""

from collections.abc import Collection
from typing import Any

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.lifting import lift_lengths
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work
from orchestrator.methods.momenta import costs, values
from orchestrator.models.interface.model import Channel


class MomentumRecurrence(ModularMethod):
    name, from_momenta = "recurrence", True

    def suits(self, channel: Channel) -> bool:
        return channel.commutes

    def checks(self, work: Work) -> tuple[str, ...]:
        return ("dimensions of the momentum blocks",)

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return values.estimate(work, x)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return values.value(runner, work, x)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.momenta import modular

        return modular.polynomials(p, work)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.momenta import modular

        bad_primes, splitting = work.channel.model.bad_primes, work.channel.splitting(work.width)
        primes = {length: kernel_primes(work.bound(length).bits, bad_primes, *splitting) for length in work.lengths}
        return lift_lengths(runner, modular.polynomials, work, primes, costs.modular_cost(work))
