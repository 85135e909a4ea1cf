"""Every physical solution at one u: Bethe roots, eigenvalue and weight, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import sympy
from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from orchestrator.algebra import balls
from orchestrator.algebra.quotient import QuotientRing
from orchestrator.algebra.system import System
from orchestrator.algebra.univariate import Univariate
from orchestrator.base.files import PathLike
from orchestrator.errors import CheckError, InputError
from orchestrator.text.decimals import to_decimal
from orchestrator.text.inputs import whole_number

MAX_DIGITS = 10_000
_DOUBLINGS = 9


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
        about = {"channel": system.channel, "size": system.width, "K": system.K, "digits": self.digits}
        return about | {"u": system.at and system.at.as_json(), "solutions": solutions}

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
            lines += [f"  weight      {s.weight or 'undefined'}"] * (self.system.channel == "closed")
        return "\n".join(lines)


def roots(
    channel: str,
    width: int,
    magnons: int | None = None,
    *,
    at: Any,
    digits: int = 15,
    singular: PathLike | None = None,
    timeout: float | str | None = None,
) -> Solutions:
    """The solutions of open sector (M, K) = (width, magnons), or of the closed channel at N = width, at u = `at`."""
    if (digits := whole_number(digits, "digits")) > MAX_DIGITS:
        raise InputError(f"digits is limited to {MAX_DIGITS:,}")
    with QuotientRing(channel, width, magnons, at=at, singular=singular, timeout=timeout) as ring:
        system, form = ring.system, Univariate(ring)
        numerators = [form.numerator(ring.element(f)) for f in (1, sympy.I, *ring.variables)]
        parts: list[tuple[fmpq_poly, int, tuple[str, ...]]] = [
            (f, m, ("coinciding",) * (m > 1)) for f, m in form.factors
        ]
        for label, function in _defects(system).items():
            g = form.numerator(ring.element(function))
            split = [[(f.gcd(g), m, (label, *labels)), (f // f.gcd(g), m, labels)] for f, m, labels in parts]
            parts = [part for pair in split for part in pair if part[0].degree() > 0]
    for doubling in range(_DOUBLINGS):
        with ctx.workprec(16 * (digits + 10) << doubling):
            found = _solutions(system, parts, numerators, digits)
        if found and sum(solution.multiplicity for solution in found) == system.dimension:
            return Solutions(system, digits, tuple(sorted(found, key=lambda s: -abs(complex(s.eigenvalue)))))
    raise CheckError(f"the solutions of {system.name} could not be resolved to {digits} digits")


def _defects(system: System) -> dict[str, Any]:
    """Functions that vanish where a factor of the Bethe equations is 0/0, and where Q has a repeated root."""
    v, half = sympy.Dummy(), sympy.I / 2
    Q = sympy.expand(system.baxter(v) + (-1) ** system.degree * system.baxter(-v)) / 2
    poles = (system.inhomogeneity + half, system.inhomogeneity - half, half)
    reduced = (
        sympy.Poly(Q if system.degree % 2 == 0 else Q / v, v, expand=True) if system.degree > 1 else sympy.Poly(1, v)
    )
    in_square = sympy.Poly(reduced.all_coeffs()[::2], v)
    repeated = in_square.TC() * (in_square.discriminant() if in_square.degree() > 1 else 1)
    singular = sympy.Mul(*(reduced.as_expr().subs(v, pole) for pole in poles))
    return {"repeated roots": repeated, "singular": singular}


def _solutions(
    system: System, parts: list[tuple[fmpq_poly, int, tuple[str, ...]]], numerators: list[fmpq_poly], digits: int
) -> list[Solution] | None:
    """None if the working precision does not suffice."""
    assert system.at
    x = acb(*(fmpq(*map(int, part.as_integer_ratio())) for part in (system.at.imag, -system.at.real)))
    found = []
    for factor, multiplicity, labels in parts:
        for T, _ in factor.numer().complex_roots():
            one, unit, *coefficients = (acb_poly(g)(T) for g in numerators)
            if (unit / one).imag < 0:
                continue
            by_power = dict(zip(system.powers, coefficients, strict=True))
            Q = acb_poly([by_power.get(n, 0) / one for n in range(system.degree)] + [1])
            zeros = balls.bethe_roots(Q, "repeated roots" in labels) if (unit / one).imag > 0 else None
            values = [balls.eigenvalue(system, balls.in_w(Q), x)]
            if system.channel == "closed" and multiplicity == 1 and not x == -2:  # noqa: SIM201 (balls)
                values.append(balls.weight(system.width, balls.in_w(Q), x))
            if zeros is None or not all(z.rad() < arb(10) ** -(digits + 1) for z in zeros + values):
                return None
            rounded, (eigenvalue, *weight) = (
                sorted(_round(z, digits) for z in zeros),
                [_round(z, digits) for z in values],
            )
            own = rounded[system.K :] if system.channel == "open" else rounded
            found.append(Solution(tuple(own), eigenvalue, weight[0] if weight else None, multiplicity, labels))
    return found


def _round(z: acb, digits: int) -> Approximation:
    scaled = ((part.mid() * arb(10) ** digits + 0.5).mid().floor().unique_fmpz() for part in (z.real, z.imag))
    return Approximation(*(to_decimal(int(value), digits) for value in scaled))
