"""From z modulo each of many primes to z, for several lengths at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.rationals import Rational
from orchestrator.arithmetic.remainders import combine_on
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.method import Results, Work

_MOST_PARTS = 12
_RESIDUES_PER_PART = 500_000


def lift_lengths(
    runner: Runner,
    function: Callable[..., Any],
    work: Work,
    primes: Mapping[int, Sequence[int]],
    cost: Cost,
) -> Results:
    """function(p, work) gives z's cleared coefficients modulo p, for each length of that work.

    A shorter length needs only the first of the longest's primes, so the work sheds its lengths as the primes go on.
    """
    cases = [
        (p, replace(work, lengths=tuple(length for length in work.lengths if i < len(primes[length]))))
        for i, p in enumerate(primes[work.longest])
    ]
    by_prime, results = map_primes(runner, function, cases, (), cost), {}
    for from_the_end, length in enumerate(reversed(work.lengths), 1):
        rows = [polynomials[-from_the_end] for polynomials in by_prime[: len(primes[length])]]
        results[length] = lift(runner, rows, primes[length], work.bound(length))
    return results


def lift(runner: Runner, rows: Sequence[NDArray[np.int64]], primes: Sequence[int], bound: Bound) -> list[Rational]:
    """A polynomial from its cleared coefficients modulo each prime. Those near its ends need fewer of the primes."""
    terms = len(rows[0])
    parts = min(_MOST_PARTS, terms * len(primes) // _RESIDUES_PER_PART, len(primes))
    low, high = 0, terms
    beginning: list[tuple[slice, int]] = []
    end: list[tuple[slice, int]] = []
    for count in (len(primes) * part // parts for part in range(1, parts)):
        new_low, new_high = bound.unsettled(terms - 1, prod(primes[:count], start=mpz(1)).bit_length() - 2)
        if new_low == new_high:
            break
        beginning.append((slice(low, new_low), count))
        end.insert(0, (slice(new_high, high), count))
        low, high = new_low, new_high
    return bound.restore(combine_on(runner, rows, primes, [*beginning, (slice(low, high), len(primes)), *end]))
