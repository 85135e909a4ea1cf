"""Reads one formula, as text or from sympy, into a tree that can say how it was understood."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any, Literal, NamedTuple

from gmpy2 import mpq, mpz

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.errors import InputError
from orchestrator.formats.header import SPACING
from orchestrator.text.grammar import CLOSERS, NAME, SIGNS, Reader, ReadError, Token, token_pattern, tokens_with_names

_BOUND = re.compile(rf"\bfor\s++\\?({NAME})(?:\s*+[,<]\s*+\\?({NAME}))?\s++in\b")
_INDEX = re.compile(r"\[|\([0-9]{1,18}\)")
_LOST_BACKSLASH = r"[\a\b\v]|\f(?=rac)|\t(?=heta|au|imes|ext|frac)|\r(?=ho|ight)"
_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class Written(NamedTuple):
    """A formula as it was read, before its names are looked up."""

    kind: str
    """One of number, name, call, delta, over, +, * and ^."""
    text: str
    """The formula with each operator spelled out."""
    items: tuple[Written, ...] = ()
    detail: Any = None
    """A number's value, a call's function and its number of primes, or the `Clause` of a formula over roots."""
    rank: int = _ATOM
    """How tightly the text binds."""

    def enclosed(self, rank: int) -> str:
        return self.text if self.rank >= rank else f"({self.text})"


class Clause(NamedTuple):
    operation: Literal["sum", "prod", "det"]
    names: tuple[str, ...]
    polynomial: str
    paired: bool
    other_than: str | None


class Names(NamedTuple):
    """The user's names, which go before any other meaning."""

    values: Collection[str]
    functions: Collection[str]
    later: Collection[str] = ()
    """Those of them that are defined only after this formula."""


def read_formula(value: Any, names: Names, is_equation: bool = False) -> tuple[Written, ...]:
    """A text, a number or a sympy expression. An equation gives two sides, of which the right may be an implied 0."""
    if isinstance(value, str):
        try:
            sides = _FormulaReader(value, names).read(is_equation)
        except ReadError as error:
            raise InputError(f"cannot read {value[:60]!r} at character {error.position + 1}: {error}") from None
    elif hasattr(value, "free_symbols"):
        value = value.as_expr() if getattr(value, "is_Poly", False) else value
        is_equality = is_equation and getattr(value, "is_Equality", False)
        sides = tuple(map(_FormulaReader("", names).of_sympy, value.args if is_equality else [value]))
    else:
        sides = (_number(GaussianRational.of(value)),)
    return (*sides, _ZERO)[: 1 + is_equation]


def _number(value: GaussianRational) -> Written:
    text = str(value).replace("i", "I")
    return Written("number", text, detail=value, rank=_ATOM if text.isalnum() else _SUM if " " in text else _PRODUCT)


_ZERO, _UNIT, _MINUS_ONE = (_number(GaussianRational.of(text)) for text in ("0", "i", "-1"))


