"""Reads one formula, as text or from sympy, into a quotient of FLINT's polynomials. No name gets past this file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from flint import fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.errors import InputError
from orchestrator.formats.expression import GREEK
from orchestrator.formats.printout import SKIPPED
from orchestrator.text.grammar import CLOSERS, Reader, ReadError, Token, token_pattern, tokens
from orchestrator.text.numbers import GaussianRational

MAX_TOTAL_DEGREE = 2000
"""Singular's exponents overflow at 2^15, and a Gröbner basis takes higher ones than its equations have."""
MAX_TERMS = 200_000
_MOST_BITS = 2**30
"""The limit on the bits of one product, so that a tower of powers is refused at once."""

_TOKEN = token_pattern(f"(?m:{SKIPPED})", rf"(?P<equals>==?) | (?P<greek>\\(?:{GREEK})(?![a-z]) | \\\[(?:{GREEK})\]) |")


class Ratio(NamedTuple):
    top: fmpq_mpoly
    bottom: fmpq_mpoly


class Names:
    """What each of the user's names stands for. The polynomials are in z0, z1, ..., the parameter x, v and i."""

    def __init__(
        self, variables: Sequence[str], monic: Mapping[str, int], parameter: str | None, at: GaussianRational | None
    ) -> None:
        self.unknowns = [*variables, *(f"{name}{k}" for name, degree in monic.items() for k in range(degree))]
        self.weights = [1] * len(variables) + [degree - k for degree in monic.values() for k in range(degree)]
        """A coefficient of a monic polynomial weighs its distance from the top."""
        self.context = fmpq_mpoly_ctx.get([*(f"z{k}" for k in range(len(self.unknowns))), "x", "v", "i"])
        *z, x, self.v, self.i = self.context.gens()
        self.values = dict(zip(self.unknowns, z, strict=True)) | {
            f"{name}{degree}": x**0 for name, degree in monic.items()
        }
        if parameter:
            self.values[parameter] = x if at is None else to_fmpq(at.real) + to_fmpq(at.imag) * self.i
        self.monic = {name: [self.values[f"{name}{k}"] for k in range(degree + 1)] for name, degree in monic.items()}
        declared = [
            *self.unknowns,
            *monic,
            *(f"{name}{degree}" for name, degree in monic.items()),
            *filter(None, [parameter]),
        ]
        for name in (name for name in declared if declared.count(name) > 1):
            raise InputError(f"the name {name} is given twice, as an unknown, a coefficient or the parameter")
        self.listed = ", ".join([*variables, *(f"{name}(...)" for name in monic), *filter(None, [parameter]), "v", "I"])

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.monic


def read_formula(value: Any, names: Names, is_equation: bool = False) -> Ratio:
    """A text, a number or a sympy expression. An equation gives its left side less its right."""
    if isinstance(value, str):
        try:
            return _FormulaReader(value, names).read(is_equation)
        except ReadError as error:
            raise InputError(f"cannot read {value[:60]!r} at character {error.position + 1}: {error}") from None
    reader = _FormulaReader("", names)
    if not hasattr(value, "free_symbols"):
        number = GaussianRational.of(value)
        return Ratio(to_fmpq(number.real) + to_fmpq(number.imag) * names.i, names.i**0)
    if is_equation and getattr(value, "is_Equality", False):
        return reader.add([reader.of_sympy(value.lhs), reader.negate(reader.of_sympy(value.rhs))])
    return reader.of_sympy(value.as_expr() if getattr(value, "is_Poly", False) else value)


