"""What `ideal`, `roots` and `QuotientRing` ask of a sector: its Q-system.

Every Q-system is one identity, wronskian(P, Q) = y^L, for Baxter's monic Q and a dual P. Both are polynomials in a
variable y that vanishes at the inhomogeneity. Users see Q in the variable of the literature, with coefficients s_k.

Exact polynomials are FLINT's, over the rationals, in w, y, the unknowns z0, z1, ... and the field's generator t.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import sympy
from flint import acb, acb_poly, arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import Rational, ball_of_expression, to_fmpq
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.equations import Template
from orchestrator.text.symbolic import u

Exact: TypeAlias = fmpq_mpoly
Observed = dict[str, acb | arb | int | None]
"""A solution's quantities by name. None stands for one that is undefined there."""

SumRule = tuple[str, acb, acb]
"""What is summed, in words; its sum over the solutions; and what that must be."""

BALL = acb_poly([0, 1])
"""The variable of a polynomial in balls."""


def to_sympy_number(value: Rational | fmpq) -> Any:
    return sympy.Rational(int(value.numerator), int(value.denominator))


@dataclass(frozen=True)
class QuadraticField:
    """The rationals with a number t for which t + 1/t = trace. Its name is the one that users see."""

    name: str
    trace: fmpq

    @property
    def symbol(self) -> Any:
        return sympy.I if self == GAUSSIAN else sympy.Symbol(self.name)

    def minimal_polynomial(self, t: Exact) -> Exact:
        return t**2 - self.trace * t + 1

    def value(self) -> acb:
        """The ball of t: of the two such numbers, that with |t| > 1, or else that with Im t > 0."""
        root = acb(self.trace**2 - 4).sqrt()
        return (self.trace + (-root if self.trace < -2 else root)) / 2


GAUSSIAN = QuadraticField("I", fmpq(0))


def coefficients(f: Exact) -> list[Exact]:
    """The polynomial's coefficients at y^0, y^1, ..."""
    found: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(f.degrees()[1] + 1)]
    for (w, y, *rest), coefficient in f.terms():
        found[y][w, 0, *rest] = coefficient
    return [f.context().from_dict(terms) for terms in found]


@dataclass(frozen=True)
class Limit:
    solutions: int
    examples: str
    """The largest sectors within it, for a message."""


