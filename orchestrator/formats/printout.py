"""What other programs print around a polynomial: comments, prompts, labels, continuation marks and terminators.

Only what is listed here is ever passed over. A mark that opens a comment in one program and is mathematics in
another (`%`, `//`, `--`, `\\\\`) counts as a comment only where it cannot be mathematics.
"""

import re
from bisect import bisect_right
from dataclasses import dataclass

from orchestrator.formats.header import LABEL
from orchestrator.text.grammar import NAME, ReadError

ONE_LINE_FORMS = (
    "print it with InputForm in Mathematica, lprint in Maple, grind in Maxima, toString in Macaulay2 or print in SymPy"
)
ONE_RESULT = "verify takes one result a file"

_FLAGS = re.VERBOSE | re.IGNORECASE | re.MULTILINE
_REST = r"[^\n]*+"
_BLANK = r"[\s\u200b\ufeff\x1a]"
_WORDS = r"(?:[^\W\d_]{2,}[,:]?[ \t]++\w|z[(\[_])"
_WORD = r"(?:[^\W\d_]{3}|z[ \t(\[_])"

# A comment on a line of its own, or after a terminator. After %, an operator or a digit may be PARI/GP or Maxima.
_LINE_COMMENT = rf"""(?:
    (?://|\#|%%|%(?=[ \t]*+[-=*]{{3}}|[ \t]++[^-+*/^=0-9\s]|{_WORD}\w*+[ \t]++\w\w)){_REST}
)"""
_COMMENT = rf"""(?:
    \(\*(?s:.*?)\*\) | /\*(?s:.*?)\*/ | ^[ \t]*+{_LINE_COMMENT}
  | (?://|--|%)[ \t]++(?={_WORDS}){_REST} | %[ \t]++(?={_WORD}){_REST} | \#[ \t]++(?![*^]){_REST}
  | (?<![-+*])%[ \t]*+$
)"""
# PARI/GP's and Macaulay2's, which are also LaTeX's new row and a double minus.
_PROSE_COMMENT = rf"(?:\\\\|--)[ \t]*+(?={_WORD})[^\n&]*+$"
_LENGTH = r"-?[0-9.]++\ ?(?:pt|mm|cm|em|ex)"
_MARKUP = rf"""(?:
    [&~] | \{{\}} | \\\\\*?(?:\[{_LENGTH}\])? | \\[,;:!\ ]
  | \\(?:label|tag)\{{[^{{}}\n]{{0,80}}\}} | \\(?:left|right)\.
  | \\(?:left|right|bigg?[lr]?|nonumber|notag|q?quad|displaystyle|small|displaybreak|allowbreak)(?![a-z])
)"""
_MATHEMATICA_WRAP = r"^>[ ]{2,}"
SKIPPED = rf"(?:(?![\w+*^])(?:{_COMMENT}|{_BLANK}|{_MARKUP}|{_MATHEMATICA_WRAP}))*+"
"""What may stand between two tokens. The look-ahead only saves time."""
SPACING = rf"(?:(?![\w+*^])(?:(?![-%]|//){_COMMENT}|{_BLANK}|{_MARKUP}|{_MATHEMATICA_WRAP}))*+"
"""The same where names are words, so that `a -- mu nu` is no comment."""

_ENVIRONMENT = r"\{(?:align|aligned|equation|eqnarray|gather|multline|split|dmath|displaymath)\*?\}"
_OPENING = rf"""(?:
    {_COMMENT} | ^{_PROSE_COMMENT} | {_BLANK} | {_MARKUP} | ```(?:[a-z0-9]*+$)?
  | \$ | \\\( | \\\[(?![a-z]++\]) | \\begin{_ENVIRONMENT} | \\begingroup | \\allowdisplaybreaks
)*+"""

