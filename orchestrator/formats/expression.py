"""Reads a polynomial as other programs print it, and gives its value modulo an integer.

Nothing is expanded and nothing is run: each token costs a few operations on short numbers, so the
time is linear in the text even for a power of a sum.
"""

import re
from collections.abc import Iterator

from gmpy2 import mpq, mpz

from orchestrator.formats.header import ONE_LINE_FORMS, ONE_RESULT, TOKEN, ModularPoint, Printout, Reading, Value
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.text.grammar import LETTER, POWER_SIGN, SIGNS, Reader, ReadError, Token, tokens

_UNIT_AND_LETTER = re.compile(rf"(?P<before>[iI]?)(?P<letter>{LETTER})(?P<digits>[0-9]*)(?P<after>[iI]?)")
_CONSTANTS = ("pi", "\u03c0", "infinity", "inf", "oo", "nan", "indeterminate", "null")
_APPLIED = re.compile(r"\[|\([0-9]+\)")
_DOMAIN = re.compile(r"domain='(?:ZZ|QQ|ZZ_I|QQ_I|EX|QQ<I>)'")
_SHORTENED = "the print-out is shortened; write the whole result to a file"
_HINTS = {
    "decimal": "coefficients must be exact integers or fractions",
    "bar": f"-- may be a comment or a fraction bar; {ONE_LINE_FORMS}",
    "equation": "this may be an equation's number; remove it, or put * before it",
    "statement": ONE_RESULT,
    '"': "remove the quotes, or if this is JSON, all that is not JSON",
    "=": ONE_RESULT,
    ",": ONE_RESULT,
    "<": _SHORTENED,
    "\u2026": _SHORTENED,
    "%": "if this is a comment, remove it",
    "#": "if this is a comment, remove it",
    "/": "if this is a comment or a postfix function, remove it",
}


def read_expression(text: str, at: ModularPoint) -> Reading:
    printout = Printout(text)
    try:
        return _PolynomialReader(printout, at).read()
    except ReadError as error:
        raise ReadError(str(error), printout.original_position(error.position)) from None


def _tokens(printout: Printout, short: bool) -> Iterator[Token]:
    for token in tokens(printout.text, TOKEN, printout.start):
        if token.kind == "name" and len(token.word) > 1:
            yield from _split(token, short)
        elif token.kind == "decimal" and token.word.endswith("."):  # perhaps the end of a sentence
            yield token._replace(kind="number", word=token.word[:-1])
            yield Token(".", ".", token.position + len(token.word) - 1)
        else:
            yield token


def _split(name: Token, short: bool) -> list[Token]:
    """`iu` is i u, and `ii` is Macaulay2's i. In the short form, `u3` is u^3."""
    if name.word == "ii":
        return [name._replace(kind="unit")]
    parts = _UNIT_AND_LETTER.fullmatch(name.word)
    is_a_word = name.word.lower() in _CONSTANTS or (name.word.lower() == "xi" and not short)
    if not parts or is_a_word or parts["letter"] in "iIj" or (parts["digits"] and not short):
        return [name]
    kinds = ("unit", "name", "power", "number", "unit")
    words = parts.group("before", "letter", "digits", "digits", "after")
    first, *others = (Token(kind, word, name.position) for kind, word in zip(kinds, words, strict=True) if word)
    return [first._replace(gap=name.gap), *others]


