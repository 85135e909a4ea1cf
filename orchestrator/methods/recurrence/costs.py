"""The estimated time and memory of the `recurrence` method. `scripts/fit-costs` fits the seconds again."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from math import log2

from orchestrator.arithmetic.points import point_count
from orchestrator.arithmetic.primes import kernel_prime_count
from orchestrator.arithmetic.remainders import combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.methods.groebner.costs import matrix_cost
from orchestrator.methods.lattice import costs as lattice
from orchestrator.methods.lattice.direct import PRIME_BITS as PLAIN_PRIME_BITS
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.curve import top_power
from orchestrator.models.sector import Sector

BUTTERFLY_SECONDS = 1e-9
"""At one point, with the products and copies around it."""
PRODUCT_SECONDS = 7e-10
"""For one product in a sum, at one point."""
KRYLOV_SECONDS = 3e-6
"""For starting a Krylov sequence and its recurrence, at one point."""
COEFFICIENT_SECONDS = 2e-8
"""For one coefficient of a stored curve, at one point."""
HALVING_SECONDS = 2e-7
"""For starting one halving step, at one point."""
PRIME_SECONDS = 1e-3
"""For setting one sector up modulo one prime."""
LOADING_SECONDS = 4e-6
"""For loading, checking and packing one integer of a stored curve."""
INTERPOLATION_SECONDS = 1e-7
"""For one integer of a curve, modulo one prime."""
CHARPOLY_SECONDS = 1e-9
"""For each of the D^3 steps of FLINT's characteristic polynomial."""

_WORKER_BYTES = 300 * MEGABYTE
_LARGEST_CURVE = 400 * MEGABYTE
"""Every worker holds the curves, at about four times their stored size."""
_WITHOUT_KERNELS_SECONDS = 0.5
"""A curve that the plain lattice gives this quickly is not worth loading the kernels for."""
_LARGEST_EXACT_ORDER = 3000


def chain_key(length: int) -> int:
    """Lengths with one odd part, such as 128, 256, 512, lie on one chain of halvings."""
    return length // (length & -length)


def method_cost(work: Work, stored: Collection[str]) -> Cost:
    used = curves_used(work, stored)
    total = modular_cost(work, used)
    for sector in used:
        total += Cost(LOADING_SECONDS * curve_terms(sector))
        total += Cost() if sector.name in stored else building_cost(sector)
    for length in work.lengths:
        total += Cost(combine_seconds(work.degree(length), work.prime_count(length)))
    return total


def curves_used(work: Work, stored: Collection[str]) -> list[Sector]:
    """The sectors whose curves the method takes. The others take chi point by point.

    A curve that is not among the `stored` names is worth twice the time it saves, since it is kept.
    """

    def pays(sector: Sector) -> bool:
        saved = _evaluations(work, sector) * krylov_seconds(sector)
        return building_cost(sector).seconds < 1 + 2 * saved and curve_bytes(sector) < _LARGEST_CURVE

    def is_needed(sector: Sector) -> bool:
        return sector.has_ends or sector.has_repeated_eigenvalues

    return [s for s in work.sectors if not s.is_trivial and (is_needed(s) or s.name in stored or pays(s))]


def modular_cost(work: Work, used: Sequence[Sector]) -> Cost:
    """Of z modulo all the primes, with these curves at hand."""
    seconds = 0.0
    for sector in (sector for sector in work.sectors if not sector.is_trivial):
        chi = COEFFICIENT_SECONDS * sector.order if sector in used else krylov_seconds(sector)
        seconds += butterflies(work, sector) * BUTTERFLY_SECONDS + PRIME_SECONDS * work.prime_count(work.longest)
        seconds += _evaluations(work, sector) * (chi + HALVING_SECONDS * work.longest.bit_length())
    memory = _WORKER_BYTES + 600 * point_count(work.degree(work.longest)) + 4 * sum(map(curve_bytes, used))
    return Cost(seconds, memory, sum(8 * work.degree(n) * work.prime_count(n) for n in work.lengths))


