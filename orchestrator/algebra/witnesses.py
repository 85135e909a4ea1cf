"""Checks ideals and quotient rings on *witnesses*: the sector's solutions, which the model's definition has confirmed.

A sector that would take long to solve has a narrower one of the same model stand in, which runs the same code.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy
from flint import acb, acb_poly

from orchestrator.algebra.solver import solving
from orchestrator.algebra.system import System
from orchestrator.arithmetic.balls import ball_of_expression, precision
from orchestrator.errors import CheckError
from orchestrator.models.catalogue import model_of
from orchestrator.text.numbers import GaussianRational
from orchestrator.text.symbolic import u

SymbolValues = Mapping[Any, acb]
"""The value of each of a ring's symbols at one solution."""

_POINT = GaussianRational.of("2/7 + 3/5i")
"""The u at which an ideal is checked that leaves it free."""
_MOST_SOLUTIONS = 20
_DIGITS = 40


def can_witness(system: System) -> bool:
    """Whether the sector's own solutions are quickly found."""
    return system.sector.dimension <= _MOST_SOLUTIONS and solving.is_quick(_at_a_point(system))


def stand_in(system: System) -> System:
    """The widest sector of the same model that can witness, at a short u. Failing that, the narrowest with a root."""
    channel, candidates = model_of(**system.sector.model.parameters).channel(system.channel), []
    for width in range(1, min(system.sector.width, 6) + 1):
        numbers = channel.magnon_numbers(width)
        sector = channel.sector(width, max(numbers[0], min(system.sector.K, numbers[-1], width)))
        if not sector.degeneracy and sector.dimension <= _MOST_SOLUTIONS:
            candidates.append(replace(system, sector=sector, at=system.at and _POINT))
    narrowest = next((other for other in candidates if other.sector.K), candidates[0] if candidates else system)
    return next(filter(can_witness, reversed(candidates)), narrowest)


@dataclass(frozen=True)
class Witnesses:
    system: System
    singular: str
    seconds: Callable[[], float | None]
    """Gives the limit on each wait for Singular."""

    @property
    def words(self) -> str:
        """How a record names this check."""
        return f"the certified solutions of {self.system.sector.name}, and the definition in the spin basis"

    def require_zero(self, what: str, values: Callable[[list[tuple[int, SymbolValues]]], Iterable[acb]]) -> None:
        """Raise unless each ball holds zero that the function finds from the solutions and their multiplicities."""
        solutions, bits = self._solutions
        with precision(bits):
            if not all(ball.contains(0) for ball in values(solutions)):
                raise CheckError(f"{what} disagrees with {self.words}")

    @cached_property
    def _solutions(self) -> tuple[list[tuple[int, SymbolValues]], int]:
        system = _at_a_point(self.system)
        qsystem, (found, _, bits) = system.qsystem, solving.solve(system, _DIGITS, self.singular, self.seconds())
        with precision(bits):
            constants = {sympy.Symbol(name): ball_of_expression(c, {}) for name, c in qsystem.constants.items()}
            if self.system.free:
                constants[u] = ball_of_expression(qsystem.printed_u(self.system.paper), {})
            polynomials = ((s.multiplicity, acb_poly.from_roots(solving.all_roots(system, s))) for s in found)
            named = list(zip(system.symbols, qsystem.powers, strict=True))
            return [(m, constants | {s: Q[power] for s, power in named}) for m, Q in polynomials], bits


def _at_a_point(system: System) -> System:
    return replace(system, at=_POINT if system.free else system.at, paper=False)
