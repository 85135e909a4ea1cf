"""What stands around a polynomial in a text, and what a reader keeps: the text's claim, and a residue."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gmpy2 import gcd, mpq, mpz

from orchestrator.models.families import PARAMETERS
from orchestrator.text.grammar import NAME, ReadError, plain_name, token_pattern

_ARGUMENTS = r"[\w\ \t,]{1,60}+"
_PARAMETERS = r"(?:\ *\w++\ *=[-+\w\ ./]++(?:,[-+0-9\ ./]++)*+,?)++"
_MODEL = rf"(?:{_PARAMETERS}|\ *\\text\{{{_PARAMETERS}\}})"
_LABEL = rf"""
    (?:\\math[a-z]++\{{z\}}|{NAME}|_)
    (?:_?\{{{_ARGUMENTS}\}} | \^\{{[a-z\ ]++\}} | \({_ARGUMENTS}(?:;{_MODEL})?\) | \[{_ARGUMENTS}\]){{0,3}}
"""
"""What a polynomial may be assigned to, as a verbose pattern: any name, with arguments or indices."""

_BEFORE_SIZE = rf"[(\[]\s*{NAME}\s*,|_\{{|\((?=[0-9, ]++;)"
_SIZE = re.compile(rf"(?i)\bz\}}?\ *(?:{_BEFORE_SIZE})\s*([0-9]{{1,9}})\s*,\s*([0-9]{{1,9}})\s*[;)\]}}]")
_PARAMETER = re.compile(r"\b(\w++) *+= *+(.*?[^ ]) *+(?=,? *+\b\w++ *+=|\}?\)$)")
_TITLE = re.compile(rf"(?i)\s*\S+? *(Z *\({_ARGUMENTS}(?:;{_PARAMETERS})?\)) +by +sixvertex\b")
_ODD_SPACE = re.compile(r"[^\S\n]")
_NAMES = "|".join(name for name in PARAMETERS if name != "at")
_MENTION = re.compile(rf"(?i)\bz\s*\([^()]{{0,80}};|\)\W{{0,40}}+by\W*+sixvertex|\b(?:{_NAMES})\W{{0,3}}[=:]")
"""The signs of a title, or of anything else that may name a model."""
_SEARCHED = 20_000
"""So many characters at each end of a text are searched for them."""


@dataclass(frozen=True)
class Claim:
    """What a text says that it is."""

    size: tuple[int, int] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    """The model's parameters, as written after the size in `Z(u, 2, 3; name=value, ...)`."""
    size_in_title: tuple[int, int] | None = field(default=None, compare=False)
    """The size in the comment that opens an export. It serves only where the polynomial itself can show no size."""
    unread_title: str | None = field(default=None, compare=False)
    """A line that seems to name a model, but was not read. With one, a mismatch is no verdict."""

    @property
    def keywords(self) -> dict[str, Any]:
        """The parameters as the API takes them: several words make a list."""
        words = {
            name.lower(): value.replace(",", " ").split() if isinstance(value, str) else [value]
            for name, value in self.parameters.items()
        }
        return {name: parts[0] if len(parts) == 1 else parts for name, parts in words.items()}


def title(Z: Any) -> str:
    """The comment that opens an export for another program."""
    return f"{Z.title} by sixvertex {Z.versions.get('sixvertex')}: {Z.method}, {Z.channel} channel"


def claim_of_text(text: str, written_label: str = "") -> Claim:
    """What a text claims by a label such as `Z(u, 2, 3)`, `Z[u_, 2, 3]` or `Z_{2,3}`. Any other name claims nothing.

    Without one, an export's own title gives the parameters.
    """
    head, label = _ODD_SPACE.sub(" ", text[:_SEARCHED]), _ODD_SPACE.sub(" ", written_label)
    size, title = _size(label), _TITLE.match(head)
    if title and ";" not in label and not (size and size != _size(title[1])):
        claim, rest = Claim(size, dict(_PARAMETER.findall(title[1])), _size(title[1])), head[title.end() :]
    else:
        claim, rest = Claim(size, dict(_PARAMETER.findall(label))), head.replace(label, "", 1)
        rest = rest[title.end() :] if title and dict(_PARAMETER.findall(title[1])) == claim.parameters else rest
    rest += text[_SEARCHED:][-_SEARCHED:]
    if not (mention := _MENTION.search(rest)):
        return claim
    line = rest[rest.rfind("\n", 0, mention.start()) + 1 :].partition("\n")[0]
    return replace(claim, unread_title=line.strip()[:80])


