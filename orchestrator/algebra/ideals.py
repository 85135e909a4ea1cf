"""`ideal` and `QuotientRing`: a sector's equations on Q, their Gröbner basis, and sums over their solutions."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial, reduce
from math import gcd, lcm, prod
from typing import Any, Unpack

import sympy
from flint import acb, acb_mat, acb_poly, fmpq, fmpq_mat, fmpq_mpoly

from orchestrator.algebra.solver import solving
from orchestrator.algebra.system import Exponents, Ring, System
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import ball_of_expression, binary_power, precision
from orchestrator.base.files import PathLike
from orchestrator.engine.settings import read_seconds
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.keywords import FamilyKeywords, lists_keywords
from orchestrator.models.catalogue import model_of
from orchestrator.models.interface.qsystem import to_sympy_number
from orchestrator.singular.process import SingularProcess, find_singular
from orchestrator.text.symbolic import aligned, latex, parse_expression, plain, require_modest_powers, u

# --- Ideals and quotient rings are checked on *witnesses*: solutions that the model's definition has confirmed.
# A sector that would take long to solve has a narrower one of the same model stand in, which runs the same code.

SymbolValues = Mapping[Any, acb]
"""The value of each of a ring's symbols at one solution."""

_POINT = GaussianRational.of("2/7 + 3/5i")
"""The u at which an ideal is checked that leaves it free."""
_MOST_SOLUTIONS = 20
_DIGITS = 40


def can_witness(system: System) -> bool:
    """Whether the sector's own solutions are quickly found."""
    return system.sector.dimension <= _MOST_SOLUTIONS and solving.is_quick(_at_a_point(system))


def stand_in(system: System) -> System:
    """The widest sector of the same model that can witness, at a short u. Failing that, the narrowest with a root."""
    channel, candidates = model_of(**system.sector.model.parameters).channel(system.channel), []
    for width in range(1, min(system.sector.width, 6) + 1):
        numbers = channel.magnon_numbers(width)
        sector = channel.sector(width, max(numbers[0], min(system.sector.K, numbers[-1], width)))
        if not sector.degeneracy and sector.dimension <= _MOST_SOLUTIONS:
            candidates.append(replace(system, sector=sector, at=system.at and _POINT))
    narrowest = next((other for other in candidates if other.sector.K), candidates[0] if candidates else system)
    return next(filter(can_witness, reversed(candidates)), narrowest)


@dataclass(frozen=True)
class Witnesses:
    system: System
    singular: str
    seconds: Callable[[], float | None]
    """Gives the limit on each wait for Singular."""

    @property
    def words(self) -> str:
        """How a record names this check."""
        return f"the certified solutions of {self.system.sector.name}, and the definition in the spin basis"

    def require_zero(self, what: str, values: Callable[[list[tuple[int, SymbolValues]]], Iterable[acb]]) -> None:
        """Raise unless each ball holds zero that the function finds from the solutions and their multiplicities."""
        solutions, bits = self._solutions
        with precision(bits):
            if not all(ball.contains(0) for ball in values(solutions)):
                raise CheckError(f"{what} disagrees with {self.words}")

    @cached_property
    def _solutions(self) -> tuple[list[tuple[int, SymbolValues]], int]:
        system = _at_a_point(self.system)
        qsystem, (found, _, bits) = system.qsystem, solving.solve(system, _DIGITS, self.singular, self.seconds())
        with precision(bits):
            constants = {sympy.Symbol(name): ball_of_expression(c, {}) for name, c in qsystem.constants.items()}
            if self.system.free:
                constants[u] = ball_of_expression(qsystem.printed_u(self.system.paper), {})
            polynomials = ((s.multiplicity, acb_poly.from_roots(solving.all_roots(system, s))) for s in found)
            named = list(zip(system.symbols, qsystem.powers, strict=True))
            return [(m, constants | {s: Q[power] for s, power in named}) for m, Q in polynomials], bits


def _at_a_point(system: System) -> System:
    return replace(system, at=_POINT if system.free else system.at, paper=False)


# --- The ideal, and its forms for printing.

_WITNESSES = 3
"""So many solutions are put into each polynomial."""
_IN_SYMPY = 2
"""So many of the shortest polynomials are tested as sympy expressions too, which are slow to build."""


