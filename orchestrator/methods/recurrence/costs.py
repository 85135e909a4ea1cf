"""The estimated time and memory of the `recurrence` method. `scripts/fit-costs` fits the seconds again."""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from math import inf, log2

from orchestrator.arithmetic.interpolation import point_count
from orchestrator.arithmetic.kernels import DIRECT_TERMS
from orchestrator.arithmetic.primes import kernel_prime_count
from orchestrator.arithmetic.remainders import combine_seconds, extension_seconds
from orchestrator.base.tasks import MEGABYTE, Cost, task_seconds
from orchestrator.methods.lattice import costs as lattice
from orchestrator.methods.lattice.direct import PRIME_BITS as PLAIN_PRIME_BITS
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.spectral_curve import cofactor_degree, points_per_chi, top_power
from orchestrator.models.interface.equations import PRIME_BITS as SINGULAR_PRIME_BITS
from orchestrator.models.interface.sector import Sector

BUTTERFLY_SECONDS = 9.5e-10
"""The time at one point. `least_work` counts all the work of the halving steps in this unit."""
PRODUCT_SECONDS = 6e-10
"""The time for one product in a sum, at one point."""
KRYLOV_SECONDS = 3e-6
"""The time for starting a Krylov sequence and its recurrence, at one point."""
POINT_SECONDS = 4e-7
"""The time for turning a sector's value at one point into a coefficient, modulo one prime, and for saving it."""
SUMMING_SECONDS = 5e-8
"""The time for adding one sector to one coefficient of z, modulo one prime."""
PRIME_SECONDS = 1e-3
"""The time for setting one sector up at one length modulo one prime."""
LOADING_SECONDS = 4e-6
"""The time for loading, checking and packing one integer of a stored curve."""
INTERPOLATION_SECONDS = 1e-7
"""The time for one integer of a curve, modulo one prime."""
HALVING_SECONDS = 4e-8
"""The time for one bit of the longest polynomial that the exact halving steps of a value meet, in all of them."""
CHARPOLY_SECONDS = 1e-9
"""The time for each of the D^3 steps of FLINT's characteristic polynomial."""
HORNER_SECONDS = 1e-6
"""The time for the calls from Python round one layer of a curve's proof, at one point."""
RING_SECONDS = 0.05
"""Singular's time for a quotient ring of dimension 100 with its parameter free, modulo one prime."""

_MEETING_POINT = 0.7
"""About m / D, where the two runs of a curve's proof meet."""
_TRANSFORMS_PER_ROOT = 20
"""The baby and giant steps of F's powers take so many times sqrt(D) transforms of 2D points."""
_FREE_PROOF_SECONDS = 0.3
"""Less than half of the time in which the workers start and load their kernels."""
_WORKER_BYTES = 150 * MEGABYTE
_BYTES_PER_POINT = 600
_LIMB_BYTES = 8
_BOUND_BITS_PER_BYTE = 20
"""A curve's coefficients have about a third of the bits that their bound allows."""
_LARGEST_CURVE = 1000 * MEGABYTE
"""The coordinator holds the curves, and so does each machine. A larger one is found again modulo each prime."""
_WITHOUT_KERNELS_SECONDS = 0.5
"""A curve that the plain lattice gives this quickly is not worth loading the kernels for."""
_LARGEST_EXACT_ORDER = 3000
_SHORTEST_BATCH_SECONDS = 1.25
_FEWEST_PRIMES_IN_A_BATCH = 12
"""Where a prime is not cut by points. Fewer would leave cores waiting at the end of each batch."""
_MOST_BATCHES = 8
"""Any more would narrow what is unsettled by less than 6%, and extend the ends more often."""
_MEAN_UNSETTLED = 0.8
"""The share of a sector's coefficients that a prime still has to find, over that many batches."""


def method_cost(work: Work, stored: Collection[str]) -> Cost:
    used = curves_used(work, stored)
    total = Cost()
    for sector in used:
        loading = LOADING_SECONDS * curve_terms(sector)
        total += Cost(loading, serial=loading) + (checking_cost if sector.name in stored else building_cost)(sector)
    total = total.then(modular_cost(work, used))
    for length in work.lengths:
        total += Cost(combine_seconds(work.degree(length), work.prime_count(length)))
    return total


