"""Numbers written with sqrt, cos, sin, exp and pi, as balls at the precision in force."""

import re
from dataclasses import dataclass
from math import prod
from typing import Any

from flint import acb
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.balls import ball_of, precision
from orchestrator.errors import InputError
from orchestrator.text.gaussian import MAX_BITS, GaussianRational, is_irrational
from orchestrator.text.grammar import CLOSERS, Reader, ReadError
from orchestrator.text.inputs import shown
from orchestrator.text.tokens import Token, token_pattern, tokens

_FUNCTIONS = {"sqrt": acb.sqrt, "cos": acb.cos, "sin": acb.sin, "exp": acb.exp}
_TOKEN = token_pattern()
_LARGEST_BITS = 10_000


@dataclass(frozen=True)
class Enclosable:
    """A Gaussian rational, or the text or sympy expression of an irrational number."""

    source: Any

    @classmethod
    def of(cls, value: Any) -> "Enclosable":
        if not is_irrational(value):
            return cls(GaussianRational.of(value))
        try:
            with precision(4 * _LARGEST_BITS):
                if not abs(cls(value).ball()) < 2**_LARGEST_BITS:
                    raise ReadError(f"it is undefined, or past the limit of 2^{_LARGEST_BITS:,}")
        except ReadError as error:
            raise InputError(
                f"cannot read {shown(value)} as a number such as cos(pi/4) or 1 + sqrt(2)*i: {error}"
            ) from None
        return cls(value)

    def ball(self) -> acb:
        if isinstance(self.source, GaussianRational):
            return ball_of(self.source.real, self.source.imag)
        if isinstance(self.source, str):
            return _BallReader(tokens(self.source, _TOKEN)).read_all()
        return _BallReader(tokens("", _TOKEN)).of_sympy(self.source)

    def __str__(self) -> str:
        return re.sub(r"\s", "", str(self.source))


class _BallReader(Reader[acb]):
    max_exponent = MAX_BITS

    def atom(self) -> acb:
        if not (function := _FUNCTIONS.get(self.token.word.lower())):
            return super().atom()
        self.advance()
        if self.token.kind not in CLOSERS:
            raise self.unexpected(f"the argument of {self.previous.word} in parentheses")
        return function(super().atom())

    def of_sympy(self, node: Any) -> acb:
        name = type(node).__name__
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](self.of_sympy(node.args[0]))
        if node.is_Pow and not node.exp.is_Integer:
            return self.of_sympy(node.base) ** self.of_sympy(node.exp)
        return acb.pi() if name == "Pi" else acb(1).exp() if name == "Exp1" else super().of_sympy(node)

    def number(self, value: mpz | mpq) -> acb:
        return ball_of(value)

    def unit(self) -> acb:
        return acb(0, 1)

    def variable(self, name: Token) -> acb:
        if name.word.lower() not in ("pi", "\u03c0"):
            raise ReadError(f"{name.word[:20]!r} is none of {', '.join(_FUNCTIONS)}, pi and i")
        return acb.pi()

    def add(self, terms: list[acb]) -> acb:
        return sum(terms, acb(0))

    def negate(self, value: acb) -> acb:
        return -value

    def multiply(self, factors: list[acb]) -> acb:
        return prod(factors, start=acb(1))

    def power(self, base: acb, exponent: int) -> acb:
        return base**exponent
