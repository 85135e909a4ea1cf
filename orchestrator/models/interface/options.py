"""How a family declares itself and its options. This module imports no library, so that `--help` is quick."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Option:
    """One rational, several, or a text. Its flag, keyword, campaign key, JSON field, title and store name follow.

    The family's model has a field of this name, which holds an `mpq`, a tuple of them, or that text.
    """

    name: str
    placeholders: tuple[str, ...]
    """What `--help` calls each number."""
    help: str
    default: Callable[[Mapping[str, Any]], Any]
    """Gives the default from the values of the options that the family lists before this one."""
    read: Callable[[Any], str] | None = None
    """For an option that is a text and no number: gives its one spelling, or raises InputError."""


@dataclass(frozen=True)
class ChannelName:
    """A word that `--channel` takes. With a `help`, it is also a flag that gives the width, as in `--open M`."""

    name: str
    width_name: str
    help: str | None


@dataclass(frozen=True)
class Family:
    """Models that differ only in the values of their options."""

    model: str
    """Its `Model`, as `module:class`. It is imported when it is first needed."""
    geometry: str
    channels: tuple[ChannelName, ...]
    """Those that its models may have."""
    options: tuple[Option, ...]

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The value of each of its options: the one given, or else the default."""
        values: dict[str, Any] = {}
        for option in self.options:
            values[option.name] = given[option.name] if option.name in given else option.default(values)
        return values


def require_distinct(families: Sequence[Family], reserved: Sequence[str]) -> None:
    """Refuse a table in which a name has two meanings, since one family would then answer for another.

    Families may share an `Option`, and those of one geometry a `ChannelName`.
    """
    meanings: dict[str, object] = dict.fromkeys(reserved)
    for number, family in enumerate(families):
        options: list[tuple[str, object]] = [(option.name, option) for option in family.options]
        for name, meaning in options + [(channel.name, (family.geometry, channel)) for channel in family.channels]:
            if meanings.setdefault(name, meaning) != meaning:
                raise ValueError(f"{family.model} declares the name {name!r}, which already has another meaning")
        for earlier in families[:number]:
            if earlier.geometry == family.geometry and set(family.options) <= set(earlier.options):
                raise ValueError(f"{family.model} has no geometry or option that tells it from {earlier.model}")


DEFAULT_GEOMETRY = "cylinder"
DELTA = Option("delta", ("D",), "the anisotropy, a rational such as 3/2 or -0.25, or `free` (default: 1)", lambda _: 1)
FREE = "free"
LETTERS = ("a", "b", "c")
"""What stands for a Delta, and for each of the weights, that is left free."""
