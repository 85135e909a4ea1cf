"""One sector's ideal, and its polynomials on their way to and from Singular.

A polynomial is FLINT's, over the rationals, in s0, s1, ... and one more variable t. With u free, t is a function of u
that the Q-system chooses. Otherwise t generates its field, as i does, and t's minimal polynomial joins the ideal.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from orchestrator.algebra.session import Exponents, Presentation, terms
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import from_fmpq
from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.qsystem import Limit, QSystem, to_sympy_number
from orchestrator.models.interface.sector import Sector
from orchestrator.singular.process import render
from orchestrator.text.symbolic import plain, u

MAX_WIDTH = 20
MAX_POINT_BITS = 2000


@dataclass(frozen=True)
class System(Presentation):
    """The sector that a user chose, at one u or with u free, in the weighted order or the published one."""

    channel: str
    sector: Sector
    at: GaussianRational | None
    paper: bool = False

    @classmethod
    def of(cls, channel: str, width: int, magnons: int | None, at: Any, paper: bool, **parameters: Any) -> System:
        chosen, width = channel_and_width(channel, width, **parameters)
        sector, point = chosen.chosen_sector(width, magnons), None if at is None else GaussianRational.of(at)
        if width > MAX_WIDTH:
            raise TooLargeError(f"{sector.name} would not finish: the limit is {chosen.width_name} = {MAX_WIDTH}")
        parts = (point.real, point.imag) if point else ()
        if any(n.bit_length() > MAX_POINT_BITS for part in parts for n in part.as_integer_ratio()):
            raise TooLargeError(f"the numerators and denominators of u may have at most {MAX_POINT_BITS} bits")
        if reason := sector.degeneracy:
            raise InputError(f"the Bethe equations cannot serve {sector.name}: {reason}")
        return cls(chosen.name, sector, point, paper)

    @cached_property
    def qsystem(self) -> QSystem:
        return self.sector.require_bethe().qsystem(self.at)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it without the Q-system, since FLINT's polynomials do not pickle."""
        return System, (self.channel, self.sector, self.at, self.paper)

    @property
    def height_bits(self) -> int:
        """The length of the longest numerator or denominator among the numbers on which the equations depend."""
        point = str(self.at) if self.qsystem.depends_on_u else ""
        digits = re.findall("[0-9]+", f"1 {self.sector.model.caption} {point}")
        return max(int(fmpz(number).bit_length()) for number in digits)

    @property
    def free(self) -> bool:
        """Whether the equations have u in them."""
        return self.at is None and self.qsystem.depends_on_u

    @property
    def title(self) -> str:
        """The sector's name, with the model's parameters if it has any."""
        constants = (f"{name}={plain(value)}" for name, value in self.qsystem.constants.items())
        caption = ", ".join(filter(None, (self.sector.model.caption, *constants)))
        return f"{self.sector.name} ({caption})" if caption else self.sector.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The model's, and the Q-system's constants, as JSON gives them."""
        return self.sector.model.parameters | {name: plain(value) for name, value in self.qsystem.constants.items()}

    def about(self) -> dict[str, Any]:
        """The fields that every JSON result starts with."""
        place = {"channel": self.channel, "size": self.sector.width, "K": self.sector.K}
        return place | {"u": self.at and self.at.as_json()} | self.parameters

    def latex_title(self) -> str:
        """A line of comment, for a model other than the paper's."""
        return f"% {self.title}\n" if self.sector.model.parameters else ""

    def require_within(self, limit: Limit) -> None:
        if self.sector.dimension > limit.solutions:
            most = f"{limit.solutions:,} solutions, as for {limit.examples}"
            raise TooLargeError(f"{self.sector.name} would not finish: the limit is {most}")

    def require_basis(self) -> None:
        """Raise unless a Gröbner basis is feasible, in the order asked for."""
        limit = self.qsystem.paper_limit if self.paper else self.qsystem.limit
        if limit is None:
            raise InputError(f"no basis has been published for {self.title}, so --paper has no order to take")
        self.require_within(limit)

    @property
    def name(self) -> str:
        return self.sector.name

    @property
    def count(self) -> int:
        return self.sector.dimension

    @property
    def trace(self) -> fmpq:
        return self.qsystem.field.trace

    @property
    def names(self) -> list[str]:
        return [f"s{k}" for k in range(self.sector.K)]

    @property
    def symbols(self) -> tuple[Any, ...]:
        return tuple(map(sympy.Symbol, self.names))

    @property
    def printed_symbols(self) -> tuple[Any, ...]:
        """Those of an `expanded` polynomial."""
        return *self.symbols, u, self.qsystem.field.symbol

    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        qsystem, equations = self.qsystem, self.qsystem.equations()
        return render(
            equations.template,
            **equations.values,
            K=self.sector.K,
            variables=self.names,
            weights=[qsystem.degree - power for power in qsystem.powers],
            paper=self.paper,
            free_weight=qsystem.free_parameter(self.paper)[1] if self.free else 0,
            trace=from_fmpq(qsystem.field.trace),
            basis=[terms(g) for g in basis],
        )

    def expanded(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """The polynomial in s0, s1, ..., u and I or q, which FLINT prints as people write it, far faster than sympy."""
        field = self.qsystem.field
        # Without u, the published order also serves for printing, and puts each leading term first.
        order = "degrevlex" if self.paper and not self.qsystem.depends_on_u else "lex"
        context = fmpq_mpoly_ctx.get([*self.names, "u", field.name], order)
        *variables, free, unit = context.gens()
        t = unit
        if self.free:
            monomials = sympy.Poly(self.qsystem.free_parameter(self.paper)[0], u, sympy.I).terms()
            t = sum(fmpq(int(c.p), int(c.q)) * free**a * unit**b for (a, b), c in monomials)
        return f.compose(*variables, t, ctx=context) % field.minimal_polynomial(unit)

    def baxter(self) -> Any:
        """Q as a sympy expression."""
        v, qsystem = sympy.Symbol(self.qsystem.variable), self.qsystem
        return v**qsystem.degree + sum(s * v**n for s, n in zip(self.symbols, qsystem.powers, strict=True))

    def monomial(self, exponents: Exponents) -> Any:
        return sympy.Mul(*_powers(self.symbols, exponents))

    def to_sympy(self, expanded: fmpq_mpoly) -> Any:
        factors = self.printed_symbols
        return sympy.Add(*(sympy.Mul(to_sympy_number(c), *_powers(factors, powers)) for powers, c in expanded.terms()))


def _powers(factors: Sequence[Any], exponents: Exponents) -> list[Any]:
    """Exponents beyond the last factor are ignored."""
    return [factor ** int(n) for factor, n in zip(factors, exponents, strict=False) if n]
