"""A polynomial modulo a prime, between x and a sector's own variable s, on the vector kernels.

With x = scale s / (1 - tilt s), 1/s is tilt + scale/x. So the reversed polynomials differ by a shift.
"""

from orchestrator.arithmetic.field import Field, Values
from orchestrator.arithmetic.rationals import residue
from orchestrator.arithmetic.substitution import Substitution
from orchestrator.methods.residues import shifted


def in_x(field: Field, variable: Substitution, g: Values) -> Values:
    """The coefficients in x from those in s, as `Substitution.backward` gives them for the degree len(g) - 1."""
    if variable == Substitution():
        return g
    moved = shifted(field, g[::-1], residue(variable.tilt, field.p))[::-1]
    return field.multiply(moved, field.geometric(1, pow(residue(variable.scale, field.p), -1, field.p), len(g)))


def in_s(field: Field, variable: Substitution, f: Values) -> Values:
    """The inverse of `in_x`."""
    if variable == Substitution():
        return f
    scaled = field.multiply(f, field.geometric(1, residue(variable.scale, field.p), len(f)))
    return shifted(field, scaled[::-1], residue(-variable.tilt, field.p))[::-1]
