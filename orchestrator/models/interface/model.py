"""A model: a lattice with its weights, which gives each size (M, N) a polynomial.

With u = i x, Z(u) = i^V z(x), where V is the number of vertices and z has rational coefficients.
Every method computes z, and `PartitionFunction` presents it as Z.
"""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import InputError
from orchestrator.models.interface.channel import Channel
from orchestrator.models.interface.definition import Definition

MAX_DEGREE = 4_000_000
"""The transforms have room for three disjoint sets of this many points, and for no more."""

_LONGEST_NAME = 60
_IN_NAMES = str.maketrans({"/": "o", "-": "m", ",": "_"})


@dataclass(frozen=True)
class Model(ABC):
    """Equal models have equal polynomials and one name, however their parameters were spelled."""

    magnons: int | None = field(default=None, kw_only=True)
    """If given, z is this one sector's trace, without its multiplicity."""

    geometry: ClassVar[str]
    options: ClassVar[tuple[str, ...]]
    """The parameters that the family takes, beside `geometry` and `magnons`."""

    @classmethod
    @abstractmethod
    def of(cls, magnons: int | None, **options: Any) -> Model:
        """From exact values of those of its `options` that differ from their defaults."""

    @property
    @abstractmethod
    def description(self) -> str:
        """For messages, as in `the torus`."""

    @property
    @abstractmethod
    def own_parameters(self) -> dict[str, Any]:
        """The options that differ from their defaults, apart from `magnons`, as texts or lists of texts."""

    @property
    @abstractmethod
    def channels(self) -> tuple[Channel, ...]:
        """The first has the width M, and the sectors that `magnons` counts."""

    @abstractmethod
    def vertices(self, M: int, N: int) -> int: ...

    def degree(self, M: int, N: int) -> int:
        """Of z, at most."""
        return self.vertices(M, N)

    @abstractmethod
    def bound(self, M: int, N: int) -> Bound: ...

    @abstractmethod
    def identities(self, M: int, N: int, z: Sequence[Rational]) -> Mapping[str, bool]:
        """Exact facts about z, in words, and whether these degree + 1 coefficients obey each."""

    @property
    @abstractmethod
    def definition(self) -> Definition:
        """The same model in the spin basis, built from its `parameters`. Every answer is compared with it."""

    @property
    def recipes(self) -> tuple[str, ...]:
        """Of the `groebner` method."""
        return ("tuned",)

    @property
    def bad_primes(self) -> int:
        """Work modulo a prime that divides this number would divide by zero."""
        return 1

    @property
    def remark(self) -> str | None:
        """What a user should know about these parameters before asking for z."""
        return None

    @property
    def shows_its_size(self) -> bool:
        """Whether `size_shown` can tell M and N from a polynomial's two lowest terms."""
        return False

    def size_shown(self, lowest: int, q: int, degree: int) -> tuple[int, int] | None:
        """From Z at x = q modulo q^2, for a large prime q, and a bound on Z's degree. None if no size fits."""
        return None

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that give this model, which are also its fields in JSON. The paper's has none."""
        return self.own_parameters | ({} if self.magnons is None else {"magnons": self.magnons})

    @property
    def caption(self) -> str:
        """Such as `geometry=torus, delta=3/2`."""
        return ", ".join(f"{key}={_text(value, ' ')}" for key, value in self.parameters.items())

    @property
    def name(self) -> str:
        """For files and folders, such as `torus_delta3o2`. The paper's is empty."""
        return file_name(self.parameters)

    def title(self, M: object, N: object) -> str:
        return f"Z(u, {M}, {N}{'; ' if self.parameters else ''}{self.caption})"

    def latex_title(self, M: object, N: object) -> str:
        return rf"Z(u, {M}, {N}; \text{{{self.caption}}})" if self.parameters else self.title(M, N)

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        names = " and ".join(channel.name for channel in self.channels)
        raise InputError(f"{self.description} has no {name} channel, only {names}")

    def narrow_channel(self, M: int, N: int) -> Channel:
        """The one of least width, whose condensation curves the zeros lie near."""
        return min(self.channels, key=lambda channel: channel.width_and_length(M, N)[0])

    def has_size(self, M: int) -> bool:
        return self.magnons is None or self.magnons in self.channels[0].magnon_numbers(M)

    def require_size(self, M: int) -> None:
        if not self.has_size(M):
            self.channels[0].chosen_sector(M, self.magnons)

    def broken_identity(self, M: int, N: int, z: Sequence[Rational]) -> str | None:
        """The first of the exact identities that these coefficients break, if any."""
        missing = self.degree(M, N) + 1 - len(z)
        if missing < 0:
            return f"the degree is at most {self.degree(M, N)}"
        identities = self.identities(M, N, [*z, *[0] * missing])
        return next((words for words, holds in identities.items() if not holds), None)


def file_name(parameters: Mapping[str, Any]) -> str:
    """Different parameters get different names, which are short and safe on any file system."""
    words = [value if key == "geometry" else key + _text(value, ",") for key, value in parameters.items()]
    name = "_".join(words).translate(_IN_NAMES)
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME // 2]}_{hashlib.sha256(name.encode()).hexdigest()[:32]}"


def _text(value: Any, separator: str) -> str:
    return separator.join(value) if isinstance(value, list) else str(value)


def value_at_minus_one(z: Sequence[Rational]) -> Rational:
    return sum(z[::2]) - sum(z[1::2])
