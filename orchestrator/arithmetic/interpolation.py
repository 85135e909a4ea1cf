"""Interpolation: which of the transforms' points determine a polynomial, and the polynomial through integer points."""

from collections.abc import Iterator, Sequence

from flint import nmod_mat
from gmpy2 import invert, mpq, mpz

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.rationals import Rational, geometric, residue
from orchestrator.base.tasks import task_groups
from orchestrator.errors import CheckError

POINT_STEP = 2 * LANES
"""Points come in opposite pairs, and one of each pair fills a lane."""
_QUICK_BLOCKS = 3


def point_count(degree: int) -> int:
    """Enough points for this degree, with at least one to spare."""
    return (degree + 1) // POINT_STEP * POINT_STEP + POINT_STEP


def quick_count(degree: int) -> int:
    """A few points more, where they are cheap: each binary digit of the count costs a transform one pass."""
    count = point_count(degree)
    while count.bit_count() > _QUICK_BLOCKS:
        count += count & -count
    return count


def point_span(degree: int, coset: int = 1) -> range:
    """Indices of enough points. Any coset from 1 up avoids the points 1 and -1."""
    count = point_count(degree)
    first = coset << count.bit_length()
    return range(first, first + count)


def task_blocks(span: range, point_seconds: float, target: float) -> list[range]:
    """Cut a span into tasks of about `target` seconds."""
    groups = task_groups(span[::POINT_STEP], lambda _: POINT_STEP * point_seconds, target)
    return [range(group[0], group[-1] + POINT_STEP) for group in groups]


def blocks(span: range, most: int) -> Iterator[range]:
    """Cut a span into pieces that a transform can take, of about `most` points."""
    size = max(POINT_STEP, 1 << max(most, 1).bit_length() - 1)
    starts = range(span.start & -size, span.stop, size) if span else ()
    return (range(max(start, span.start), min(start + size, span.stop)) for start in starts)


def interpolate(points: Sequence[int], values: Sequence[mpq], degree: int, modulus: int = 0) -> list[mpz]:
    """The integer coefficients, the constant first, of the polynomial of this degree through the values.

    There must be a point to spare, and it must agree. With a modulus, the coefficients are the
    residues of least magnitude.
    """
    if len(points) < degree + 2:
        raise ValueError("interpolation needs a point to spare")
    if any(value.denominator != 1 for value in values):
        raise CheckError("a value that must be an integer is a fraction")
    differences = [mpz(value) for value in values]
    gaps = range(min(points) - max(points), max(points) - min(points) + 1)
    inverses = {gap: invert(gap, modulus) for gap in gaps if gap} if modulus else {}
    for order in range(1, len(points)):
        steps = zip(differences[order:], differences[order - 1 :], points[order:], points, strict=False)
        if modulus:
            differences[order:] = [(b - a) * inverses[y - x] % modulus for b, a, y, x in steps]
        else:
            # The divided differences of an integer polynomial at integers are integers.
            quotients = [divmod(b - a, y - x) for b, a, y, x in steps]
            if any(remainder for _, remainder in quotients):
                raise CheckError("the values do not lie on a polynomial with integer coefficients")
            differences[order:] = [quotient for quotient, _ in quotients]
    if any(differences[degree + 1 :]):
        raise CheckError(f"the spare point is not on the polynomial of degree {degree} through the others")
    coefficients = [mpz(0)]
    for k in range(degree, -1, -1):
        shifted = zip([differences[k], *coefficients], [*coefficients, 0], strict=True)
        coefficients = [lower - points[k] * here for lower, here in shifted]
        if modulus:
            coefficients = [(c + modulus // 2) % modulus - modulus // 2 for c in coefficients]
    return coefficients[: degree + 1]


def interpolate_columns(points: Sequence[int], values: Sequence[Sequence[int]], p: int) -> nmod_mat:
    """Many short polynomials modulo p. Row j of the values is at point j, and row k of the result belongs to x^k."""
    vandermonde = nmod_mat([geometric(1, x, len(points), p) for x in points], p)
    return vandermonde.solve(nmod_mat(values, p))


def value_modulo(coefficients: Sequence[Rational], x: int, p: int) -> int:
    """The polynomial's value at x, modulo p."""
    value = mpz(0)
    for coefficient in reversed(coefficients):
        value = (value * x + (residue(coefficient, p) if isinstance(coefficient, mpq) else coefficient % p)) % p
    return int(value)
