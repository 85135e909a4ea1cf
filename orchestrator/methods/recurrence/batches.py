"""Takes a sector's primes in batches, so that later ones skip the coefficients which earlier ones have settled.

A sector's value has fewer bits than z, and its first and last coefficients have fewer than its middle ones.
Once the primes so far determine a coefficient, its further residues follow by `extend`, at far less cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod

from gmpy2 import mpz

from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence import costs
from orchestrator.models.interface.sector import Sector

_SPARE_BITS = 2
"""`extend` needs a product of primes of four times the number."""


@dataclass(frozen=True)
class Unsettled:
    """The coefficients from `low` up to `high` that are yet unknown, of so many terms. The others are its *ends*."""

    terms: int
    low: int
    high: int

    @classmethod
    def everything(cls, terms: int) -> "Unsettled":
        return cls(terms, 0, terms)

    @property
    def width(self) -> int:
        return self.high - self.low

    @property
    def ends(self) -> tuple[range, range]:
        return range(self.low), range(self.high, self.terms)


@dataclass(frozen=True)
class Batch:
    primes: range
    """Positions among z's primes."""
    unsettled: Unsettled
    """That of the sector's reduced value at the longest length."""


def own_primes(work: Work, sector: Sector, length: int) -> tuple[int, ...]:
    """The first of z's primes, as many as settle the sector's value."""
    settling = kernel_primes(sector.bound(length).bits - 1 + _SPARE_BITS, work.channel.model.bad_primes)
    return work.primes(length)[: len(settling)]


def batches_of(work: Work, sector: Sector, has_curve: bool) -> list[Batch]:
    primes = own_primes(work, sector, work.longest)
    count = min(len(primes), costs.batch_count(work, sector, has_curve))
    cuts = [len(primes) * part // count for part in range(count + 1)]
    return [
        Batch(range(start, stop), _unsettled(sector, work.longest, primes[:start])) for start, stop in pairwise(cuts)
    ]


def _unsettled(sector: Sector, length: int, primes: Sequence[int]) -> Unsettled:
    """What these primes leave unknown."""
    degree = sector.degree * sector.power(length)
    if not primes:
        return Unsettled.everything(degree + 1)
    bits = prod(primes, start=mpz(1)).bit_length() - 1 - _SPARE_BITS
    return Unsettled(degree + 1, *sector.bound(length).unsettled(degree, bits))
