"""The spectral curve of a power A^(2^level), modulo one prime, on the vector kernels.

Its known factors and its cofactors' degrees are those of A's curve times 2^level. So the first Graeffe steps need
far fewer points than the result has. At each *interpolation level* the curve is interpolated, and evaluated at more.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.field import Field, Values, empty_rows
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import ModularPolynomials, Places
from orchestrator.errors import CheckError
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees, mirror_sign, sides, top_power
from orchestrator.methods.residues import factored_at
from orchestrator.models.interface.sector import Sector

Attempted = TypeVar("Attempted")

_COSETS = 3


class UnluckyPoint(Exception):
    """At some point a known factor vanishes, or a Krylov sequence does not reveal the whole curve."""


def on_some_coset(attempt: Callable[[int], Attempted], sector: Sector) -> Attempted:
    """A point is unlucky with a chance of about D / p. Another coset has other points and another start."""
    for coset in range(1, _COSETS + 1):
        try:
            return attempt(coset)
        except UnluckyPoint:
            continue
    raise CheckError(f"the Krylov sequence of {sector.name} falls short of its order on {_COSETS} sets of points")


@dataclass(frozen=True)
class Level:
    """The curve up to a constant factor.

    A *whole stack* holds chi's D + 1 terms at each point, and between two ends as many of the numerator after
    them. With an inversion it has only the first point of each opposite pair, which determines the second.
    """

    field: Field
    sector: Sector
    level: int
    cofactors: ModularPolynomials

    @classmethod
    def through(
        cls, field: Field, sector: Sector, level: int, stack: Rows, span: range, count: int | None = None
    ) -> Level:
        """The level from a whole stack at enough points, which is overwritten. It keeps the first `count` cofactors."""
        _scale(field, sector, level, stack, field.points(span)[:: sides(sector)], divide=True)
        degrees, places = [degree << level for degree in cofactor_degrees(sector)], _places(sector, level)
        kept = Places(places.terms[:, :count], places.sign)
        return cls(
            field, sector, level, ModularPolynomials.interpolated(field, stack, kept, span.start, degrees[:count])
        )

    def halved(self, level: int, span: range) -> Rows:
        """The whole stack of a higher level."""
        stack = self.whole(span)
        self.field.halve(stack, self.sector.curve.order + 1, level - self.level)
        return stack

    def whole(self, block: range) -> Rows:
        field, sector = self.field, self.sector
        s = field.points(block)[:: sides(sector)]
        stack = empty_rows(len(s) // LANES, (sector.curve.order + 1) * (2 if sector.has_ends else 1))
        stack[:, -1] = 0  # a numerator has one term less
        self.cofactors.fill(stack, _places(sector, self.level), block)
        _scale(field, sector, self.level, stack, s)
        return stack

    def beginning(self, block: range, terms: int) -> Rows:
        """The stack of chi's first terms at every point. They must be among the stored ones."""
        stack = empty_rows(len(block) // LANES, terms)
        self.cofactors.fill(stack, Places(np.arange(terms)[None]), block)
        _scale(self.field, self.sector, self.level, stack, self.field.points(block))
        return stack


def _places(sector: Sector, level: int) -> Places:
    """Where each cofactor stands in a whole stack. A Graeffe step turns c_D into (-1)^D c_D^2."""
    if sector.curve.inversion is None:
        return Places(np.arange(len(cofactor_degrees(sector)))[None])
    lower = np.arange(top_power(sector) + 1)
    return Places(
        np.stack([lower, sector.curve.order - lower]), (-1) ** sector.curve.order if level else mirror_sign(sector)
    )


def _scale(field: Field, sector: Sector, level: int, stack: Rows, s: Values, divide: bool = False) -> None:
    """Multiply each term by its known factor, or divide it."""
    lines, thresholds = _lines(sector, level)
    bases = [factored_at(field, line, s) for line in lines]
    if divide and not all(base.all() for base in bases):
        raise UnluckyPoint
    if bases:
        field.scale_by_powers(stack, np.ones(len(s)), [field.invert(b) for b in bases] if divide else bases, thresholds)


@lru_cache(maxsize=256)
def _lines(sector: Sector, level: int) -> tuple[list[Factored], list[tuple[int, int]]]:
    """The different lines of the known factors at this level, and the thresholds with each line's position."""
    thresholds = sector.curve.known_factors.thresholds
    lines = list(dict.fromkeys(line for _, line in thresholds))
    return [line ** (1 << level) for line in lines], [(start, lines.index(line)) for start, line in thresholds]
