"""Finds a spectral curve over the integers, and checks it."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate, islice, pairwise
from math import prod
from operator import mul
from typing import Any, cast

import numpy as np
from flint import fmpz_mod_poly_ctx, fmpz_poly, nmod_mat, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.multimodular import tabulate
from orchestrator.arithmetic.primes import kernel_primes, random_point, small_primes
from orchestrator.arithmetic.rationals import from_flint, geometric, to_flint
from orchestrator.arithmetic.remainders import ResidueTable, combine, combine_seconds
from orchestrator.base.tasks import Runner, Task, task_groups
from orchestrator.errors import CheckError
from orchestrator.methods.groebner.sectors import QuotientMatrix, quotient_matrix
from orchestrator.methods.lattice import direct
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve, cofactor_degrees, stored_powers
from orchestrator.models.interface.sector import Sector

# --- A spectral curve modulo a prime from dense matrices, without the kernels.
# It serves tiny sectors and those of the torus, and it checks every curve.

_FIRST_POINT = 3
_UNLUCKY_POINTS = 20


def plain_curve(p: int, sector: Sector, matrix: QuotientMatrix | None) -> NDArray[np.int64]:
    """The cofactors' coefficients in s - centre, end to end."""
    count = max(cofactor_degrees(sector)) + 2
    candidates = range(_FIRST_POINT, _FIRST_POINT + count + _UNLUCKY_POINTS)
    found = ((s, cofactor_values(sector, s, p, matrix)) for s in candidates)
    table = dict(islice(((s, values) for s, values in found if values), count))
    if len(table) < count:
        raise CheckError(f"the series of {sector.name} falls short of its order")
    vandermonde = nmod_mat([geometric(1, s - sector.curve.centre, count, p) for s in table], p)
    solved = vandermonde.solve(nmod_mat(list(table.values()), p)).transpose().tolist()
    coefficients: list[int] = []
    for degree, polynomial in zip(cofactor_degrees(sector), solved, strict=True):
        terms = degree + 1
        if any(map(int, polynomial[terms:])):
            raise CheckError(f"values modulo {p} do not lie on a polynomial of degree {degree}")
        coefficients += map(int, polynomial[:terms])
    return np.array(coefficients)


def cofactor_values(sector: Sector, s: int, p: int, matrix: QuotientMatrix | None = None) -> list[int] | None:
    """The cofactors at s. None at the few points where this would divide by zero."""
    variable = sector.variable
    if not variable.denominator.residue(s, p) or not sector.divisor.residue(x := variable.x(s, p), p):
        return None
    scale = sector.clearing * (variable.denominator**sector.degree).residue(s, p)
    scales = geometric(1, scale, sector.curve.order + 1, p)
    if not sector.has_ends:
        chi, known = characteristic_polynomial(sector, x, p), _known_values(sector, s, p)
        return (
            [int(chi[k]) * scales[k] * pow(known[k], -1, p) % p for k in stored_powers(sector)] if all(known) else None
        )
    series = _quotient_series(sector, matrix, x, p) if matrix else direct.series(sector.lattice.circuit(), x, p)
    terms = list(islice(series, 2 * sector.curve.order))
    chi = _recurrence(terms, p)
    if chi is None:
        return None
    numerator = chi * nmod_poly(terms, p) * sector.clearing
    return [int(chi[k]) * scales[k] % p for k in range(sector.curve.order + 1)] + [
        int(numerator[k]) * scales[k] % p for k in range(sector.curve.order)
    ]


def _known_values(sector: Sector, s: int, p: int) -> list[int]:
    """The known factor of each stored c_k."""
    lines = [(start, line.residue(s, p)) for start, line in sector.curve.known_factors.thresholds]
    return [prod(pow(value, k - start, p) for start, value in lines if start < k) % p for k in stored_powers(sector)]


def characteristic_polynomial(sector: Sector, x: int, p: int) -> nmod_poly:
    """det(1 - t A(x))"""
    above = below = nmod_poly([1], p)
    for sign, part in sector.parts:
        factor = direct.step_matrix(part, x, p).charpoly().reverse()
        above, below = (above * factor, below) if sign > 0 else (above, below * factor)
    return above // below


def _recurrence(terms: list[int], p: int) -> nmod_poly | None:
    """The denominator of degree D of a series of which these are 2D terms, unless a shorter one fits them."""
    minimal = fmpz_mod_poly_ctx(p).minpoly(terms)
    return nmod_poly(list(map(int, minimal.coeffs()[::-1])), p) if 2 * minimal.degree() == len(terms) else None


def _quotient_series(sector: Sector, matrix: QuotientMatrix, x: int, p: int) -> Iterator[int]:
    D, y, inverse = sector.curve.order, x + 1, pow(int(matrix.denominator), -1, p)
    A = nmod_mat(D, D, [value_modulo(entry, y, p) for entry in matrix.matrix], p) * inverse
    state = nmod_mat(D, 1, [value_modulo(entry, y, p) for entry in matrix.start], p) * inverse
    state *= pow(y + 1, -sector.width, p)
    while True:
        yield int(state[0, 0])
        state = A * state


# --- Finds a spectral curve, from the lattice or from Singular, and checks one.

_LIFTING_SECONDS = 0.2


