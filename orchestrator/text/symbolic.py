"""Sympy expressions to and from text, with integers of any length."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from gmpy2 import mpq, mpz
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.stringpict import prettyForm
from sympy.printing.str import StrPrinter

from orchestrator.errors import InputError, TooLargeError
from orchestrator.text.grammar import MAX_BITS, Reader, ReadError, Token, tokens_with_names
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


def written(value: Any, format: str, name: str, parameters: Mapping[str, Any]) -> Any:
    """A sympy value from a quotient ring in this format. JSON has it under `name`, beside the ring's `parameters`."""
    if format == "latex":
        return latex(value)
    is_matrix = isinstance(value, sympy.MatrixBase)
    entries: Any = [list(map(plain, row)) for row in value.tolist()] if is_matrix else plain(value)
    if format == "json":
        return {name: entries, **parameters}
    return "\n".join(map(", ".join, entries)) if is_matrix else entries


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


# --- Functions of Q's coefficients, from text that is parsed and never run.

MAX_EXPONENT = 100_000


def parse_expression(text: str, variables: Sequence[Any]) -> Any:
    """A rational function of the variables, as a sympy expression in which nothing is multiplied out."""
    try:
        return _FunctionReader(text, variables).read_all()
    except ReadError as error:
        raise InputError(f"cannot read {text[:60]!r} at character {error.position + 1}: {error}") from None


def require_modest_powers(node: Any, outer: int = 1) -> None:
    """The exponents of a power of a power count as their product."""
    if isinstance(node, sympy.Pow) and node.exp.is_Integer:
        outer *= max(1, abs(int(node.exp)))
        if outer > MAX_EXPONENT:
            raise TooLargeError(f"an exponent, or the product of nested ones, is past the limit of {MAX_EXPONENT:,}")
    if isinstance(node, sympy.Rational) and outer * max(node.p.bit_length(), node.q.bit_length()) > MAX_BITS:
        raise TooLargeError(f"a power of a number is past the limit of {MAX_BITS:,} bits")
    for argument in getattr(node, "args", ()):
        require_modest_powers(argument, outer)


class _FunctionReader(Reader[Any]):
    max_exponent, unit = MAX_EXPONENT, sympy.I

    def __init__(self, text: str, variables: Sequence[Any]) -> None:
        self._symbols = {symbol.name: symbol for symbol in variables}
        super().__init__(tokens_with_names(text, self.pattern, self._symbols))

    def number(self, value: mpz | mpq) -> Any:
        return sympy.Rational(int(value.numerator), int(value.denominator))

    def variable(self, name: Token) -> Any:
        spelling = name.word.replace("_", "", 1)
        if spelling not in self._symbols:
            known = ", ".join(self._symbols) or "none"
            raise ReadError(f"{name.word[:20]} is not a variable of the ring, which has {known}", name.position)
        return self._symbols[spelling]

    def add(self, terms: list[Any]) -> Any:
        return sympy.Add(*terms, evaluate=False)

    def negate(self, value: Any) -> Any:
        return -value if value.is_Rational else self.multiply([-1, value])

    def multiply(self, factors: list[Any]) -> Any:
        return sympy.Mul(*factors, evaluate=False)

    def power(self, base: Any, exponent: int) -> Any:
        return sympy.Pow(base, exponent, evaluate=False)