def _size(label: str) -> tuple[int, int] | None:
    found = _SIZE.search(label)
    return (int(found[1]), int(found[2])) if found else None


# --- What other programs print around a polynomial: comments, prompts, labels, continuation marks and terminators.
# Only what is listed here is ever passed over. A mark that opens a comment in one program and is mathematics in
# another (`%`, `//`, `--`, `\\`) counts as a comment only where it cannot be mathematics.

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
_SKIPPED = rf"(?:(?![\w+*^])(?:{_COMMENT}|{_BLANK}|{_MARKUP}|{_MATHEMATICA_WRAP}))*+"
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
_INPUT = rf"""
    (?:{_INPUT_LINE}(?:\n[ \t]++(?!{_OUTPUT})\S{_REST})*+)*+(?={_OUTPUT})
  | (?>{_INPUT_LINE})*{_SHOW_COMMAND}(?=\s*+(?!{_PROMPT})[-\w(])
"""
_SINGULAR_RING = rf"""
    ring\s++\w++\s*+=\s*+(?:0|\(0,\s*+i\))\s*+,\s*+(?:{NAME}|\({NAME}(?:\s*+,\s*+{NAME})*+\))\s*+,\s*+[dl]p\s*+;
    (?:\s*+(?:minpoly\s*+=\s*+i\^?2\s*+\+\s*+1|short\s*+=\s*+[01])\s*+;)*+
"""
_BEFORE = rf"""
    {_OPENING} (?P<typed>{_INPUT})? {_OPENING} (?:(?:{_OUTPUT}|{_PROMPT}){_OPENING})? (?:{_SINGULAR_RING}{_OPENING})?
    (?:(?:poly\s++)?(?P<label>{_LABEL})[\s&]*+(?::=|=|:){_OPENING})?
"""
_CLOSING = rf"""(?:
    {_COMMENT} | {_BLANK} | {_MARKUP} | ;[ \t]*+{_PROSE_COMMENT} | [;:$][ \t]*+{_LINE_COMMENT}?
  | [.,](?!\.) | ``` | \\[\])] | \\end{_ENVIRONMENT} | \\endgroup
  | {_NO_RESULT} | {_PROMPT}[ \t]*+(?:(?:quit|exit)(?:\(\))?;?)?[ \t]*+$
)*+"""
_START, _ENDING = re.compile(_BEFORE, _FLAGS), re.compile(_CLOSING, _FLAGS)
_NEXT_STATEMENT = rf"(?<![^\n])(?:{_PROMPT}|{_OUTPUT}|o[0-9]++\ :)"
"""It starts a line, and ends the polynomial before it."""
TOKEN = token_pattern(
    f"(?m:{_SKIPPED})",
    rf"""
    (?P<statement>{_NEXT_STATEMENT})
  | (?P<range>\.\s*+(?={NAME}\^range\[)) | (?P<list>(?:pol(?:rev)?|vecsum)\s*+\(\s*+\[) | (?P<poly>poly\()
  | (?P<bar>[-\u2500]{{2,}})
  | (?P<equation>(?<=\s)\([0-9.]{{1,6}}\)(?=[ \t]*+(?:\n|\Z))) |""",
)

_EXPONENT_LINE = re.compile(
    rf"""^(?<![-+*\\]\n)(?<![-+*]\ \n)(?:{_PROMPT})?[ \t]*+[0-9][0-9\ \t\u21aa]*+\n
         (?![ \t]*+\*|\(\*|{_PROMPT}\s*+$|[^\n^]*+\^|[^\n]*?\*\*)[^\n]*?(?:[^\W\d_]|\))(?:\ \ |[ \t]*+$)""",
    _FLAGS,
)
# A backslash that ends a line, and how text/notation.py goes on with a number and with an environment.
_CONTINUATION = (
    r"\\(?<!\\\\)[ \t]*+\n(?:[ \t]*+\n(?=>))?[ \t>]*+"
    r"|\\backslash(?<=[0-9]\\backslash)\s*+\\\\\s*+&\\qquad\s*+(?=[0-9])"
    r"|\\end\{align\*\}\n\\begin\{align\*\}\n(?=&\\quad [-+] )"
)
_MACAULAY2_LABEL = re.compile(r"o(?<![^\n]o)[0-9]+ = (?=.*\n +\S)")
_COMMENT_MARK = re.compile(r"#|//|--|\\\\|%(?!i\b|[io]?[0-9]|$)")


