"""The sums as rational functions over Q(i), from residues, with no degree, denominator or height known.

Both steps take the first remainder in Euclid's algorithm that is followed by a long quotient: one of two spare points
modulo a prime, and one of forty spare bits over the integers. Chance gives such a quotient seldom, but it can, so what
is found here is not proved.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from math import ceil, prod
from typing import Any, NamedTuple, cast

import numpy as np
from flint import nmod_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.exact_point import Case, imaginary_unit, real_and_imaginary
from orchestrator.arithmetic.interpolation import blocks, point_span
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import is_prime, kernel_prime_count
from orchestrator.arithmetic.rationals import residue, simplest
from orchestrator.arithmetic.remainders import combine
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.methods.recurrence.costs import POINT_SECONDS, PRODUCT_SECONDS
from orchestrator.models.interface.model import MAX_DEGREE
from orchestrator.pipeline.records import packed, unpacked
from orchestrator.text.notation import Coefficients

SPARE_POINTS = 2
_SPARE_BITS = 40
_MOST_UNLUCKY_PRIMES = 20
_COLUMNS_AT_ONCE = 256

Image = list[Any]
"""Functions modulo a prime: the lengths of each one's denominator and numerator, and an array of the coefficients.

Each function is in lowest terms with a monic denominator, and each polynomial runs from its top down.
"""


class RationalFunction(NamedTuple):
    """It is in lowest terms, with a monic denominator. Zero has the numerator ((0, 0),)."""

    numerator: Coefficients
    denominator: Coefficients

    def modulo(self, case: Case) -> tuple[nmod_poly, nmod_poly]:
        """Both polynomials modulo p, for a case (p, i). It raises ValueError if p divides a denominator."""
        p, i = case
        top, bottom = (nmod_poly([residue(a, p) + (i * residue(b, p) if b else 0) for a, b in f], p) for f in self)
        return top, bottom


ZERO = RationalFunction(((mpz(0), mpz(0)),), ((mpz(1), mpz(0)),))


def packed_functions(functions: Sequence[RationalFunction]) -> list[Any]:
    """As a task returns them and the store holds them."""
    return [[list(map(packed, f)) for f in function] for function in functions]


def unpacked_functions(stored: Sequence[Any]) -> list[RationalFunction]:
    return [RationalFunction(*(cast(Any, tuple(map(unpacked, f))) for f in function)) for function in stored]


def image_of(functions: Sequence[tuple[nmod_poly, nmod_poly]]) -> Image:
    """The image of these pairs of a numerator and a denominator, which have no common factor."""
    parts = [f * bottom.leading_coefficient() ** -1 for top, bottom in functions for f in (bottom, top)]
    return [[f.length() for f in parts], np.array([int(c) for f in parts for c in f.coeffs()[::-1]], np.int64)]


def interpolated(p: int, points: Sequence[int], values: Sequence[Sequence[int]]) -> Image | None:
    """The functions that have values[point][function]. None unless each has its spare points."""
    tree = [[nmod_poly([-x, 1], p) for x in points]]
    while len(level := tree[-1]) > 1:
        tree.append([prod(level[k : k + 2]) for k in range(0, len(level), 2)])
    slopes = [tree[-1][0].derivative()]
    for level in reversed(tree):
        slopes = [slopes[k // 2] % node for k, node in enumerate(level)]
    weights, functions = [slope[0] ** -1 for slope in slopes], []
    for column in reversed(list(zip(*values, strict=True))):  # the last have the highest degrees, and so fail soonest
        sums = [weight * value for weight, value in zip(weights, column, strict=True)]
        for level in tree[:-1]:
            pairs = range(0, len(level) - 1, 2)
            sums = [sums[k] * level[k + 1] + sums[k + 1] * level[k] for k in pairs] + sums[2 * len(pairs) :]
        if not (function := _fraction_of_polynomials(sums[0] * nmod_poly([1], p), tree[-1][0])):
            return None
        functions.append(function)
    return image_of(functions[::-1])


def _fraction_of_polynomials(f: nmod_poly, modulus: nmod_poly) -> tuple[nmod_poly, nmod_poly] | None:
    before, below, bottom = modulus, f * 0, f * 0 + 1
    while before.degree() - max(0, f.degree()) <= SPARE_POINTS:
        if f.degree() <= 0:
            return None
        quotient, remainder = divmod(before, f)
        before, f, below, bottom = f, remainder, bottom, below - quotient * bottom
    return (f, bottom) if f.gcd(bottom).degree() == 0 else None


def primes_for(seed: str, bits: int, step: int) -> Iterator[int]:
    """Primes of so many bits that are 1 modulo the step. The problem is the seed, so a run can resume.

    Fixed primes would be bad for an input that is made of them, and no vote among them would show that.
    """
    source, seen = random.Random(seed), set()
    while True:
        p = step * source.randrange((3 << bits - 2) // step, (1 << bits) // step - 1) + 1
        if p not in seen and is_prime(p):
            seen.add(p)
            yield p


def reconstruct(
    runner: Runner,
    images: Callable[[list[Case]], Sequence[Image | None]],
    primes: Iterator[int],
    is_real: bool,
    first: int = 1,
) -> list[RationalFunction]:
    """The functions from their images in ever more cases (p, i), of which the `first` primes go together.

    A prime is unlucky if it has no image, or one of lower degrees than another prime's. If the primes run out, there
    are no functions.
    """
    lengths: list[int] = []
    rows: dict[int, list[Any]] = {}
    tried = 0
    while tried - len(rows) <= _MOST_UNLUCKY_PRIMES:
        if not (batch := list(islice(primes, max(min(2, first), first - tried, len(rows) // 5)))):
            return []
        units = [[0] if is_real else [imaginary_unit(p), p - imaginary_unit(p)] for p in batch]
        found = iter(images([(p, i) for p, both in zip(batch, units, strict=True) for i in both]))
        tried += len(batch)
        for p, both in zip(batch, units, strict=True):
            here, *there = [next(found) for _ in both]
            if not here or any(not other or other[0] != here[0] for other in there):
                continue
            if sum(here[0]) > sum(lengths):
                lengths, rows = here[0], {}
            if here[0] == lengths:
                at_i, *other = (image[1].tolist() for image in (here, *there) if image)
                rows[p] = list(map(np.array, real_and_imaginary(at_i, other[0], p) if other else [at_i]))
        if rows and (functions := next(runner.map([Task(_lifted, (lengths, rows), 0, checkpoint=False)]))):
            return unpacked_functions(functions)
    raise CheckError(f"{tried - len(rows)} primes gave another number of solutions or other degrees than the rest")


def _lifted(lengths: Sequence[int], rows: dict[int, list[Any]]) -> list[Any] | None:
    """The packed functions, or None if a coefficient needs more primes. Earlier denominators clear each."""
    primes, modulus = list(rows), prod(rows, start=mpz(1))

    def integers(part: int) -> Iterator[mpz]:
        for start in range(0, sum(lengths), _COLUMNS_AT_ONCE):
            yield from combine(np.stack([row[part][start : start + _COLUMNS_AT_ONCE] for row in rows.values()]), primes)

    columns, functions = zip(*map(integers, range(len(rows[primes[0]]))), strict=True), []
    for below, above in zip(lengths[::2], lengths[1::2], strict=True):
        common, coefficients = mpz(1), []
        for column in islice(columns, below + above):
            parts = []
            for number in column:
                if (value := _fraction_of_integers(number * common % modulus, modulus)) is None:
                    return None
                parts.append(simplest(value / common))
                common *= value.denominator
            coefficients.append((*parts, mpz(0))[:2])
        top, bottom = tuple(coefficients[below:][::-1]), tuple(coefficients[:below][::-1])
        functions.append(RationalFunction(top or ZERO.numerator, bottom))
    return packed_functions(functions)


def _fraction_of_integers(number: mpz, modulus: mpz) -> mpq | None:
    before, below, bottom = modulus, mpz(0), mpz(1)
    while max(1, number) << _SPARE_BITS > before:
        if not number:
            return None
        quotient, remainder = divmod(before, number)
        before, number, below, bottom = number, remainder, bottom, below - quotient * bottom
    return mpq(number, bottom)


# --- The sum at any N from F's characteristic polynomial, modulo a prime, on the recurrence's kernels.
# The sum of S_N t^N is numerator / chi. With t scaled by a polynomial d, and the numerator by another, e, all their
# coefficients are polynomials in x. Then so is e d^N S_N, whose degree is bounded by theirs.

_POINTS_PER_BLOCK = 4096
_COEFFICIENT_SECONDS = 3e-6
"""The time for reducing one coefficient, or for passing it to or from FLINT."""

_Fraction = tuple[nmod_poly, nmod_poly]


def cost_of_powers(D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> tuple[int, Cost]:
    """About how many primes the sums need, and the cost of each. The degrees and heights of chi suggest both."""
    powers = sorted(map(abs, powers))
    k, last = max(((k, c) for k, c in enumerate(series[:D], 1) if any(c.numerator[-1])), default=(1, series[0]))
    parts = (part for f in last for pair in f for part in pair)
    height = max(part.numerator.bit_length() + part.denominator.bit_length() for part in parts)
    degrees = [N * max((max(map(len, c)) - 1) / j for j, c in enumerate(series[:D], 1)) + 2 * LANES for N in powers]
    if degrees[-1] > MAX_DEGREE:
        raise TooLargeError(f"N: the sum would have a degree past the limit of {MAX_DEGREE:,}")
    point = POINT_SECONDS + _COEFFICIENT_SECONDS + PRODUCT_SECONDS * (D + 8) ** 2 * powers[-1].bit_length()
    seconds = sum(degrees) * point + _COEFFICIENT_SECONDS * sum(len(f) + 100 for c in series for f in c)
    primes = kernel_prime_count(powers[-1] * max(0, height - 2) / k)
    return primes, Cost(seconds, 300 * MEGABYTE + 300 * degrees[-1], held=40 * sum(degrees) * primes)


def sums_modulo(p: int, i: int, D: int, series: Sequence[RationalFunction], powers: Sequence[int]) -> Image | None:
    """The sums from the functions of `towers.sample`. None if p divides one of their denominators."""
    try:
        fractions = [function.modulo((p, i)) for function in series]
    except ValueError:
        return None
    one = nmod_poly([1], p)
    chi, numerator = [(one, one), *fractions[:D]], fractions[D:]
    if len(numerator) < D:  # the weight is one number
        ((w, below),) = numerator
        numerator = [_lowest(w * top * (D - k), below * bottom) for k, (top, bottom) in enumerate(chi[:D])]
    found = _terms(numerator, chi, [N for N in powers if N >= 0])
    if powers[0] < 0:  # expanded at infinity, the same quotient is minus the sum of S_N t^N over the negative N
        last, below = chi[D]
        if not last:
            return None
        numerator, chi = ([_lowest(top * below, bottom * last) for top, bottom in f[::-1]] for f in (numerator, chi))
        found[:0] = [(-top, bottom) for top, bottom in _terms(numerator, chi, [-N - 1 for N in powers if N < 0])]
    return image_of(found)


def _lowest(top: nmod_poly, bottom: nmod_poly) -> _Fraction:
    common = top.gcd(bottom)
    return top // common, bottom // common


def _terms(numerator: Sequence[_Fraction], chi: Sequence[_Fraction], powers: Sequence[int]) -> list[_Fraction]:
    """The coefficients of these powers of t in the quotient. chi starts with 1."""
    d = e = chi[0][0] ** 0
    for k, (_, bottom) in enumerate(chi):
        while (missing := bottom // bottom.gcd(d**k)).degree() > 0:
            d *= missing // missing.gcd(missing.derivative())
    for k, (_, bottom) in enumerate(numerator):
        e *= bottom // bottom.gcd(e * d**k)
    above = [top * (e * d**k // bottom) for k, (top, bottom) in enumerate(numerator)]
    below = [top * (d**k // bottom) for k, (top, bottom) in enumerate(chi)]
    return [_lowest(_term(above, below, N) if N else above[0], e * d**N) for N in powers]


def _term(numerator: Sequence[nmod_poly], chi: Sequence[nmod_poly], N: int) -> nmod_poly:
    """The coefficient of t^N in the quotient, by Bostan and Mori's steps at enough points."""
    from orchestrator.arithmetic.field import Field
    from orchestrator.arithmetic.packed import ModularPolynomials

    field, slope = Field(chi[0].modulus()), max(0, *(c.degree() / k for k, c in enumerate(chi) if k))
    degree = max(0, *(ceil(f.degree() + (N - k) * slope) for k, f in enumerate(numerator[: N + 1])))
    rows = [list(map(int, f.coeffs())) for f in (*chi, *numerator, chi[0] * 0)]
    polynomials, span, values = ModularPolynomials.of(field, rows), point_span(degree), []
    for block in blocks(span, max(_POINTS_PER_BLOCK, *map(len, rows))):
        values.append(field.distant_terms(polynomials.at(block), len(chi), [N])[0, 0])
    return nmod_poly(field.integers(field.interpolate(np.concatenate(values), span.start, degree)).tolist(), field.p)
