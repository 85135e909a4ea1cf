"""`roots`: every physical solution of a sector, with its Bethe roots, labels and eigenvalue, rounded for printing."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Unpack

import sympy
from flint import acb, arb

from orchestrator.algebra.solver import certificates, solving
from orchestrator.algebra.solver.solving import EnclosedSolution
from orchestrator.algebra.system import System
from orchestrator.arithmetic.rationals import precision
from orchestrator.base.files import PathLike
from orchestrator.base.tasks import Task, following_stages
from orchestrator.engine.pool import Cancelled, LocalPool
from orchestrator.engine.progress import Display
from orchestrator.engine.settings import Settings, read_seconds
from orchestrator.errors import InputError, SingularError, TooLargeError
from orchestrator.keywords import FamilyKeywords, lists_keywords
from orchestrator.singular.process import find_singular
from orchestrator.text.inputs import digit_count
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
            shown = {name: self._shown(s, name, plain) for name in self.system.qsystem.quantities}
            lines += [f"  {name:<12}{text or 'undefined'}" for name, text in shown.items()]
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


# --- Finds them, in a worker unless that is quick, and rounds them.

MAX_DIGITS_IN_ALL = 300_000
"""The limit on the digits times the solutions. There, sharpening them takes minutes."""
_QUICK_DIGITS = 2000
"""Up to so many digits times solutions, with short numbers, the work takes less time than starting a worker."""
_RANKING_DIGITS = 5
"""Solutions are ordered by this many digits more than are printed."""


@lists_keywords
def roots(
    channel: str,
    width: int,
    magnons: int | None = None,
    *,
    at: Any = None,
    digits: int = 15,
    singular: PathLike | None = None,
    timeout: float | str | None = None,
    progress: bool = False,
    **parameters: Unpack[FamilyKeywords],
) -> Solutions:
    """The solutions of sector (M, K) = (width, magnons) of the open channel or the torus, or of closed N = width.

    `at` is the model's u. The torus needs it only for the eigenvalues. `timeout` bounds the whole call.
    """
    digits, system = digit_count(digits), System.of(channel, width, magnons, at, False, **parameters)
    if system.free:
        raise InputError("the Bethe roots on the cylinder need a value of u, given with --at")
    solving.require_feasible(system)
    if digits * (count := system.sector.dimension) > MAX_DIGITS_IN_ALL:
        raise TooLargeError(f"for {count:,} solutions the limit is {MAX_DIGITS_IN_ALL // count:,} digits")
    # Only the exact route runs Singular, but a bad option is a fault on both.
    arguments = (system, digits, find_singular(singular).path)
    seconds = None if timeout is None else read_seconds(timeout, "timeout")
    if seconds is None and solving.is_quick(system) and digits * count <= _QUICK_DIGITS:
        return rounded_solutions(*arguments)
    return _in_a_worker(Task(rounded_solutions, arguments), seconds, progress)


def _in_a_worker(task: Task, seconds: float | None, progress: bool) -> Solutions:
    """A process of its own can be stopped inside a long call of FLINT, and has FLINT's precision to itself."""
    started, stages = time.monotonic(), ["starting"]
    with ExitStack() as stack:
        pool = stack.enter_context(closing(LocalPool(Settings({}))))
        display = stack.enter_context(closing(Display())) if progress else None

        def show(stage: str) -> None:
            stages.append(stage)
            if display:
                display.label = stage

        stack.enter_context(following_stages(show))
        try:
            found: Solutions = pool.run(task, lambda: seconds is not None and time.monotonic() - started > seconds)
        except Cancelled:
            # Callers catch a timeout of `ideal` and of `roots` alike, as this kind of TaskError.
            raise SingularError(f"roots did not finish within {seconds:g} s; it was {stages[-1]}") from None
    return found


def rounded_solutions(system: System, digits: int, singular: str) -> Solutions:
    """The checked solutions to this many decimal places: low energies, or else dominant eigenvalues, first."""
    found, passed, bits = solving.solve(system, digits + _RANKING_DIGITS, singular)
    with precision(bits):
        ordered = sorted(found, key=lambda ball: _rank(ball, digits + _RANKING_DIGITS))
        return Solutions(system, digits, tuple(_rounded(ball, digits) for ball in ordered), passed)


def _rank(ball: EnclosedSolution, digits: int) -> tuple[Any, ...]:
    roots = sorted((certificates.rounded(z.real, digits), certificates.rounded(z.imag, digits)) for z in ball.roots)
    if (energy := ball.observed.get("energy")) is not None:
        return certificates.rounded(acb(energy).real, digits), ball.observed["momentum"], roots
    return certificates.rounded(-abs(acb(ball.observed["eigenvalue"])), digits), not ball.labels, roots


def _rounded(ball: EnclosedSolution, digits: int) -> Solution:
    def rounded(z: Any) -> Any:
        if isinstance(z, acb):
            return Approximation(rounded(z.real), rounded(z.imag))
        return certificates.rounded(z, digits) if isinstance(z, arb) else z

    values: dict[str, Any] = {"weight": None} | {name: rounded(value) for name, value in ball.observed.items()}
    roots = tuple(sorted(map(rounded, ball.roots)))
    return Solution(roots, multiplicity=ball.multiplicity, labels=ball.labels, **values)
