"""Writes the terms of a polynomial in u, with integers of any length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gmpy2 import mpz

Coefficients = Sequence[tuple[mpz, mpz]]
"""(real, imaginary) of u^0, u^1, ..."""


@dataclass(frozen=True)
class Notation:
    unit: str
    times: str
    power: str


PLAIN = Notation("I", "*", "u^{}")
LATEX = Notation("i", " ", "u^{{{}}}")


def terms(coefficients: Coefficients, notation: Notation) -> Iterator[str]:
    """From the highest power down. Each term after the first starts with its sign and a space."""
    signs = ("", "-")
    for power in range(len(coefficients) - 1, -1, -1):
        monomial = [notation.power.format(power)] if power > 1 else ["u"] * power
        for value, unit in zip(coefficients[power], ([], [notation.unit]), strict=True):
            if value:
                yield signs[value < 0] + notation.times.join([str(abs(value)), *unit, *monomial])
                signs = ("+ ", "- ")