@dataclass(frozen=True, repr=False)
class Ideal:
    """Polynomials are sympy expressions in `variables`, in u if that is free, and in q on the XXZ torus."""

    system: System
    _conditions: list[fmpq_mpoly]
    _basis: list[tuple[fmpq_mpoly, Exponents]]
    _monomials: list[Exponents]
    constant_count: bool | None
    """With u free: True if no complex u changes the number of solutions, counted with multiplicity."""
    checks: tuple[str, ...] = field(default=(), compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials do not pickle, but their terms do."""
        conditions, basis = [f.to_dict() for f in self._conditions], [(f.to_dict(), lead) for f, lead in self._basis]
        return _from_terms, (self.system, conditions, basis, self._monomials, self.constant_count, self.checks)

    @property
    def dimension(self) -> int:
        return len(self._monomials)

    @property
    def variables(self) -> tuple[Any, ...]:
        return self.system.symbols

    @cached_property
    def conditions(self) -> list[Any]:
        return [self.system.to_sympy(self._primitive(f)) for f in self._conditions]

    @cached_property
    def basis(self) -> list[Any]:
        """The reduced Gröbner basis, with each element scaled to coprime integer coefficients."""
        return [self.system.to_sympy(self._primitive(f)) for f, _ in self._basis]

    @property
    def leading_monomials(self) -> list[Any]:
        return [self.system.monomial(exponents) for _, exponents in self._basis]

    @property
    def monomial_basis(self) -> list[Any]:
        return [self.system.monomial(exponents) for exponents in self._monomials]

    def as_json(self) -> dict[str, Any]:
        system = self.system
        inhomogeneity = system.qsystem.inhomogeneity(system.paper)
        return system.about() | {
            "inhomogeneity": None if inhomogeneity is None else plain(inhomogeneity),
            "order": "dp" if system.paper else "wp",
            "dimension": self.dimension,
            "constant_count": self.constant_count,
            "variables": system.names,
            "conditions": [str(self._primitive(f)) for f in self._conditions],
            "basis": [str(self._primitive(f)) for f, _ in self._basis],
            "leading_monomials": list(map(plain, self.leading_monomials)),
            "monomial_basis": list(map(plain, self.monomial_basis)),
            "checks": list(self.checks),
        }

    def as_latex(self) -> str:
        return self.system.latex_title() + aligned((f"g_{{{k}}}", latex(g)) for k, g in enumerate(self.basis, 1))

    def __str__(self) -> str:
        data, system = self.as_json(), self.system
        heading = f"{system.title}: Q({system.qsystem.variable}) = {plain(system.baxter())}"
        if data["inhomogeneity"]:
            heading += f", inhomogeneity {data['inhomogeneity']}"
        lines = [heading, f"{system.qsystem.conditions_name}:"]
        lines += [f"  {f}" for f in data["conditions"]]
        lines.append(f"reduced Groebner basis ({data['order']}):")
        lines += [f"  g{k} = {g}" for k, g in enumerate(data["basis"], 1)]
        for name in ("leading_monomials", "monomial_basis"):
            lines.append(f"{name.replace('_', ' ')}: {', '.join(data[name])}")
        lines.append(f"dimension: {self.dimension}")
        if self.constant_count is not None:
            verdict = "no value of u changes" if self.constant_count else "u is in a leading term, so some u may change"
            lines.append(f"{verdict} the number of solutions")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<ideal {self.system.sector.name}: dimension {self.dimension}, {len(self._basis)} basis elements>"

    def _values(self, solutions: list[tuple[int, SymbolValues]]) -> Iterator[acb]:
        """Each polynomial, as it is printed, at a few solutions."""
        printed = [self._primitive(f) for f in (*self._conditions, *(g for g, _ in self._basis))]
        in_sympy = [self.system.to_sympy(f) for f in sorted(printed, key=len)[:_IN_SYMPY]]
        for _, values in solutions[:_WITNESSES]:
            point = [ball_of_expression(symbol, {u: acb(), **values}) for symbol in self.system.printed_symbols]
            yield from (sum((c * prod(map(pow, point, powers)) for powers, c in f.terms()), acb()) for f in printed)
            yield from (ball_of_expression(f, values) for f in in_sympy)

    def _primitive(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """Singular leads with a positive coefficient, and this keeps the sign."""
        f = self.system.expanded(f)
        return f * fmpq(lcm(*(int(c.q) for c in f.coeffs())), gcd(*(int(c.p) for c in f.coeffs())))


def _from_terms(system: System, conditions: list[Any], basis: list[Any], *rest: Any) -> Ideal:
    polynomial = system.context.from_dict
    return Ideal(system, list(map(polynomial, conditions)), [(polynomial(f), lead) for f, lead in basis], *rest)


@lists_keywords
def ideal(
    channel: str,
    width: int,
    magnons: int | None = None,
    *,
    at: Any = None,
    paper: bool = False,
    singular: PathLike | None = None,
    timeout: float | str | None = None,
    **parameters: Unpack[FamilyKeywords],
) -> Ideal:
    """The ideal of sector (M, K) = (width, magnons) of the open channel or the torus, or of closed N = width.

    `at` is the model's u, or None to leave it free; the torus's ideal has no u. `paper` takes the degree order of the
    published bases in place of the weighted one, and there a free `u` is the closed channel's inhomogeneity.
    """
    system = System.of(channel, width, magnons, at, paper, **parameters)
    system.require_basis()
    path, seconds = find_singular(singular).path, None if timeout is None else read_seconds(timeout, "timeout")
    found = _find(system, path, seconds)
    tested = found if can_witness(system) else _find(stand_in(system), path, seconds)
    witnesses = Witnesses(tested.system, path, lambda: seconds)
    witnesses.require_zero(f"the ideal of {system.title}", tested._values)
    return replace(found, checks=("the quotient ring's dimension", witnesses.words))


def _find(system: System, singular: str, seconds: float | None) -> Ideal:
    with SingularProcess(singular) as process:
        rows = process.exchange(system.script(), seconds)
    basis = [(f, lead) for f, lead in system.read(rows, "basis") if any(lead[:-1])]
    # If u is in no leading term, the quotient is free over the polynomials in u, with one basis for all u.
    constant = not any(lead[-1] for _, lead in basis) if system.free else None
    if system.paper and constant is False:
        constant = _find(replace(system, paper=False), singular, seconds).constant_count
    monomials = system.standard_monomials([lead for _, lead in basis])
    return Ideal(system, [f for f, _ in system.read(rows, "condition")], basis, monomials, constant)


# --- `QuotientRing`: sums, normal forms and companion matrices of the functions that users give, each one checked.

_MAX_BITS = 2**24
_MATRIX_WITNESSES = 2
"""A matrix is compared with so many solutions."""
_GENERIC_NUMBER = sympy.Rational(1009, 97)

Evaluator = Callable[[Any], acb]
"""Gives the value of a sympy expression at one solution."""


def _value(values: SymbolValues, expression: Any) -> acb:
    """Symbols count by their names, whatever the caller assumes of them."""
    return ball_of_expression(expression, {s: values[sympy.Symbol(s.name)] for s in expression.free_symbols})


class QuotientRing:
    """Functions of Q's coefficients on the physical solutions at a Gaussian rational u. A context manager.

    The torus needs no u. Where its q is irrational, the coefficients are in Q(q), and functions may have q but not I.

    A function is a sympy expression in `variables`, or text such as `s1^2/(1 + s0)`. `timeout`
    limits each wait for Singular, and may be changed. After a timeout or Ctrl-C the next question
    starts a new session from the basis already found.
    """

    @lists_keywords
    def __init__(
        self,
        channel: str,
        width: int,
        magnons: int | None = None,
        *,
        at: Any = None,
        paper: bool = False,
        singular: PathLike | None = None,
        timeout: float | str | None = None,
        **parameters: Unpack[FamilyKeywords],
    ) -> None:
        system = System.of(channel, width, magnons, at, paper, **parameters)
        if system.free:
            raise InputError("a quotient ring on the cylinder needs a value of u, given with --at")
        system.require_basis()
        self.timeout, path = timeout, find_singular(singular).path
        self._open(system, path, has_witnesses=can_witness(system))
        if not self._witnesses:
            self._check_on(stand_in(system), path)

    def _open(self, system: System, singular: str, has_witnesses: bool) -> None:
        self.system, self._field = system, system.qsystem.field
        self._ring, witnesses = Ring(system, singular, self._seconds), Witnesses(system, singular, self._seconds)
        self._witnesses, self.checks = witnesses if has_witnesses else None, (witnesses.words,)

    def _check_on(self, narrower: System, singular: str) -> None:
        """Ask a copy of this ring on a narrower sector, whose answers are each compared with its solutions."""
        other = copy.copy(self)
        other._open(narrower, singular, has_witnesses=True)
        with other:
            function = 1 / (sum(other.variables) + self._field.symbol + _GENERIC_NUMBER)
            other.sum(function)
            other.companion_matrix(function)
        self.checks = other.checks

    def __enter__(self) -> QuotientRing:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._ring.close()

    @property
    def variables(self) -> tuple[Any, ...]:
        """s0, s1, ...: Q(v) has s_k at v^(2k) in the open channel, and otherwise at the k-th power."""
        return self.system.symbols

    @property
    def dimension(self) -> int:
        return len(self._ring.monomials)

    @property
    def monomial_basis(self) -> list[Any]:
        return list(map(self.system.monomial, self._ring.monomials))

    def normal_form(self, function: Any) -> Any:
        """The combination of `monomial_basis` that equals the function on all solutions."""
        expression = self._parsed(function)
        found = self.system.to_sympy(self.system.expanded(self._element(expression)))
        self._check("normal form", lambda at: [value(found) - value(expression) for _, value in at])
        return found

    def companion_matrix(self, function: Any) -> Any:
        """Column j holds the normal form of the function times the j-th monomial."""
        expression = self._parsed(function)
        A, D = self._ring.real_matrix(self._element(expression)), self.dimension
        found = sympy.Matrix(D, D, lambda i, j: self._number(A[int(i), int(j)], A[D + int(i), int(j)]))

        def differences(at: list[tuple[int, Evaluator]]) -> Iterator[acb]:
            """At each solution the monomials' values are a left eigenvector."""
            for _, value in at[:_MATRIX_WITNESSES]:
                row = acb_mat([list(map(value, self.monomial_basis))])
                yield from (row * acb_mat(D, D, list(map(value, found))) - row * value(expression)).entries()

        self._check("companion matrix", differences)
        return found

    def sum(self, function: Any) -> Any:
        """The exact sum over all physical solutions, with their multiplicities."""
        expression = self._parsed(function)
        A, D = self._ring.real_matrix(self._element(expression)), self.dimension
        found = self._number(*(sum((A[shift + j, j] for j in range(D)), fmpq(0)) for shift in (0, D)))
        self._check("sum", lambda at: [sum(m * (value(expression) - value(found) / D) for m, value in at)])
        return found

    def _check(self, what: str, differences: Callable[[list[tuple[int, Evaluator]]], Iterable[acb]]) -> None:
        """Raise unless the differences vanish, given each solution's multiplicity and a way to evaluate there."""
        if self._witnesses:
            self._witnesses.require_zero(
                f"the {what} in {self.system.title}",
                lambda solutions: differences([(m, partial(_value, values)) for m, values in solutions]),
            )

    def _parsed(self, function: Any) -> Any:
        try:
            symbols, is_text = (*self.variables, *self._field.symbol.free_symbols), isinstance(function, str)
            parsed = parse_expression(function, symbols) if is_text else sympy.sympify(function, strict=True)
        except sympy.SympifyError:
            raise InputError(f"a function must be a sympy expression or text, not {type(function).__name__}") from None
        expression = parsed.as_expr() if isinstance(parsed, sympy.Poly) else parsed
        require_modest_powers(expression)
        return expression

    def _element(self, expression: Any) -> fmpq_mpoly:
        return self._ring.reduce(self._evaluate(expression))

    def _evaluate(self, node: Any) -> fmpq_mpoly:
        """Reduces after each product, so that no power is ever expanded."""
        context, names = self.system.context, self.system.names
        if isinstance(node, sympy.Rational):
            return context.constant(fmpq(int(node.p), int(node.q)))
        if node == self._field.symbol:
            return context.gens()[-1]
        if node is sympy.I:
            raise InputError("the coefficients of this ring are in Q(q), so a function may have q but not I")
        if isinstance(node, sympy.Symbol):
            if node.name not in names:
                raise InputError(f"{node.name} is not a variable of the ring, which has {', '.join(names) or 'none'}")
            return context.gens()[names.index(node.name)]
        if isinstance(node, sympy.Add):
            return sum(map(self._evaluate, node.args))
        if isinstance(node, sympy.Mul):
            return reduce(self._multiply, map(self._evaluate, node.args))
        if isinstance(node, sympy.Pow) and node.exp.is_Integer:
            return self._power(node.base, int(node.exp))
        raise InputError(f"{plain(node)[:80]} is not a rational function with exact Gaussian rational coefficients")

    def _power(self, base: Any, exponent: int) -> fmpq_mpoly:
        factor, one = self._evaluate(base), self.system.context.constant(1)
        if exponent < 0:
            try:
                inverse = self._ring.real_matrix(factor).solve(fmpq_mat([self._ring.coordinates(one)]).transpose())
            except ZeroDivisionError:
                raise InputError(f"the denominator {plain(base)[:80]} vanishes on a solution") from None
            factor = self.system.context.from_dict(dict(zip(self._ring.real_basis, inverse.entries(), strict=True)))
        return binary_power(factor, abs(exponent), self._multiply) if exponent else one

    def _multiply(self, f: fmpq_mpoly, g: fmpq_mpoly) -> fmpq_mpoly:
        if sum(c.height_bits() for c in (*f.coeffs(), *g.coeffs())) > _MAX_BITS:
            raise TooLargeError(f"the function's normal form would have over {_MAX_BITS:,} bits")
        return f * g if f.is_constant() or g.is_constant() else self._ring.reduce(f * g)

    def _seconds(self) -> float | None:
        return None if self.timeout is None else read_seconds(self.timeout, "timeout")

    def _number(self, a: fmpq, b: fmpq) -> Any:
        return to_sympy_number(a) + self._field.symbol * to_sympy_number(b)
