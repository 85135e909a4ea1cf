"""Passes integer polynomials between gmpy2, which pickles and prints, and FLINT, which multiplies."""

from collections.abc import Sequence

from flint import fmpz_poly
from gmpy2 import mpz

WholeCoefficients = Sequence[mpz]
"""The constant first."""


def to_flint(coefficients: WholeCoefficients) -> fmpz_poly:
    return fmpz_poly([int(c) for c in coefficients])


def from_flint(polynomial: fmpz_poly) -> list[mpz]:
    """The polynomial's coefficients, without high zeros."""
    return [mpz(int(c)) for c in polynomial.coeffs()]
