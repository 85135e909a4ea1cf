"""Polynomials in u as sympy expressions, and printers for integers of any length."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy
from gmpy2 import mpq
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.str import StrPrinter

from orchestrator.text.notation import Coefficients, breakable, display

u = sympy.Symbol("u")

_PRINTABLE_BITS = 14_000
"""Python refuses to print an int of over 4300 digits, and that limit belongs to our caller."""


def _rational(number: Any) -> str:
    return str(mpq(int(number.p), int(number.q)))


class _PlainPrinter(StrPrinter):
    _print_Rational = _print_Integer = staticmethod(_rational)


class _LatexPrinter(LatexPrinter):
    def _print_Rational(self, number: Any) -> str:
        top, _, bottom = _rational(abs(number)).partition("/")
        return "- " * (number.p < 0) + (rf"\frac{{{top}}}{{{bottom}}}" if bottom else top)


def plain(expression: Any) -> str:
    """The expression with ^ for powers and I for the imaginary unit, as Singular, PARI/GP and Mathematica read it."""
    return str(_PlainPrinter().doprint(expression)).replace("**", "^")


def latex(expression: Any) -> str:
    return str(_LatexPrinter().doprint(expression))


def aligned(equations: Iterable[tuple[str, str]]) -> str:
    return "".join(display(breakable(f"{left} = {right}") for left, right in equations))


class LongSum(sympy.Add):
    """A sum that prints its own integers, where sympy's printers would meet Python's limit."""

    def _sympystr(self, printer: Any) -> str:
        return str(_PlainPrinter().doprint(sympy.Add(*self.args)))

    _sympyrepr = _sympystr

    def _latex(self, printer: Any) -> str:
        return latex(sympy.Add(*self.args))

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(str(self))

    @property
    def func(self) -> Any:
        """Whatever is derived from it is an ordinary sum."""
        return sympy.Add


def polynomial_expression(coefficients: Coefficients, symbol: Any = u) -> Any:
    return expression_of_terms([((power,), pair) for power, pair in enumerate(coefficients)], [symbol])


def expression_of_terms(terms: Sequence[tuple[Sequence[int], Any]], symbols: Sequence[Any]) -> Any:
    """The sum of terms, each given by its exponents and its (real, imaginary). A symbol may be given by its name."""
    symbols = [sympy.Symbol(symbol) if isinstance(symbol, str) else symbol for symbol in symbols]
    products = (
        sympy.Mul(sympy.Rational(int(value.numerator), int(value.denominator)), unit, *map(pow, symbols, exponents))
        for exponents, pair in terms
        for value, unit in zip(pair, (1, sympy.I), strict=True)
        if value
    )
    total = sympy.Add(*products)
    integers = (part for _, pair in terms for value in pair for part in (value.numerator, value.denominator))
    if all(integer.bit_length() <= _PRINTABLE_BITS for integer in integers):
        return total
    long = sympy.Expr.__new__(LongSum, *sympy.Add.make_args(total))
    long.is_commutative = True
    return long
