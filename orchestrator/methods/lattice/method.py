"""The `lattice` method: the transfer matrix applied directly, for one value or for the polynomial."""

from collections.abc import Collection, Sequence
from functools import partial
from math import ceil, lcm, prod
from typing import Any

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.factored import ONE
from orchestrator.arithmetic.interpolation import point_span, task_blocks
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes, small_primes
from orchestrator.arithmetic.rationals import Gaussian, residue
from orchestrator.arithmetic.remainders import map_lanes, map_primes, tabulate
from orchestrator.base.tasks import Cost, Runner, Task, task_seconds
from orchestrator.methods.lattice import costs, direct
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work, lift_each


class Lattice(ModularMethod):
    name = "lattice"

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        bits = work.value_bits(x)
        if _bad_primes(work, x):
            each, count = costs.point_cost(work), LANES * ceil(exact_point.images(x) * kernel_prime_count(bits) / LANES)
        else:
            each, count = costs.plain_cost(work), exact_point.images(x) * (bits // direct.PRIME_BITS + 1)
        return Cost(count * each.seconds, each.memory)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        """z(x) from the kernels, with another prime in each lane, or without them where they would divide by zero."""
        bits, cost = work.value_bits(x), self.value_estimate(work, x, ())
        if bad_primes := _bad_primes(work, x):
            primes, residues = kernel_primes(bits, bad_primes), partial(map_lanes, runner, _on_kernels)
        else:
            order, radicand = work.channel.splitting(work.width)
            prime_to = work.channel.model.bad_primes * int(exact_point.denominator(x))
            primes = small_primes(direct.PRIME_BITS, bits, prime_to, lcm(4, order), radicand)
            residues = partial(map_primes, runner, _plainly)
        return work.lift_value(x, primes, lambda cases: residues(cases, (work,), cost))

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.lattice.vector import interpolate_values, lattice_values

        span = point_span(work.degree(work.longest))
        return interpolate_values(p, work, lattice_values(p, work, span.start, len(span)), span.start)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.lattice.vector import interpolate_values, lattice_values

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


def _bad_primes(work: Work, x: Gaussian) -> int:
    """A multiple of the primes at which the kernels would divide by zero: 0 if a gate's identity vanishes at x."""
    identities = prod((sector.lattice.identity for sector in work.channel.lattice_terms(work.width)), start=ONE)
    return work.channel.model.bad_primes * exact_point.bad_primes(x, identities)


def _plainly(p: int, x: int, work: Work) -> int:
    return direct.lattice_residues(work, x, p)[0]


def _on_kernels(cases: Sequence[Case], work: Work) -> list[int]:
    from orchestrator.arithmetic.field import PrimeByLane
    from orchestrator.methods.lattice.vector import vectorised

    field, totals = PrimeByLane([p for p, _ in cases]), [0] * LANES
    for sector, weight in work.channel.lattice_terms(work.width).items():
        vector, steps = vectorised(sector.lattice.circuit()), sector.power(work.longest)
        weights = vector.weights_by_lane(cases)
        if sector.has_ends:
            found = vector.between_ends_by_lane(field, weights, steps)
        else:
            found = field.integers(vector.traces(field, weights[None], [steps])).ravel().tolist()
        for lane, (p, x) in enumerate(cases):
            totals[lane] += found[lane] * residue(weight, p) * (sector.lattice.identity**steps).residue(x, p)
    return [total % p for total, (p, _) in zip(totals, cases, strict=True)]