# The prompts of Mathematica and IPython, Maxima, Macaulay2, Sage, Python, PARI/GP, and Maple and Singular.
_PROMPT = r"(?:In\ ?\[[0-9]++\]:=? | \(%i[0-9]++\) | i[0-9]++\ : | sage: | >>> | \? | (?:\([0-9:]++\)\ )?gp\ ?> | >)"
_OUTPUT = r"(?:Out\[[0-9]++\](?://[a-z]++)?[=:] | \(%o[0-9]++\)(?:/R/)? | o[0-9]++\ = | %[0-9]++\ =)"
_NO_RESULT = r"""(?:
    \(%o[0-9]++\)\s++(?:done|true|false)[ \t]*+$ | (?:o[0-9]++\ =\ \w++\s++)?o[0-9]++\ :\ [^-+\n]*+$
)"""
_INPUT_LINE = rf"(?:{_BLANK}|{_NO_RESULT}|{_PROMPT}(?:[ \t]*+(?={_OUTPUT}|{_PROMPT})|{_REST}))"
_SHOW_COMMAND = rf"{_PROMPT}[ \t]*+(?:{NAME}(?:\.{NAME})?(?:\({_REST}(?<=[);$]))?[;$]?)[ \t]*+\n"
# Input is passed over only where the output after it is marked: by a label, or by a command that shows it.
_INPUT = re.compile(
    rf"""(?:{_INPUT_LINE}(?:\n[ \t]++(?!{_OUTPUT})\S{_REST})*+)*+(?={_OUTPUT})
       | (?>{_INPUT_LINE})*{_SHOW_COMMAND}(?=\s*+(?!{_PROMPT})[-\w(])""",
    _FLAGS,
)
_SINGULAR_RING = rf"""
    ring\s++\w++\s*+=\s*+(?:0|\(0,\s*+i\))\s*+,\s*+(?:{NAME}|\({NAME}(?:\s*+,\s*+{NAME})*+\))\s*+,\s*+[dl]p\s*+;
    (?:\s*+(?:minpoly\s*+=\s*+i\^?2\s*+\+\s*+1|short\s*+=\s*+[01])\s*+;)*+
"""
_START = re.compile(
    rf"""{_OPENING} (?:(?:{_OUTPUT}|{_PROMPT}){_OPENING})? (?:{_SINGULAR_RING}{_OPENING})?
         (?:(?:poly\s++)?(?P<label>{LABEL})[\s&]*+(?::=|=|:){_OPENING})?""",
    _FLAGS,
)
_CLOSING = rf"""(?:
    {_COMMENT} | {_BLANK} | {_MARKUP} | ;[ \t]*+{_PROSE_COMMENT} | [;:$][ \t]*+{_LINE_COMMENT}?
  | [.,](?!\.) | ``` | \\[\])] | \\end{_ENVIRONMENT} | \\endgroup
  | {_NO_RESULT} | {_PROMPT}[ \t]*+(?:(?:quit|exit)(?:\(\))?;?)?[ \t]*+$
)*+"""
_ENDING = re.compile(_CLOSING, _FLAGS)
_LEADING = re.compile(_OPENING, _FLAGS)
NEXT_STATEMENT = rf"(?<![^\n])(?:{_PROMPT}|{_OUTPUT}|o[0-9]++\ :)"
"""It starts a line, and ends the polynomial before it."""

_EXPONENT_LINE = re.compile(
    rf"""^(?<![-+*\\]\n)(?<![-+*]\ \n)(?:{_PROMPT})?[ \t]*+[0-9][0-9\ \t\u21aa]*+\n
         (?![ \t]*+\*|\(\*|{_PROMPT}\s*+$|[^\n^]*+\^|[^\n]*?\*\*)[^\n]*?(?:[^\W\d_]|\))(?:\ \ |[ \t]*+$)""",
    _FLAGS,
)
# A backslash that ends a line, and how text/typesetting.py goes on with a number and with an environment.
_CONTINUATION = (
    r"\\(?<!\\\\)[ \t]*+\n(?:[ \t]*+\n(?=>))?[ \t>]*+"
    r"|\\backslash(?<=[0-9]\\backslash)\s*+\\\\\s*+&\\qquad\s*+(?=[0-9])"
    r"|\\end\{align\*\}\n\\begin\{align\*\}\n(?=&\\quad [-+] )"
)
_MACAULAY2_LABEL = re.compile(r"o(?<![^\n]o)[0-9]+ = (?=.*\n +\S)")
_COMMENT_MARK = re.compile(r"#|//|--|\\\\|%(?!i\b|[io]?[0-9]|$)")


@dataclass(frozen=True)
class Printout:
    """A text with its continued lines joined, and the place of the polynomial in it."""

    text: str
    start: int
    label: str
    """What the polynomial is assigned to, if anything."""
    after_input: bool
    """Whether lines that were typed at a prompt come first."""
    _joins: list[tuple[int, int]]
    """A position in `text`, and how many characters were removed before it."""

    @classmethod
    def of(cls, original: str) -> "Printout":
        if exponents := _EXPONENT_LINE.search(original):
            problem = f"this is a two-dimensional print-out, with exponents on a line of their own; {ONE_LINE_FORMS}"
            raise ReadError(problem, exponents.start())
        text, joins = _joined(original)
        position = _end_of(_LEADING, text, 0)
        typed = _INPUT.match(text, position)
        start = _START.match(text, typed.end() if typed else position)
        assert start  # every part of the pattern is optional
        return cls(text, start.end(), start["label"] or "", bool(typed and typed[0]), joins)

    def end_of_terminators(self, position: int) -> int:
        return _end_of(_ENDING, self.text, position)

    def original_position(self, position: int) -> int:
        index = bisect_right(self._joins, position, key=lambda join: join[0])
        return position + (self._joins[index - 1][1] if index else 0)


def _end_of(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position


def _joined(text: str) -> tuple[str, list[tuple[int, int]]]:
    """A marked break may fall anywhere, even inside a number. Macaulay2's mark is an indent as wide as its label."""
    label = _MACAULAY2_LABEL.search(text)
    breaks = re.compile(_CONTINUATION + (rf"|\n {{{len(label[0])}}}(?=\S)" if label else ""))
    parts, joins, kept_from, removed = [], [], 0, 0
    for mark in breaks.finditer(text):
        # A join at the end of a comment would hide the next line in it.
        if not _COMMENT_MARK.search(text, text.rfind("\n", 0, mark.start()) + 1, mark.start()):
            parts.append(text[kept_from : mark.start()])
            kept_from, removed = mark.end(), removed + len(mark[0])
            joins.append((kept_from - removed, removed))
    return "".join([*parts, text[kept_from:]]), joins
