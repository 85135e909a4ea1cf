"""Takes the primes in stages, so that later ones skip the coefficients which earlier ones have settled.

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

Number = TypeVar("Number", np.int64, np.float64)

_SPARE_BITS = 2
"""`extend` needs a product of primes of four times the number."""


@dataclass(frozen=True)
class Window:
    """Of a polynomial with this many terms, those from `low` up to `high` are unknown. The others are its *ends*."""

    terms: int
    low: int
    high: int

    @classmethod
    def everything(cls, terms: int) -> "Window":
        return cls(terms, 0, terms)

    @property
    def width(self) -> int:
        return self.high - self.low

    def ends(self, coefficients: NDArray[Number]) -> NDArray[Number]:
        """From all the coefficients, or from the ends of a narrower window."""
        return np.concatenate([coefficients[: self.low], coefficients[len(coefficients) - self.terms + self.high :]])


@dataclass(frozen=True)
class Stage:
    primes: range
    """Positions among z's primes."""
    windows: tuple[Window, ...]
    """Of each sector's reduced value at the longest length."""


def stages(work: Work, used: Sequence[Sector]) -> list[Stage]:
    """A stage ends where a sector is settled, and often enough for the windows to keep narrowing."""
    primes, staged = work.primes(work.longest), costs.staged_sectors(work, used)
    longest = len(primes) / costs.stage_count(work, used)
    own = (kernel_primes(s.bound(work.longest).bits - 1 + _SPARE_BITS, work.channel.model.bad_primes) for s in staged)
    settled = sorted({0, len(primes), *(min(len(primes), len(sector_primes)) for sector_primes in own)})
    cuts = [0]
    for start, stop in pairwise(settled):
        parts = max(1, round((stop - start) / longest)) if staged else 1
        cuts += [start + (stop - start) * part // parts for part in range(1, parts + 1)]
    return [
        Stage(
            range(start, stop),
            tuple(_window(s, work.longest, primes[:start] if s in staged else ()) for s in work.sectors),
        )
        for start, stop in pairwise(sorted(set(cuts)))
    ]


def _window(sector: Sector, length: int, primes: Sequence[int]) -> Window:
    """What these primes leave unknown."""
    degree = sector.degree * sector.power(length)
    if not primes:
        return Window.everything(degree + 1)
    bits = prod(primes, start=mpz(1)).bit_length() - 1 - _SPARE_BITS
    return Window(degree + 1, *sector.bound(length).window(degree, bits))
