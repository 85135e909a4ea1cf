"""One sector's ideal, and its polynomials on their way to and from Singular.

A polynomial is FLINT's, over the rationals, in s0, s1, ... and one more variable t. With u free, t is
the square of the inhomogeneity. At a given u it is the imaginary unit, and t^2 + 1 joins the ideal.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz
from gmpy2 import mpq

from orchestrator.errors import TooLargeError
from orchestrator.methods.groebner.scripts import require_dimension
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.qsystem import QSystem, to_sympy_number
from orchestrator.models.sector import Sector
from orchestrator.singular.scripts import Rows, tagged
from orchestrator.singular.templates import render
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.symbolic import u

MAX_WIDTH = 20
MAX_POINT_BITS = 2000

Exponents = tuple[int, ...]


@dataclass(frozen=True)
class System:
    """The sector that a user chose, at one u or with u free, in the weighted order or the published one."""

    channel: str
    sector: Sector
    at: GaussianRational | None
    paper: bool = False

    @classmethod
    def of(cls, channel: str, width: int, magnons: int | None, at: Any, paper: bool) -> System:
        chosen, width = channel_and_width(channel, width)
        sector, point = chosen.chosen_sector(width, magnons), None if at is None else GaussianRational.of(at)
        if width > MAX_WIDTH:
            raise TooLargeError(f"{sector.name} would not finish: the limit is {chosen.width_name} = {MAX_WIDTH}")
        parts = (point.real, point.imag) if point else ()
        if any(n.bit_length() > MAX_POINT_BITS for part in parts for n in part.as_integer_ratio()):
            raise TooLargeError(f"the numerators and denominators of u may have at most {MAX_POINT_BITS} bits")
        system = cls(chosen.name, sector, point, paper)
        limit = system.qsystem.paper_limit if paper else system.qsystem.limit
        if sector.dimension > limit.solutions:
            raise TooLargeError(
                f"{sector.name} would not finish: the limit is {limit.solutions} solutions, as for {limit.examples}"
            )
        return system

    @cached_property
    def qsystem(self) -> QSystem:
        return self.sector.qsystem(self.at)

    def about(self) -> dict[str, Any]:
        """The fields that every JSON result starts with."""
        return {
            "channel": self.channel,
            "size": self.sector.width,
            "K": self.sector.K,
            "u": self.at and self.at.as_json(),
        }

    @property
    def names(self) -> list[str]:
        return [f"s{k}" for k in range(self.sector.K)]

    @property
    def symbols(self) -> tuple[Any, ...]:
        return tuple(map(sympy.Symbol, self.names))

    @property
    def context(self) -> Any:
        return fmpq_mpoly_ctx.get([*self.names, "t"], "degrevlex")

    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        """Leaves the Gröbner basis in G: computed and printed, or else the one given."""
        qsystem, equations = self.qsystem, self.qsystem.equations()
        return render(
            equations.template,
            **equations.values,
            K=self.sector.K,
            variables=self.names,
            weights=[qsystem.degree - power for power in qsystem.powers],
            paper=self.paper,
            free_weight=qsystem.free_parameter(self.paper)[1] if self.at is None else 0,
            basis=[terms(g) for g in basis],
        )

    def parse(self, text: str) -> fmpq_mpoly:
        """From Singular's long form, such as -3/2*s0^2*t+1."""
        names, found = [*self.names, "t", "w"], {}
        for sign, term in re.findall(r"([+-]?)([^+-]+)", text):
            coefficient, exponents = fmpq(1), [0] * len(names)
            for factor in term.split("*"):
                if factor[0].isdigit():
                    coefficient = fmpq(*map(fmpz, factor.split("/")))
                else:
                    name, _, power = factor.partition("^")
                    exponents[names.index(name)] = int(power or 1)
            found[tuple(exponents[:-1])] = -coefficient if sign == "-" else coefficient
        return self.context.from_dict(found)

    def read(self, rows: Rows, tag: str) -> list[tuple[fmpq_mpoly, Exponents]]:
        """The printed polynomials, each with its leading exponents."""
        pairs = ((self.parse(f), self.parse(lead)) for f, lead in tagged(rows, tag) if f != "w")
        return [(f, tuple(map(int, lead.monoms()[0]))) for f, lead in pairs]

    def standard_monomials(self, leading: Sequence[Exponents]) -> list[Exponents]:
        """The monomials in the s_k that no leading monomial divides. Their number must be the paper's."""
        leading = [lead for lead in leading if any(lead[:-1])]
        K, dimension = self.sector.K, self.sector.dimension
        found = [(0,) * (K + 1)]
        for monomial in found:
            for k in range(K):
                new = (*monomial[:k], monomial[k] + 1, *monomial[k + 1 :])
                divisible = any(all(a >= b for a, b in zip(new[:-1], lead, strict=False)) for lead in leading)
                if not divisible and new not in found and len(found) <= dimension:
                    found.append(new)
        require_dimension(len(found), dimension, self.sector.name)
        return found

    def expanded(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """In s0, s1, ..., u and I, without t. FLINT prints it as people write it, and far faster than sympy."""
        context = fmpq_mpoly_ctx.get([*self.names, "u", "I"], "lex")
        *variables, free, unit = context.gens()
        t = unit
        if self.at is None:
            monomials = sympy.Poly(self.qsystem.free_parameter(self.paper)[0], u, sympy.I).terms()
            t = sum(fmpq(int(c.p), int(c.q)) * free**a * unit**b for (a, b), c in monomials)
        return f.compose(*variables, t, ctx=context) % (unit**2 + 1)

    def baxter(self) -> Any:
        """Q as a sympy expression."""
        v, qsystem = sympy.Symbol(self.qsystem.variable), self.qsystem
        return v**qsystem.degree + sum(s * v**n for s, n in zip(self.symbols, qsystem.powers, strict=True))

    def monomial(self, exponents: Exponents) -> Any:
        return sympy.Mul(*_powers(self.symbols, exponents))

    def to_sympy(self, expanded: fmpq_mpoly) -> Any:
        factors = (*self.symbols, u, sympy.I)
        return sympy.Add(*(sympy.Mul(to_sympy_number(c), *_powers(factors, powers)) for powers, c in expanded.terms()))


def _powers(factors: Sequence[Any], exponents: Exponents) -> list[Any]:
    """Exponents beyond the last factor are ignored."""
    return [factor ** int(n) for factor, n in zip(factors, exponents, strict=False) if n]


def terms(f: fmpq_mpoly) -> list[tuple[mpq, Exponents]]:
    return [(mpq(int(c.p), int(c.q)), tuple(map(int, exponents))) for exponents, c in f.terms()]
