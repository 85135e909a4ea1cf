"""The models' polynomials and bounds on the vector kernels, modulo one prime."""

import numpy as np
from flint import fmpq_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored, Substitution
from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.points import quick_count
from orchestrator.arithmetic.rationals import residue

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


def cleared(field: Field, coefficients: Values, bound: Bound, exponent: int = 1) -> Values:
    """A polynomial's cleared, whole coefficients from its own, or with the exponent -1 its own from those."""
    if bound.is_whole:
        return coefficients
    first, ratio = (pow(number, exponent, field.p) for number in (bound.denominator.residue(0, field.p), bound.step))
    return field.multiply(coefficients, field.geometric(first, ratio, len(coefficients)))


def shifted(field: Field, f: Values, shift: int) -> Values:
    """f(x + shift). By Taylor's formula, k! times its coefficient k is the sum of (k+j)! f_(k+j) shift^j / j!."""
    count = len(f)
    factorials = field.running_products(np.maximum(np.arange(count, dtype=float), 1))
    inverses = field.invert(factorials)
    exponential = field.multiply(field.geometric(1, shift, count), inverses)
    span = range(quick_count(2 * count - 2))
    values = field.multiply(
        field.evaluate(field.multiply(f, factorials)[::-1], span), field.evaluate(exponential, span)
    )
    return field.multiply(field.interpolate(values, 0, 2 * count - 2)[count - 1 :: -1], inverses)
