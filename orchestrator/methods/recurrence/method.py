"""The `recurrence` method: z at any length from the spectral curves, modulo primes at many points."""

from collections.abc import Collection
from dataclasses import replace

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.remainders import combine_on
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.method import Curves, Method, Results, Work
from orchestrator.methods.recurrence import costs
from orchestrator.models.sector import Sector


class Recurrence(Method):
    name = "recurrence"

    def from_bethe_equations(self, work: Work) -> bool:
        return any(sector.curve_from_equations for sector in work.sectors)

    def chain(self, length: int) -> int:
        return costs.chain_key(length)

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        return costs.curves_used(work, stored)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work, stored)

    def compute(self, runner: Runner, work: Work, curves: Curves) -> Results:
        from orchestrator.arithmetic.packed import PackedPolynomials
        from orchestrator.methods.recurrence import modular

        used = self.curves(work, curves.stored)
        packed = [PackedPolynomials.of(curves.obtain(s).stored).shared() if s in used else None for s in work.sectors]
        primes = {length: work.primes(length) for length in work.lengths}
        # A shorter length needs only the first primes, so the chain sheds its lengths as the primes go on.
        cases = [
            (p, replace(work, lengths=tuple(length for length in work.lengths if i < len(primes[length]))))
            for i, p in enumerate(primes[work.longest])
        ]
        by_prime = map_primes(runner, modular.polynomials, cases, tuple(packed), costs.modular_cost(work, used))
        results = {}
        for from_the_end, length in enumerate(reversed(work.lengths), 1):
            rows = [polynomials[-from_the_end] for polynomials in by_prime[: len(primes[length])]]
            results[length] = work.bound(length).restore(combine_on(runner, rows, primes[length]))
        return results
