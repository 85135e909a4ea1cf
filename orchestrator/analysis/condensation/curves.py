"""Condensation curves and their special points, in the plane of u."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from typing import Any

from orchestrator.analysis.window import window_of
from orchestrator.base.files import PathLike
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.families import PARAMETERS
from orchestrator.models.interface.locus import Dominant, Locus

_RESOLUTION = 2e-8


def _pairs(points: Iterable[complex]) -> list[list[float]]:
    return [[point.real, point.imag] for point in points]


def _columns(u: complex) -> str:
    return f"{u.real:z.8f} {u.imag:z.8f}"


def _points(pairs: Iterable[list[float]]) -> tuple[complex, ...]:
    return tuple(complex(*pair) for pair in pairs)


@dataclass(frozen=True)
class Branch:
    """A polyline. Left and right are as seen going along it."""

    points: tuple[complex, ...]
    left: Dominant
    right: Dominant

    def __post_init__(self) -> None:
        """Drop any point that would be printed as the one before it."""
        onward = (after for before, after in pairwise(self.points) if abs(after - before) > _RESOLUTION)
        object.__setattr__(self, "points", (*self.points[:1], *onward))


@dataclass(frozen=True)
class SpecialPoints:
    """u_c and u_star in the open channel, and u_e in the closed. None where the width has no such point."""

    channel: str
    size: int
    points: Mapping[str, complex | None]

    def __getitem__(self, name: str) -> complex | None:
        return self.points[name]

    def as_json(self) -> dict[str, Any]:
        points = {name: None if u is None else [u.real, u.imag] for name, u in self.points.items()}
        return {"channel": self.channel, "size": self.size, **points}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> SpecialPoints:
        points = {name: pair and complex(*pair) for name, pair in data.items() if name.startswith("u_")}
        return cls(data["channel"], data["size"], points)

    def __str__(self) -> str:
        texts = {name: "none" if u is None else f"{u:z.8f}".replace("j", "i") for name, u in self.points.items()}
        return "\n".join(f"{name} = {text}" for name, text in texts.items())


@dataclass(frozen=True, repr=False)
class Curves:
    """The locus where two eigenvalues dominate together. `size` is the width: N if closed, and else M."""

    channel: str
    size: int
    representation: str
    branches: tuple[Branch, ...]
    t_points: tuple[complex, ...]
    end_points: tuple[complex, ...]
    special: SpecialPoints
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """The model's parameters. The paper's has none."""
    checks: tuple[str, ...] = field(default=(), compare=False)

    @property
    def locus(self) -> Locus:
        return Locus.of(*channel_and_width(self.channel, self.size, **self.parameters), self.representation)

    @property
    def title(self) -> str:
        return self.locus.title

    def strokes(self) -> list[tuple[str | None, Sequence[complex]]]:
        """Each branch's polyline, after its legend in a plot, which is None for a plain curve."""
        legend = self.locus.legend
        return [(legend(branch.left, branch.right), branch.points) for branch in self.branches]

    def plot(self, path: PathLike, *, window: Sequence[Any] | None = None) -> None:
        """Draw the curves as PNG, PDF or SVG. The window is (left, right, bottom, top) in u."""
        from orchestrator.analysis.plots import Panel, draw

        draw(path, [Panel(self.title, self, window=window_of(window))])

    def as_json(self) -> dict[str, Any]:
        rows = [{"points": _pairs(b.points), "left": asdict(b.left), "right": asdict(b.right)} for b in self.branches]
        return self.special.as_json() | {
            **self.parameters,
            "representation": self.representation,
            "branches": rows,
            "t_points": _pairs(self.t_points),
            "end_points": _pairs(self.end_points),
            **({"checks": list(self.checks)} if self.checks else {}),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Curves:
        rows = (Branch(_points(b["points"]), Dominant(**b["left"]), Dominant(**b["right"])) for b in data["branches"])
        return cls(
            channel=data["channel"],
            size=data["size"],
            representation=data["representation"],
            branches=tuple(rows),
            t_points=_points(data["t_points"]),
            end_points=_points(data["end_points"]),
            special=SpecialPoints.from_json(data),
            parameters={name: data[name] for name in data if name in PARAMETERS},
            checks=tuple(data.get("checks", ())),
        )

    def __repr__(self) -> str:
        return f"<curves, {self.title}: {len(self.branches)} branches>"

    def __str__(self) -> str:
        """Columns that gnuplot reads, with a blank line between branches."""
        counts = f"{len(self.branches)} branches, {len(self.t_points)} T-points, {len(self.end_points)} end-points"
        lines = [f"# {line}" for line in (f"{self.title}: {counts}", *str(self.special).splitlines())]
        for kind, points in (("T-point", self.t_points), ("end-point", self.end_points)):
            lines += [f"# {kind} {_columns(u)}" for u in points]
        for branch in self.branches:
            lines += ["", f"# left: {branch.left.sector}, right: {branch.right.sector}"]
            lines += map(_columns, branch.points)
        return "\n".join(lines)