class QSystem(ABC):
    field = GAUSSIAN
    variable = "v"
    """Q's variable, as users see it."""
    conditions_name = "Wronskian equations"
    depends_on_u = True
    mirrored = False
    """Whether each Bethe root stands for a pair v, -v."""
    has_singular_fixed_root = False
    """Whether a Bethe root that all solutions share, and that Q in y leaves out, makes each of them singular."""
    max_sites = 20
    """On more sites, P's coefficients cancel too strongly for solutions to be followed in floating point."""
    quantities: tuple[str, ...] = ("eigenvalue",)
    """The names of the quantities of `observe` that are shown."""
    limit: Limit
    """How far a Gröbner basis over the rationals is feasible."""
    paper_limit: Limit | None = None
    """The same in the order of the published bases, if there are any."""

    def __init__(
        self, width: int, at: GaussianRational | None, unknowns: int, dual_degree: int, dual_lacks_a_term: bool
    ) -> None:
        self.width, self.at = width, at
        """The sector's width, and the model's u or None."""
        self.unknowns, self.dual_degree = unknowns, dual_degree
        """The degrees of Q and P in y."""
        self.degree = 2 * unknowns if self.mirrored else unknowns
        """That of Q in the users' variable."""
        self.dual_lacks_a_term = dual_lacks_a_term
        """Where wronskian(Q, Q) = 0, P is fixed by having no term of Q's degree."""
        self.L = unknowns + dual_degree - dual_lacks_a_term
        self.w, self.y, *self.z, self.t = fmpq_mpoly_ctx.get(["w", "y", *(f"z{k}" for k in range(self.L)), "t"]).gens()

    # For the ideal

    @property
    def powers(self) -> range:
        """Q(v) = v^degree + the sum of s_k v^powers[k]."""
        return range(0, self.degree, 2 if self.mirrored else 1)

    @abstractmethod
    def equations(self) -> Template:
        """A template that extends ideal.sing.j2."""

    def inhomogeneity(self, paper: bool) -> Any:
        """The inhomogeneity as a sympy expression, or None where Q's variable is not a rapidity."""
        return None

    @property
    def constants(self) -> dict[str, Any]:
        """Numbers beside the model's parameters on which Q's variable depends, as sympy expressions."""
        return {}

    def free_parameter(self, paper: bool) -> tuple[Any, int]:
        """What t stands for in the template while u is free, as a sympy expression; and its weight."""
        return -sympy.I * u, 1

    # For the roots

    @abstractmethod
    def wronskian(self, P: Exact, Q: Exact) -> Exact:
        """A polynomial in y, linear in P."""

    def baxter(self, s: Sequence[Exact]) -> Exact:
        """Q, monic in y, from the coefficients that users see."""
        return monic(s, self.y)

    @abstractmethod
    def poles(self) -> list[Exact]:
        """Polynomials in y. A solution is singular if Q shares a root with one: a Bethe equation then reads 0 = 0."""

    def bethe_roots(self, zeros: list[acb]) -> list[acb]:
        """The Bethe roots in the users' variable, from Q's zeros in y."""
        return zeros

    @abstractmethod
    def observe(self, P: acb_poly, Q: acb_poly, simple: bool) -> Observed:
        """The quantities of one solution, which may be a simple one or several that coincide."""

    guesses: Callable[[], Iterator[list[acb]]] | None = None
    """If given, it guesses Q's coefficients in y, from the top down, for each solution, to the precision in force."""

    def collisions(self, Q: Exact) -> list[Exact]:
        """Polynomials in y. Bethe roots are repeated if Q shares a root with one."""
        return [Q.derivative("y")]

    # For the checks, which take nothing from the Wronskian relation

    @abstractmethod
    def bethe_equation(self, root: acb, Q: acb_poly) -> tuple[acb, list[acb]]:
        """A number that vanishes at each root of Q, in the users' variable; and the factors that make it singular."""

    def further_equations(self, roots: list[acb], observed: Observed) -> list[acb]:
        """Numbers that vanish if what was observed fits the roots, for anything that the sum rules leave open."""
        return []

    def sum_rules(self, definition: Definition, solutions: Sequence[tuple[int, Observed]]) -> Iterator[SumRule]:
        """Sums over the solutions, which are given with their multiplicities, beside what the definition gives."""
        for n in (1, 2) if self.at else ():
            traces = definition.traces(self.width, n, self.u_ball(), acb(0, 1))
            total = sum(m * acb(observed["eigenvalue"]) ** n for m, observed in solutions)
            yield "eigenvalues", total, definition.sector(traces, self.unknowns)

    def printed_u(self, paper: bool) -> Any:
        """The value at this point of the symbol u in an ideal that leaves it free."""
        return self.u

    def u_ball(self) -> acb:
        return ball_of_expression(self.u, {})

    # Shared

    @property
    def u(self) -> Any:
        """The point as a sympy expression."""
        return u if self.at is None else to_sympy_number(self.at.real) + sympy.I * to_sympy_number(self.at.imag)

    @property
    def x_parts(self) -> tuple[mpq, ...]:
        """The real and imaginary parts of x = -i u, or nothing while u is free."""
        return () if self.at is None else (self.at.imag, -self.at.real)

    @cached_property
    def x(self) -> Exact:
        """Where t is i."""
        real, imaginary = map(to_fmpq, self.x_parts)
        return real + imaginary * self.t

    def x_ball(self) -> acb:
        return acb(*map(to_fmpq, self.x_parts))

    def reduced(self, f: Exact) -> Exact:
        """The polynomial with no power of t above the first."""
        return f % self.field.minimal_polynomial(self.t)

    def substituted(self, f: Exact, y: Exact) -> Exact:
        return self.reduced(f.compose(self.w, y, *self.z, self.t))


def monic(coefficients: Sequence[Any], variable: Any) -> Any:
    """The monic polynomial whose lower coefficients are given from the constant up."""
    return variable ** len(coefficients) + sum(c * variable**power for power, c in enumerate(coefficients))
