"""The `groebner` method: Singular gives each sector's value at integer points, and Python interpolates.

The tuned recipe works over the rationals, or modulo primes where that is faster. It is faster for
wide cylinders, whose Gröbner bases have much longer coefficients than the result.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import tee
from math import prod

import numpy as np
from flint import fmpz_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic.interpolation import interpolate
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.remainders import combine
from orchestrator.base.tasks import Cost, Runner, Task, batches
from orchestrator.methods.groebner.sectors import PRIME_BITS, Point, Sector, sectors
from orchestrator.models.cylinder import coefficient_bits, multiplicity, size_of

FIRST_POINT = 3
"""From here up, no point or partner is 0, -1 or -2, where the formulas divide by zero."""

Values = dict[tuple[int, int], mpq]


def estimate(channel: str, width: int, lengths: Sequence[int], recipe: str) -> Cost:
    total = Cost()
    for sector in sectors(channel, width, recipe):
        modular = _prefers_primes(sector, lengths)
        memory = sector.memory(_point_count(sector, lengths[-1]), lengths[-1], modular)
        total += Cost(_seconds(sector, lengths, modular), memory)
        total += Cost(sum(_interpolation_seconds(sector, length) for length in lengths))
    return total


def compute(runner: Runner, channel: str, width: int, lengths: Sequence[int], recipe: str) -> dict[int, list[mpz]]:
    """The coefficients of z for each of the ascending lengths."""
    parts = sectors(channel, width, recipe)
    primes = {sector: moduli(sector, lengths) for sector in parts}
    values = _collect(runner, primes, lengths)
    wanted = [(sector, length) for sector in parts for length in lengths]
    tasks = (_interpolation(sector, length, primes[sector], values) for sector, length in wanted)
    polynomials = dict(zip(wanted, runner.map(tasks), strict=True))
    if channel == "closed":
        return {length: polynomials[parts[0], length] for length in lengths}
    return {N: _sum_sectors(width, N, {sector: polynomials[sector, N] for sector in parts}) for N in lengths}


def points(sector: Sector, lengths: Sequence[int]) -> Iterator[Point]:
    """The points at which the recipe runs `std`."""
    for index in range(_point_count(sector, lengths[-1])):
        yield FIRST_POINT + index, tuple(n for n in lengths if index < _point_count(sector, n))


def moduli(sector: Sector, lengths: Sequence[int]) -> tuple[int, ...]:
    """The characteristics in which the recipe works: primes, or just 0."""
    return small_primes(PRIME_BITS, _bits(sector, lengths[-1])) if _prefers_primes(sector, lengths) else (0,)


def _collect(
    runner: Runner, primes: dict[Sector, tuple[int, ...]], lengths: Sequence[int]
) -> dict[tuple[Sector, int], Values]:
    total = sum(_seconds(sector, lengths, bool(own[0])) for sector, own in primes.items())

    def split(sector: Sector, p: int) -> Iterator[tuple[Sector, int, list[Point]]]:
        for batch in batches(points(sector, lengths), lambda point: sector.seconds(*point, bool(p)), total):
            yield sector, p, batch

    sent, received = tee(script for sector, own in primes.items() for p in own for script in split(sector, p))
    values: dict[tuple[Sector, int], Values] = defaultdict(dict)
    outputs = runner.map(sector.task(batch, p) for sector, p, batch in sent)
    for rows, (sector, p, batch) in zip(outputs, received, strict=True):
        values[sector, p].update(sector.read(rows, batch))
    return values


def _interpolation(
    sector: Sector, length: int, primes: tuple[int, ...], values: dict[tuple[Sector, int], Values]
) -> Task:
    xs = [partner for x, _ in points(sector, [length]) for partner in sector.partners(x)]
    table = [[values[sector, p][x, length] for x in xs] for p in primes]
    if primes[0]:
        residues = np.array([[int(value) % p for value in row] for p, row in zip(primes, table, strict=True)])
        table = [combine(residues, primes)]
    arguments = (xs, table[0], sector.degree(length), prod(primes, start=mpz(1)))
    return Task(interpolate, arguments, seconds=_interpolation_seconds(sector, length))


def _sum_sectors(M: int, N: int, traces: dict[Sector, list[mpz]]) -> list[mpz]:
    step = fmpz_poly([1, 1]) ** (2 * N)
    z = multiplicity(M, 0) * step**M
    for sector, trace in traces.items():
        z += multiplicity(M, sector.K) * to_flint(trace) * step ** (M - sector.degree(N) // (2 * N))
    return from_flint(z)


def _point_count(sector: Sector, length: int) -> int:
    """Enough for degree + 1 values and a spare one."""
    return -(-(sector.degree(length) + 2) // len(sector.partners(FIRST_POINT)))


def _bits(sector: Sector, length: int) -> int:
    """With a bit for the sign. On |x| = 1, each of an open sector's D eigenvalues f is at most 4^K."""
    if sector.channel == "open":
        return sector.degree(length) + sector.dimension.bit_length() + 1
    return coefficient_bits(*size_of(sector.channel, sector.width, length)) + 1


def _prefers_primes(sector: Sector, lengths: Sequence[int]) -> bool:
    return sector.recipe == "tuned" and _seconds(sector, lengths, True) < _seconds(sector, lengths, False)


def _seconds(sector: Sector, lengths: Sequence[int], modular: bool) -> float:
    count = _point_count(sector, lengths[-1])
    middle = [n for n in lengths if 2 * n >= lengths[-1]]
    primes = _bits(sector, lengths[-1]) // PRIME_BITS + 1 if modular else 1
    return primes * count * sector.seconds(FIRST_POINT + count // 2, middle, modular)


def _interpolation_seconds(sector: Sector, length: int) -> float:
    return 1e-3 + 5e-7 * sector.degree(length) ** 2 * (1 + sector.degree(length) / 1000)
