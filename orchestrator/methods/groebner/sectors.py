"""What Singular's answers give for a sector: its polynomial, or a residue for the checks."""

from collections.abc import Iterator, Sequence
from itertools import count, islice
from math import prod

import numpy as np
from flint import fmpq_poly, fmpz
from gmpy2 import divm, mpz

from orchestrator.arithmetic.primes import as_few_as_cover, random_point
from orchestrator.arithmetic.rationals import Rational, from_fmpq, residue, to_flint, to_fmpq
from orchestrator.arithmetic.remainders import combine
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.groebner.scripts import PRIME_BITS, Point, Samples, Scripts, scripts_of
from orchestrator.methods.method import Work

# --- The points and primes at which a sector's value is taken, and its polynomial from those values.
# The points are whole numbers in the sector's `variable` s, in which the value, once cleared of its
# denominators, is a polynomial with whole coefficients.

FIRST_POINT = 3
"""From here up, no point is its own or another's partner, and none lies at x = infinity."""


def point_count(scripts: Scripts, length: int) -> int:
    """Enough for degree + 1 values and a spare one. A partner that is copied cannot be the spare."""
    equations = scripts.equations
    if equations.mirror is None:
        return scripts.degree(length) + 2
    return scripts.degree(length) // 2 + 2 if equations.mirror_sign else (scripts.degree(length) + 3) // 2


def points(scripts: Scripts, lengths: Sequence[int]) -> Iterator[Point]:
    """The points at which the recipe works, each with the lengths that need it."""
    counts = {length: point_count(scripts, length) for length in lengths}
    candidates = map(scripts.sector.variable.exact_x, count(FIRST_POINT))
    regular = (x for x in candidates if all(scripts.equations.hold_at(y, 0) for y in scripts.partners(x)))
    for index, x in enumerate(islice(regular, counts[lengths[-1]])):
        yield x, tuple(length for length in lengths if index < counts[length])


def all_xs(scripts: Scripts, length: int) -> list[Rational]:
    """The points and their partners."""
    return [partner for x, _ in points(scripts, [length]) for partner in scripts.partners(x)]


def enough_primes(scripts: Scripts, length: int) -> tuple[int, ...]:
    """The fewest primes that determine the value's coefficients, by the sector's bound."""
    return as_few_as_cover(scripts.primes(all_xs(scripts, length)), scripts.sector.bound(length).bits)


def interpolation_arguments(
    scripts: Scripts, length: int, values: dict[int, Samples]
) -> tuple[list[int], list[mpz], int, mpz]:
    """The arguments with which `interpolate` gives the cleared polynomial in s. `values` are by characteristic."""
    sector, degree, xs = scripts.sector, scripts.degree(length), all_xs(scripts, length)
    nodes = [int(sector.variable.exact_s(x)) for x in xs]
    clearing, tilt = mpz(sector.clearing) ** sector.power(length), sector.variable.tilt
    if 0 in values:
        cleared = [clearing * (1 - tilt * s) ** degree * values[0][x, length] for s, x in zip(nodes, xs, strict=True)]
        return nodes, cleared, degree, mpz(0)

    def cleared_modulo(p: int) -> list[int]:
        factor = clearing % p
        scales = (factor * pow(int(1 - tilt * s), degree, p) for s in nodes)
        return [int(scale * values[p][x, length].numerator % p) for scale, x in zip(scales, xs, strict=True)]

    residues = [cleared_modulo(p) for p in values]
    return nodes, combine(np.array(residues), list(values)), degree, prod(values, start=mpz(1))


def polynomial_in_x(scripts: Scripts, length: int, cleared: Sequence[mpz], modulus: mpz) -> fmpq_poly:
    """The value, from what `interpolate` gave. With a modulus, the sector's bound picks each coefficient."""
    sector = scripts.sector
    f = sector.variable.backward(fmpq_poly(to_flint(cleared)), scripts.degree(length))
    f /= fmpz(sector.clearing) ** sector.power(length)
    bound = sector.bound(length)
    if not modulus:
        return f
    whole, scale, half = [], bound.whole_denominator, modulus // 2
    for coefficient in map(from_fmpq, f.coeffs()):
        whole.append((divm(scale * coefficient.numerator, coefficient.denominator, modulus) + half) % modulus - half)
        scale *= bound.step
    return fmpq_poly([to_fmpq(coefficient) for coefficient in bound.restore(whole)])


# --- z(x) modulo a prime at one point, from the Bethe equations: Singular's side of every check.


def estimate(work: Work) -> Cost:
    return sum((scripts.point_cost(work.lengths) for scripts in scripts_of(work)), Cost())


def works_at(work: Work, x: int, p: int) -> bool:
    """Whether every sector's equations hold at x modulo p. On the XXZ torus, half of all primes lack q."""
    return bool(work.channel.model.bad_primes % p) and all(scripts.works_at([x], p) for scripts in scripts_of(work))


def random_regular_point(work: Work) -> tuple[int, int]:
    """A random x and p with which `bethe_residues` works. The equations must not be degenerate."""
    while not works_at(work, *(point := random_point(PRIME_BITS))):
        pass
    return point


def bethe_residues(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^29, for each length. `works_at` must hold."""
    wanted, point = scripts_of(work), [(x, work.lengths)]
    outputs = runner.map(scripts.task(point, p, mirrored=False) for scripts in wanted)
    values = {s.sector: s.read(rows, point, p, mirrored=False) for s, rows in zip(wanted, outputs, strict=True)}

    def total(length: int) -> int:
        terms = []
        for sector in work.sectors:
            reduced = 1 if sector.is_trivial else int(values[sector][x, length])
            divisor = (sector.divisor ** sector.power(length)).residue(x, p)
            terms.append(residue(sector.multiplicity, p) * divisor * reduced)
        return sum(terms) % p

    return [total(length) for length in work.lengths]
