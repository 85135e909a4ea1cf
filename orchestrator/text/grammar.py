"""The one grammar of typed mathematics, from its tokens up: numbers, names and operators in their usual spellings."""

import operator
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from functools import reduce
from typing import Any, Generic, NamedTuple, TypeVar

from gmpy2 import mpq, mpz

from orchestrator.errors import InputError

MAX_BITS = 2**23
"""The limit on a number that is worked out from text, so that a tower of powers is refused at once."""

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_AS_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789")

POWER_SIGN = re.compile(rf"[\^{_SUPERSCRIPTS}]|\*\*")
LETTER = rf"[^\W\d_{_SUPERSCRIPTS}]"
NAME = rf"{LETTER}[^\W{_SUPERSCRIPTS}]*+"

_GREEK = "alpha|beta|gamma|delta|zeta|eta|theta|kappa|lambda|mu|nu|xi|rho|sigma|tau|phi|chi|psi|omega"

_KINDS = rf"""
    (?P<number>[0-9]++(?!\.|e[+-]?[0-9]))
  | (?P<decimal>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?)
  | (?P<unit>(?-i:(?:%i|[Iij\u2148\u2149])(?![^\W{_SUPERSCRIPTS}]) | \\\[Imaginary[IJ]\]
      | \\imath | \\sqrt\{{-1\}} | \\(?:mathrm|text|mathit)\{{[iI]\}} | \{{\\rm\ [iI]\}}))
  | (?P<name>{NAME} | \\(?:{_GREEK})(?![a-z]) | \\\[(?:capital)?(?:{_GREEK})\])
  | (?P<power>\^|\*\*)
  | (?P<superscript>[{_SUPERSCRIPTS}]++)
  | (?P<times>[*\u00d7\u00b7\u22c5]|\\cdot(?![a-z])|\\times|\\\*)
  | (?P<minus>[-\u2212\u2013])
  | (?P<fraction>\\[dt]?frac)
  | (?P<end>\Z)
  | (?P<other>(?s:.))
"""


class Token(NamedTuple):
    kind: str
    """The name of its group in the pattern, or else its one character."""
    word: str
    position: int
    gap: str = ""
    """What was skipped before it."""


def token_pattern(skipped: str = r"\s*+", first: str = "") -> re.Pattern[str]:
    """`skipped` may stand between tokens. `first` has further kinds, each ended by `|`, which take precedence."""
    return re.compile(f"{skipped}(?:{first}{_KINDS})", re.VERBOSE | re.IGNORECASE)


def tokens(text: str, pattern: re.Pattern[str], start: int = 0) -> Iterator[Token]:
    """Every character is in a token or in its gap, and the last token is `end`."""
    for match in pattern.finditer(text, start):
        kind = str(match.lastgroup)
        word, position = match[kind], match.start(kind)
        gap = text[match.start() : position]
        if kind == "superscript":
            yield Token("power", word, position, gap)
            yield Token("number", word.translate(_AS_DIGITS), position)
        else:
            yield Token(word if kind == "other" else kind, word, position, gap)


def plain_name(word: str) -> str:
    r"""`\Lambda` is Lambda. Mathematica's `\[Lambda]` is the small letter, and `\[CapitalLambda]` the other."""
    if not word.startswith("\\["):
        return word.removeprefix("\\")
    return word[9:-1] if word.startswith("\\[Capital") else word[2:-1].lower()


def tokens_with_names(text: str, pattern: re.Pattern[str], declared: Collection[str]) -> Iterator[Token]:
    """A declared name goes before any other meaning, and j is the imaginary unit only as in Python's 2j."""
    before = last = ""
    for token in tokens(text, pattern):
        if (token.kind == "name" and token.word[0] == "\\") or token.word in declared:
            token = token._replace(kind="name", word=plain_name(token.word))
        elif token.word == "ii":
            token = token._replace(kind="unit")
        elif token.word == "j":
            in_a_power = before == "power" or POWER_SIGN.match(text[token.position + 1 : token.position + 9].lstrip())
            if token.gap or last not in ("number", "decimal") or in_a_power:
                token = token._replace(kind="name")
        elif token.kind == "decimal" and (e := re.search("[eE]", token.word)):
            name = re.compile(NAME).match(text, token.position + e.start())
            if name and name[0] in declared:
                problem = f"{token.word[:20]} may be a number or have the factor {name[0]}; write * or a power of 10"
                raise ReadError(problem, token.position)
        yield token
        before, last = last, token.kind


