"""The estimated time and memory of work on the lattice. `scripts/fit-costs` fits the seconds again."""

from orchestrator.arithmetic.interpolation import POINT_STEP, point_count
from orchestrator.arithmetic.remainders import combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.methods.method import Work
from orchestrator.models.interface.sector import Sector

ROW_SECONDS = 5e-10
"""The time for one row that a gate reads at one point on the kernels, while the vector fits in the cache."""
SWEEP_SECONDS = 2e-6
"""The time for starting one vector on its way, at one point."""
PLAIN_GATE_SECONDS = 1.5e-5
"""The time for the calls into numpy that apply one gate without the kernels."""
PLAIN_ROW_SECONDS = 3e-8
"""The time for one row that such a gate reads, in one vector."""
MATRIX_ENTRY_SECONDS = 3e-7
"""The time for passing one entry of a matrix to FLINT."""
MATRIX_PRODUCT_SECONDS = 7e-10
"""The time for one of the D^3 multiplications in a product of matrices."""

_INTERPOLATION_SECONDS = 1e-7
_ROWS_OF_OVERHEAD = 4
_STATES_IN_CACHE, _MEMORY_SLOWDOWN = 10_000, 8
_WORKER_BYTES = 150 * MEGABYTE
_PLAIN_WORKER_BYTES = 100 * MEGABYTE
_CIRCUIT_BYTES_PER_ROW = 50
_MATRIX_BYTES_PER_ENTRY = 90


def method_cost(work: Work) -> Cost:
    points, primes = point_count(work.degree(work.longest)), work.prime_count(work.longest)
    point = point_cost(work)
    values = Cost(primes * points * point.seconds, point.memory, span=POINT_STEP * point.seconds)
    return values + interpolation_cost(work) + Cost(len(work.lengths) * combine_seconds(points, primes))


def interpolation_cost(work: Work) -> Cost:
    values = point_count(work.degree(work.longest)) * work.prime_count(work.longest) * len(work.lengths)
    return Cost(_INTERPOLATION_SECONDS * values, _WORKER_BYTES, disk=16 * values)


def point_cost(work: Work) -> Cost:
    """The cost of z at one point modulo one prime."""
    total = Cost(SWEEP_SECONDS, _WORKER_BYTES)
    for sector in work.channel.lattice_terms(work.width):
        sweep = SWEEP_SECONDS + sector.power(work.longest) * layer_seconds(sector)
        # A trace takes one vector for each orbit of the basis.
        vectors = 1 if sector.has_ends else sector.lattice.states / work.channel.splitting(work.width)[0]
        total += Cost(vectors * sweep, _WORKER_BYTES + _CIRCUIT_BYTES_PER_ROW * sector.lattice.layer_work)
    return total


def layer_seconds(sector: Sector) -> float:
    """The time of one layer on one vector at one point. A vector that outgrows the caches is slower."""
    slowdown: float = min(_MEMORY_SLOWDOWN, max(1, sector.lattice.states / _STATES_IN_CACHE) ** 0.6)
    return (sector.lattice.layer_work + _ROWS_OF_OVERHEAD * sector.width) * ROW_SECONDS * slowdown


def plain_cost(work: Work) -> Cost:
    """The cost of z at one point modulo one prime, without the kernels."""
    return sum((plain_sector_cost(work, sector) for sector in work.channel.lattice_terms(work.width)), Cost())


def plain_sector_cost(work: Work, sector: Sector) -> Cost:
    if sector.has_ends:
        seconds = sector.power(work.longest + 10) * plain_layer_seconds(sector, 1)
        return Cost(seconds, _PLAIN_WORKER_BYTES + _CIRCUIT_BYTES_PER_ROW * sector.lattice.layer_work, span=seconds)
    blocks, block = work.channel.splitting(work.width)[0], plain_block_cost(work, sector)
    seconds = plain_matrix_cost(sector).seconds / blocks + blocks * block.seconds
    if blocks == 1:
        return Cost(seconds, block.memory, span=seconds)
    return Cost(seconds, block.memory, 8 * sector.lattice.states**2 / blocks, span=block.seconds)


def plain_block_cost(work: Work, sector: Sector) -> Cost:
    """The cost of the powers of one momentum's block, or of the whole matrix if there is no shift."""
    products = work.longest.bit_length() + work.longest.bit_count() + len(work.lengths)
    size = sector.lattice.states / work.channel.splitting(work.width)[0]
    return Cost(MATRIX_PRODUCT_SECONDS * products * size**3, _WORKER_BYTES + _MATRIX_BYTES_PER_ENTRY * size**2)


def plain_matrix_cost(sector: Sector) -> Cost:
    """The cost of a sector's transfer matrix at one point, in FLINT."""
    entries = sector.lattice.states**2
    seconds = sector.applications * plain_layer_seconds(sector, sector.lattice.states) + MATRIX_ENTRY_SECONDS * entries
    return Cost(seconds, _PLAIN_WORKER_BYTES + _MATRIX_BYTES_PER_ENTRY * entries)


def plain_layer_seconds(sector: Sector, vectors: int) -> float:
    return sector.width * PLAIN_GATE_SECONDS + vectors * sector.lattice.layer_work * PLAIN_ROW_SECONDS
