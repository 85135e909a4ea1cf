"""The result of `roots`, and its forms for printing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import sympy

from orchestrator.algebra.system import System
from orchestrator.text.symbolic import latex, plain


@dataclass(frozen=True, order=True)
class Approximation:
    """Within 10^-digits of the true value."""

    re: Decimal
    im: Decimal

    def __complex__(self) -> complex:
        return complex(self.re, self.im)

    def as_json(self) -> list[str]:
        return [f"{self.re:f}", f"{self.im:f}"]

    def __str__(self) -> str:
        return f"{self.re:f}{self.im:+f}i"


@dataclass(frozen=True)
class Solution:
    roots: tuple[Approximation, ...]
    """The roots of Q. Where the open channel has pairs u_k, -u_k, one of each."""
    eigenvalue: Approximation | None
    """The transfer matrix's, as the paper's Lambda_D or Lambda_c. None on the torus if no u was given."""
    weight: Approximation | None
    """Closed only: Z = (-1)^(MN) sum of weight * eigenvalue^(2M+1). None at u = -2i and for coinciding solutions."""
    multiplicity: int
    labels: tuple[str, ...]
    """`singular`, `repeated roots`, `coinciding`; none for a regular solution. They are decided exactly."""
    momentum: int | None = None
    """Torus only: the k from 0 to M-1 of the momentum 2 pi k / M."""
    energy: Decimal | Approximation | None = None
    """Torus only: of the sum of Sx Sx + Sy Sy + delta (Sz Sz - 1/4) over neighbours. With a twist it is complex."""


@dataclass(frozen=True)
class Solutions(Sequence[Solution]):
    system: System
    digits: int
    solutions: tuple[Solution, ...]
    checks: tuple[str, ...] = field(default=(), compare=False)

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, index: Any) -> Any:
        return self.solutions[index]

    def as_json(self) -> dict[str, Any]:
        about = self.system.about() | {"digits": self.digits, "checks": list(self.checks)}
        return about | {"solutions": list(map(_as_json, self.solutions))}

    def as_latex(self) -> str:
        names = self.system.qsystem.quantities
        names = ("eigenvalue", "weight") if names == ("eigenvalue",) else names  # one table serves both channels
        lines = [rf"\begin{{tabular}}{{{'l' * (len(names) + 2)}}}", " & ".join(["roots", *names]) + r" & \\ \hline"]
        for s in self.solutions:
            cells = [", ".join(map(str, s.roots)), *(self._shown(s, name, latex) for name in names)]
            lines.append(" & ".join([*(f"${cell or '-'}$" for cell in cells), ", ".join(s.labels)]) + r" \\")
        return self.system.latex_title() + "\n".join([*lines, r"\end{tabular}"])

    def __str__(self) -> str:
        lines = [self.system.title] if self.system.sector.model.parameters else []
        for number, s in enumerate(self.solutions, 1):
            notes = [*s.labels, *[f"multiplicity {s.multiplicity}"] * (s.multiplicity > 1)]
            lines.append(f"solution {number} ({', '.join(notes) or 'regular'})")
            lines += [f"  root        {root}" for root in s.roots]
            lines += [
                f"  {name:<12}{self._shown(s, name, plain) or 'undefined'}" for name in self.system.qsystem.quantities
            ]
        return "\n".join(lines)

    def _shown(self, solution: Solution, name: str, printer: Callable[[Any], str]) -> str | None:
        if (value := getattr(solution, name)) is None:
            return None
        if name == "momentum":
            return printer(2 * sympy.pi * value / self.system.sector.width)
        return f"{value:f}" if isinstance(value, Decimal) else str(value)


def _as_json(solution: Solution) -> dict[str, Any]:
    chain: dict[str, Any] = {}
    if (E := solution.energy) is not None:
        chain = {"momentum": solution.momentum, "energy": E.as_json() if isinstance(E, Approximation) else f"{E:f}"}
    return {
        "roots": [root.as_json() for root in solution.roots],
        "eigenvalue": solution.eigenvalue and solution.eigenvalue.as_json(),
        "weight": solution.weight and solution.weight.as_json(),
        "multiplicity": solution.multiplicity,
        "labels": solution.labels,
    } | chain
