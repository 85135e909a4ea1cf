"""One sector's Q-system in the paper's variables, and its polynomials on their way to and from Singular.

A polynomial is FLINT's, over the rationals, in s0, s1, ... and one more variable t. With u free, t is
the square of the inhomogeneity. At a given u it is the imaginary unit, and t^2 + 1 joins the ideal.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz
from gmpy2 import mpq

from orchestrator.errors import TooLargeError
from orchestrator.methods.groebner.scripts import require_dimension
from orchestrator.models.cylinder import sector_dimension, sector_name
from orchestrator.models.cylinder.qsystems import ClosedQSystem, OpenQSystem
from orchestrator.models.qsystem import QSystem
from orchestrator.singular.scripts import Rows, tagged
from orchestrator.singular.templates import render
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.inputs import channel_and_width, magnon_number
from orchestrator.text.symbolic import u

MAX_WIDTH = 20
MAX_DIMENSION = {"weighted": 210, "paper": 50}
MAX_POINT_BITS = 2000

Exponents = tuple[int, ...]


@dataclass(frozen=True)
class System:
    channel: str
    width: int
    K: int
    at: GaussianRational | None
    paper: bool = False

    @classmethod
    def of(cls, channel: str, width: int, magnons: int | None, at: Any, paper: bool) -> System:
        channel, width = channel_and_width(channel, width)
        K, point = magnon_number(channel, width, magnons), None if at is None else GaussianRational.of(at)
        system, limit = cls(channel, width, K, point, paper), MAX_DIMENSION["paper" if paper else "weighted"]
        if width > MAX_WIDTH or system.dimension > limit:
            sizes = (
                "open M <= 4 or closed N <= 7" if paper else "open M <= 5, open K <= 2 up to M = 9, or closed N <= 9"
            )
            raise TooLargeError(f"{system.name} would not finish: the limit is {limit} solutions, as for {sizes}")
        parts = (point.real, point.imag) if point else ()
        if any(n.bit_length() > MAX_POINT_BITS for part in parts for n in part.as_integer_ratio()):
            raise TooLargeError(f"the numerators and denominators of u may have at most {MAX_POINT_BITS} bits")
        return system

    @property
    def name(self) -> str:
        return sector_name(self.channel, self.width, self.K)

    @property
    def dimension(self) -> int:
        """As the paper counts it."""
        return sector_dimension(self.channel, self.width, self.K)

    @property
    def qsystem(self) -> QSystem:
        if self.channel == "open":
            return OpenQSystem(self.width, self.K, self.at)
        return ClosedQSystem(self.width, self.at)

    @property
    def sites(self) -> int:
        """Q(0,0) is (v^2 - inhomogeneity^2) to this power."""
        return 2 * self.width + 1 if self.channel == "open" else self.width

    @property
    def degree(self) -> int:
        return 2 * self.K if self.channel == "open" else self.K

    @property
    def powers(self) -> list[int]:
        """Q(v) = v^degree + the sum of s_k v^powers[k]."""
        return list(range(0, self.degree, 2 if self.channel == "open" else 1))

    @property
    def names(self) -> list[str]:
        return [f"s{k}" for k in range(self.K)]

    @property
    def symbols(self) -> tuple[Any, ...]:
        return tuple(map(sympy.Symbol, self.names))

    @property
    def context(self) -> Any:
        return fmpq_mpoly_ctx.get([*self.names, "t"], "degrevlex")

    @property
    def inhomogeneity(self) -> Any:
        """As a sympy expression. The paper's section 5 calls the closed channel's `u`."""
        point = u if self.at is None else to_sympy_number(self.at.real) + sympy.I * to_sympy_number(self.at.imag)
        if self.channel == "open":
            return point / 2
        return u if self.paper and self.at is None else -(point + sympy.I) / 2

    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        """Leaves the Gröbner basis in G: computed and printed, or else the one given."""
        square = sympy.expand(self.inhomogeneity**2).as_real_imag() if self.at else ()
        return render(
            "ideal",
            **{"K": self.K, "sites": self.sites, "degree": self.degree, "open": self.channel == "open"},
            variables=self.names,
            weights=[self.degree - power for power in self.powers],
            paper=self.paper,
            free=self.at is None,
            square=[mpq(part.p, part.q) for part in square],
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
        found = [(0,) * (self.K + 1)]
        for monomial in found:
            for k in range(self.K):
                new = (*monomial[:k], monomial[k] + 1, *monomial[k + 1 :])
                divisible = any(all(a >= b for a, b in zip(new[:-1], lead, strict=False)) for lead in leading)
                if not divisible and new not in found and len(found) <= self.dimension:
                    found.append(new)
        require_dimension(len(found), self.dimension, self.name)
        return found

    def expanded(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """In s0, s1, ..., u and I, without t. FLINT prints it as people write it, and far faster than sympy."""
        context = fmpq_mpoly_ctx.get([*self.names, "u", "I"], "lex")
        *variables, free, unit = context.gens()
        t = unit
        if self.at is None:
            monomials = sympy.Poly(self.inhomogeneity**2, u, sympy.I).terms()
            t = sum(fmpq(int(c.p), int(c.q)) * free**a * unit**b for (a, b), c in monomials)
        return f.compose(*variables, t, ctx=context) % (unit**2 + 1)

    def baxter(self, v: Any) -> Any:
        """Q(v) as a sympy expression."""
        return v**self.degree + sum(s * v**n for s, n in zip(self.symbols, self.powers, strict=True))

    def monomial(self, exponents: Exponents) -> Any:
        return sympy.Mul(*_powers(self.symbols, exponents))

    def to_sympy(self, expanded: fmpq_mpoly) -> Any:
        factors = (*self.symbols, u, sympy.I)
        return sympy.Add(*(sympy.Mul(to_sympy_number(c), *_powers(factors, powers)) for powers, c in expanded.terms()))


def _powers(factors: Sequence[Any], exponents: Exponents) -> list[Any]:
    """Exponents beyond the last factor are ignored."""
    return [factor ** int(n) for factor, n in zip(factors, exponents, strict=False) if n]


def to_sympy_number(value: mpq | fmpq) -> Any:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def terms(f: fmpq_mpoly) -> list[tuple[mpq, Exponents]]:
    return [(mpq(int(c.p), int(c.q)), tuple(map(int, exponents))) for exponents, c in f.terms()]
