"""The `recurrence` method where the transfer matrices commute with one another and with the shift, as on the torus."""

from collections.abc import Collection
from itertools import chain, groupby
from typing import Any

from flint import nmod_poly

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.lifting import lift_lengths
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work
from orchestrator.methods.recurrence import commuting_costs
from orchestrator.models.interface.model import Channel

# --- z at one exact point, as the sum over the momentum blocks of the trace of a power.


def estimate(work: Work, x: Gaussian) -> Cost:
    each = commuting_costs.splitting_cost(work)
    return Cost(kernel_prime_count(work.value_bits(x)) * each.seconds, each.memory)


def value(runner: Runner, work: Work, x: Gaussian) -> Gaussian:
    def residues(cases: list[Case]) -> list[int]:
        by_prime = [(p, [image for _, image in group]) for p, group in groupby(cases, key=lambda case: case[0])]
        return list(chain.from_iterable(map_primes(runner, _residues, by_prime, (work,), estimate(work, x))))

    bad_primes = work.channel.model.bad_primes * int(exact_point.denominator(x))
    return work.lift_value(
        x, kernel_primes(work.value_bits(x), bad_primes, *work.channel.splitting(work.width)), residues
    )


def _residues(p: int, points: list[int], work: Work) -> list[int]:
    return homogeneous_residues(p, [(x, 1) for x in points], work)


def homogeneous_residues(p: int, points: list[tuple[int, int]], work: Work) -> list[int]:
    """y^degree z(x / y) modulo p at each (x, y), where y may be 0."""
    from orchestrator.arithmetic.field import Field
    from orchestrator.methods.recurrence.momenta import Block, terms_of

    def trace(block: Block, x: int, y: int) -> int:
        terms = (c * (pow(x, k, p) * pow(y, work.width - k, p) % p) for k, c in enumerate(block.eigenvalue))
        power = sum(terms, nmod_poly([], p)).pow_mod(work.longest, block.minimal)
        traces = block.traces(block.minimal.degree())
        return sum(int(c * traces[i]) for i, c in enumerate(power.coeffs()))

    def with_partner(block: Block, x: int, y: int) -> int:
        sign = -1 if work.degree(work.longest) % 2 else 1
        return trace(block, x, y) + (sign * trace(block, -y - x, y) if block.has_partner else 0)

    terms = terms_of(Field(p), work)
    return [sum(term.multiplicity * with_partner(term.block, x, y) for term in terms) % p for x, y in points]


# --- One momentum's eigenvalue is a polynomial in x over a small ring, and its powers obey a short recurrence.


class MomentumRecurrence(ModularMethod):
    name, from_momenta = "recurrence", True

    def suits(self, channel: Channel) -> bool:
        return channel.commutes

    def checks(self, work: Work) -> tuple[str, ...]:
        return ("dimensions of the momentum blocks",)

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        return estimate(work, x)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return value(runner, work, x)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return commuting_costs.method_cost(work)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.recurrence import momenta

        return momenta.polynomials(p, work)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.recurrence import momenta

        bad_primes, splitting = work.channel.model.bad_primes, work.channel.splitting(work.width)
        primes = {length: kernel_primes(work.bound(length).bits, bad_primes, *splitting) for length in work.lengths}
        return lift_lengths(runner, momenta.polynomials, work, primes, commuting_costs.modular_cost(work))
