"""How a family declares itself and its options. This module imports no library, so that `--help` is quick."""

from collections.abc import Callable, Mapping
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
class Family:
    """Models that differ only in the values of their options."""

    model: str
    """Its `Model`, as `module:class`. It is imported when it is first needed."""
    geometry: str
    channels: tuple[str, ...]
    """The names that its models' channels may have."""
    options: tuple[Option, ...]

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The value of each of its options: the one given, or else the default."""
        values: dict[str, Any] = {}
        for option in self.options:
            values[option.name] = given[option.name] if option.name in given else option.default(values)
        return values


DEFAULT_GEOMETRY = "cylinder"
DELTA = Option("delta", ("D",), "the anisotropy, a rational such as 3/2 or -0.25, or `free` (default: 1)", lambda _: 1)
FREE = "free"
LETTERS = ("a", "b", "c")
"""What stands for a Delta, and for each of the weights, that is left free."""
