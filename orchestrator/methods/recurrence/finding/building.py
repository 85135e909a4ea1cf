"""Finds a spectral curve, from the lattice or from Singular, and checks one."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, islice, pairwise
from operator import mul
from typing import Any, cast

import numpy as np
from flint import fmpz_poly, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.multimodular import tabulate
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.arithmetic.primes import kernel_primes, random_point, small_primes
from orchestrator.arithmetic.remainders import combine, combine_seconds
from orchestrator.arithmetic.residue_table import ResidueTable
from orchestrator.base.tasks import Runner, Task, task_groups
from orchestrator.errors import CheckError
from orchestrator.methods.groebner.matrix import QuotientMatrix, quotient_matrix
from orchestrator.methods.lattice import direct
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.finding import dense
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve, cofactor_degrees, stored_powers
from orchestrator.models.interface.sector import Sector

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
    function, *common = (dense.plain_curve, sector, matrix) if is_plain else _on_kernels(sector, matrix)
    cost = (costs.plain_curve_cost if is_plain else costs.vector_curve_cost)(sector)
    (table,) = tabulate(runner, _one_row, {i: (function, p) for i, p in enumerate(primes)}, tuple(common), cost)
    return SpectralCurve(sector, _lift(runner, sector, table, primes, bits))


def _on_kernels(sector: Sector, matrix: QuotientMatrix | None) -> tuple[Any, ...]:
    """The function that gives the cofactors' coefficients modulo a prime, end to end, and its further arguments."""
    from orchestrator.arithmetic.packed import PackedPolynomials
    from orchestrator.methods.recurrence.finding import krylov_curves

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
        return dense.cofactor_values(sector, s, p)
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
