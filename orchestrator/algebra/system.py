"""Equations with finitely many solutions: their quotient ring in a Singular session, and a sector's own."""

from __future__ import annotations

import random
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from operator import attrgetter
from typing import Any

import sympy
from flint import acb, acb_poly, fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly, fmpz
from gmpy2 import mpq

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import from_fmpq
from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.equations import require_dimension
from orchestrator.models.interface.qsystem import Limit, QSystem, to_sympy_number
from orchestrator.models.interface.sector import Sector
from orchestrator.singular.process import Printed, SingularProcess, render, tagged
from orchestrator.text.symbolic import plain, u

Exponents = tuple[int, ...]


class Presentation(ABC):
    """A polynomial is FLINT's, over the rationals, in the unknowns and one more variable t."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What a message calls the equations."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The unknowns' names in Singular."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of solutions, with multiplicity."""

    @property
    @abstractmethod
    def trace(self) -> fmpq:
        """The value of t + 1/t, where t generates the field."""

    @abstractmethod
    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        """A script that leaves the Gröbner basis in G: computed and printed, or else the one given."""

    @property
    def context(self) -> Any:
        return fmpq_mpoly_ctx.get([*self.names, "t"], "degrevlex")

    def parse(self, text: str) -> fmpq_mpoly:
        """The polynomial from Singular's long form, such as -3/2*s0^2*t+1."""
        return fmpq_mpoly(text, self.context)

    def read(self, rows: Printed, tag: str) -> list[tuple[fmpq_mpoly, Exponents]]:
        """The printed polynomials, each with its leading exponents."""
        pairs = ((self.parse(f), self.parse(lead)) for f, lead in tagged(rows, tag) if f != "w")
        return [(f, tuple(map(int, lead.monoms()[0]))) for f, lead in pairs]

    def standard_monomials(self, leading: Sequence[Exponents]) -> list[Exponents]:
        """The monomials in the unknowns that no leading monomial divides. Their number must be `count`."""
        leading = [lead for lead in leading if any(lead[:-1])]
        K, dimension = len(self.names), self.count
        found = [(0,) * (K + 1)]
        for monomial in found:
            for k in range(K):
                new = (*monomial[:k], monomial[k] + 1, *monomial[k + 1 :])
                divisible = any(all(a >= b for a, b in zip(new[:-1], lead, strict=False)) for lead in leading)
                if not divisible and new not in found and len(found) <= dimension:
                    found.append(new)
        require_dimension(len(found), dimension, self.name)
        return found


def terms(f: fmpq_mpoly) -> list[tuple[mpq, Exponents]]:
    return [(from_fmpq(c), tuple(map(int, exponents))) for exponents, c in f.terms()]


