"""Zeros as decimal discs in the plane of u."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from orchestrator.analysis.window import window_of
from orchestrator.base.files import PathLike
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.text.notation import to_decimal

if TYPE_CHECKING:
    from orchestrator.analysis.condensation.curves import Curves


@dataclass(frozen=True)
class Zero:
    """The closed disc of this radius around re + i im holds exactly one zero, of this multiplicity."""

    re: Decimal
    im: Decimal
    radius: Decimal
    multiplicity: int

    def __complex__(self) -> complex:
        return complex(self.re, self.im)

    def row(self) -> tuple[str, str, str, int]:
        return f"{self.re:f}", f"{self.im:f}", f"{self.radius:e}" if self.radius else "0", self.multiplicity

    def as_json(self) -> dict[str, Any]:
        return dict(zip(_COLUMNS, self.row(), strict=True))


@dataclass(frozen=True, repr=False)
class Zeros(Sequence[Zero]):
    """All zeros of Z(u, M, N), in disjoint discs of radius below 10^-digits max(1, |u|)."""

    M: int
    N: int
    digits: int
    zeros: tuple[Zero, ...]
    model: Model = PAPER
    checks: tuple[str, ...] = field(default=(), compare=False)

    @property
    def channel(self) -> str:
        """The channel whose condensation curves the zeros lie near."""
        return self.model.narrow_channel(self.M, self.N).name

    @property
    def width(self) -> int:
        return self.model.channel(self.channel).width_and_length(self.M, self.N)[0]

    def __len__(self) -> int:
        return len(self.zeros)

    def __getitem__(self, index: Any) -> Any:
        return self.zeros[index]

    def plot(self, path: PathLike, curves: Curves | None = None, *, window: Sequence[Any] | None = None) -> None:
        """Draw the zeros, over condensation curves if given, as PNG, PDF or SVG. See `Curves.plot` for the window."""
        from orchestrator.analysis.plots import Panel, draw

        title = ", ".join(filter(None, (f"$M = {self.M}$, $N = {self.N}$", self.model.caption)))
        zeros = [complex(zero) for zero in self.zeros]
        draw(path, [Panel(title, curves, zeros, window_of(window), variable=self.model.variables[0])])

    def as_json(self) -> dict[str, Any]:
        about = {
            "M": self.M,
            "N": self.N,
            **self.model.parameters,
            "variable": self.model.variables[0],
            "digits": self.digits,
        }
        return about | {"checks": list(self.checks), "zeros": [zero.as_json() for zero in self.zeros]}

    def as_csv(self) -> str:
        return "\n".join(table_lines(self.zeros, ","))

    def __str__(self) -> str:
        heading = f"# zeros of {self.model.title(self.M, self.N)}\n" if self.model.parameters else ""
        return heading + "# " + "\n".join(table_lines(self.zeros, " "))

    def __repr__(self) -> str:
        return f"<{len(self)} distinct zeros of {self.model.title(self.M, self.N)}, to {self.digits} digits>"


_COLUMNS = ("re", "im", "radius", "multiplicity")


def table_lines(zeros: Sequence[Zero], separator: str) -> Iterator[str]:
    """The names of the columns, and then a line for each zero."""
    return (separator.join(map(str, row)) for row in (_COLUMNS, *(zero.row() for zero in zeros)))


def in_decimals(places: int, rows: Sequence[Sequence[Any]]) -> tuple[Zero, ...]:
    """The zeros from the form in which they are stored."""
    return tuple(
        Zero(to_decimal(re, places), to_decimal(im, places), to_decimal(r, places), m) for re, im, r, m in rows
    )
