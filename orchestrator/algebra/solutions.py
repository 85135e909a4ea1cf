"""The result of `roots`, and its forms for printing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

from orchestrator.algebra.system import System

_RANKING = Context(prec=10)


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
    """All N if closed; if open, one of each pair u_k, -u_k."""
    eigenvalue: Approximation
    """The paper's Lambda_D or Lambda_c."""
    weight: Approximation | None
    """Closed only: Z = (-1)^(MN) sum of weight * eigenvalue^(2M+1). None at u = -2i and for coinciding solutions."""
    multiplicity: int
    labels: tuple[str, ...]
    """`singular`, `repeated roots`, `coinciding`; none for a regular solution. They are decided exactly."""

    def rank(self) -> tuple[Any, ...]:
        """Dominant eigenvalues come first. Moduli that differ only by rounding count as equal."""
        re, im = self.eigenvalue.re, self.eigenvalue.im
        return -_RANKING.plus(re * re + im * im), self.roots


@dataclass(frozen=True)
class Solutions(Sequence[Solution]):
    system: System
    digits: int
    solutions: tuple[Solution, ...]

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, index: Any) -> Any:
        return self.solutions[index]

    def as_json(self) -> dict[str, Any]:
        system = self.system
        solutions = [
            {
                "roots": [root.as_json() for root in s.roots],
                "eigenvalue": s.eigenvalue.as_json(),
                "weight": s.weight and s.weight.as_json(),
                "multiplicity": s.multiplicity,
                "labels": s.labels,
            }
            for s in self.solutions
        ]
        return system.about() | {"digits": self.digits, "solutions": solutions}

    def as_latex(self) -> str:
        rows = [
            rf"${', '.join(map(str, s.roots))}$ & ${s.eigenvalue}$ & ${s.weight or '-'}$ & {', '.join(s.labels)} \\"
            for s in self.solutions
        ]
        return "\n".join(
            [r"\begin{tabular}{llll}", r"roots & eigenvalue & weight & \\ \hline", *rows, r"\end{tabular}"]
        )

    def __str__(self) -> str:
        lines = []
        for number, s in enumerate(self.solutions, 1):
            notes = [*s.labels, *[f"multiplicity {s.multiplicity}"] * (s.multiplicity > 1)]
            lines.append(f"solution {number} ({', '.join(notes) or 'regular'})")
            lines += [f"  root        {root}" for root in s.roots] + [f"  eigenvalue  {s.eigenvalue}"]
            lines += [f"  weight      {s.weight or 'undefined'}"] * ("weight" in self.system.qsystem.quantities)
        return "\n".join(lines)
