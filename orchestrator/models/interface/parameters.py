"""The values of a model's options, and the names and titles that follow from them."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.options import DEFAULT_GEOMETRY, Family

_LONGEST_NAME = 60
_IN_NAMES = str.maketrans({"/": "o", "-": "m", ",": "_"})


@dataclass(frozen=True)
class Parameters(ABC):
    """As much of a model as its sectors see. A family adds one field for each of its options.

    Equal models have equal polynomials and one name, however their options were spelled.
    """

    magnons: int | None = field(default=None, kw_only=True)
    """If given, z is this one sector's trace, without its multiplicity."""

    family: ClassVar[Family]
    defined_by: ClassVar[type[Definition]]

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The model with these exact values. A family may refuse some here, or replace them by equivalent ones."""
        return cls(**values)

    @property
    @abstractmethod
    def bad_primes(self) -> int:
        """Work modulo a prime that divides this number would divide by zero."""

    @property
    def definition(self) -> Definition:
        """The model that the title names, in the spin basis. Every answer is compared with it."""
        return self.defined_by(**self.parameters)

    @property
    def geometry(self) -> str:
        return self.family.geometry

    @property
    def changed_options(self) -> dict[str, Any]:
        """The options that differ from their defaults, as texts or lists of texts."""
        values = {option.name: getattr(self, option.name) for option in self.family.options}
        changed = {o.name: values[o.name] for o in self.family.options if values[o.name] != o.default(values)}
        return {name: list(map(str, v)) if isinstance(v, tuple) else str(v) for name, v in changed.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that give this model, which are also its fields in JSON. The paper's has none."""
        geometry = {} if self.geometry == DEFAULT_GEOMETRY else {"geometry": self.geometry}
        return geometry | self.changed_options | ({} if self.magnons is None else {"magnons": self.magnons})

    @property
    def caption(self) -> str:
        """The parameters for a reader, such as `geometry=torus, delta=3/2`."""
        return ", ".join(f"{key}={_text(value, ' ')}" for key, value in self.parameters.items())

    @property
    def name(self) -> str:
        """The parameters for files and folders, such as `torus_delta3o2`. The paper's name is empty."""
        return file_name(self.parameters)

    @property
    def variables(self) -> tuple[str, ...]:
        return ("u",)

    def arguments(self, M: object, N: object) -> str:
        return f"u, {M}, {N}" if "u" in self.variables else f"{M}, {N}"

    def title(self, M: object, N: object) -> str:
        return f"Z({self.arguments(M, N)}{'; ' if self.parameters else ''}{self.caption})"

    def latex_title(self, M: object, N: object) -> str:
        return rf"Z({self.arguments(M, N)}; \text{{{self.caption}}})" if self.parameters else self.title(M, N)


def file_name(parameters: Mapping[str, Any]) -> str:
    """A name that is short and safe on any file system, and that differs for different parameters."""
    words = [value if key == "geometry" else key + _text(value, ",") for key, value in parameters.items()]
    name = "_".join(words).translate(_IN_NAMES)
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[: _LONGEST_NAME // 2]}_{hashlib.sha256(name.encode()).hexdigest()[:32]}"


def _text(value: Any, separator: str) -> str:
    return separator.join(value) if isinstance(value, list) else str(value)