class _FormulaReader(Reader[Ratio]):
    max_exponent = MAX_TOTAL_DEGREE

    def __init__(self, text: str, names: Names) -> None:
        self._text, self._names = text.rstrip().removesuffix(";"), names
        super().__init__(self._tokens_of_text())

    def _tokens_of_text(self) -> Iterator[Token]:
        """A name of the user's goes before any other meaning. j is the imaginary unit only as in Python's 2j."""
        last = ""
        for token in tokens(self._text, _TOKEN):
            if token.kind == "decimal" and re.search("[eE]", token.word) and ("e" in self._names or "E" in self._names):
                raise ReadError(f"{token.word[:20]} may be a number or a product; write a * before e", token.position)
            if token.kind == "greek":
                token = token._replace(kind="name", word=token.word.strip("\\[]").lower())
            elif token.word in self._names or (
                token.word in ("j", "J") and (token.gap or last not in ("number", "decimal"))
            ):
                token = token._replace(kind="name")
            elif token.word == "ii":
                token = token._replace(kind="unit")
            yield token
            last = token.kind

    def read(self, is_equation: bool) -> Ratio:
        if is_equation and self.token.word == "Eq" and "Eq" not in self._names:
            self.advance()
            self.expect("(")
            sides = self.sum(), self.expect(","), self.sum(), self.expect(")")
            value = self.add([sides[0], self.negate(sides[2])])
        else:
            value = self.sum()
            if is_equation and self.token.kind == "equals":
                self.advance()
                value = self.add([value, self.negate(self.sum())])
        self.expect("end", "an operator or the end of the text")
        return value

    def atom(self) -> Ratio:
        name = self.token
        if name.kind != "name":
            return super().atom()
        if name.word in self._names.monic:
            self.advance()
            closer = CLOSERS.get(self.token.kind)
            self.expect(self.token.kind if closer else "(", f"the argument of {name.word} in parentheses")
            argument = self.sum()
            self.expect(str(closer))
            return self._applied(name.word, argument)
        value = self.variable(self.advance())
        if re.match(r"\[|\([0-9]+\)", self._text[name.position + len(name.word) :][:20]):
            raise ReadError(
                f"{name.word[:20]} is no polynomial and takes no index; write * for a product", name.position
            )
        return value

    def of_sympy(self, node: Any) -> Ratio:
        if getattr(node, "is_Function", False) and type(node).__name__ in self._names.monic and len(node.args) == 1:
            return self._applied(type(node).__name__, self.of_sympy(node.args[0]))
        return super().of_sympy(node)

    def _applied(self, name: str, argument: Ratio) -> Ratio:
        terms = (self._whole(c) for c in reversed(self._names.monic[name]))
        return reduce(lambda total, term: self.add([self.multiply([total, argument]), term]), terms)

    def _whole(self, polynomial: fmpq_mpoly) -> Ratio:
        return Ratio(polynomial, self._names.context.constant(1))

    def number(self, value: mpz | mpq) -> Ratio:
        return self._whole(self._names.context.constant(to_fmpq(value)))

    def unit(self) -> Ratio:
        return self._whole(self._names.i)

    def variable(self, name: Token) -> Ratio:
        if name.word in self._names.values:
            return self._whole(self._names.values[name.word])
        if name.word.lower() != "v":
            raise ReadError(f"unknown name {name.word[:20]}; the names are {self._names.listed}", name.position)
        return self._whole(self._names.v)

    def add(self, terms: list[Ratio]) -> Ratio:
        def plus(f: Ratio, g: Ratio) -> Ratio:
            if f.bottom == g.bottom:
                return self._lowest(f.top + g.top, f.bottom)
            return self._lowest(
                self._times(f.top, g.bottom) + self._times(g.top, f.bottom), self._times(f.bottom, g.bottom)
            )

        return reduce(plus, terms)

    def negate(self, value: Ratio) -> Ratio:
        return Ratio(-value.top, value.bottom)

    def multiply(self, factors: list[Ratio]) -> Ratio:
        return reduce(lambda f, g: self._lowest(self._times(f.top, g.top), self._times(f.bottom, g.bottom)), factors)

    def power(self, base: Ratio, exponent: int) -> Ratio:
        if exponent < 0 and base.top.is_zero():
            raise ReadError("it divides by zero", self.previous.position)
        base, total = Ratio(*base[::-1]) if exponent < 0 else base, self.number(mpz(1))
        for bit in f"{abs(exponent):b}":
            total = self.multiply([total, total, base] if bit == "1" else [total, total])
        return total

    def _times(self, f: fmpq_mpoly, g: fmpq_mpoly) -> fmpq_mpoly:
        height = sum(max((c.height_bits() for c in h.coeffs()), default=0) for h in (f, g))
        is_quick = (
            f.total_degree() + g.total_degree() <= MAX_TOTAL_DEGREE and len(f) * len(g) * (height + 8) <= _MOST_BITS
        )
        if is_quick and len(product := f * g % (self._names.i**2 + 1)) <= MAX_TERMS:
            return product
        limits = f"a degree of {MAX_TOTAL_DEGREE:,}, {MAX_TERMS:,} terms, or {_MOST_BITS:,} bits in a product"
        raise ReadError(f"multiplied out, it is past the limit of {limits}", self.previous.position)

    def _lowest(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Ratio:
        common = bottom if bottom.is_constant() else top.gcd(bottom) * bottom.leading_coefficient()
        return Ratio(top / common, bottom / common)