def curves_used(work: Work, stored: Collection[str]) -> list[Sector]:
    """The sectors whose curves the method takes. The others find chi again modulo each prime.

    A curve that is not among the `stored` names is worth twice the time it saves, since it is stored.
    """

    def pays(sector: Sector) -> bool:
        points = _points(sector, work.longest)
        saved = _sector_primes(work, sector) * _finding_seconds(sector, points)
        return building_cost(sector).seconds < 1 + 2 * saved and curve_bytes(sector) < _LARGEST_CURVE

    sectors = (sector for sector in work.sectors if not sector.is_trivial)
    return [s for s in sectors if s.has_ends or s.spectral.equations or s.name in stored or pays(s)]


def batched_sectors(work: Work, used: Collection[Sector]) -> list[Sector]:
    """The sectors that cost far more to compute modulo a prime than to extend to it."""

    def pays(sector: Sector) -> bool:
        points, primes = _points(sector, work.longest), work.prime_count(work.longest)
        seconds = primes * _sector_seconds(sector, work.longest, points, sector in used)
        return seconds > 2 * _SHORTEST_BATCH_SECONDS + 2 * _extending_seconds(work, sector)

    return [sector for sector in work.sectors if not sector.is_trivial and pays(sector)]


def batch_count(work: Work, sector: Sector, has_curve: bool) -> int:
    primes = _sector_primes(work, sector)
    seconds = primes * _sector_seconds(sector, work.longest, _points(sector, work.longest), has_curve)
    most = primes if is_cut_by_points(work, sector, has_curve) else primes // _FEWEST_PRIMES_IN_A_BATCH
    return max(1, min(_MOST_BATCHES, most, int(seconds / _SHORTEST_BATCH_SECONDS)))


def is_cut_by_points(work: Work, sector: Sector, has_curve: bool) -> bool:
    """Whether chi is found at each point by itself, so that one prime can be many tasks."""
    return not has_curve and len(work.lengths) == 1 and _points(sector, work.longest) < _curve_points(sector)


def modular_cost(work: Work, used: Collection[Sector]) -> Cost:
    """The cost of z modulo all the primes, with these curves at hand."""
    total = Cost()
    for sector in batched_sectors(work, used):
        points, has_curve = _points(sector, work.longest), sector in used
        own = batch_cost(work, sector, has_curve, _sector_primes(work, sector), _MEAN_UNSETTLED * points)
        task = task_seconds(own.seconds) if is_cut_by_points(work, sector, has_curve) else own.span
        disk = 8 * sum(_points(sector, length) * work.prime_count(length) for length in work.lengths)
        span = batch_count(work, sector, has_curve) * task
        total += own + Cost(_extending_seconds(work, sector), disk=disk, span=span)
    return total.then(summing_cost(work, used))


def batch_cost(work: Work, sector: Sector, has_curve: bool, primes: int, width: float) -> Cost:
    """The cost of a sector modulo this many primes, with so many of its coefficients unsettled."""
    seconds = _sector_seconds(sector, work.longest, width, has_curve)
    span = 0.0 if is_cut_by_points(work, sector, has_curve) else seconds
    return Cost(primes * seconds, _worker_bytes(work, [sector]), span=span)


def summing_cost(work: Work, used: Collection[Sector]) -> Cost:
    """The cost of the sectors that are not batched, and of the sum of them all."""
    batched = batched_sectors(work, used)
    small = [sector for sector in work.sectors if sector not in batched]
    each = sum(_sector_seconds(sector, work.longest, _points(sector, work.longest), sector in used) for sector in small)
    seconds = sum(work.prime_count(length) * _summing_seconds(work, length) for length in work.lengths)
    disk = sum(8 * work.degree(length) * work.prime_count(length) for length in work.lengths)
    return Cost(work.prime_count(work.longest) * each + seconds, _worker_bytes(work, small), disk, span=each)


def _points(sector: Sector, length: int) -> int:
    return point_count(sector.degree * sector.power(length))


