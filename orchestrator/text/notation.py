"""Writes the terms of a polynomial, with rational coefficients of any length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gmpy2 import mpq, mpz

Coefficients = Sequence[tuple[mpz | mpq, mpz | mpq]]
"""(real, imaginary) of u^0, u^1, ..."""


_STACKED_CHARACTERS = 40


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


# A fraction comes first and without spaces, as in 3/16*u^2: Singular reads 3 / 16 as 0, and refuses u^2/16.
PLAIN = Notation("I", "*", "^{}")
LATEX = Notation("i", " ", "^{{{}}}", _latex_number)


def terms(coefficients: Coefficients, notation: Notation) -> Iterator[str]:
    """The terms from the highest power down, or else 0. Each after the first starts with its sign and a space."""
    is_first = True
    for power in range(len(coefficients) - 1, -1, -1):
        monomial = [notation.variable + notation.power.format(power)] if power > 1 else [notation.variable] * power
        for value, unit in zip(coefficients[power], ([], [notation.unit]), strict=True):
            if value:
                symbols = [*unit, *monomial]
                number = [] if symbols and abs(value) == 1 else [notation.number(abs(value))]
                signs = ("", "-") if is_first else ("+ ", "- ")
                yield signs[value < 0] + notation.times.join([*number, *symbols])
                is_first = False
    if is_first:
        yield "0"