class _FormulaReader(Reader[Written]):
    max_exponent = 10**18  # the limit is applied once the names in an exponent are known
    pattern = token_pattern(f"(?m:{SPACING})", r"(?P<equals>==?) | (?P<unequal>!=) | (?P<for>(?-i:for)\b) |")
    unit = _UNIT

    def __init__(self, text: str, names: Names) -> None:
        self._text, self._names = text.rstrip().removesuffix(";"), names
        self._declared = {*names.values, *names.functions, *(n for pair in _BOUND.findall(text) for n in pair if n)}
        self._in_call, self._numbers = False, dict[mpz | mpq, Written]()
        if lost := re.search(_LOST_BACKSLASH + r"|\n(?=u\b)" * ("nu" in self._declared), text):
            problem = f"{lost[0]!r} is a control character here; keep a backslash by r'...' in Python, or '...' in TOML"
            raise ReadError(problem, lost.start())
        super().__init__(tokens_with_names(self._text, self.pattern, self._declared))

    def read(self, is_equation: bool) -> tuple[Written, ...]:
        if is_equation and self.token.word == "Eq" and "Eq" not in self._declared:
            sides = self._arguments(self.advance().word, count=2)
        else:
            sides = (self.sum(),)
            if is_equation and self._skip("=", "=="):
                sides += (self.sum(),)
        self.expect("end", "an operator or the end of the text")
        return sides

    def _skip(self, *words: str) -> str:
        """The next word if it is one of these, and else nothing."""
        return self.advance().word if self.token.word in words else ""

    def atom(self) -> Written:
        name = self.token
        if name.kind != "name":
            return super().atom()
        self.advance()
        if name.word in self._names.functions and name.word not in self._names.later:
            primes = 0
            while self._skip("'"):
                primes += 1
            return _call(name.word, primes, self._arguments(name.word))
        if name.word not in self._declared and self.token.kind in CLOSERS:
            if name.word in ("sum", "prod", "det"):
                return self._over_roots(name.word)
            if name.word == "delta":
                y, z = self._arguments("delta", count=2)
                return Written("delta", f"delta({y.text}, {z.text})", (y, z))
        value = self.variable(name)
        if _INDEX.match(self._text, name.position + len(name.word)) or self.token.kind == "'":
            problem = f"{name.word[:20]} is no polynomial or function and takes no index; write * for a product"
            raise ReadError(problem, name.position)
        return value

    def _arguments(self, function: str, count: int | None = None) -> tuple[Written, ...]:
        closer = CLOSERS.get(self.token.kind)
        self.expect(self.token.kind if closer else "(", f"the argument of {function} in parentheses")
        outer, self._in_call = self._in_call, function in self._names.functions
        arguments = [self.sum()]
        while len(arguments) != count and (count or self.token.kind == ","):
            self.expect(",")
            arguments.append(self.sum())
        self.expect(str(closer))
        self._in_call = outer
        return tuple(arguments)

    def _over_roots(self, operation: Any) -> Written:
        closer, body = CLOSERS[self.advance().kind], self.sum()
        self.expect("for", "a clause such as `for y in roots(Q)`")
        names = [self.expect("name", "a name for the root").word]
        if separator := self.expect(",", "two roots, as in `for y, z`").word if operation == "det" else self._skip("<"):
            names.append(self.expect("name", "a name for the second root").word)
        if not self._skip("in") or not (source := self._skip("roots", "paired_roots")):
            raise self.unexpected("`in roots(...)` or `in paired_roots(...)`")
        self.expect("(")
        if self.token.word not in self._names.functions or self.token.word in self._names.later:
            raise self.unexpected("the name of a monic polynomial, or of one defined before")
        polynomial, other = self.advance().word, None
        self.expect(")")
        text = f"{(', ' if separator == ',' else ' < ').join(names)} in {source}({polynomial})"
        if not separator and self._skip("if"):
            left, _, right = self.expect("name", "a root"), self.expect("unequal", "!="), self.expect("name", "a root")
            if len(others := {left.word, right.word} - {names[0]}) != 1:
                raise ReadError(f"the condition must compare {names[0]} with another root", left.position)
            other = others.pop()
            text += f" if {names[0]} != {other}"
        self.expect(closer)
        clause = Clause(operation, tuple(names), polynomial, source == "paired_roots", other)
        return Written("over", f"{operation}({body.text} for {text})", (body,), clause)

    def of_sympy(self, node: Any) -> Written:
        if getattr(node, "is_Function", False) and (name := type(node).__name__) in self._names.functions:
            self.variable(Token("name", name, 0))
            return _call(name, 0, tuple(map(self.of_sympy, node.args)))
        if getattr(node, "is_Pow", False) and node.exp.free_symbols:
            return _power(self.of_sympy(node.base), self.of_sympy(node.exp))
        return super().of_sympy(node)

    def number(self, value: mpz | mpq) -> Written:
        if value not in self._numbers:  # a long polynomial repeats its exponents
            self._numbers[value] = _number(GaussianRational(mpq(value), mpq(0)))
        return self._numbers[value]

    def variable(self, name: Token) -> Written:
        if name.word in self._names.later:
            raise ReadError(f"{name.word} is not defined yet; a definition may use only those before it", name.position)
        if name.word not in self._declared and name.word not in ("v", "jacobian"):
            known = ", ".join([*self._names.values, *(f"{function}(...)" for function in self._names.functions), "I"])
            hint = "the variable of an identity is v, and " * (self._in_call and not re.search(r"\bv\b", self._text))
            raise ReadError(f"unknown name {name.word[:20]}; {hint}the names are {known[:400]}", name.position)
        return Written("name", name.word)

    def add(self, terms: list[Written]) -> Written:
        first, *others = (term.enclosed(_PRODUCT) for term in terms)
        text = first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others)
        return Written("+", text, tuple(terms), rank=_SUM) if others else terms[0]

    def negate(self, value: Written) -> Written:
        return Written("*", f"-{value.enclosed(_POWER)}", (_MINUS_ONE, value), rank=_PRODUCT)

    def multiply(self, factors: list[Written]) -> Written:
        rest = (f.text[1:] if (f.kind, f.rank) == ("^", _PRODUCT) else f"*{f.enclosed(_POWER)}" for f in factors[1:])
        return Written("*", factors[0].enclosed(_PRODUCT) + "".join(rest), tuple(factors), rank=_PRODUCT)

    def power(self, base: Written, exponent: int) -> Written:
        if exponent == -1:
            return Written("^", f"1/{base.enclosed(_POWER)}", (base, _MINUS_ONE), rank=_PRODUCT)
        return _power(base, self.number(mpz(exponent)))

    def raised(self, base: Written) -> Written:
        """An exponent may be a formula in the whole numbers that are defined."""
        if self.token.kind in SIGNS and self.advance().kind == "minus":
            return _power(base, self.negate(self.atom()))
        return _power(base, self.atom())


def _power(base: Written, exponent: Written) -> Written:
    return Written("^", f"{base.enclosed(_ATOM)}^{exponent.enclosed(_ATOM)}", (base, exponent), rank=_POWER)


def _call(function: str, primes: int, arguments: tuple[Written, ...]) -> Written:
    text = function + "'" * primes + f"({', '.join(argument.text for argument in arguments)})"
    return Written("call", text, arguments, (function, primes))
