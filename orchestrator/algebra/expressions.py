"""Functions of Q's coefficients as text, in and out. Text is parsed and never run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Answer:
    """A sympy value from a quotient ring, ready to print."""

    name: str
    value: Any
    parameters: Mapping[str, Any]
    """The parameters of the ring's model and its checks, for JSON."""

    def as_json(self) -> dict[str, Any]:
        if isinstance(self.value, sympy.MatrixBase):
            return {self.name: [list(map(plain, row)) for row in self.value.tolist()], **self.parameters}
        return {self.name: plain(self.value), **self.parameters}

    def as_latex(self) -> str:
        return latex(self.value)

    def __str__(self) -> str:
        value = self.as_json()[self.name]
        return value if isinstance(value, str) else "\n".join(", ".join(row) for row in value)
