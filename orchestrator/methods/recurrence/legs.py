"""Counts the work of the halving steps, and chooses the rungs at which the ladder stops. The unit is a butterfly."""

from functools import lru_cache
from math import inf, log2

from orchestrator.methods.recurrence.curve import sides, top_power
from orchestrator.models.sector import Sector

_DIRECT_PRODUCT = 0.75
"""For one product of a step that takes no transform."""
_AROUND_A_TRANSFORM = 2.0
"""The copies and the pointwise products, for each term."""
_MOVING_A_VALUE = 5.0
"""Between the two ways of filling the lanes, with its known factor."""
_STARTING_A_LEG = 1e6
"""The calls from Python."""


@lru_cache(maxsize=256)
def best_levels(sector: Sector, power: int, points: float) -> tuple[int, ...]:
    """The ascending levels of the rungs, after the first, that give the value at this many points soonest."""
    return _best(sector, power, points)[1]


def least_work(sector: Sector, power: int, points: float) -> float:
    """From the curve modulo one prime to the reduced value at this many points."""
    return _best(sector, power, points)[0]


def _best(sector: Sector, power: int, points: float) -> tuple[float, tuple[int, ...]]:
    """climbs[level] is the least work that reaches that rung, and the way there."""
    degree = sector.cofactor_degree(top_power(sector))
    climbs: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    level = 1
    while power % (1 << level) == 0 and degree << level < points and (power >> level) * 4 > sector.order:
        ways = [(work + _leg(sector, degree, start, level), (*way, level)) for start, (work, way) in enumerate(climbs)]
        climbs.append(min(ways))
        level += 1
    return min(
        (work + points * _last_leg(sector, degree << j, power >> j), way) for j, (work, way) in enumerate(climbs)
    )


def _leg(sector: Sector, degree: int, start: int, stop: int) -> float:
    stored, terms = _stored(sector), sector.order + 1
    moving = stored * (_transform(degree << start) + _transform(degree << stop))
    steps = _step(terms, inf, sector.has_ends, is_first=True) + (stop - start - 1) * _step(terms, inf, sector.has_ends)
    return _STARTING_A_LEG + (degree << stop) * (moving + steps / sides(sector))


def _last_leg(sector: Sector, degree: int, n: int) -> float:
    """At one point. Steps that truncate nothing serve both points of a pair, until the first odd index."""
    terms, has_numerator, is_first = sector.order + 1, sector.has_ends, True
    work = (_stored(sector) if has_numerator else min(_stored(sector), n + 1)) * _transform(degree)
    while n > 1:
        has_numerator = has_numerator or n % 2 == 1
        is_shared = sector.inversion is not None and not has_numerator and 2 * n > terms
        work += _step(terms, inf if is_shared else n, has_numerator, is_first) / (2 if is_shared else 1)
        n, is_first = n // 2, False
    return work


def _stored(sector: Sector) -> int:
    return (top_power(sector) + 1) * (2 if sector.has_ends else 1)


def _transform(degree: int) -> float:
    """For one value of one cofactor."""
    return log2(degree + 2) / 2 + _MOVING_A_VALUE


def _step(terms: float, n: float, has_numerator: bool, is_first: bool = False) -> float:
    """One halving step towards term n at one point, by the quicker of its two ways."""
    terms = min(terms, n + 1)
    kept = min(terms, n / 2 + 1)
    transforms = 2 if kept == terms and not is_first else 3
    by_transforms = 1.1 * terms * (transforms * log2(terms) / 2 + _AROUND_A_TRANSFORM) * (2 if has_numerator else 1)
    directly = _DIRECT_PRODUCT * kept * (terms / 4 + 4) * (3 if has_numerator else 1)
    return directly if kept < 34 else by_transforms
