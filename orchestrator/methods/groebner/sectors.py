"""One quotient ring of the Bethe equations under one recipe: its scripts, their cost and their output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2

from gmpy2 import mpq

from orchestrator.base.tasks import MEGABYTE, Script, Task
from orchestrator.errors import CheckError
from orchestrator.models.cylinder import magnon_numbers, sector_dimension, sector_name
from orchestrator.singular.scripts import Rows, rational, script_task, tagged
from orchestrator.singular.templates import render

PRIME_BITS = 29
"""Singular's polynomial division fails modulo larger primes."""

Point = tuple[int, tuple[int, ...]]
"""An integer x, and the lengths wanted there."""


def require_dimension(found: int, expected: int, where: str) -> None:
    if found != expected:
        raise CheckError(f"the quotient ring of {where} has dimension {found}, but the paper counts {expected}")


@dataclass(frozen=True)
class Sector:
    """Sector K of the open channel at width M, or the closed channel at width N, where K = N.

    Its *value* at x and a length is z(x) if closed. If open it is Tr F^N, which the tuned recipe
    divides by (1+x)^(2N(M-K)).
    """

    channel: str
    width: int
    K: int
    recipe: str = "tuned"

    @property
    def dimension(self) -> int:
        return sector_dimension(self.channel, self.width, self.K)

    @property
    def name(self) -> str:
        return sector_name(self.channel, self.width, self.K)

    def degree(self, length: int) -> int:
        return 2 * length * (self.K if self.recipe == "tuned" else self.width)

    def partners(self, x: int) -> tuple[int, ...]:
        """The points that the recipe takes from the Gröbner basis at x."""
        if self.recipe == "paper":
            return (x,)
        return (x, -x) if self.channel == "open" else (x, -2 - x)

    def task(self, points: Sequence[Point], p: int = 0, mirrored: bool = True) -> Task:
        """A script for these points and, if `mirrored`, their partners; over the rationals if p is 0."""
        sizes = {"M": self.width, "K": self.K} if self.channel == "open" else {"N": self.width}
        text = render(f"{self.channel}_{self.recipe}", points=points, p=p, mirrored=mirrored, **sizes)
        lengths = points[0][1]
        name = f"{self.name}_{self.recipe}_length{lengths[-1]}_x{points[0][0]}" + (f"_mod{p}" if p else "")
        seconds = sum(self.seconds(x, wanted, bool(p), mirrored) for x, wanted in points)
        return script_task(Script(name, text), seconds, self.memory(points[-1][0], lengths[-1], bool(p)))

    def read(self, rows: Rows, points: Sequence[Point], mirrored: bool = True) -> dict[tuple[int, int], mpq]:
        """The values by (x, length), once every basis has the paper's dimension."""
        try:
            dimensions = {int(x): int(dimension) for x, dimension in tagged(rows, "dimension")}
            printed = {(int(x), int(length)): word for x, length, word in tagged(rows, "value")}
            for x, _ in points:
                require_dimension(dimensions[x], self.dimension, f"{self.name} at x = {x}")
            return {
                (partner, length): rational(printed[partner, length])
                for x, lengths in points
                for partner in (self.partners(x) if mirrored else (x,))
                for length in lengths
            }
        except (KeyError, ValueError):
            raise CheckError(f"Singular's output for {self.name} lacks a value or is garbled") from None

    def seconds(self, x: int, lengths: Sequence[int], modular: bool, mirrored: bool = True) -> float:
        """The time at one point: power laws fitted to Singular 4.3."""
        D, longest = self.dimension, lengths[-1]
        basis, product, exponent = _RATES[self.channel, "modular" if modular else self.recipe]
        products = log2(longest) + 2 * len(lengths)
        # Over the rationals, the last few products have the longest numbers and outweigh the others.
        swell = 0.0 if modular else (self._bits(x, longest) / 1500) ** 1.2
        sides = 2 if mirrored and self.recipe == "tuned" else 1
        return 0.007 + basis * (D / 100) ** exponent + sides * product * (D / 100) ** 2 * (products + swell)

    def memory(self, x: int, length: int, modular: bool) -> float:
        bits = 0 if modular else self._bits(x, length)
        return 80 * MEGABYTE + self.dimension**2 * (100 if modular else 2000) + 10 * self.dimension * bits

    def _bits(self, x: int, length: int) -> float:
        return self.degree(length) * log2(abs(x) + 2)


# (seconds for a basis at D = 100, seconds for a product there, the basis's exponent of D)
_RATES = {
    ("open", "modular"): (0.02, 0.002, 2.3),
    ("open", "tuned"): (0.15, 0.025, 3.3),
    ("open", "paper"): (60.0, 3.0, 4.0),
    ("closed", "modular"): (0.07, 0.005, 3.2),
    ("closed", "tuned"): (0.25, 0.03, 2.8),
    ("closed", "paper"): (500.0, 2.0, 4.0),
}


def sectors(channel: str, width: int, recipe: str = "tuned") -> list[Sector]:
    """Those that need Singular, largest first: K = 0 has no Bethe roots."""
    found = [Sector(channel, width, K, recipe) for K in magnon_numbers(channel, width)]
    return sorted(found, key=lambda sector: -sector.dimension)