def _sector_primes(work: Work, sector: Sector) -> int:
    return min(work.prime_count(work.longest), kernel_prime_count(sector.bound(work.longest).bits))


def _sector_seconds(sector: Sector, length: int, points: float, has_curve: bool) -> float:
    """The time of a sector's value at this many points modulo one prime."""
    if sector.is_trivial or not points:
        return 0.0
    reducing = curve_bytes(sector) / _LIMB_BYTES * PRODUCT_SECONDS
    halving = least_work(sector, sector.power(length), points) * BUTTERFLY_SECONDS + points * POINT_SECONDS
    return halving + (reducing if has_curve else _finding_seconds(sector, points))


def _finding_seconds(sector: Sector, points: float) -> float:
    """The time of the curve modulo one prime, or of its values at this many points if that is quicker."""
    return min(points, _curve_points(sector)) / points_per_chi(sector) * krylov_seconds(sector)


def _summing_seconds(work: Work, length: int) -> float:
    return len(work.sectors) * (PRIME_SECONDS + SUMMING_SECONDS * work.degree(length))


def _extending_seconds(work: Work, sector: Sector) -> float:
    """Its ends to its own later primes, and then all of it to the rest."""
    points, primes = _points(sector, work.longest), _sector_primes(work, sector)
    rest = extension_seconds(points, primes, work.prime_count(work.longest) - primes)
    ends = extension_seconds((1 - _MEAN_UNSETTLED) * points, primes, 2 * primes / _MOST_BATCHES)
    return rest + _MOST_BATCHES / 2 * ends


def _worker_bytes(work: Work, sectors: Collection[Sector]) -> float:
    """The highest level has half of the curve at up to all the points, as values and as coefficients."""
    level = max((8 * sector.spectral.order * _points(sector, work.longest) for sector in sectors), default=0)
    return _WORKER_BYTES + _BYTES_PER_POINT * work.degree(work.longest) + level


def krylov_seconds(sector: Sector) -> float:
    """The time of chi at one point, from its Krylov sequence."""
    D = sector.spectral.order
    recurrence = KRYLOV_SECONDS + 3 * D * D * PRODUCT_SECONDS
    if not sector.spectral.equations:
        return sector.spectral.most_repeats * (recurrence + 2 * D * lattice.layer_seconds(sector))
    sequences = (3 if sector.has_ends else 2) * D * D * _dense_rows(sector) * PRODUCT_SECONDS
    return 2 * recurrence + sequences + _TRANSFORMS_PER_ROOT * D**1.5 * log2(4 * D) * BUTTERFLY_SECONDS


def _dense_rows(sector: Sector) -> float:
    """About how many elements Singular prints. Where the equations do not depend on x, F is the ring's generator."""
    return 2 + sector.dimension ** (0.55 if sector.require_bethe().equations("tuned").depend_on_x else 1)


def ring_cost(sector: Sector) -> Cost:
    """The cost of Singular's scripts for a curve. Between two ends, the start takes most of it."""
    D = sector.dimension
    each = 0.03 + RING_SECONDS * (D / 100) ** 2.5 * (4 if sector.has_ends else 1)
    return Cost(_curve_primes(sector) * each, _WORKER_BYTES + 3000 * D * _dense_rows(sector), span=each)


def _curve_primes(sector: Sector) -> int:
    bits = _curve_bits(sector)
    return int(bits / SINGULAR_PRIME_BITS) + 1 if sector.spectral.equations else kernel_prime_count(bits)


