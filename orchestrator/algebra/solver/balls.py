"""Roots, resultants and rounding in ball arithmetic."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations
from math import prod

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, ctx
from gmpy2 import mpq, mpz

from orchestrator.text.decimals import to_decimal

_MOST_STEPS = 200
"""Weierstrass's iteration gains a bit in a step while it parts close zeros. Any that it leaves are found slowly."""


def zeros(Q: acb_poly, repeated: bool) -> list[acb]:
    """A ball round each zero of a monic polynomial. They are wide where the precision in force does not suffice."""
    if not Q.degree():
        return []
    return (not repeated and _simple_zeros(Q)) or _clustered_zeros(Q)


def _simple_zeros(Q: acb_poly) -> list[acb] | None:
    """Q's zeros by Weierstrass's iteration, or None. Disjoint discs of n times its corrections hold one each."""
    n, scale = Q.degree(), Q.root_bound() + 1
    start = np.roots([complex((Q[k] * scale ** (k - n)).mid()) for k in range(n, -1, -1)])
    guesses = [(scale * acb(complex(z) + 1e-14 * 1j**k * (k + 1))).mid() for k, z in enumerate(start)]
    for _ in range(_MOST_STEPS):
        steps = [Q(z) / prod(z - other for other in guesses[:k] + guesses[k + 1 :]) for k, z in enumerate(guesses)]
        if not all(step.is_finite() for step in steps):
            return None
        if all(
            step.contains(0) or abs(step) < arb(2) ** (8 - ctx.prec) * (1 + abs(z))
            for z, step in zip(guesses, steps, strict=True)
        ):
            discs = [z + _blur(n * abs(step)) for z, step in zip(guesses, steps, strict=True)]
            return None if any(first.overlaps(second) for first, second in combinations(discs, 2)) else discs
        guesses = [(z - step).mid() for z, step in zip(guesses, steps, strict=True)]
    return None


def _blur(radius: arb) -> acb:
    """A ball that holds the disc of this radius round zero."""
    return acb(arb(0, radius.upper()), arb(0, radius.upper()))


def _clustered_zeros(Q: acb_poly) -> list[acb]:
    """Isolation needs simple roots, so these are the exact roots of a polynomial near Q, blurred.

    Roots of monic polynomials within R, whose coefficients differ by e R^k at most, pair up within 4 R (n e)^(1/n)
    (Bhatia, Elsner and Krause).
    """
    n = Q.degree()
    companion = acb_mat([[int(row == column + 1) for column in range(n - 1)] + [-Q[row]] for row in range(n)])
    guesses = [value.mid() for value in companion.eig(algorithm="approx")]
    near = acb_poly.from_roots(guesses)
    error = sum((abs(c).upper() for c in (Q - near).coeffs()), arb(2) ** -ctx.prec)
    blur = _blur(4 * (1 + Q.root_bound() + near.root_bound()) * (2 * n * error) ** (arb(1) / n))
    return [guess + blur for guess in guesses]


def resultant(f: Sequence[acb], g: Sequence[acb]) -> acb:
    """The resultant of two lists of coefficients, up to its sign, as Sylvester's determinant."""
    size = len(f) + len(g) - 2
    rows = [[0] * k + list(h) + [0] * (size - len(h) - k) for h in (f, g) for k in range(size + 1 - len(h))]
    return acb_mat(size, size, [entry for row in rows for entry in row]).det()


def rounded(value: arb, digits: int) -> Decimal:
    """The decimal with this many places that is nearest to the ball's centre."""
    mantissa, exponent = map(int, value.mid().man_exp())
    is_negligible = mantissa.bit_length() + exponent < -4 * digits - 4  # its exponent may be beyond all bounds
    return to_decimal(0 if is_negligible else round(mantissa * mpz(10) ** digits * mpq(2) ** exponent), digits)