# --- The grammar.
#     sum      = product {("+" | "-") product}
#     product  = factor {["*" | "/"] factor}
#     factor   = {"+" | "-"} atom ["^" exponent]
#     atom     = number | i | name | "(" sum ")" | "\frac" "{" sum "}" "{" sum "}"
# A subclass of `Reader` supplies the values, and may replace their own arithmetic. Nothing is run as code, and only
# brackets recurse, so a sum may have any length.

MAX_NESTING = 100
MAX_DIGITS = 2_000_000
MAX_DECIMAL_EXPONENT = 10_000
CLOSERS = {"(": ")", "[": "]", "{": "}"}
SIGNS = ("+", "minus")

# A number is no implicit factor: 12 345 may be one number that an editor has broken, and u 2 a power.
_IMPLICIT_FACTORS = ("name", "unit", "fraction", *CLOSERS)

Parsed = TypeVar("Parsed")


class ReadError(InputError):
    """A problem at one position of a text. Whoever knows the text says where that is."""

    def __init__(self, problem: str, position: int = 0) -> None:
        super().__init__(problem)
        self.position = position


class Reader(ABC, Generic[Parsed]):
    max_exponent: int
    unit: Parsed
    """The imaginary one."""
    pattern = token_pattern()

    def __init__(self, tokens: Iterator[Token]) -> None:
        self._tokens, self.depth = tokens, 0
        self.previous = self.token = next(tokens)

    @abstractmethod
    def number(self, value: mpz | mpq) -> Parsed: ...

    @abstractmethod
    def variable(self, name: Token) -> Parsed: ...

    def add(self, terms: list[Parsed]) -> Parsed:
        return reduce(operator.add, terms)

    def negate(self, value: Any) -> Any:
        return -value

    def multiply(self, factors: list[Parsed]) -> Parsed:
        return reduce(operator.mul, factors)

    def power(self, base: Any, exponent: int) -> Any:
        """Division is the power -1."""
        return base**exponent

    def of_sympy(self, node: Any) -> Parsed:
        """The value of a sympy expression in this reader's arithmetic. A float is the decimal that it prints as."""
        if node.is_Rational or node.is_Float:
            return self.number(mpq(int(node.p), int(node.q)) if node.is_Rational else mpq(str(node)))
        if node.is_Symbol:
            return self.variable(Token("name", node.name, 0))
        if node.is_Add or node.is_Mul:
            return (self.add if node.is_Add else self.multiply)(list(map(self.of_sympy, node.args)))
        if node.is_Pow and node.exp.is_Integer and abs(node.exp) <= self.max_exponent:
            return self.power(self.of_sympy(node.base), int(node.exp))
        if type(node).__name__ != "ImaginaryUnit":
            raise ReadError("it has a part that is not a rational function with Gaussian rational coefficients")
        return self.unit

    def read_all(self) -> Parsed:
        value = self.sum()
        self.expect("end", "an operator or the end of the text")
        return value

    def advance(self) -> Token:
        self.previous, self.token = self.token, next(self._tokens, self.token)
        return self.previous

    def expect(self, kind: str, wanted: str = "") -> Token:
        if self.token.kind != kind:
            raise self.unexpected(wanted or repr(kind))
        return self.advance()

    def unexpected(self, wanted: str) -> ReadError:
        found = "the text ends" if self.token.kind == "end" else f"found {self.token.word[:20]!r}"
        return ReadError(f"expected {wanted}, but {found}", self.token.position)

    def sum(self) -> Parsed:
        if self.depth > MAX_NESTING:
            raise ReadError(f"parentheses may nest at most {MAX_NESTING} deep", self.previous.position)
        self.depth += 1
        terms = [self.product()]
        while self.token.kind in SIGNS:
            terms.append(self.product())
        self.depth -= 1
        return self.add(terms)

    def factor_follows(self) -> bool:
        """Whether the next token multiplies what came before, with no sign between."""
        mixed_number = (self.previous.kind, self.token.kind) == ("number", "fraction")
        return self.token.kind in _IMPLICIT_FACTORS and not mixed_number

    def product(self) -> Parsed:
        factors = [self._factor()]
        while True:
            if self.token.kind == "/":
                factors += self._divisor()
            elif self.token.kind == "times":
                self.advance()
                factors.append(self._factor())
            elif self.factor_follows():
                factors.append(self._factor())
            else:
                return self.multiply(factors) if len(factors) > 1 else factors[0]

    def _divisor(self) -> list[Parsed]:
        """People differ on 1/2u, so it is refused. But 3/4i is (3/4) i, as Singular prints it."""
        top, slash, bottom = self.previous, self.advance(), self.token
        factors = [self.power(self._factor(), -1)]
        plain_fraction = self.previous is bottom and {top.kind, bottom.kind} <= {"number", "decimal"}
        if plain_fraction and self.token.kind == "unit":
            factors.append(self.atom())
        if self.factor_follows():
            raise ReadError("a/b c is ambiguous; write a/b*c or a/(b*c)", slash.position)
        return factors

    def _factor(self) -> Parsed:
        negative = False
        while self.token.kind in SIGNS:
            negative ^= self.advance().kind == "minus"
        value = self.atom()
        if self.token.kind == "power":
            self.advance()
            value = self.raised(value)
        return self.negate(value) if negative else value

    def raised(self, base: Parsed) -> Parsed:
        """The base to the exponent that follows."""
        closer = CLOSERS[self.advance().kind] if self.token.kind in CLOSERS else None
        negative = self.token.kind in SIGNS and self.advance().kind == "minus"
        digits = self.expect("number", "a whole exponent")
        exponent = _literal(digits)
        if exponent > self.max_exponent:
            raise ReadError(f"the exponent is past the limit of {self.max_exponent:,}", digits.position)
        if closer:
            self.expect(closer, f"{closer!r} after a whole exponent")
        return self.power(base, -int(exponent) if negative else int(exponent))

    def atom(self) -> Parsed:
        kind = self.token.kind
        if kind in ("number", "decimal"):
            return self.number(_literal(self.advance()))
        if kind == "unit":
            self.advance()
            return self.unit
        if kind == "name":
            return self.variable(self.advance())
        if kind == "fraction":
            self.advance()
            return self.multiply([self._group("{"), self.power(self._group("{"), -1)])
        if kind in CLOSERS:
            return self._group(kind)
        raise self.unexpected("a number, a name or a parenthesis")

    def _group(self, opener: str) -> Parsed:
        self.expect(opener)
        value = self.sum()
        self.expect(CLOSERS[opener])
        return value


def _literal(token: Token) -> mpz | mpq:
    """A decimal is exactly what it says: 0.1 is 1/10."""
    if len(token.word) > MAX_DIGITS:
        raise ReadError(f"a number may have at most {MAX_DIGITS:,} digits", token.position)
    if token.kind == "number":
        return mpz(token.word, 10)
    mantissa, _, written_exponent = token.word.lower().partition("e")
    exponent = mpz(written_exponent.removeprefix("+") or "0", 10)
    if abs(exponent) > MAX_DECIMAL_EXPONENT:
        raise ReadError(f"the exponent is past the limit of {MAX_DECIMAL_EXPONENT:,}", token.position)
    whole, _, fraction = mantissa.partition(".")
    return mpz(whole + fraction, 10) * mpq(10) ** (int(exponent) - len(fraction))