class Printout:
    """A text with its continued lines joined, and the place of the polynomial in it."""

    def __init__(self, original: str) -> None:
        if exponents := _EXPONENT_LINE.search(original):
            problem = f"this is a two-dimensional print-out, with exponents on a line of their own; {ONE_LINE_FORMS}"
            raise ReadError(problem, exponents.start())
        self.text, self._removed = _joined(original)
        before = _START.match(self.text)
        assert before  # every part of the pattern is optional
        self.start, self.label = before.end(), before["label"] or ""
        """The label is what the polynomial is assigned to, if anything."""
        self.after_input = bool(before["typed"])
        """Whether lines that were typed at a prompt come first."""

    @property
    def claim(self) -> Claim:
        return claim_of_text(self.text, self.label)

    def end_of_terminators(self, position: int) -> int:
        found = _ENDING.match(self.text, position)
        return found.end() if found else position

    def original_position(self, position: int) -> int:
        for start, end in self._removed:
            position += end - start if start <= position else 0
        return position


def _joined(text: str) -> tuple[str, list[tuple[int, int]]]:
    """A marked break may fall anywhere, even inside a number. Macaulay2's mark is an indent as wide as its label."""
    label = _MACAULAY2_LABEL.search(text)
    breaks = re.compile(_CONTINUATION + (rf"|\n {{{len(label[0])}}}(?=\S)" if label else ""))
    parts, removed, kept_from = [], [], 0
    for mark in breaks.finditer(text):
        # A join at the end of a comment would hide the next line in it.
        if not _COMMENT_MARK.search(text, text.rfind("\n", 0, mark.start()) + 1, mark.start()):
            parts.append(text[kept_from : mark.start()])
            removed.append(mark.span())
            kept_from = mark.end()
    return "".join([*parts, text[kept_from:]]), removed


# --- Values modulo an integer.


class Value(NamedTuple):
    """A residue, and bounds on the powers in what it is the value of."""

    residue: mpz
    lowest: int = 0
    degree: int = 0


@dataclass(frozen=True)
class ModularPoint:
    """Residues for the text's variable and for a square root of -1."""

    modulus: mpz
    variable: mpz
    i: mpz
    named: Mapping[str, mpz] | None = None
    """If given, the text has these variables, with these residues, in place of one with any name."""

    def inverse(self, residue: mpz, position: int = 0) -> mpz:
        if residue % self.modulus == 0:
            raise ReadError("this divides by zero", position)
        if gcd(residue, self.modulus) > 1:
            raise ReadError("by chance, one of the random primes divides a denominator; try again", position)
        return pow(residue, -1, self.modulus)

    def rational(self, number: mpz | mpq) -> mpz:
        if number.denominator == 1:
            return number.numerator % self.modulus
        return number.numerator * self.inverse(number.denominator) % self.modulus

    def gaussian(self, real: mpz | mpq, imag: mpz | mpq) -> mpz:
        return self.rational(real) + self.i * self.rational(imag)

    def of_name(self, name: str, position: int = 0) -> mpz:
        """The residue of one of the `named` variables, which may be Greek. The anisotropy may be Delta or delta."""
        assert self.named is not None
        plain = "delta" if plain_name(name) in ("Delta", "\u0394", "\u03b4") else plain_name(name)
        if plain not in self.named:
            known = ", ".join(self.named) or "none"
            raise ReadError(f"{name[:20]} is no variable of this model, which has {known}", position)
        return self.named[plain]

    def polynomial(self, coefficients: Iterable[Value], variable: mpz) -> Value:
        """The value of a polynomial from its coefficients, the constant first."""
        total, power, degree = mpz(0), mpz(1), 0
        for k, coefficient in enumerate(coefficients):
            total, power = total + coefficient.residue * power, power * variable % self.modulus
            degree = max(degree, k + coefficient.degree)
        return Value(total % self.modulus, 0, degree)


@dataclass(frozen=True)
class Reading:
    """A text's polynomial, with no regard to what it will be compared with."""

    value: mpz
    degree: int
    """An upper bound."""
    variable: str | None
    """None if the text has no name in it."""
    claim: Claim
    how: str
    """How the text was read, in words."""
