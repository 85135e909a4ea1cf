"""The `recurrence` method where the transfer matrices commute with one another and with the shift, as on the torus.

One momentum's eigenvalue is a polynomial in x over a small ring, and its powers obey a short recurrence.
"""

from collections.abc import Collection
from itertools import chain, groupby
from math import log2
from typing import Any

from flint import nmod_poly

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes
from orchestrator.arithmetic.rationals import Gaussian
from orchestrator.arithmetic.remainders import combine_seconds, map_primes, tabulate
from orchestrator.base.tasks import MEGABYTE, Cost, Runner
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work, lift_each, work_by_prime
from orchestrator.models.interface.model import Channel
from orchestrator.models.interface.sector import Sector


class MomentumRecurrence(ModularMethod):
    name, from_momenta = "recurrence", True

    def suits(self, channel: Channel) -> bool:
        return channel.commutes

    def checks(self, work: Work) -> tuple[str, ...]:
        return ("dimensions of the momentum blocks",)

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        each = splitting_cost(work)
        return Cost(kernel_prime_count(work.value_bits(x)) * each.seconds, each.memory)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        def residues(cases: list[Case]) -> list[int]:
            by_prime = [(p, [image for _, image in group]) for p, group in groupby(cases, key=lambda case: case[0])]
            return list(chain.from_iterable(map_primes(runner, _residues, by_prime, (work,), cost)))

        cost = self.value_estimate(work, x, ())
        bad_primes = work.channel.model.bad_primes * int(exact_point.denominator(x))
        primes = kernel_primes(work.value_bits(x), bad_primes, *work.channel.splitting(work.width))
        return work.lift_value(x, primes, residues)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return method_cost(work)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        return _polynomials(p, work)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        bad_primes, splitting = work.channel.model.bad_primes, work.channel.splitting(work.width)
        primes = {length: kernel_primes(work.bound(length).bits, bad_primes, *splitting) for length in work.lengths}
        tables = tabulate(runner, _polynomials, work_by_prime(work, primes), (), modular_cost(work))
        return lift_each(runner, work, tables, primes[work.longest])


def _polynomials(p: int, work: Work) -> Any:
    from orchestrator.methods.recurrence.momenta import polynomials

    return polynomials(p, work, _wanted(work))


def _wanted(work: Work) -> dict[Sector, dict[int, bool]]:
    return {sector: found for sector in work.sectors if (found := momenta(work, sector))}


def momenta(work: Work, sector: Sector) -> dict[int, bool]:
    """The momenta of a sector that are computed, and whether crossing gives a partner of each."""
    M, crossed = work.width, sector.lattice.crossed
    if crossed == sector.K:
        return {k: 2 * k % M != 0 for k in range(M // 2 + 1)}
    partners = [s.K for s in work.sectors if (s.K, s.multiplicity) == (crossed, sector.multiplicity)]
    return {} if partners and partners[0] < sector.K else dict.fromkeys(range(M), bool(partners))


def _residues(p: int, points: list[int], work: Work) -> list[int]:
    return homogeneous_residues(p, [(x, 1) for x in points], work)


def homogeneous_residues(p: int, points: list[tuple[int, int]], work: Work) -> list[int]:
    """y^degree z(x / y) modulo p at each (x, y), where y may be 0: a sum over the blocks of the trace of a power."""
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

    terms = terms_of(Field(p), _wanted(work))
    return [sum(term.multiplicity * with_partner(term.block, x, y) for term in terms) % p for x, y in points]


# --- The estimated time and memory. `scripts/fit-costs` fits the seconds again.

ROW_SECONDS = 2.7e-9
"""The time for one row that a gate reads, in all the lanes."""
ENTRY_SECONDS = 6.7e-7
"""The time for one entry of the vectors of one momentum: finding it, and passing it to FLINT."""
MOMENTUM_SECONDS = 1e-3
"""The time for splitting one momentum of one sector, however small."""
PRODUCT_SECONDS = 5e-9
"""The time for one product in Miller's recurrence, in all the lanes."""
COEFFICIENT_SECONDS = 1.8e-6
"""The time for crossing and clearing one coefficient of z."""

_WORKER_BYTES = 150 * MEGABYTE


def method_cost(work: Work) -> Cost:
    combining = sum(combine_seconds(work.degree(n), work.prime_count(n)) for n in work.lengths)
    return modular_cost(work) + Cost(combining)


def modular_cost(work: Work) -> Cost:
    """The cost of z modulo all the primes."""
    splitting = splitting_cost(work)
    coefficients = sum(work.prime_count(n) * work.degree(n) for n in work.lengths)
    seconds = work.prime_count(work.longest) * splitting.seconds + coefficients * _coefficient_seconds(work)
    memory = splitting.memory + 500 * work.degree(work.longest)
    return Cost(seconds, memory, 8 * coefficients, span=seconds / work.prime_count(work.longest))


def splitting_cost(work: Work) -> Cost:
    """The cost of the blocks of all sectors, modulo one prime."""
    total, M = Cost(memory=_WORKER_BYTES), work.width
    for sector in work.sectors:
        if not (count := len(momenta(work, sector))):
            continue
        columns = block_size(sector) + M + 2
        entries = columns * sector.lattice.states / M * (LANES if sector.curve.most_repeats > 1 else 1)
        each = MOMENTUM_SECONDS + entries * ENTRY_SECONDS
        seconds = columns * sector.lattice.layer_work * ROW_SECONDS + count * each
        total += Cost(seconds, _WORKER_BYTES + (8 * M + 100) * entries + 20 * sector.lattice.layer_work)
    return total


def block_size(sector: Sector) -> float:
    return sector.dimension / sector.width + 1


def _coefficient_seconds(work: Work) -> float:
    """The sum at 2d points, two transforms and a division, for blocks of size d."""
    M, blocks = work.width, ((block_size(sector), len(momenta(work, sector))) for sector in work.sectors)
    products = sum(count * d * (4 * M + 2 * log2(2 * d) + d) for d, count in blocks)
    return COEFFICIENT_SECONDS + PRODUCT_SECONDS * products / LANES