class _PolynomialReader(Reader[Value]):
    max_exponent = MAX_DEGREE

    def __init__(self, printout: Printout, at: ModularPoint) -> None:
        self._printout, self._text, self._at = printout, printout.text, at
        # With no power sign anywhere, digits after the variable are exponents, as in Singular's short form.
        self._short = not POWER_SIGN.search(printout.text, printout.start)
        self._name: str | None = None
        self._spellings: dict[mpz, str] = {}
        self.unit, self._unit_is_j = Value(at.i), set[bool]()
        super().__init__(_tokens(printout, self._short))

    def read(self) -> Reading:
        value, count = self._statement()
        rest = self._printout.end_of_terminators(self.token.position)
        if rest < len(self._text):
            if rest > self.token.position and self.token.kind != ".":
                raise ReadError(f"more follows the end of the polynomial; {ONE_RESULT}", rest)
            raise self.unexpected("an operator or the end of the text")
        how = "one term" if count == 1 else f"a sum of {count:,} terms"
        names = self._name or ", ".join(self._at.named or ())
        how += f" in {names}, of degree at most {value.degree:,}" if names else " with no variable"
        if self._short and value.degree > 1 and re.search(rf"{self._name}[0-9]", self._text):
            how += f", with {self._name}2 for {self._name}^2"
        if self._printout.after_input:
            how += ", from the output and not the input before it"
        return Reading(value.residue, value.degree, self._name, self._printout.claim, how)

    # Where the polynomial ends

    def _statement(self) -> tuple[Value, int]:
        """The outermost sum, and its number of terms.

        A line that starts with a minus sign may go on with the sum or be a second result. It goes on if it is
        indented further, or if its powers lie wholly to one side of those before it, as in any wrapped print-out.
        """
        line_start = self._text.rfind("\n", 0, self.token.position) + 1
        margin = _indent(self._text[line_start : self.token.position])
        parts, count = [(self.token.position, self.product())], 1
        while self.token.kind in SIGNS:
            if self.token.kind == "minus" and _may_start_a_result(self.token.gap, margin):
                parts.append((self.token.position, self.product()))
            else:
                position, part = parts[-1]
                parts[-1] = position, self.add([part, self.product()])
            count += 1
        total = parts[0][1]
        for position, part in parts[1:]:
            if part.lowest <= total.degree and total.lowest <= part.degree:
                problem = f"this line may start a second result, and {ONE_RESULT}; if it goes on, indent it"
                raise ReadError(problem, position)
            total = self.add([total, part])
        return total, count

    def factor_follows(self) -> bool:
        """Outside brackets, two lines are never multiplied unless Mathematica's > or LaTeX's \\, joins them."""
        if not super().factor_follows():
            return False
        gap = self.token.gap
        one_line = "\n" not in gap or "\n>" in gap or gap.strip() == "\\,"
        return bool(self.depth) or (one_line and "\\\\" not in gap)

    def unexpected(self, wanted: str) -> ReadError:
        error, hint = super().unexpected(wanted), self._hint()
        return ReadError(f"{error}; {hint}", error.position) if hint else error

    def _hint(self) -> str | None:
        token, previous = self.token, self.previous
        if self._text.startswith(("...", "]"), token.position) and (token.kind == "." or previous.kind == "+"):
            return _SHORTENED
        if token.kind == "." and previous.kind == "number":
            return _HINTS["decimal"]
        if token.kind in ("number", "name", "unit", "(") and "\n" in token.gap:
            return f"{ONE_RESULT}, and a line that breaks inside a term must end in a backslash"
        if token.kind == "number" and previous.kind in ("name", ")"):
            return "was a ^ lost in copying?"
        return _HINTS.get(token.kind)

    # Lists of coefficients, and other programs' wrappers

    def atom(self) -> Value:
        match self.token.kind:
            case "decimal":
                raise self.unexpected("a whole number")
            case "equation" if self.token.word[1:-1].isdigit():  # after an operator it is a number in parentheses
                return self.number(mpz(self.advance().word[1:-1], 10))
            case "unit":
                self._unit_is_j.add(self.token.word == "j")
                if len(self._unit_is_j) > 1:
                    problem = "both i and j stand for the imaginary unit; if one is the variable, rename it"
                    raise ReadError(problem, self.token.position)
            case "list":
                return self._pari_list()
            case "poly":
                return self._sympy_poly()
            case "{":
                return self._braces()
        return super().atom()

    def _items(self, closer: str) -> list[Value]:
        self.advance()
        items = [self.sum()]
        while self.token.kind == ",":
            self.advance()
            items.append(self.sum())
            self._within_limit(len(items) - 1)
        self.expect(closer)
        return items

    def _named_variable(self) -> Value:
        self.expect(",", "a comma and the variable")
        if self.token.kind == "'":
            self.advance()
        return self.variable(self.expect("name", "the variable"))

    def _pari_list(self) -> Value:
        function, items = self.token.word.lower(), self._items("]")
        if "vecsum" in function:
            value = self.add(items)
        else:
            value = self._at.polynomial(items if "rev" in function else items[::-1], self._named_variable().residue)
        self.expect(")")
        return value

    def _sympy_poly(self) -> Value:
        """Poly(expression, u, domain='ZZ_I'), over a domain of characteristic 0."""
        self.advance()
        value = self.sum()
        self._named_variable()
        if self.token.kind == ",":
            self.advance()
            domain = _DOMAIN.match(self._text, self.token.position)
            while domain and self.token.position < domain.end():
                self.advance()
        self.expect(")")
        return value

    def _braces(self) -> Value:
        """LaTeX's group, or Mathematica's {c0, c1, ...} . u^Range[0, degree]."""
        opener, items = self.token, self._items("}")
        if self.token.kind != "range":
            if len(items) > 1:
                raise ReadError(f"this is a list of {len(items):,} items, and {ONE_RESULT}", opener.position)
            return items[0]
        self.advance()
        variable = self.variable(self.expect("name", "the variable"))
        for word in ("^", "range", "[", "0", ",", str(len(items) - 1), "]"):
            if self.token.word.lower() != word:
                problem = f"the list has {len(items)} coefficients, so the range must end at {len(items) - 1}"
                raise ReadError(f"{problem} and start at 0", self.token.position)
            self.advance()
        return self._at.polynomial(items, variable.residue)

    # Arithmetic

    def number(self, value: mpz | mpq) -> Value:
        return Value(self._at.rational(value))

    def variable(self, name: Token) -> Value:
        word, end = name.word[:20], name.position + len(name.word)
        if self._name is None and word.lower() in _CONSTANTS:
            raise ReadError(f"{word} is neither a rational number nor a variable", name.position)
        if _APPLIED.match(self._text, end) or (len(word) > 1 and self._text.startswith("(", end)):
            problem = f"{word} is a function or has an index; write * if it is a factor, or else {ONE_LINE_FORMS}"
            raise ReadError(problem, name.position)
        if self._at.named is not None:
            residue = self._at.of_name(name.word, name.position)
            if (first := self._spellings.setdefault(residue, name.word)) != name.word:
                raise ReadError(f"{word} is a second name beside {first}, for one variable", name.position)
            return Value(residue, 1, 1)
        if self._name not in (None, name.word):
            lost = "; was a ^ lost in copying?" if word[-1].isdigit() != self._name[-1].isdigit() else ""
            raise ReadError(f"{word} is a second variable beside {self._name[:20]}{lost}", name.position)
        self._name = name.word
        return Value(self._at.variable, 1, 1)

    def add(self, terms: list[Value]) -> Value:
        residue, lowest, degree = terms[0]
        for term in terms[1:]:
            residue, lowest, degree = residue + term.residue, min(lowest, term.lowest), max(degree, term.degree)
        return Value(residue % self._at.modulus, lowest, degree)

    def negate(self, value: Value) -> Value:
        return Value(-value.residue % self._at.modulus, value.lowest, value.degree)

    def multiply(self, factors: list[Value]) -> Value:
        residue, lowest, degree = factors[0]
        for factor in factors[1:]:
            residue = residue * factor.residue % self._at.modulus
            lowest, degree = lowest + factor.lowest, degree + factor.degree
        return Value(residue, lowest, self._within_limit(degree))

    def power(self, base: Value, exponent: int) -> Value:
        if exponent < 0:
            if base.degree:
                problem = "a polynomial divides only by constants; its variable needs a whole exponent, 0 or more"
                raise ReadError(problem, self.previous.position)
            base, exponent = Value(self._at.inverse(base.residue, self.previous.position)), -exponent
        degree = self._within_limit(base.degree * exponent)
        return Value(pow(base.residue, exponent, self._at.modulus), base.lowest * exponent, degree)

    def _within_limit(self, degree: int) -> int:
        if degree > MAX_DEGREE:
            raise ReadError(f"the degree is past the limit of {MAX_DEGREE:,}", self.previous.position)
        return degree


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" \t>"))


def _may_start_a_result(gap: str, margin: int) -> bool:
    """Whether the gap breaks the line, with nothing to show that the next one goes on with it."""
    lines = re.split(r"\n|\\\\", gap)
    if len(lines) == 1 or "&" in lines[-1] or "quad" in lines[-1]:
        return False
    return _indent(lines[-1]) <= margin or "\n\n" in gap
