"""A polynomial modulo a prime, between x and a sector's own variable s, on the vector kernels.

With x = scale s / (1 - tilt s), 1/s is tilt + scale/x. So the reversed polynomials differ by a shift.
"""

import numpy as np

from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.points import quick_count
from orchestrator.arithmetic.rationals import residue
from orchestrator.models.substitution import Substitution


def in_x(field: Field, variable: Substitution, g: Values) -> Values:
    """As `Substitution.backward`, for the degree len(g) - 1."""
    if variable == Substitution():
        return g
    shifted = _shifted(field, g[::-1], residue(variable.tilt, field.p))[::-1]
    return field.multiply(shifted, field.geometric(1, pow(residue(variable.scale, field.p), -1, field.p), len(g)))


def in_s(field: Field, variable: Substitution, f: Values) -> Values:
    """The inverse of `in_x`."""
    if variable == Substitution():
        return f
    scaled = field.multiply(f, field.geometric(1, residue(variable.scale, field.p), len(f)))
    return _shifted(field, scaled[::-1], residue(-variable.tilt, field.p))[::-1]


def _shifted(field: Field, f: Values, shift: int) -> Values:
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
