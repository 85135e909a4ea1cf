"""Writes numbers and polynomials of any length, as text and as LaTeX that fits the page."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from gmpy2 import mpq, mpz

Coefficients = Sequence[tuple[mpz | mpq, mpz | mpq]]
"""(real, imaginary) of u^0, u^1, ..."""

_STACKED_CHARACTERS = 40


def to_decimal(value: mpz | int, places: int) -> Decimal:
    """The exact decimal of so many units, whatever the caller's decimal context, and without trailing zeros."""
    digits = str(mpz(value))
    stripped = digits.rstrip("0")
    return Decimal(f"{stripped}e{len(digits) - len(stripped) - places}") if value else Decimal(0)


def _latex_number(value: mpz | mpq) -> str:
    """A long fraction is not stacked, so that it can break across lines."""
    text = str(value)
    top, _, bottom = text.partition("/")
    if not bottom:
        return text
    return rf"\frac{{{top}}}{{{bottom}}}" if len(text) <= _STACKED_CHARACTERS else f"({text})"


@dataclass(frozen=True)
class Notation:
    unit: str
    times: str
    power: str
    number: Callable[[mpz | mpq], str] = str
    variable: str = "u"
    delta: str = "delta"


# A fraction comes first and without spaces, as in 3/16*u^2: Singular reads 3 / 16 as 0, and refuses u^2/16.
PLAIN = Notation("I", "*", "^{}")
LATEX = Notation("i", " ", "^{{{}}}", _latex_number, delta=r"\Delta")


def terms(coefficients: Coefficients, notation: Notation) -> Iterator[str]:
    """The `signed_terms` of a polynomial in one variable, from the highest power down."""
    powers = range(len(coefficients) - 1, -1, -1)
    return signed_terms((((power,), coefficients[power]) for power in powers), [notation.variable], notation)


def signed_terms(items: Iterable[tuple[Sequence[int], Any]], names: Sequence[str], notation: Notation) -> Iterator[str]:
    """Terms from their exponents and (real, imaginary), or 0. Each after the first starts with a sign and a space."""
    is_first = True
    for exponents, pair in items:
        monomial = [name + notation.power.format(e) * (e > 1) for name, e in zip(names, exponents, strict=True) if e]
        for value, unit in zip(pair, ([], [notation.unit]), strict=True):
            if value:
                symbols = [*unit, *monomial]
                number = [] if symbols and abs(value) == 1 else [notation.number(abs(value))]
                signs = ("", "-") if is_first else ("+ ", "- ")
                yield signs[value < 0] + notation.times.join([*number, *symbols])
                is_first = False
    if is_first:
        yield "0"


# --- LaTeX equations, broken into rows that fit the page.
# Widths are estimated in digits. A line of LaTeX's article class holds 65 digits or more at 10, 11 and 12 points.

ROW_WIDTH = 63
"""The few digits that are spare take up the error of the estimate."""

_QUAD, _LETTER, _BRACKET, _OPERATOR, _SCRIPT = 2.0, 1.2, 0.9, 2.5, 0.85
_ENVIRONMENT_WIDTH = 50_000
"""TeX holds a whole environment in memory, so a new one starts after about this many digits, or twenty pages."""

_SYMBOL = re.compile(r"(?P<script>[_^]\{[^{}]*\})|(?P<digits>[0-9]+)|\\[a-zA-Z]+|\S")
_WIDTHS = dict.fromkeys(("{", "}", "^", "_", r"\left", r"\right", r"\bigl", r"\bigr", r"\frac"), 0.0)
_WIDTHS |= dict.fromkeys(("+", "-", "=", r"\sum", r"\sqrt"), _OPERATOR) | dict.fromkeys("(),/", _BRACKET)
_OPENING_NUMBER = re.compile(r"([-+( ]*)([0-9]+)(.*)")
_SPLIT_POINT = re.compile(r"[{}]|(?<= )[-+] |(?<![0-9])(?=[0-9]{20})")

Equation = Iterable[str]
"""Pieces between which a row may end. A piece that is wider than a row also breaks in the number that opens it."""


def display(equations: Iterable[Equation]) -> Iterator[str]:
    """An align* that breaks across pages, with the equations flush left and their further rows indented."""
    yield "\\begingroup\\allowdisplaybreaks\n\\begin{align*}\n"
    held = 0
    for index, row in enumerate(row for equation in equations for row in _rows(equation)):
        if held > _ENVIRONMENT_WIDTH and row.startswith(("\\quad + ", "\\quad - ")):
            yield "\n\\end{align*}\n\\begin{align*}\n"
            held = 0
        elif index:
            yield " \\\\\n"
        yield f"&{row}"
        held += len(row)
    yield "\n\\end{align*}\n\\endgroup"


def breakable(equation: str) -> list[str]:
    """The pieces of a formula: it may break before a sign or a long number, but never inside braces."""
    if _width(equation) <= ROW_WIDTH:
        return [equation]
    # \left and \right must be on one row.
    text = re.sub(r"\\(l)eft\b|\\(r)ight\b", r"\\big\1\2", equation)
    starts, depth = [0], 0
    for found in _SPLIT_POINT.finditer(text):
        depth += (found[0] == "{") - (found[0] == "}")
        if not depth and found[0] != "}" and text[starts[-1] : found.start()].strip("+-( "):
            starts.append(found.start())
    return [text[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=True)]


def _rows(pieces: Equation) -> Iterator[str]:
    row: list[str] = []
    used = 0.0
    for piece in pieces:
        width = _width(piece)
        if row and used + width > ROW_WIDTH:
            yield " ".join(row)
            row, used = ["\\quad"], _QUAD
        if used + width > ROW_WIDTH and (number := _OPENING_NUMBER.match(piece)):
            *full_rows, piece = _broken_number(number)
            for part in full_rows:
                yield " ".join([*row, part]) + "\\backslash"
                row, used = ["\\qquad"], 2 * _QUAD
            width = _width(piece)
        row.append(piece)
        used += width
    yield " ".join(row)


def _broken_number(number: re.Match[str]) -> list[str]:
    """Its piece in parts of a row each. The last part has at least one digit, before what follows the number."""
    before, digits, after = number.groups()
    room = int(ROW_WIDTH - _QUAD - max(_QUAD, _width(before))) - 1  # the backslash takes one digit
    parts = [digits[start : start + room] for start in range(0, len(digits), room)]
    if len(parts[-1]) > 1 and len(parts[-1]) + _width(after) > room:
        parts[-1:] = parts[-1][:-1], parts[-1][-1]
    parts[0] = before + parts[0]
    parts[-1] += after
    return parts


def _width(text: str) -> float:
    """A fraction counts as its two parts side by side, which errs on the safe side."""
    width = 0.0
    for symbol in _SYMBOL.finditer(text):
        if symbol["script"]:
            width += _SCRIPT * (len(symbol[0]) - len("^{}"))
        else:
            width += len(symbol[0]) if symbol["digits"] else _WIDTHS.get(symbol[0], _LETTER)
    return width