class Ring:
    """To be closed after use. `seconds` gives the limit on each wait for Singular, if there is one.

    After a timeout or Ctrl-C, the next question starts a new session from the basis already found.
    """

    def __init__(self, system: Presentation, singular: str, seconds: Callable[[], float | None] = lambda: None) -> None:
        self.system, self._singular, self._seconds, self._closed = system, singular, seconds, False
        limit = seconds()
        self._process = SingularProcess(singular)
        basis = system.read(self._process.exchange(system.script(), limit), "basis")
        self._basis = [f for f, _ in basis]
        self.monomials = system.standard_monomials([lead for _, lead in basis])
        self.real_basis = self.monomials + [(*monomial[:-1], 1) for monomial in self.monomials]
        """The exponents of a basis over the rationals: the monomials, and then t times each."""

    def close(self) -> None:
        self._closed = True
        self._process.close()

    def reduce(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """The normal form of f."""
        return self._ask(f, self.monomials[:1])[0]

    def real_matrix(self, f: fmpq_mpoly) -> fmpq_mat:
        """The matrix of multiplication by f on `real_basis`."""
        D, columns = len(self.monomials), [self.coordinates(image) for image in self._ask(f, self.monomials)]
        # t (a + b t) = -b + (a + trace b) t
        trace, halves = self.system.trace, [(column[:D], column[D:]) for column in columns]
        times_t = [[-b for b in high] + [a + trace * b for a, b in zip(low, high, strict=True)] for low, high in halves]
        return fmpq_mat(columns + times_t).transpose()

    def coordinates(self, f: fmpq_mpoly) -> list[fmpq]:
        """The coefficients of a normal form on `real_basis`."""
        return [f[exponents] for exponents in self.real_basis]

    def _ask(self, f: fmpq_mpoly, monomials: Sequence[Exponents]) -> list[fmpq_mpoly]:
        """The normal form of f times each monomial."""
        if self._closed:
            raise InputError("the quotient ring is closed")
        if self._process.poll() is not None:
            self._process.close()
            self._process = SingularProcess(self._singular)
            self._process.exchange(self.system.script(self._basis), self._seconds())
        code = render("normal_forms", f=terms(f), monomials=monomials, variables=self.system.names)
        return [self.system.parse(text) for (text,) in self._process.exchange(code, self._seconds())]


# --- The solutions of a quotient ring as roots of polynomials in one variable.
# This is the rational univariate representation (Rouillier, 1999). If a linear form takes different
# values T on different solutions, then every f is g_f(T) / g_1(T) there, where g_f is built from the
# traces of f times the form's powers. It holds at multiple solutions too.

_TRIES = 3


class Univariate:
    """Works over the rationals, so it also has the conjugate solutions, on which t has its other value."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        matrices = [ring.real_matrix(generator) for generator in ring.system.context.gens()]
        form, self.factors = _separating_form(matrices)
        """Pairs of a squarefree polynomial and the multiplicity of the solutions at its roots."""
        self._squarefree = prod((f for f, _ in self.factors), start=fmpq_poly(1))
        row, rows = self._traces(matrices), []
        for _ in range(self._squarefree.degree()):
            rows.append(row.entries())
            row = row * form
        self._moments = fmpq_mat(rows)
        t = ring.system.context.gens()[-1]
        self._of_one_and_t = [self.numerator(t**0), self.numerator(t)]

    def values_at_roots(self, factor: fmpq_poly, numerators: Sequence[fmpq_poly], t: acb) -> list[list[acb]] | None:
        """The functions with these numerators, at each root of the factor where t has this value and not its inverse.

        None if the precision in force does not suffice.
        """
        in_balls, found = list(map(acb_poly, [*self._of_one_and_t, *numerators])), []
        for root, _ in factor.numer().complex_roots():
            one, here, *values = (g(root) for g in in_balls)
            if (ours := (here / one).overlaps(t)) == (here / one).overlaps(1 / t):
                return None
            found += [[value / one for value in values]] * ours
        return found

    def numerator(self, f: fmpq_mpoly) -> fmpq_poly:
        """g_f for a normal form f: the polynomial part of squarefree(T) times the sum of Tr(f form^k) / T^(k+1)."""
        moments = (self._moments * fmpq_mat([self._ring.coordinates(f)]).transpose()).entries()
        return (self._squarefree * fmpq_poly(moments[::-1])).right_shift(len(moments))

    def _traces(self, matrices: list[fmpq_mat]) -> fmpq_mat:
        """The row of Tr b over the basis: the sum over k of row k of the matrix of b_k."""
        basis = self._ring.real_basis
        rows = {b: fmpq_mat([[int(b == other) for other in basis]]) for b in basis}
        for b in sorted(basis, key=sum, reverse=True)[:-1]:
            k = next(k for k, exponent in enumerate(b) if exponent)
            rows[(*b[:k], b[k] - 1, *b[k + 1 :])] += rows[b] * matrices[k]
        return rows[basis[0]]


def _separating_form(matrices: list[fmpq_mat]) -> tuple[fmpq_mat, list[tuple[fmpq_poly, int]]]:
    """A squarefree characteristic polynomial proves that the form separates. Failing that, the best of three."""
    source, tried = random.Random(0), []
    for attempt in range(_TRIES):
        form = sum((source.randrange(1, 16 << 12 * attempt) * matrix for matrix in matrices[1:]), matrices[0])
        _, squarefree = form.charpoly().numer().factor_squarefree()
        factors = [(fmpq_poly(f), int(multiplicity)) for f, multiplicity in squarefree]
        tried.append((form, factors))
        if all(multiplicity == 1 for _, multiplicity in factors):
            break
    return max(tried, key=lambda pair: sum(f.degree() for f, _ in pair[1]))


# --- One sector's ideal, and its polynomials on their way to and from Singular.
# A polynomial is FLINT's, over the rationals, in s0, s1, ... and one more variable t. With u free, t is a function of u
# that the Q-system chooses. Otherwise t generates its field, as i does, and t's minimal polynomial joins the ideal.

MAX_WIDTH = 20
MAX_POINT_BITS = 2000


@dataclass(frozen=True)
class System(Presentation):
    """The sector that a user chose, at one u or with u free, in the weighted order or the published one."""

    channel: str
    sector: Sector
    at: GaussianRational | None
    paper: bool = False

    name = property(attrgetter("sector.name"))
    count = property(attrgetter("sector.dimension"))
    trace = property(attrgetter("qsystem.field.trace"))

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
