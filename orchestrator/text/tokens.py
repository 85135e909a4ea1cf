"""Splits mathematics into numbers, names and operators, in each of their usual spellings."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_AS_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789")

POWER_SIGN = re.compile(rf"[\^{_SUPERSCRIPTS}]|\*\*")
LETTER = rf"[^\W\d_{_SUPERSCRIPTS}]"
NAME = rf"{LETTER}[^\W{_SUPERSCRIPTS}]*+"

_KINDS = rf"""
    (?P<number>[0-9]++(?!\.|e[+-]?[0-9]))
  | (?P<decimal>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]++)?)
  | (?P<unit>(?:%i|[ij\u2148\u2149])(?![^\W{_SUPERSCRIPTS}])
      | \\imath | \\sqrt\{{-1\}} | \\(?:mathrm|text|mathit)\{{i\}} | \{{\\rm\ i\}} | \\\[imaginary[ij]\])
  | (?P<name>{NAME})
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
