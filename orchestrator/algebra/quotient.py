"""`QuotientRing`: sums, normal forms and companion matrices of the functions that users give, each one checked."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from functools import partial, reduce
from typing import Any, Unpack

import sympy
from flint import acb, acb_mat, fmpq, fmpq_mat, fmpq_mpoly

from orchestrator.algebra.ideals import SymbolValues, Witnesses, can_witness, stand_in
from orchestrator.algebra.session import Ring
from orchestrator.algebra.system import System
from orchestrator.arithmetic.rationals import ball_of_expression, binary_power
from orchestrator.base.files import PathLike
from orchestrator.engine.settings import read_seconds
from orchestrator.errors import InputError, TooLargeError
from orchestrator.keywords import FamilyKeywords, lists_keywords
from orchestrator.models.interface.qsystem import to_sympy_number
from orchestrator.singular.process import find_singular
from orchestrator.text.symbolic import parse_expression, plain, require_modest_powers

_MAX_BITS = 2**24
_WITNESSES = 2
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
            for _, value in at[:_WITNESSES]:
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
