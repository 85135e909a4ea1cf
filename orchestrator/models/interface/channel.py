"""A channel: a direction in which a transfer matrix sweeps the lattice."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import InputError
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.sector import Sector
from orchestrator.text.inputs import whole_number

if TYPE_CHECKING:
    from orchestrator.models.interface.locus import Locus
    from orchestrator.models.interface.model import Model


@dataclass(frozen=True)
class Channel(ABC):
    """The transfer matrix acts on the *width*, one of M and N, and is raised to the other, the *length*."""

    model: Model

    name: ClassVar[str]
    width_name: ClassVar[str] = "M"
    max_width: ClassVar[int]
    """The basis of a wider transfer matrix would not fit in a workstation's memory."""

    @property
    def length_name(self) -> str:
        return "N" if self.width_name == "M" else "M"

    def size(self, width: int, length: int) -> tuple[int, int]:
        """(M, N)"""
        return (width, length) if self.width_name == "M" else (length, width)

    def width_and_length(self, M: int, N: int) -> tuple[int, int]:
        return self.size(M, N)

    def degree(self, width: int, length: int) -> int:
        return self.model.degree(*self.size(width, length))

    def bound(self, width: int, length: int) -> Bound:
        return self.model.bound(*self.size(width, length))

    @property
    @abstractmethod
    def chart(self) -> Chart: ...

    @abstractmethod
    def locus(self, width: int, representation: str = "exact") -> Locus:
        """The condensation curves. Their module imports SciPy, so it is loaded only here."""

    @abstractmethod
    def magnon_numbers(self, width: int) -> Sequence[int]:
        """The K of all the sectors."""

    @abstractmethod
    def sector(self, width: int, K: int) -> Sector: ...

    @property
    def commutes(self) -> bool:
        """As its sectors do."""
        return self.sector(1, self.magnon_numbers(1)[0]).commutes

    def shift_order(self, width: int) -> int:
        """Modulo a prime that is 1 modulo this, a sector splits into momenta."""
        return width if self.commutes else 1

    def sectors(self, width: int) -> list[Sector]:
        """Those that z is made of, by rising K."""
        numbers = self.magnon_numbers(width) if self.model.magnons is None else [self.model.magnons]
        return [sector for K in numbers if (sector := self.sector(width, K)).multiplicity]

    def lattice_terms(self, width: int) -> dict[Sector, Rational]:
        """z as a weighted sum over sectors that have circuits."""
        weights: dict[Sector, Rational] = defaultdict(int)
        for sector in self.sectors(width):
            for sign, part in sector.parts:
                weights[part] += sign * sector.multiplicity
        return {part: weight for part, weight in weights.items() if weight}

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        """The sector that a user names. K may be None where the channel has no choice."""
        numbers = self.magnon_numbers(width)
        known = f"K = {least} to {numbers[-1]}"
        if K is None:
            raise InputError(f"the {self.name} channel needs the number of magnons, {known}")
        number = whole_number(K, "K", least)
        if number not in numbers:
            most = f"{self.width_name} = {width}" if numbers[-1] == width else f"{self.width_name} = {width} allows"
            raise InputError(f"K = {number} is more than {most}; the sectors are {known}")
        return self.sector(width, number)

    def __str__(self) -> str:
        return self.name
