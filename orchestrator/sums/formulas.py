"""F and the weight as they were written: a list of parts, each made of earlier ones, with nothing multiplied out.

A part refers to another by its place in the list. Definitions have been put in and derivatives taken, and equal
parts stand once. The value of a part depends only on the solution, the parameter and its `free_roots`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

from orchestrator.arithmetic.numbers import GaussianRational


@dataclass(frozen=True)
class Number:
    value: GaussianRational


@dataclass(frozen=True)
class Unknown:
    index: int
    """Its place among the user's unknowns."""


@dataclass(frozen=True)
class Parameter:
    """The parameter, where it has been given no value."""


@dataclass(frozen=True)
class Sum:
    terms: tuple[int, ...]


@dataclass(frozen=True)
class Product:
    factors: tuple[int, ...]


@dataclass(frozen=True)
class Power:
    """The only part that can be infinite, since each division is a negative power."""

    base: int
    exponent: int
    text: str = field(default="", compare=False, repr=False)
    """For a message, such as `1/(y - z) in G(-1)`."""


@dataclass(frozen=True)
class Determinant:
    """That of a square matrix of parts, as in `jacobian`."""

    rows: tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Root:
    """A name that runs over the roots of a monic polynomial, with multiplicity."""

    coefficients: tuple[int, ...]
    """From the constant up, without the leading 1. They have no free roots, and there may be none."""
    paired: bool
    """Whether it takes one root of each pair ±y. The degree is then even, and the odd coefficients must vanish."""
    level: int
    """It tells apart the names that run at the same time: an inner one has a higher level."""
    other_than: int | None = None
    """A root with the same coefficients and pairing, whose position this one skips."""
    text: str = field(default="", compare=False, repr=False)
    """The polynomial's name."""


@dataclass(frozen=True)
class Delta:
    """1 if two roots with the same coefficients and pairing are at the same position, and else 0."""

    first: int
    second: int


@dataclass(frozen=True)
class OverRoots:
    """A sum or a product over one root, or with two roots over each pair once, or a determinant over two.

    In a pair, the second root is `other_than` the first, and the body must be symmetric.
    """

    operation: Literal["sum", "prod", "det"]
    roots: tuple[int, ...]
    body: int
    text: str = field(default="", compare=False, repr=False)


Part: TypeAlias = Number | Unknown | Parameter | Sum | Product | Power | Determinant | Root | Delta | OverRoots
_PLACES = ("terms", "factors", "base", "rows", "coefficients", "other_than", "first", "second", "roots", "body")
"""The fields that hold places."""


def operands(part: Part) -> tuple[int, ...]:
    """The places of the parts that this one is made of."""
    match part:
        case Sum(places) | Product(places):
            return places
        case Power(base):
            return (base,)
        case Determinant(rows):
            return tuple(entry for row in rows for entry in row)
        case Root(coefficients, other_than=other):
            return coefficients if other is None else (*coefficients, other)
        case Delta(first, second):
            return first, second
        case OverRoots(_, roots, body):
            return *roots, body
    return ()


def needed_by(parts: Sequence[Part], *places: int, stop_at: tuple[type, ...] = ()) -> list[int]:
    """The places of these parts and of all that they are made of, ascending."""
    needed, waiting = set[int](), list(places)
    while waiting:
        if (place := waiting.pop()) not in needed:
            needed.add(place)
            waiting += () if isinstance(parts[place], stop_at) else operands(parts[place])
    return sorted(needed)


def _renumbered(part: Part, new: Mapping[int, int]) -> Part:
    def moved(value: Any) -> Any:
        return tuple(map(moved, value)) if isinstance(value, tuple) else None if value is None else new[value]

    return replace(part, **{name: moved(value) for name, value in vars(part).items() if name in _PLACES})


@dataclass(frozen=True)
class Formulas:
    parts: tuple[Part, ...]
    """Only those that F or the weight needs."""
    F: int
    weight: int

    @classmethod
    def among(cls, parts: Sequence[Part], F: int, weight: int) -> Self:
        new = {old: place for place, old in enumerate(needed_by(parts, F, weight))}
        return cls(tuple(_renumbered(parts[old], new) for old in new), new[F], new[weight])

    @cached_property
    def free_roots(self) -> tuple[frozenset[int], ...]:
        """For each part, the places of the roots that it depends on. A root depends on the one that it skips."""
        found: list[frozenset[int]] = []
        for place, part in enumerate(self.parts):
            free = frozenset[int]().union(*(found[k] for k in operands(part)))
            if isinstance(part, Root):
                free |= {place}
            found.append(free - set(part.roots) if isinstance(part, OverRoots) else free)
        return tuple(found)

    def in_order(self, place: int) -> list[int]:
        """The places to evaluate for a part, ascending. What lies inside an `OverRoots` or a `Root` is left to it."""
        if place not in self._orders:
            self._orders[place] = needed_by(self.parts, place, stop_at=(OverRoots, Root))
        return self._orders[place]

    @cached_property
    def _orders(self) -> dict[int, list[int]]:
        return {}
