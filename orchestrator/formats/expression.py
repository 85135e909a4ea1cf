"""Reads a polynomial in u as people paste it, and gives its value modulo an integer.

Nothing is expanded and nothing is run: each token costs a few operations on short numbers, so the
time is linear in the text even for a power of a sum.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from gmpy2 import mpz

from orchestrator.errors import InputError
from orchestrator.models.cylinder import MAX_DEGREE

MAX_NESTING = 100
MAX_DIGITS = 2_000_000

_SKIPPED = r"""(?:
    [\s&$~\u200b\ufeff\x1a]++ | \{\} | ```(?:[a-z]*+\n)?
  | \(\*(?s:.*?)\*\) | /\*(?s:.*?)\*/ | (?://|[\#%])[^\n]*+
  | \\\\(?:\[[^\]\n]{0,12}\])? | \\[,;:!\[\]()\s]
  | \\(?:begin|end|label|tag)\{[^{}\n]{0,80}\}
  | \\(?:left|right)\. | \\(?:left|right|[bB]igg?[lr]?|nonumber|notag|q?quad|displaystyle|small)(?![a-z])
)*+"""
_TOKEN = re.compile(
    _SKIPPED
    + r"""(?:
    (?P<number>[0-9]++(?:\\[ \t]*+\n[ \t>]*+[0-9]++)*+)
  | (?P<range>\.\s*+u\^range\[\s*+0\s*+,)
  | (?P<list>pol(?:rev)?\s*+\(\s*+\[)
  | (?P<u>'?u)
  | (?P<i>[ij\u2148]|\\imath|\\(?:mathrm|text|mathit)\{i\}|\{\\rm\ i\}|\\\[imaginaryi\])
  | (?P<power>\^|\*\*)
  | (?P<superscript>[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]++)
  | (?P<times>[*\u00d7\u00b7\u22c5]|\\cdot|\\times)
  | (?P<minus>[-\u2212\u2013])
  | (?P<end>\Z)
  | (?P<other>(?s:.))
)""",
    re.VERBOSE | re.IGNORECASE,
)
_PREAMBLE = re.compile(
    _SKIPPED
    + r"""(?:ring\s++\w++\s*+=\s*+\(0,\s*+i\)\s*+,\s*+\(?u\)?\s*+,\s*+[dl]p\s*+;
             \s*+minpoly\s*+=\s*+i\^?2\s*+\+\s*+1\s*+;\s*+)?
    (?:(?:poly\s++)?(?:z|out\[)[\w\ \t(){}\[\],&^]{0,60}+:?=)?""",
    re.VERBOSE | re.IGNORECASE,
)
_SUPERSCRIPTS = str.maketrans("\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "0123456789")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_HINTS = {
    ".": "; coefficients must be exact integers",
    "/": "; coefficients must be integers",
    "x": "; the variable is u",
}

Value = tuple[mpz, int]
"""A residue, and a bound on the degree of what it is the value of."""


@dataclass(frozen=True)
class Substitution:
    """Residues for u and for a square root of -1."""

    modulus: mpz
    u: mpz
    i: mpz

    def polynomial(self, coefficients: Iterable[Value]) -> Value:
        """From coefficients with the constant first."""
        total, power, degree = mpz(0), mpz(1), 0
        for k, (coefficient, own_degree) in enumerate(coefficients):
            total, power = total + coefficient * power, power * self.u % self.modulus
            degree = max(degree, k + own_degree)
        return total % self.modulus, degree


def error_at(text: str, position: int, problem: str) -> InputError:
    line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
    return InputError(f"line {line}, column {column}: {problem}")


def read_expression(text: str, at: Substitution) -> Value:
    return _Parser(text, at).read()


class _Parser:
    def __init__(self, text: str, at: Substitution) -> None:
        self._text, self._at, self._depth = text, at, 0
        preamble = _PREAMBLE.match(text)
        self._tokens = _TOKEN.finditer(text, preamble.end() if preamble else 0)
        self._kind, self._word, self._position = "", "", 0
        self._advance()

    def read(self) -> Value:
        value = self._sum()
        if self._kind in (";", ",", "."):
            ending = (self._kind, self._word, self._position)
            self._advance()
            if self._kind != "end" and ending[0] != ";":
                self._kind, self._word, self._position = ending
        self._expect("end", "an operator or the end of the text")
        return value

    def _advance(self) -> str:
        word, token = self._word, next(self._tokens, None)
        if token and token.lastgroup:
            self._word, self._position = token[token.lastgroup], token.start(token.lastgroup)
            self._kind = self._word if token.lastgroup == "other" else token.lastgroup
        return word

    def _fail(self, problem: str) -> InputError:
        return error_at(self._text, self._position, problem)

    def _expect(self, kind: str, wanted: str = "") -> str:
        if self._kind != kind:
            found = "the text ends" if self._kind == "end" else f"found {self._word[:20]!r}"
            raise self._fail(f"expected {wanted or repr(kind)}, but {found}{_HINTS.get(self._word, '')}")
        return self._advance()

    def _sum(self) -> Value:
        total, degree = self._product()
        while self._kind in ("+", "minus"):
            value, own_degree = self._product()
            total, degree = total + value, max(degree, own_degree)
        return total % self._at.modulus, degree

    def _product(self) -> Value:
        total, degree = self._signed_power()
        while True:
            # A number is no implicit factor: 12 345 may be one number that an editor has broken.
            if self._kind == "times":
                self._advance()
            elif self._kind not in ("u", "i", *_CLOSERS):
                return total, degree
            value, own_degree = self._signed_power()
            total, degree = total * value % self._at.modulus, self._within_limit(degree + own_degree)

    def _signed_power(self) -> Value:
        sign = 1
        while self._kind in ("+", "minus"):
            sign *= -1 if self._kind == "minus" else 1
            self._advance()
        value, degree = self._atom()
        if self._kind in ("power", "superscript"):
            exponent = self._exponent()
            value, degree = pow(value, exponent, self._at.modulus), self._within_limit(degree * exponent)
        return sign * value, degree

    def _exponent(self) -> int:
        closer = None
        if self._kind == "superscript":
            self._kind, self._word = "number", self._word.translate(_SUPERSCRIPTS)
        else:
            self._advance()
            if self._kind in _CLOSERS:
                closer = _CLOSERS[self._advance()]
        position, exponent = self._position, self._integer("a whole exponent")
        if exponent > MAX_DEGREE:
            raise error_at(self._text, position, f"the exponent is past the limit of {MAX_DEGREE:,}")
        if closer:
            self._expect(closer)
        return int(exponent)

    def _within_limit(self, degree: int) -> int:
        if degree > MAX_DEGREE:
            raise self._fail(f"the degree is past the limit of {MAX_DEGREE:,}")
        return degree

    def _integer(self, wanted: str) -> mpz:
        if len(self._word) > MAX_DIGITS:
            raise self._fail(f"a number may have at most {MAX_DIGITS:,} digits")
        word = self._expect("number", wanted)
        return mpz(re.sub("[^0-9]+", "", word) if "\\" in word else word, 10)

    def _atom(self) -> Value:
        if self._kind in ("u", "i"):
            value = (self._at.u, 1) if self._kind == "u" else (self._at.i, 0)
            self._advance()
            return value
        if self._kind not in ("list", *_CLOSERS):
            return self._integer("a number, u, I or a parenthesis") % self._at.modulus, 0
        if self._depth == MAX_NESTING:
            raise self._fail(f"parentheses may nest at most {MAX_NESTING} deep")
        self._depth += 1
        value = self._pari_list() if self._kind == "list" else self._group()
        self._depth -= 1
        return value

    def _items(self, closer: str, many: bool) -> list[Value]:
        items = [self._sum()]
        while many and self._kind == ",":
            self._advance()
            items.append(self._sum())
            self._within_limit(len(items) - 1)
        self._expect(closer)
        return items

    def _pari_list(self) -> Value:
        ascending = "rev" in self._advance().lower()
        items = self._items("]", many=True)
        self._expect(",", "the variable, as in Polrev([...], 'u)")
        self._expect("u")
        self._expect(")")
        return self._at.polynomial(items if ascending else reversed(items))

    def _group(self) -> Value:
        """Parentheses, or Mathematica's {c0, c1, ...} . u^Range[0, degree]."""
        opener = self._advance()
        items = self._items(_CLOSERS[opener], many=opener == "{")
        if len(items) > 1:
            self._expect("range", "'. u^Range[0, degree]' after a list")
            if self._word != str(len(items) - 1):
                raise self._fail(f"the list has {len(items)} coefficients, so the range must end at {len(items) - 1}")
            self._advance()
            self._expect("]")
        return self._at.polynomial(items)
