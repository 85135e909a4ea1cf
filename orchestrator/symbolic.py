"""Polynomials in u as sympy expressions."""

from typing import Any

import sympy

from orchestrator.notation import LATEX, PYTHON, Coefficients, terms

u = sympy.Symbol("u")

_PRINTABLE_BITS = 14_000
"""Python refuses to print an int of over 4300 digits, and that limit belongs to our caller."""


class LongSum(sympy.Add):
    """A sum that prints its own integers, where sympy's printers would meet Python's limit."""

    coefficients: Coefficients | None = None

    def _sympystr(self, printer: Any) -> Any:
        return " ".join(terms(self.coefficients, PYTHON)) if self.coefficients else printer._print_Add(self)

    def _latex(self, printer: Any) -> Any:
        return " ".join(terms(self.coefficients, LATEX)) if self.coefficients else printer._print_Add(self)

    def _pretty(self, printer: Any) -> Any:
        return printer._print(sympy.Symbol(str(self))) if self.coefficients else printer._print_Add(self)

    @property
    def func(self) -> Any:
        """Whatever is derived from it is an ordinary sum."""
        return sympy.Add


def polynomial_expression(coefficients: Coefficients) -> Any:
    total = sympy.Add(
        *(
            sympy.Mul(int(value), unit, u**power)
            for power, pair in enumerate(coefficients)
            for value, unit in zip(pair, (1, sympy.I), strict=True)
            if value
        )
    )
    if all(value.bit_length() <= _PRINTABLE_BITS for pair in coefficients for value in pair):
        return total
    long = sympy.Expr.__new__(LongSum, *total.args)
    long.is_commutative, long.coefficients = True, coefficients
    return long
