"""What `sum_over_solutions` returns, and how it is written for other programs."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, Unpack

from orchestrator.answers import NOTEBOOK_DIGITS
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.engine.settings import Options
from orchestrator.engine.store import key_of
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError
from orchestrator.formats.writers import PROGRAMS, in_ascii, in_latex, in_program, in_terms
from orchestrator.sums.problem import MAX_POWER
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.text.inputs import digit_count, one_of, whole_number
from orchestrator.text.notation import LATEX, Coefficients, breakable, display, terms

if TYPE_CHECKING:
    from orchestrator.analysis.zeros.zeros import Zero
    from orchestrator.sums.listing import ListedSolution

_ASSIGNMENTS = {
    "mathematica": ("count = {};\n", "S[{}] = (", ") / (", ");\n"),
    "singular": ("int count = {};\n", "poly S{}numerator = ", ";\npoly S{}denominator = ", ";\n"),
    "pari": ("count = {};\n", "S{} = ", " / ", ";\n"),
}
"""The number of solutions; then what stands before, between and after a sum's numerator and denominator, given N."""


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
        from orchestrator.analysis.zeros import approximation
        from orchestrator.analysis.zeros.zeros import discs_of, in_decimals

        f, digits = self._chosen(N).numerator, digit_count(digits)
        if not any(f[-1]):
            raise InputError("the sum is 0 everywhere, so there are no zeros to list")
        with Workspace(options) as workspace:
            cost = approximation.estimate(len(f), digits)
            workspace.settings.require_within_limits("finding the zeros", cost)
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
        """The text of an export, piece by piece."""
        format = one_of(format, "format", ("text", "json", "latex", *PROGRAMS))
        if format == "json":
            return iter([json.dumps(self.as_json()) + "\n"])
        return self._text() if format == "text" else self._latex() if format == "latex" else self._program(format)

    def _text(self) -> Iterator[str]:
        yield f"# {self._heading}\n"
        for N, function in self.sums.items():
            yield from chain([f"S({N}) = "], _quotient(function, self._plain, ")\n  / ("), "\n")
        yield from self._solution_lines()

    def _plain(self, f: Coefficients) -> Iterator[str]:
        return in_terms(f, self.parameter or "x")

    def _latex(self) -> Iterator[str]:
        """A fraction is not stacked, so that it can break across lines."""

        def polynomial(f: Coefficients) -> Iterator[str]:
            return (piece for term in self._latex_terms(f) for piece in breakable(term))

        yield f"% {in_ascii(self._heading)}\n"
        equations = [chain([f"S_{{{N}}} ="], _quotient(f, polynomial, ") / (")) for N, f in self.sums.items()]
        yield from display(equations or [[rf"\text{{solutions}} = {self.count}"]])
        yield "\n"
        if self.solutions:
            yield from chain(["\\begin{verbatim}\n"], map(in_ascii, self._solution_lines()), ["\\end{verbatim}\n"])

    def _latex_terms(self, f: Coefficients) -> Iterator[str]:
        name = in_latex(self.parameter or "x")
        return terms(f, replace(LATEX, variable=name, unit=r"\mathrm{i}" if name == "i" else "i"))

    def _program(self, format: str) -> Iterator[str]:
        """The solutions are decimals, which Singular's ring cannot hold. So they are comments, in every program."""
        name = self.parameter or "x"
        x, program, (counted, before, between, after) = in_program(name, format), PROGRAMS[format], _ASSIGNMENTS[format]
        if x.endswith(("_", "$")) and not self.at:
            warnings.warn(f"{name} may mean something else in {format}, so the export calls it {x}", stacklevel=2)
        yield program.comment.format(f"Sums over {in_ascii(self._heading)} by sixvertex, with {x} for the parameter")
        yield program.declaration.format("sums", x) + counted.format(self.count)
        for N, function in self.sums.items():
            top, bottom = (program.polynomial(f, x) for f in function)
            label = N if format == "mathematica" else str(N).replace("-", "m")
            yield from chain([before.format(label)], top, [between.format(label)], bottom, [after])
        yield from (program.comment.format(in_ascii(line.rstrip())) for line in self._solution_lines())

    def _solution_lines(self) -> Iterator[str]:
        for number, s in enumerate(self.solutions or (), 1):
            yield f"solution {number}" + f" (multiplicity {s.multiplicity})" * (s.multiplicity > 1) + "\n"
            roots = ((f"root of {name}", root) for name, roots in (s.roots or {}).items() for root in roots)
            rows = (*s.values.items(), *roots, ("F", s.F), ("weight", s.weight))
            yield from (f"  {name:<11} {value}\n" for name, value in rows)

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        parts = (part for function in self.sums.values() for f in function for pair in f for part in pair)
        return sum(c.numerator.bit_length() + c.denominator.bit_length() - 1 for c in parts) * 3 // 10

    def _repr_latex_(self) -> str | None:
        """A notebook shows short sums in full, and `repr` for long ones."""
        if not self.sums or self.digits > NOTEBOOK_DIGITS:
            return None
        rows = []
        for N, function in self.sums.items():
            top, bottom = (" ".join(self._latex_terms(f)) for f in function)
            rows.append(f"S_{{{N}}} &= " + (top if bottom == "1" else rf"\frac{{{top}}}{{{bottom}}}"))
        return r"$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$"

    def __str__(self) -> str:
        return "".join(self.pieces("text")).rstrip()

    def __repr__(self) -> str:
        if not self.sums:
            return f"<{self._heading}>"
        return f"<sums over {self._heading}, for N = {', '.join(map(str, self.sums))}>"

    @property
    def _heading(self) -> str:
        where = f" at {self.parameter} = {self.at}" if self.at else ""
        return f"{self.count} solution{'s' * (self.count != 1)}{where}"

    def _chosen(self, N: Any) -> RationalFunction:
        if not self.sums:
            raise InputError("there is only the number of solutions; a sum needs the keys F and N")
        number = next(iter(self.sums)) if N is None and len(self.sums) == 1 else N
        if number is None or (number := whole_number(number, "N", least=-MAX_POWER)) not in self.sums:
            raise InputError(f"choose one N of {', '.join(map(str, self.sums))[:200]}")
        return self.sums[number]


def _solution_as_json(s: ListedSolution) -> dict[str, Any]:
    values = {name: value.as_json() for name, value in s.values.items()}
    roots = {name: [root.as_json() for root in roots] for name, roots in (s.roots or {}).items()}
    functions = {"F": s.F.as_json(), "weight": s.weight.as_json()}
    return {"values": values, "roots": roots, **functions, "multiplicity": s.multiplicity}


def _quotient(
    function: RationalFunction, polynomial: Callable[[Coefficients], Iterator[str]], bar: str
) -> Iterator[str]:
    top, bottom = function
    return polynomial(top) if len(bottom) == 1 else chain("(", polynomial(top), [bar], polynomial(bottom), ")")
