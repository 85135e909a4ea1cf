"""Writes the terms of a polynomial, with rational coefficients of any length."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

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