def curve_terms(sector: Sector) -> float:
    """About how many integers the stored curve holds, by Simpson's rule."""
    top = top_power(sector)
    mean = (4 * cofactor_degree(sector, top // 2) + cofactor_degree(sector, top)) / 6
    return (top + 1) * (mean + 1) * (2 if sector.has_ends else 1)


def curve_bytes(sector: Sector) -> float:
    """Packed for the workers."""
    return curve_terms(sector) * (8 + _curve_bits(sector) / _BOUND_BITS_PER_BYTE)


def building_cost(sector: Sector, with_proof: bool = True) -> Cost:
    """The cost of finding a curve, and of proving it where that is done unasked."""
    terms, primes = curve_terms(sector), _curve_primes(sector)
    lifting = Cost(combine_seconds(terms, primes), disk=curve_bytes(sector) + 8 * terms * primes)
    singular = ring_cost(sector) if sector.spectral.equations else Cost()
    modular = (plain_curve_cost if is_built_plainly(sector) else vector_curve_cost)(sector)
    finding = singular.then(modular + lifting) + checking_cost(sector)
    return finding.then(proof_cost(sector)) if with_proof and is_worth_proving(sector) else finding


def checking_cost(sector: Sector) -> Cost:
    """The cost of chi at one point from the plain lattice, or of the series there."""
    point = Cost()
    for _, part in sector.parts:
        D = part.spectral.order
        if part.has_ends:
            point += Cost(2 * D * lattice.plain_layer_seconds(part, 1) + 1e-6 * D**2 * part.degree, _WORKER_BYTES)
        else:
            point += lattice.plain_matrix_cost(part) + Cost(CHARPOLY_SECONDS * part.lattice.states**3)
    return replace(point, span=point.seconds)


def proof_cost(sector: Sector) -> Cost:
    """The cost of proving a curve: D layers, at some of its points and modulo some of its primes."""
    if not sector.spectral.growth:
        return Cost()
    meeting = _MEETING_POINT * sector.spectral.order
    bits = meeting * (sector.spectral.growth.bits + log2(sector.clearing)) + sector.spectral.growth.end_bits
    each = meeting * sector.degree * sector.spectral.order * (lattice.layer_seconds(sector) + HORNER_SECONDS)
    return Cost(kernel_prime_count(bits) * each, _WORKER_BYTES + curve_bytes(sector), span=each)


def is_worth_proving(sector: Sector) -> bool:
    """Whether the model insists on the proof, or that takes no longer than finding the curve."""
    if sector.spectral.growth and sector.spectral.growth.is_always_proved:
        return True
    return proof_cost(sector).seconds <= max(_FREE_PROOF_SECONDS, building_cost(sector, with_proof=False).seconds)


def is_built_plainly(sector: Sector) -> bool:
    """Whether the curve comes from dense matrices, without the kernels. A trace's from Singular never does."""
    if not sector.has_ends and (sector.spectral.equations or sector.spectral.inversion is None):
        return not sector.spectral.equations
    return plain_curve_cost(sector).seconds < _WITHOUT_KERNELS_SECONDS


def vector_curve_cost(sector: Sector) -> Cost:
    """The cost of the curve modulo all its primes, on the kernels."""
    points = _curve_points(sector) / points_per_chi(sector)
    each = 2 * PRIME_SECONDS + points * krylov_seconds(sector) + INTERPOLATION_SECONDS * curve_terms(sector)
    return Cost(_curve_primes(sector) * each, _WORKER_BYTES + 64 * points * sector.spectral.order, span=each)


def plain_curve_cost(sector: Sector) -> Cost:
    points, point = cofactor_degree(sector, top_power(sector)) + 2, checking_cost(sector)
    each = points * point.seconds + lattice.MATRIX_ENTRY_SECONDS * points**2 + CHARPOLY_SECONDS * points**3
    return Cost((_curve_bits(sector) // PLAIN_PRIME_BITS + 1) * each, point.memory + 100 * points**2)


@lru_cache(maxsize=256)
def _curve_bits(sector: Sector) -> float:
    """About the most that a coefficient takes. The bound itself is slow to find for a huge curve."""
    k = top_power(sector)
    if sector.spectral.order <= _LARGEST_EXACT_ORDER:
        return sector.spectral.cofactor_bits(k)
    return sector.spectral.order + cofactor_degree(sector, k) * sector.norm.bits / sector.degree


def _curve_points(sector: Sector) -> int:
    return point_count(cofactor_degree(sector, top_power(sector)))


# --- Counts the work of the Graeffe steps, in butterflies, and chooses the levels at which to interpolate.

_DIRECT_PRODUCT = 0.75
"""The work for one product of a step that takes no transform."""
_DIRECT_SUM = 4
"""The work for starting and reducing one sum of them, in products."""
_PADDING = 1.1
"""A transform's length over the number of terms."""
_AROUND_A_TRANSFORM = 2.0
"""The copies and the pointwise products, for each term."""
_MOVING_A_VALUE = 5.0
"""Between the two ways of filling the lanes, with its known factor."""
_STARTING_A_LEVEL = 3e6
"""The calls from Python."""


def best_levels(sector: Sector, power: int, points: float) -> tuple[int, ...]:
    """The ascending interpolation levels, after level 0, that give the value at this many points soonest."""
    return _best(sector, power, points)[1]


def least_work(sector: Sector, power: int, points: float) -> float:
    """The least work from the curve modulo one prime to the reduced value at this many points."""
    return _best(sector, power, points)[0]


def first_terms(sector: Sector, n: int) -> int | None:
    """tr A^n takes only c_0 to c_n. This is their number, unless the whole curve is needed."""
    return n + 1 if n <= top_power(sector) and not sector.has_ends else None


@lru_cache(maxsize=1024)
def _best(sector: Sector, power: int, points: float) -> tuple[float, tuple[int, ...]]:
    """ways_to[level] is the least work that reaches the whole curve at that level, and the way there."""
    ways_to: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    best = (points * (_moving(sector, 0, power) + _tail(sector, power)), ways_to[0][1])
    level, whole = 1, sector.spectral.order + 1
    while power % (1 << level) == 0 and _degree(sector, level, power >> level) < points:
        # From each lower level: the work so far, that at each of its points, and the way.
        ways = []
        for start, (work, way) in enumerate(ways_to):
            each = _moving(sector, start, whole) + _full_steps(sector, level - start)
            ways.append((work + _STARTING_A_LEVEL, each, (*way, level)))
        n = power >> level
        needed, finishing = _degree(sector, level, n), points * (_moving(sector, level, n) + _tail(sector, n))
        best = min(best, *((work + needed * each + finishing, way) for work, each, way in ways))
        needed, back = _degree(sector, level, whole), _moving(sector, level, whole)
        quickest = min((work + needed * (each + back), way) for work, each, way in ways)
        ways_to.append(quickest if needed < points else (inf, ()))
        level += 1
    return best


def _degree(sector: Sector, level: int, n: int) -> int:
    """The degree of the cofactors that term n takes at this level."""
    return cofactor_degree(sector, n if first_terms(sector, n) else top_power(sector)) << level


def _moving(sector: Sector, level: int, n: int) -> float:
    """The work of evaluating or interpolating those cofactors, at one point."""
    count = first_terms(sector, n) or (top_power(sector) + 1) * (2 if sector.has_ends else 1)
    return count * (log2(_degree(sector, level, n) + 2) / 2 + _MOVING_A_VALUE)


def _full_steps(sector: Sector, count: int) -> float:
    """The work of so many Graeffe steps at one point."""
    terms = sector.spectral.order + 1
    first, later = (_step(terms, 2 * terms, sector.has_ends, is_first) for is_first in (True, False))
    return (first + (count - 1) * later) / points_per_chi(sector)


def _tail(sector: Sector, n: int) -> float:
    """The work from chi to term n at one point. Steps that truncate nothing serve a pair, until an odd index."""
    terms, has_numerator, is_first, work = sector.spectral.order + 1, sector.has_ends, True, 0.0
    while n > 1:
        has_numerator = has_numerator or n % 2 == 1
        is_shared = sector.spectral.inversion is not None and not has_numerator and 2 * n > terms
        work += _step(terms, 2 * terms if is_shared else n, has_numerator, is_first) / (2 if is_shared else 1)
        n, is_first = n // 2, False
    return work


def _step(terms: int, n: int, has_numerator: bool, is_first: bool = False) -> float:
    """One halving step towards term n at one point, by the quicker of its two ways."""
    terms = min(terms, n + 1)
    remaining = min(terms, n // 2 + 1)
    transforms = 2 if remaining == terms and not is_first else 3
    if remaining <= DIRECT_TERMS:
        return _DIRECT_PRODUCT * remaining * (terms / 4 + _DIRECT_SUM) * (3 if has_numerator else 1)
    return _PADDING * terms * (transforms * log2(terms) / 2 + _AROUND_A_TRANSFORM) * (2 if has_numerator else 1)
