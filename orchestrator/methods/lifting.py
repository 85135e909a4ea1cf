"""From z modulo each of many primes to z, for several lengths at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

from gmpy2 import mpz

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.multimodular import tabulate
from orchestrator.arithmetic.rationals import Rational
from orchestrator.arithmetic.remainders import ResidueTable, combine_on, integers_in
from orchestrator.base.tasks import Cost, ResidueMatrix, Runner
from orchestrator.methods.method import Results, Work

_MOST_PARTS = 12
_RESIDUES_PER_PART = 500_000


@dataclass(frozen=True)
class _Lifted:
    """A polynomial's coefficients, which stay with the workers until someone goes through them."""

    bound: Bound
    cleared: list[ResidueMatrix]

    def __iter__(self) -> Iterator[Rational]:
        return iter(self.bound.restore(integers_in(self.cleared)))


def lift_lengths(
    runner: Runner,
    function: Callable[..., Any],
    work: Work,
    primes: Mapping[int, Sequence[int]],
    cost: Cost,
) -> Results:
    """function(p, work) gives z's cleared coefficients modulo p, for each length of that work.

    A shorter length needs only the first of the longest's primes, so the later primes have fewer lengths.
    """
    tables = tabulate(runner, function, work_by_prime(work, primes), (), cost)
    return lift_each(runner, work, tables, primes[work.longest])


def work_by_prime(work: Work, primes: Mapping[int, Sequence[int]]) -> dict[int, tuple[int, Work]]:
    """By its position, each of the longest length's primes, with the work on the lengths that have it too."""
    return {
        i: (p, replace(work, lengths=tuple(length for length in work.lengths if i < len(primes[length]))))
        for i, p in enumerate(primes[work.longest])
    }


def lift_each(runner: Runner, work: Work, tables: Sequence[ResidueTable], primes: Sequence[int]) -> Results:
    """z at each length, from a table of its cleared coefficients modulo the first of these primes."""
    by_length = dict(zip(work.lengths, tables, strict=True))
    found = runner.together([partial(_lift, runner, table, primes, work.bound(n)) for n, table in by_length.items()])
    return dict(zip(work.lengths, found, strict=True))


def _lift(runner: Runner, table: ResidueTable, primes: Sequence[int], bound: Bound) -> _Lifted:
    """The coefficients near the ends need fewer of the primes."""
    terms, primes = len(table.columns), primes[: len(table.rows)]
    parts = min(_MOST_PARTS, terms * len(primes) // _RESIDUES_PER_PART, len(primes))
    low, high = 0, terms
    beginning: list[ResidueTable] = []
    end: list[ResidueTable] = []
    for count in (len(primes) * part // parts for part in range(1, parts)):
        new_low, new_high = bound.unsettled(terms - 1, prod(primes[:count], start=mpz(1)).bit_length() - 2)
        if new_low == new_high:
            break
        beginning.append(table.part(range(count), range(low, new_low)))
        end.insert(0, table.part(range(count), range(new_high, high)))
        low, high = new_low, new_high
    return _Lifted(bound, combine_on(runner, [*beginning, table.part(columns=range(low, high)), *end], primes))
