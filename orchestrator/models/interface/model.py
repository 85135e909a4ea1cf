"""A model, which gives each size (M, N) a polynomial, and its channels, in which transfer matrices sweep its lattice.

With u = i x, Z(u) = i^V z(x), where V is the number of vertices and z has rational coefficients.
Every method computes z, and `PartitionFunction` presents it as Z.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, ClassVar

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import InputError
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.parameters import Parameters
from orchestrator.models.interface.sector import Sector
from orchestrator.text.inputs import whole_number

MAX_DEGREE = 4_000_000
"""The transforms have room for three disjoint sets of this many points, and for no more."""


@dataclass(frozen=True)
class Model(Parameters):
    @property
    @abstractmethod
    def description(self) -> str:
        """Its name in a message, such as `the torus`."""

    @property
    @abstractmethod
    def channels(self) -> tuple[Channel, ...]:
        """Its channels. The first has the width M, and the sectors that `magnons` counts."""

    @abstractmethod
    def vertices(self, M: int, N: int) -> int:
        """Their number V."""

    def degree(self, M: int, N: int) -> int:
        """A bound on the degree of z at this size."""
        return self.vertices(M, N)

    @abstractmethod
    def bound(self, M: int, N: int) -> Bound:
        """A bound on the coefficients of z at this size."""

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> Mapping[str, bool]:
        """Exact facts about z, in words, and whether these degree + 1 coefficients obey each."""
        return {}

    @property
    def variables(self) -> tuple[str, ...]:
        return ("u",)

    @property
    def recipes(self) -> tuple[str, ...]:
        """The recipes of the `groebner` method that its templates have."""
        return ("tuned",)

    @property
    def remark(self) -> str | None:
        """What a user should know about these parameters before asking for z."""
        return None

    @property
    def shows_its_size(self) -> bool:
        """Whether `size_shown` can tell M and N from a polynomial's two lowest terms."""
        return False

    def size_shown(self, lowest: int, q: int, degree: int) -> tuple[int, int] | None:
        """The size from Z at x = q modulo q^2, for a large prime q, and a bound on Z's degree. None if none fits."""
        return None

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        names = " and ".join(channel.name for channel in self.channels)
        raise InputError(f"{self.description} has no {name} channel, only {names}")

    def narrow_channel(self, M: int, N: int) -> Channel:
        """The one of least width, whose condensation curves the zeros lie near."""
        return min(self.channels, key=lambda channel: channel.width_and_length(M, N)[0])

    def has_size(self, M: int, N: int) -> bool:
        return self.magnons is None or self.magnons in self.channels[0].magnon_numbers(M)

    def require_size(self, M: int, N: int) -> None:
        if not self.has_size(M, N):
            self.channels[0].chosen_sector(M, self.magnons)

    def broken_identity(self, M: int, N: int, z: Sequence[Rational]) -> str | None:
        """The first of the exact identities that these coefficients break, if any."""
        missing = self.degree(M, N) + 1 - len(z)
        if missing < 0:
            return f"the degree is at most {self.degree(M, N)}"
        identities = self.identities(M, N, [*z, *[0] * missing])
        return next((words for words, holds in identities.items() if not holds), None)


@dataclass(frozen=True)
class Channel(ABC):
    """The transfer matrix acts on the *width*, one of M and N, and is raised to the other, the *length*."""

    model: Model

    name: ClassVar[str]
    width_name: ClassVar[str]
    max_width: ClassVar[int]
    """The basis of a wider transfer matrix would not fit in a workstation's memory."""
    commutes: ClassVar[bool] = False
    """Whether its sectors declare their `Symmetries`."""
    locus_class: ClassVar[str | None] = None
    """Its `Locus`, as `module:class`. That takes SciPy, so it is imported when it is first needed."""

    @property
    def length_name(self) -> str:
        return "N" if self.width_name == "M" else "M"

    def size(self, width: int, length: int) -> tuple[int, int]:
        """The (M, N) of this width and length."""
        return (width, length) if self.width_name == "M" else (length, width)

    def width_and_length(self, M: int, N: int) -> tuple[int, int]:
        return self.size(M, N)

    def degree(self, width: int, length: int) -> int:
        return self.model.degree(*self.size(width, length))

    def bound(self, width: int, length: int) -> Bound:
        return self.model.bound(*self.size(width, length))

    @property
    def chart(self) -> Chart:
        """The variable in which zeros are sought. Any will do, and a fitting one is quicker. This has w = -b/a."""
        return Chart(-1, 1)

    def locus(self, width: int, representation: str = "exact") -> Locus:
        """Its condensation curves at this width, before they are traced."""
        if self.locus_class is None:
            raise InputError(f"no condensation curves are known for {self.model.description}")
        kind: type[Locus] = resolve_name(self.locus_class)
        return kind(self, width, representation)

    @abstractmethod
    def magnon_numbers(self, width: int) -> Sequence[int]:
        """The K of all the sectors."""

    @abstractmethod
    def sector(self, width: int, K: int) -> Sector: ...

    def splitting(self, width: int) -> tuple[int, Rational]:
        """The `order` and the `radicand` whose roots a prime must have for a sector to split into momenta."""
        symmetries = self.sector(1, self.magnon_numbers(1)[0]).lattice.symmetries if self.commutes else None
        return (width, symmetries.radicand) if symmetries else (1, 1)

    def sectors(self, width: int) -> list[Sector]:
        """The sectors that z is made of, by rising K."""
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
        if K is None and len(numbers) > 1:
            raise InputError(f"the {self.name} channel needs the number of magnons, {known}")
        number = whole_number(numbers[0] if K is None else K, "K", least)
        if number not in numbers:
            most = f"{self.width_name} = {width}" if numbers[-1] == width else f"{self.width_name} = {width} allows"
            raise InputError(f"K = {number} is more than {most}; the sectors are {known}")
        return self.sector(width, number)

    def __str__(self) -> str:
        return self.name


def value_at_minus_one(z: Sequence[Rational]) -> Rational:
    return sum(z[::2]) - sum(z[1::2])