def butterflies(work: Work, sector: Sector) -> float:
    """Those of the halving steps, for all primes and points, if each transform were of exact length."""

    def step(terms: int, transforms: int) -> float:
        return transforms * terms * log2(terms) / 2

    n, terms, count = sector.power(work.longest), sector.order + 1, 0.0
    while not sector.has_ends and n % 2 == 0 and 2 * n > terms:
        n, count = n // 2, count + step(terms, 3)
    while n > 1:
        is_graeffe = not sector.has_ends and n > chain_key(work.longest)
        n, count = n // 2, count + _sides(sector) * step(min(terms, n + 1), 3 if is_graeffe else 6)
    return _evaluations(work, sector) * count


def krylov_seconds(sector: Sector) -> float:
    """For chi at one point, from its Krylov sequence."""
    D = sector.order
    step = D * D * PRODUCT_SECONDS if sector.curve_from_equations else lattice.layer_seconds(sector)
    return KRYLOV_SECONDS + 2 * D * step + 3 * D * D * PRODUCT_SECONDS


def curve_terms(sector: Sector) -> float:
    """About how many integers the stored curve holds."""
    return sector.degree * (top_power(sector) + 1) ** 2 / (1 if sector.has_ends else 2)


def curve_bytes(sector: Sector) -> float:
    return curve_terms(sector) * _curve_bits(sector) / 12


def building_cost(sector: Sector) -> Cost:
    terms, primes = curve_terms(sector), kernel_prime_count(_curve_bits(sector))
    lifting = Cost(combine_seconds(terms, primes), disk=curve_bytes(sector) + 8 * terms * primes)
    singular = matrix_cost(sector.dimension) if sector.curve_from_equations else Cost()
    return (plain_curve_cost if is_built_plainly(sector) else vector_curve_cost)(sector) + lifting + singular


def is_built_plainly(sector: Sector) -> bool:
    """Whether the curve comes from dense matrices, without the kernels."""
    if sector.has_repeated_eigenvalues or not (sector.has_ends or sector.inversion is not None):
        return True
    return plain_curve_cost(sector).seconds < _WITHOUT_KERNELS_SECONDS


def vector_curve_cost(sector: Sector) -> Cost:
    """Of the curve modulo all its primes, on the kernels."""
    points = point_count(top_power(sector) * sector.degree) / _sides(sector)
    each = 2 * PRIME_SECONDS + points * krylov_seconds(sector) + INTERPOLATION_SECONDS * curve_terms(sector)
    return Cost(kernel_prime_count(_curve_bits(sector)) * each, _WORKER_BYTES + 64 * points * sector.order)


def plain_curve_cost(sector: Sector) -> Cost:
    points, point = top_power(sector) * sector.degree + 2, Cost()
    for _, part in sector.parts:
        if part.has_ends:
            point += Cost(2 * part.order * lattice.plain_layer_seconds(part, 1) + 1e-6 * part.order**2 * part.degree)
        else:
            point += lattice.plain_matrix_cost(part) + Cost(CHARPOLY_SECONDS * part.states**3)
    each = points * point.seconds + lattice.MATRIX_ENTRY_SECONDS * points**2 + CHARPOLY_SECONDS * points**3
    return Cost((_curve_bits(sector) // PLAIN_PRIME_BITS + 1) * each, point.memory + 100 * points**2)


@lru_cache(maxsize=256)
def _curve_bits(sector: Sector) -> float:
    """About the most that a coefficient takes. The bound itself is slow to find for a huge curve."""
    k = top_power(sector)
    if sector.order <= _LARGEST_EXACT_ORDER:
        return sector.bits(k)
    return sector.order + k * (sector.bits(2) - sector.bits(1))


def _sides(sector: Sector) -> int:
    """With an inversion, one chi serves a pair of opposite points."""
    return 1 if sector.inversion is None else 2


def _evaluations(work: Work, sector: Sector) -> float:
    """How many times chi is needed, for all primes."""
    points = point_count(sector.degree * sector.power(work.longest)) / _sides(sector)
    return work.prime_count(work.longest) * points
