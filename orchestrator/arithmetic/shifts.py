"""Changes of variable in a polynomial modulo a prime, at the cost of one product."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, repeat

from flint import nmod_poly


def geometric(first: int, ratio: int, count: int, p: int) -> list[int]:
    return _running_products(first, repeat(ratio, count - 1), p)


def substitute_line(coefficients: Sequence[int], constant: int, slope: int, p: int) -> list[int]:
    """The coefficients of f(constant + slope x), from those of f, whose degree is below p.

    By Taylor's formula, k! times coefficient k of f(constant + x) is the sum over j of (k+j)! f_(k+j) constant^j / j!.
    """
    count = len(coefficients)
    factorials = _running_products(1, range(1, count), p)
    inverses = _running_products(pow(factorials[-1], -1, p), range(count - 1, 0, -1), p)[::-1]
    descending = nmod_poly(_products(coefficients, factorials, p)[::-1], p)
    exponential = nmod_poly(_products(geometric(1, constant, count, p), inverses, p), p)
    sums = [int(c) for c in descending.mul_low(exponential, count).coeffs()]
    shifted = _products([0] * (count - len(sums)) + sums[::-1], inverses, p)
    return _products(shifted, geometric(1, slope, count, p), p)


def _running_products(first: int, factors: Iterable[int], p: int) -> list[int]:
    return list(accumulate(factors, lambda a, b: a * b % p, initial=first % p))


def _products(first: Sequence[int], second: Sequence[int], p: int) -> list[int]:
    return [a * b % p for a, b in zip(first, second, strict=True)]
