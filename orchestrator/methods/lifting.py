"""From z modulo each of many primes to z, for several lengths at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.remainders import combine_on
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.method import Results, Work


def lift_lengths(
    runner: Runner,
    function: Callable[..., Any],
    work: Work,
    primes: Mapping[int, Sequence[int]],
    cost: Cost,
    common: tuple[Any, ...] = (),
) -> Results:
    """function(p, work, *common) gives z's cleared coefficients modulo p, for each length of that work.

    A shorter length needs only the first of the longest's primes, so the work sheds its lengths as the primes go on.
    """
    cases = [
        (p, replace(work, lengths=tuple(length for length in work.lengths if i < len(primes[length]))))
        for i, p in enumerate(primes[work.longest])
    ]
    by_prime, results = map_primes(runner, function, cases, common, cost), {}
    for from_the_end, length in enumerate(reversed(work.lengths), 1):
        rows = [polynomials[-from_the_end] for polynomials in by_prime[: len(primes[length])]]
        results[length] = work.bound(length).restore(combine_on(runner, rows, primes[length]))
    return results
