"""The quotient ring of one sector at one u, with a Singular session of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import sympy
from flint import fmpq, fmpq_mat, fmpq_mpoly

from orchestrator.algebra.expressions import parse_expression, require_modest_powers
from orchestrator.algebra.system import Exponents, ModelOptions, System, terms
from orchestrator.base.files import PathLike
from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.qsystem import to_sympy_number
from orchestrator.singular.binary import find_singular
from orchestrator.singular.process import SingularProcess
from orchestrator.singular.templates import render
from orchestrator.text.symbolic import plain
from orchestrator.text.units import read_seconds

_MAX_BITS = 2**24


class QuotientRing:
    """Functions of Q's coefficients on the physical solutions at a Gaussian rational u. A context manager.

    The torus needs no u. Where its q is irrational, the coefficients are in Q(q), and functions may have q but not I.

    A function is a sympy expression in `variables`, or text such as `s1^2/(1 + s0)`. `timeout`
    limits each wait for Singular, and may be changed. After a timeout or Ctrl-C the next question
    starts a new session from the basis already found.
    """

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
        **parameters: Unpack[ModelOptions],
    ) -> None:
        self.system, self.timeout = System.of(channel, width, magnons, at, paper, **parameters), timeout
        if self.system.free:
            raise InputError("a quotient ring on the cylinder needs a value of u, given with --at")
        self.system.require_basis()
        self._field = self.system.qsystem.field
        self._path, self._closed = find_singular(singular).path, False
        seconds = self._seconds()
        self._process = SingularProcess(self._path)
        basis = self.system.read(self._process.exchange(self.system.script(), seconds), "basis")
        self._basis = [f for f, _ in basis]
        self._monomials = self.system.standard_monomials([lead for _, lead in basis])
        self.real_basis = self._monomials + [(*monomial[:-1], 1) for monomial in self._monomials]
        """The exponents of a basis over the rationals: the monomials, and then t times each."""

    def __enter__(self) -> QuotientRing:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        self._process.close()

    @property
    def variables(self) -> tuple[Any, ...]:
        """s0, s1, ...: Q(v) has s_k at v^(2k) in the open channel, and otherwise at the k-th power."""
        return self.system.symbols

    @property
    def dimension(self) -> int:
        return len(self._monomials)

    @property
    def monomial_basis(self) -> list[Any]:
        return list(map(self.system.monomial, self._monomials))

    def normal_form(self, function: Any) -> Any:
        """The combination of `monomial_basis` that equals the function on all solutions."""
        return self.system.to_sympy(self.system.expanded(self.element(function)))

    def companion_matrix(self, function: Any) -> Any:
        """Column j holds the normal form of the function times the j-th monomial."""
        A, D = self.real_matrix(self.element(function)), self.dimension
        return sympy.Matrix(D, D, lambda i, j: self._number(A[int(i), int(j)], A[D + int(i), int(j)]))

    def sum(self, function: Any) -> Any:
        """The exact sum over all physical solutions, with their multiplicities."""
        A, D = self.real_matrix(self.element(function)), self.dimension
        return self._number(*(sum((A[shift + j, j] for j in range(D)), fmpq(0)) for shift in (0, D)))

    def element(self, function: Any) -> fmpq_mpoly:
        """The normal form as FLINT's polynomial; see system.py."""
        try:
            parsed = (
                parse_expression(function, (*self.variables, *self._field.symbol.free_symbols))
                if isinstance(function, str)
                else sympy.sympify(function, strict=True)
            )
        except sympy.SympifyError:
            raise InputError(f"a function must be a sympy expression or text, not {type(function).__name__}") from None
        expression = parsed.as_expr() if isinstance(parsed, sympy.Poly) else parsed
        require_modest_powers(expression)
        return self.reduce(self._evaluate(expression))

    def reduce(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """The normal form of one of FLINT's polynomials."""
        return self._ask(f, self._monomials[:1])[0]

    def real_matrix(self, f: fmpq_mpoly) -> fmpq_mat:
        """Multiplication by f on `real_basis`."""
        D, columns = self.dimension, [self.coordinates(image) for image in self._ask(f, self._monomials)]
        # t (a + b t) = -b + (a + trace b) t
        trace, halves = self._field.trace, [(column[:D], column[D:]) for column in columns]
        times_t = [[-b for b in high] + [a + trace * b for a, b in zip(low, high, strict=True)] for low, high in halves]
        return fmpq_mat(columns + times_t).transpose()

    def coordinates(self, f: fmpq_mpoly) -> list[fmpq]:
        """Of a normal form, on `real_basis`."""
        return [f[exponents] for exponents in self.real_basis]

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
            total = context.constant(1)
            for factor in node.args:
                total = self._multiply(total, self._evaluate(factor))
            return total
        if isinstance(node, sympy.Pow) and node.exp.is_Integer:
            return self._power(node.base, int(node.exp))
        raise InputError(f"{plain(node)[:80]} is not a rational function with exact Gaussian rational coefficients")

    def _power(self, base: Any, exponent: int) -> fmpq_mpoly:
        factor, total = self._evaluate(base), self.system.context.constant(1)
        if exponent < 0:
            try:
                inverse = self.real_matrix(factor).solve(fmpq_mat([self.coordinates(total)]).transpose())
            except ZeroDivisionError:
                raise InputError(f"the denominator {plain(base)[:80]} vanishes on a solution") from None
            factor = self.system.context.from_dict(dict(zip(self.real_basis, inverse.entries(), strict=True)))
        for bit in f"{abs(exponent):b}":
            total = self._multiply(total, total)
            total = self._multiply(total, factor) if bit == "1" else total
        return total

    def _multiply(self, f: fmpq_mpoly, g: fmpq_mpoly) -> fmpq_mpoly:
        if sum(c.height_bits() for c in (*f.coeffs(), *g.coeffs())) > _MAX_BITS:
            raise TooLargeError(f"the function's normal form would have over {_MAX_BITS:,} bits")
        return f * g if f.is_constant() or g.is_constant() else self.reduce(f * g)

    def _seconds(self) -> float | None:
        return None if self.timeout is None else read_seconds(self.timeout, "timeout")

    def _ask(self, f: fmpq_mpoly, monomials: Sequence[Exponents]) -> list[fmpq_mpoly]:
        if self._closed:
            raise InputError("the quotient ring is closed")
        if not self._process.alive:
            self._process.close()
            self._process = SingularProcess(self._path)
            self._process.exchange(self.system.script(self._basis))
        code = render("normal_forms", f=terms(f), monomials=monomials, variables=self.system.names)
        return [self.system.parse(text) for (text,) in self._process.exchange(code, self._seconds())]

    def _number(self, a: fmpq, b: fmpq) -> Any:
        return to_sympy_number(a) + self._field.symbol * to_sympy_number(b)
