"""Takes the primes in batches, so that later ones skip the coefficients which earlier ones have settled.

A sector's value has fewer bits than z, and its first and last coefficients have fewer than its middle ones.
Once the primes so far determine a coefficient, its further residues follow by `extend`, at far less cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from typing import TypeVar

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence import costs
from orchestrator.models.interface.sector import Sector

Element = TypeVar("Element", np.int64, np.float64)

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

    def ends(self, coefficients: NDArray[Element]) -> NDArray[Element]:
        """The ends, from all the coefficients or from the ends round a narrower unsettled part."""
        return np.concatenate([coefficients[: self.low], coefficients[len(coefficients) - self.terms + self.high :]])


@dataclass(frozen=True)
class Batch:
    primes: range
    """Positions among z's primes."""
    unsettled: tuple[Unsettled, ...]
    """The unsettled part of each sector's reduced value at the longest length."""


def batches_of(work: Work, used: Sequence[Sector]) -> list[Batch]:
    """A batch ends where a sector is settled, and often enough for the unsettled part to keep narrowing."""
    primes, batched = work.primes(work.longest), costs.batched_sectors(work, used)
    longest = len(primes) / costs.batch_count(work, used)
    by_sector = (
        kernel_primes(s.bound(work.longest).bits - 1 + _SPARE_BITS, work.channel.model.bad_primes) for s in batched
    )
    settled = sorted({0, len(primes), *(min(len(primes), len(sector_primes)) for sector_primes in by_sector)})
    cuts = [0]
    for start, stop in pairwise(settled):
        parts = max(1, round((stop - start) / longest)) if batched else 1
        cuts += [start + (stop - start) * part // parts for part in range(1, parts + 1)]
    return [
        Batch(
            range(start, stop),
            tuple(_unsettled(s, work.longest, primes[:start] if s in batched else ()) for s in work.sectors),
        )
        for start, stop in pairwise(sorted(set(cuts)))
    ]


def _unsettled(sector: Sector, length: int, primes: Sequence[int]) -> Unsettled:
    """What these primes leave unknown."""
    degree = sector.degree * sector.power(length)
    if not primes:
        return Unsettled.everything(degree + 1)
    bits = prod(primes, start=mpz(1)).bit_length() - 1 - _SPARE_BITS
    return Unsettled(degree + 1, *sector.bound(length).unsettled(degree, bits))
