"""Counts the work of the Graeffe steps, in butterflies, and chooses the levels at which to interpolate."""

from functools import lru_cache
from math import inf, log2

from orchestrator.arithmetic.kernels import DIRECT_TERMS
from orchestrator.methods.recurrence.spectral_curve import cofactor_degree, sides, top_power
from orchestrator.models.interface.sector import Sector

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
    level, whole = 1, sector.curve.order + 1
    while power % (1 << level) == 0 and _degree(sector, level, power >> level) < points:
        # From each lower level: the work so far, that at each of its points, and the way.
        ways = [
            (
                work + _STARTING_A_LEVEL,
                _moving(sector, start, whole) + _full_steps(sector, level - start),
                (*way, level),
            )
            for start, (work, way) in enumerate(ways_to)
        ]
        n = power >> level
        needed, finishing = _degree(sector, level, n), points * (_moving(sector, level, n) + _tail(sector, n))
        best = min(best, *((work + needed * each + finishing, way) for work, each, way in ways))
        needed, back = _degree(sector, level, whole), _moving(sector, level, whole)
        ways_to.append(
            min((work + needed * (each + back), way) for work, each, way in ways) if needed < points else (inf, ())
        )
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
    terms = sector.curve.order + 1
    first, later = (_step(terms, 2 * terms, sector.has_ends, is_first) for is_first in (True, False))
    return (first + (count - 1) * later) / sides(sector)


def _tail(sector: Sector, n: int) -> float:
    """The work from chi to term n at one point. Steps that truncate nothing serve a pair, until an odd index."""
    terms, has_numerator, is_first, work = sector.curve.order + 1, sector.has_ends, True, 0.0
    while n > 1:
        has_numerator = has_numerator or n % 2 == 1
        is_shared = sector.curve.inversion is not None and not has_numerator and 2 * n > terms
        work += _step(terms, 2 * terms if is_shared else n, has_numerator, is_first) / (2 if is_shared else 1)
        n, is_first = n // 2, False
    return work


def _step(terms: int, n: int, has_numerator: bool, is_first: bool = False) -> float:
    """One halving step towards term n at one point, by the quicker of its two ways."""
    terms = min(terms, n + 1)
    kept = min(terms, n // 2 + 1)
    transforms = 2 if kept == terms and not is_first else 3
    if kept <= DIRECT_TERMS:
        return _DIRECT_PRODUCT * kept * (terms / 4 + _DIRECT_SUM) * (3 if has_numerator else 1)
    return _PADDING * terms * (transforms * log2(terms) / 2 + _AROUND_A_TRANSFORM) * (2 if has_numerator else 1)
