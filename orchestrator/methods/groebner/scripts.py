"""The Singular scripts of one sector under one recipe: their text, their cost and their output."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2

from gmpy2 import mpq

from orchestrator.base.tasks import Script, Task
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import costs
from orchestrator.methods.method import Work
from orchestrator.models.factored import ONE, Factored
from orchestrator.models.sector import Equations, Sector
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
class Scripts:
    """They print a *value* for each point and length. That times `cofactor` is the sector's trace."""

    sector: Sector
    recipe: str = "tuned"

    @property
    def equations(self) -> Equations:
        return self.sector.equations(self.recipe)

    def cofactor(self, length: int) -> Factored:
        return self.sector.divisor ** self.sector.power(length) if self.equations.reduced else ONE

    def degree(self, length: int) -> int:
        """Of the value, as a polynomial in x."""
        whole = self.sector.power(length) * (self.sector.degree + self.sector.divisor.degree)
        return whole - self.cofactor(length).degree

    def partners(self, x: int, mirrored: bool = True) -> tuple[int, ...]:
        """The points that the recipe takes from the Gröbner basis at x."""
        mirror = self.equations.mirror
        return (x, mirror - x) if mirrored and mirror is not None else (x,)

    @property
    def works_modulo_primes(self) -> bool:
        return (self.equations.template, True) in costs.RATES

    def task(self, points: Sequence[Point], p: int = 0, mirrored: bool = True) -> Task:
        """A script for these points and, if `mirrored`, their partners; over the rationals if p is 0."""
        text = render(self.equations.template, points=points, p=p, mirrored=mirrored, **self.equations.values)
        first, lengths = points[0]
        name = f"{self.sector.name}_{self.recipe}_length{lengths[-1]}_x{first}" + (f"_mod{p}" if p else "")
        seconds = sum(self.seconds(x, wanted, bool(p), mirrored) for x, wanted in points)
        return script_task(Script(name, text), seconds, self.memory(points[-1][0], lengths[-1], bool(p)))

    def read(self, rows: Rows, points: Sequence[Point], mirrored: bool = True) -> dict[tuple[int, int], mpq]:
        """The values by (x, length), once every basis has the paper's dimension."""
        try:
            dimensions = {int(x): int(dimension) for x, dimension in tagged(rows, "dimension")}
            printed = {(int(x), int(length)): word for x, length, word in tagged(rows, "value")}
            for x, _ in points:
                require_dimension(dimensions[x], self.sector.dimension, f"{self.sector.name} at x = {x}")
            return {
                (partner, length): rational(printed[partner, length])
                for x, lengths in points
                for partner in self.partners(x, mirrored)
                for length in lengths
            }
        except (KeyError, ValueError):
            raise CheckError(f"Singular's output for {self.sector.name} lacks a value or is garbled") from None

    def seconds(self, x: int, lengths: Sequence[int], modular: bool, mirrored: bool = True) -> float:
        """The time at one point."""
        rates, bits = costs.RATES[self.equations.template, modular], self._bits(x, lengths[-1], modular)
        return costs.point_seconds(rates, self.sector.dimension, lengths, bits, len(self.partners(x, mirrored)))

    def memory(self, x: int, length: int, modular: bool) -> float:
        return costs.point_memory(self.sector.dimension, self._bits(x, length, modular), modular)

    def _bits(self, x: int, length: int, modular: bool) -> float:
        return 0.0 if modular else self.degree(length) * log2(abs(x) + 2)


def scripts_of(work: Work) -> list[Scripts]:
    """For the sectors that need Singular, the largest first."""
    sectors = sorted((sector for sector in work.sectors if not sector.is_trivial), key=lambda sector: -sector.dimension)
    return [Scripts(sector, work.recipe) for sector in sectors]


def degeneracy(work: Work) -> str | None:
    """Why the Bethe equations cannot give this work, if so."""
    return next((reason for scripts in scripts_of(work) if (reason := scripts.sector.degeneracy)), None)