def build(runner: Runner, sector: Sector) -> SpectralCurve:
    s, p = random_point(direct.PRIME_BITS, sector.model.bad_primes)
    expected, curve = runner.together([partial(_expected, runner, sector, s, p), partial(_unchecked, runner, sector)])
    _compare(curve, expected, s, p)
    return cast(SpectralCurve, curve)


def check(runner: Runner, curve: SpectralCurve) -> None:
    """Compare the curve with the lattice at a random point modulo a random prime, without the kernels."""
    s, p = random_point(direct.PRIME_BITS, curve.sector.model.bad_primes)
    _compare(curve, _expected(runner, curve.sector, s, p), s, p)


def _unchecked(runner: Runner, sector: Sector) -> SpectralCurve:
    matrix = quotient_matrix(runner, sector) if sector.curve.equations else None
    bits, is_plain = [sector.curve.cofactor_bits(k) for k in stored_powers(sector)], costs.is_built_plainly(sector)
    primes_for = partial(small_primes, direct.PRIME_BITS) if is_plain else kernel_primes
    primes = primes_for(max(bits), sector.model.bad_primes)
    function, *common = (plain_curve, sector, matrix) if is_plain else _on_kernels(sector, matrix)
    cost = (costs.plain_curve_cost if is_plain else costs.vector_curve_cost)(sector)
    (table,) = tabulate(runner, _one_row, {i: (function, p) for i, p in enumerate(primes)}, tuple(common), cost)
    return SpectralCurve(sector, _lift(runner, sector, table, primes, bits))


def _on_kernels(sector: Sector, matrix: QuotientMatrix | None) -> tuple[Any, ...]:
    """The function that gives the cofactors' coefficients modulo a prime, end to end, and its further arguments."""
    from orchestrator.arithmetic.packed import PackedPolynomials
    from orchestrator.methods.recurrence import krylov_curves

    if not matrix:
        return krylov_curves.series_curve if sector.has_ends else krylov_curves.trace_curve, sector
    entries = PackedPolynomials.of(matrix.matrix + matrix.start).shared()
    return krylov_curves.quotient_curve, sector, entries, matrix.denominator


def _one_row(function: Callable[..., NDArray[np.int64]], *arguments: Any) -> list[NDArray[np.int64]]:
    return [function(*arguments)]


def _lift(
    runner: Runner, sector: Sector, table: ResidueTable, primes: Sequence[int], bits: Sequence[int]
) -> list[list[mpz]]:
    """Each polynomial from as many of the first primes as its bits need."""
    ends = list(accumulate((degree + 1 for degree in cofactor_degrees(sector)), initial=0))
    covered = [product.bit_length() - 1 for product in accumulate(primes, mul)]

    def seconds(i: int) -> float:
        return combine_seconds(ends[i + 1] - ends[i], len(primes))

    def lifting(group: list[int]) -> Task:
        enough, cuts = primes[: bisect_left(covered, max(bits[i] for i in group)) + 1], ends[group[0] : group[-1] + 2]
        part = table.part(range(len(enough)), range(cuts[0], cuts[-1]))
        return Task(
            _combine_each, (part, enough, cuts, sector.curve.centre), sum(map(seconds, group)), checkpoint=False
        )

    lifted = runner.map(map(lifting, task_groups(range(len(bits)), seconds, _LIFTING_SECONDS)))
    return [polynomial for group in lifted for polynomial in group]


def _combine_each(table: ResidueTable, primes: Sequence[int], cuts: Sequence[int], centre: int) -> list[list[mpz]]:
    coefficients = combine(table.read(), primes)
    polynomials = [coefficients[start - cuts[0] : stop - cuts[0]] for start, stop in pairwise(cuts)]
    return [from_flint(to_flint(f)(fmpz_poly([-centre, 1]))) for f in polynomials] if centre else polynomials


def _expected(runner: Runner, sector: Sector, s: int, p: int) -> list[int] | None:
    (found,) = runner.map(
        [Task(_from_lattice, (sector, s, p), 0, costs.checking_cost(sector).memory, checkpoint=False)]
    )
    return cast(list[int] | None, found)


def _from_lattice(sector: Sector, s: int, p: int) -> list[int] | None:
    """The cofactors' values, or between two ends z at the first lengths."""
    if not sector.has_ends:
        return cofactor_values(sector, s, p)
    D, circuit, steps = sector.curve.order, sector.lattice.circuit(), sector.steps
    # z obeys some recurrence of at most the order of the orbits' number. So that many more lengths test D itself.
    lengths = D + (D if sector.curve.equations else circuit.orbits.shape[1])
    return list(islice(direct.series(circuit, s, p), 0, steps * lengths, steps))


def _compare(curve: SpectralCurve, expected: list[int] | None, s: int, p: int) -> None:
    sector, ours = curve.sector, curve.residues(s, p)
    if sector.has_ends and expected:
        D, terms = sector.curve.order, sector.steps * len(expected)
        series = nmod_poly(ours[D + 1 :], p) * nmod_poly(ours[: D + 1], p).inverse_series_trunc(terms)
        ours = [int(series[n]) * pow(sector.clearing, -n - 1, p) % p for n in range(0, terms, sector.steps)]
    if ours != expected:
        raise CheckError(f"the spectral curve {sector.name} disagrees with the lattice at x = {s} modulo {p}")
