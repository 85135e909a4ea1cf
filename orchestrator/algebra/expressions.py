"""Functions of Q's coefficients as text, in and out. Text is parsed and never run."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from gmpy2 import mpq, mpz

from orchestrator.errors import InputError, TooLargeError
from orchestrator.text.grammar import Reader, ReadError, Token, tokens_with_names
from orchestrator.text.numbers import MAX_BITS
from orchestrator.text.symbolic import latex, plain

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


def written(value: Any, format: str, name: str, parameters: Mapping[str, Any]) -> Any:
    """A sympy value from a quotient ring in this format. JSON has it under `name`, beside the ring's `parameters`."""
    if format == "latex":
        return latex(value)
    is_matrix = isinstance(value, sympy.MatrixBase)
    entries: Any = [list(map(plain, row)) for row in value.tolist()] if is_matrix else plain(value)
    if format == "json":
        return {name: entries, **parameters}
    return "\n".join(map(", ".join, entries)) if is_matrix else entries
