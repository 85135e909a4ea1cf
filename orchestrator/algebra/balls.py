"""Roots, resultants and rounding in ball arithmetic."""

from collections.abc import Sequence
from decimal import Decimal

from flint import acb, acb_mat, acb_poly, arb, ctx

from orchestrator.text.decimals import to_decimal


def zeros(Q: acb_poly, repeated: bool) -> list[acb] | None:
    """Of a monic polynomial. None if the precision does not yet suffice."""
    if repeated:
        return _clustered_zeros(Q)
    try:
        return list(Q.roots(tol=arb(2) ** -(ctx.prec // 3), maxprec=8 * ctx.prec)) if Q.degree() else []
    except ValueError:
        return None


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
    blur = (4 * (1 + Q.root_bound() + near.root_bound()) * (2 * n * error) ** (arb(1) / n)).upper()
    return [guess + acb(arb(0, blur), arb(0, blur)) for guess in guesses]


def resultant(f: Sequence[acb], g: Sequence[acb]) -> acb:
    """Up to its sign: Sylvester's determinant of two lists of coefficients."""
    size = len(f) + len(g) - 2
    rows = [[0] * k + list(h) + [0] * (size - len(h) - k) for h in (f, g) for k in range(size + 1 - len(h))]
    return acb_mat(size, size, [entry for row in rows for entry in row]).det()


def rounded(value: arb, digits: int) -> Decimal:
    return to_decimal(int((value.mid() * arb(10) ** digits + 0.5).mid().floor().unique_fmpz()), digits)
