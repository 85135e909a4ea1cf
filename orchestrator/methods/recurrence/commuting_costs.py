"""The estimated time and memory of the recurrence by momenta. `scripts/fit-costs` fits the seconds again."""

from math import log2

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.remainders import combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.methods.method import Work
from orchestrator.models.interface.sector import Sector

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
    return Cost(
        seconds,
        splitting.memory + 500 * work.degree(work.longest),
        8 * coefficients,
        span=seconds / work.prime_count(work.longest),
    )


def splitting_cost(work: Work) -> Cost:
    """The cost of the blocks of all sectors, modulo one prime."""
    total, M = Cost(memory=_WORKER_BYTES), work.width
    for sector in work.sectors:
        if not (count := len(momenta(work, sector))):
            continue
        columns = block_size(sector) + M + 2
        entries = columns * sector.lattice.states / M * (LANES if sector.curve.most_repeats > 1 else 1)
        seconds = columns * sector.lattice.layer_work * ROW_SECONDS + count * (
            MOMENTUM_SECONDS + entries * ENTRY_SECONDS
        )
        total += Cost(seconds, _WORKER_BYTES + (8 * M + 100) * entries + 20 * sector.lattice.layer_work)
    return total


def momenta(work: Work, sector: Sector) -> dict[int, bool]:
    """The momenta of a sector that are computed, and whether crossing gives a partner of each."""
    M, symmetries = work.width, sector.lattice.symmetries
    assert symmetries
    if symmetries.crossed == sector.K:
        return {k: 2 * k % M != 0 for k in range(M // 2 + 1)}
    partners = [s.K for s in work.sectors if (s.K, s.multiplicity) == (symmetries.crossed, sector.multiplicity)]
    return {} if partners and partners[0] < sector.K else dict.fromkeys(range(M), bool(partners))


def block_size(sector: Sector) -> float:
    return sector.dimension / sector.width + 1


def _coefficient_seconds(work: Work) -> float:
    """The sum at 2d points, two transforms and a division, for blocks of size d."""
    M, blocks = work.width, ((block_size(sector), len(momenta(work, sector))) for sector in work.sectors)
    products = sum(count * d * (4 * M + 2 * log2(2 * d) + d) for d, count in blocks)
    return COEFFICIENT_SECONDS + PRODUCT_SECONDS * products / LANES
