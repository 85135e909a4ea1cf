"""What `sum_over_solutions` returns."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

from orchestrator.analysis.zeros import approximation
from orchestrator.analysis.zeros.discs import Zero, in_decimals
from orchestrator.analysis.zeros.finder import discs_of
from orchestrator.answers.partition_function import NOTEBOOK_DIGITS
from orchestrator.engine.codec import key_of
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError
from orchestrator.sums import writing
from orchestrator.sums.listing import ListedSolution
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.text.inputs import digit_count, one_of, whole_number
from orchestrator.text.numbers import GaussianRational


@dataclass(frozen=True, repr=False)
class SumOverSolutions:
    """The sum of weight * F^N over the solutions, for each N, with the record of how it was checked."""

    count: int
    """The number of solutions, with multiplicity."""
    sums: Mapping[int, RationalFunction] = field(hash=False)
    parameter: str | None
    at: GaussianRational | None
    solutions: tuple[ListedSolution, ...] | None = field(default=None, hash=False)
    checks: tuple[str, ...] = field(default=(), compare=False)
    versions: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    symbol: Any = field(default=None, compare=False)
    """The caller's sympy symbol for the parameter, if it gave one."""

    def to_sympy(self, N: int | None = None) -> Any:
        """The sum at N as a sympy expression. N may be left out if there is only one."""
        import sympy

        from orchestrator.text.symbolic import polynomial_expression

        symbol = sympy.Symbol(self.parameter or "x") if self.symbol is None else self.symbol
        top, bottom = (polynomial_expression(f, symbol) for f in self._chosen(N))
        return top if bottom == 1 else top / bottom

    def zeros(self, N: int | None = None, digits: int = 10, **options: Unpack[Options]) -> tuple[Zero, ...]:
        """The zeros of the numerator at N, each proven to lie in a disc of radius below 10^-digits max(1, |x|)."""
        f, digits = self._chosen(N).numerator, digit_count(digits)
        if not any(f[-1]):
            raise InputError("the sum is 0 everywhere, so there are no zeros to list")
        with Workspace(options) as workspace:
            workspace.settings.require_within_limits(
                "finding the zeros", cost := approximation.estimate(len(f), digits)
            )
            with workspace.job(f"sum_zeros_{key_of(f, digits)}", "zeros of the sum", cost.seconds) as job:
                return in_decimals(*discs_of(job, f, digits, "the sum"))

    def as_json(self) -> dict[str, Any]:
        def strings(function: RationalFunction) -> dict[str, Any]:
            return {name: [[str(a), str(b)] for a, b in f] for name, f in function._asdict().items()}

        about: dict[str, Any] = {"count": self.count, "parameter": self.parameter, "at": self.at and self.at.as_json()}
        about |= {"checks": list(self.checks), "versions": dict(self.versions)}
        listed = {} if self.solutions is None else {"solutions": list(map(_solution_as_json, self.solutions))}
        return about | listed | {"sums": [{"N": N, **strings(function)} for N, function in self.sums.items()]}

    def pieces(self, format: str) -> Iterator[str]:
        """The text of an export, piece by piece. Only text and JSON have the solutions."""
        format, variable = one_of(format, "format", writing.FORMATS), self.parameter or "x"
        if format == "json":
            yield json.dumps(self.as_json()) + "\n"
        elif format == "text":
            yield f"# {self._heading}\n"
            yield from writing.text(self.sums, variable)
            yield from (line for item in enumerate(self.solutions or (), 1) for line in _solution_lines(*item))
        else:
            yield from (
                writing.latex(self.sums, variable)
                if format == "latex"
                else writing.program(self.sums, variable, format)
            )

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        parts = (part for function in self.sums.values() for f in function for pair in f for part in pair)
        return sum(c.numerator.bit_length() + c.denominator.bit_length() - 1 for c in parts) * 3 // 10

    def _repr_latex_(self) -> str | None:
        """A notebook shows short sums in full, and `repr` for long ones."""
        if self.digits > NOTEBOOK_DIGITS:
            return None
        rows = []
        for N, function in self.sums.items():
            top, bottom = (" ".join(writing.latex_terms(f, self.parameter or "x")) for f in function)
            rows.append(f"S_{{{N}}} &= " + (top if bottom == "1" else rf"\frac{{{top}}}{{{bottom}}}"))
        return r"$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$"

    def __str__(self) -> str:
        return "".join(self.pieces("text")).rstrip()

    def __repr__(self) -> str:
        return f"<sums over {self._heading}, for N = {', '.join(map(str, self.sums))}>"

    @property
    def _heading(self) -> str:
        return f"{self.count} solution{'s' * (self.count != 1)}" + (
            f" at {self.parameter} = {self.at}" if self.at else ""
        )

    def _chosen(self, N: Any) -> RationalFunction:
        number = next(iter(self.sums)) if N is None and len(self.sums) == 1 else N
        if number is None or (number := whole_number(number, "N", least=0)) not in self.sums:
            raise InputError(f"choose one N of {', '.join(map(str, self.sums))[:200]}")
        return self.sums[number]


def _solution_as_json(s: ListedSolution) -> dict[str, Any]:
    values = {name: value.as_json() for name, value in s.values.items()}
    return {"values": values, "F": s.F.as_json(), "weight": s.weight.as_json(), "multiplicity": s.multiplicity}


def _solution_lines(number: int, s: ListedSolution) -> Iterator[str]:
    yield f"solution {number}" + f" (multiplicity {s.multiplicity})" * (s.multiplicity > 1) + "\n"
    yield from (f"  {name:<11} {value}\n" for name, value in (*s.values.items(), ("F", s.F), ("weight", s.weight)))
