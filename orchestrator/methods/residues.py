"""The models' polynomials and bounds on the vector kernels, modulo one prime."""

import numpy as np
from flint import fmpq_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.rationals import residue
from orchestrator.arithmetic.shifts import geometric
from orchestrator.models.bounds import Bound
from orchestrator.models.factored import Factored
from orchestrator.models.substitution import Substitution

Integers = NDArray[np.int64]
"""Residues from 0 to p-1."""


def polynomial_at(field: Field, f: fmpq_poly, x: Values) -> Values:
    total = np.zeros(x.shape)
    for coefficient in reversed(f.coeffs()):
        total = field.multiply(total, x) + field.scalar(residue(coefficient, field.p))
    return total


def factored_at(field: Field, f: Factored, x: Values) -> Values:
    total = np.ones(x.shape)
    for constant, slope, exponent in f.factors:
        line = field.multiply(x, residue(slope, field.p)) + field.scalar(residue(constant, field.p))
        total = field.multiply(total, field.power(line, exponent))
    return total


def x_at(field: Field, variable: Substitution, s: Values) -> Values:
    return factored_at(field, Factored.linear(0, variable.scale) / variable.denominator, s)


def cleared(coefficients: Integers, bound: Bound, p: int) -> Integers:
    """From the residues of a polynomial's coefficients to those of its cleared, whole ones."""
    if bound.is_whole:
        return coefficients
    scales = geometric(bound.denominator.residue(0, p), bound.step, len(coefficients), p)
    return np.array([c * scale % p for c, scale in zip(coefficients.tolist(), scales, strict=True)])
