"""Condensation curves and their special points, in the plane of u."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from orchestrator.base.files import PathLike


def _pairs(points: Iterable[complex]) -> list[list[float]]:
    return [[point.real, point.imag] for point in points]


def _points(pairs: Iterable[list[float]]) -> tuple[complex, ...]:
    return tuple(complex(*pair) for pair in pairs)


@dataclass(frozen=True)
class Dominant:
    """The dominant eigenvalue on one side of a branch."""

    sector: str
    """Such as `K=3`, `momentum 1`, or the name of a representation that is not split."""
    multiplicity: int


@dataclass(frozen=True)
class Branch:
    """A polyline. Left and right are as seen going along it."""

    points: tuple[complex, ...]
    left: Dominant
    right: Dominant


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
        return "\n".join(
            f"{name} = {'none' if u is None else f'{u:.8f}'.replace('j', 'i')}" for name, u in self.points.items()
        )


@dataclass(frozen=True, repr=False)
class Curves:
    """The locus where two eigenvalues dominate together. `size` is M if open and N if closed."""

    channel: str
    size: int
    representation: str
    branches: tuple[Branch, ...]
    t_points: tuple[complex, ...]
    end_points: tuple[complex, ...]
    special: SpecialPoints

    @property
    def title(self) -> str:
        return f"open, M = {self.size}" if self.channel == "open" else f"closed, N = {self.size}, {self.representation}"

    def strokes(self) -> list[tuple[int, str, Sequence[complex]]]:
        """The branches as a plot takes them: see `plots.Drawable`."""
        return [(*self._kind(branch), branch.points) for branch in self.branches]

    def _kind(self, branch: Branch) -> tuple[int, str]:
        """By the most unusual eigenvalue that dominates beside the branch."""
        if self.channel == "closed":
            degenerate = sum(side.multiplicity > 1 for side in (branch.left, branch.right))
            return degenerate, ("curve", "degenerate on one side", "degenerate on both sides")[degenerate]
        sectors = [int(side.sector.removeprefix("K=")) for side in (branch.left, branch.right)]
        lowest = min(sectors) or self.size
        return self.size - lowest, "curve" if lowest == self.size else f"beside sector $K = {lowest}$"

    def plot(self, path: PathLike) -> None:
        """Draw the curves as PNG, PDF or SVG."""
        from orchestrator.analysis.plots import Panel, draw

        draw(path, [Panel(self.title, self)])

    def as_json(self) -> dict[str, Any]:
        return self.special.as_json() | {
            "representation": self.representation,
            "branches": [
                {"points": _pairs(b.points), "left": asdict(b.left), "right": asdict(b.right)} for b in self.branches
            ],
            "t_points": _pairs(self.t_points),
            "end_points": _pairs(self.end_points),
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Curves:
        branches = tuple(
            Branch(_points(b["points"]), Dominant(**b["left"]), Dominant(**b["right"])) for b in data["branches"]
        )
        marked = _points(data["t_points"]), _points(data["end_points"])
        return cls(
            data["channel"], data["size"], data["representation"], branches, *marked, SpecialPoints.from_json(data)
        )

    def __repr__(self) -> str:
        return f"<curves, {self.title}: {len(self.branches)} branches>"

    def __str__(self) -> str:
        """Columns that gnuplot reads, with a blank line between branches."""
        counts = f"{len(self.branches)} branches, {len(self.t_points)} T-points, {len(self.end_points)} end-points"
        lines = [f"# {line}" for line in (f"{self.title}: {counts}", *str(self.special).splitlines())]
        for kind, points in (("T-point", self.t_points), ("end-point", self.end_points)):
            lines += [f"# {kind} {u.real:.8f} {u.imag:.8f}" for u in points]
        for branch in self.branches:
            lines += ["", f"# left: {branch.left.sector}, right: {branch.right.sector}"]
            lines += [f"{u.real:.8f} {u.imag:.8f}" for u in branch.points]
        return "\n".join(lines)
