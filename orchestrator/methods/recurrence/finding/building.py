"""Finds a spectral curve, from the lattice or from Singular, and checks one."""

from collections.abc import Sequence
from functools import partial
from itertools import accumulate, islice, pairwise

import numpy as np
from flint import fmpz_poly, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.arithmetic.primes import kernel_primes, random_point, small_primes
from orchestrator.arithmetic.remainders import combine, combine_seconds
from orchestrator.base.tasks import Runner, Task, task_groups
from orchestrator.errors import CheckError
from orchestrator.methods.groebner.matrix import QuotientMatrix, quotient_matrix
from orchestrator.methods.lattice import direct
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.finding import dense
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve, cofactor_degrees, stored_powers
from orchestrator.models.interface.sector import Sector

CurveResidues = NDArray[np.int64]
"""The cofactors' coefficients modulo one prime, end to end."""

_LIFTING_SECONDS = 10


def build(runner: Runner, sector: Sector) -> SpectralCurve:
    matrix = quotient_matrix(runner, sector) if sector.curve.equations else None
    bits, is_plain = [sector.curve.cofactor_bits(k) for k in stored_powers(sector)], costs.is_built_plainly(sector)
    primes_for = partial(small_primes, direct.PRIME_BITS) if is_plain else kernel_primes
    primes = [primes_for(needed, sector.model.bad_primes) for needed in bits]
    residues = (_plainly if is_plain else _on_kernels)(runner, sector, matrix, max(primes, key=len))
    curve = SpectralCurve(sector, _lift(runner, sector, residues, primes))
    check(runner, curve)
    return curve


def _plainly(
    runner: Runner, sector: Sector, matrix: QuotientMatrix | None, primes: Sequence[int]
) -> list[CurveResidues]:
    cases, cost = [(p,) for p in primes], costs.plain_curve_cost(sector)
    return map_primes(runner, dense.plain_curve, cases, (sector, matrix), cost)


def _on_kernels(
    runner: Runner, sector: Sector, matrix: QuotientMatrix | None, primes: Sequence[int]
) -> list[CurveResidues]:
    from orchestrator.arithmetic.packed import PackedPolynomials
    from orchestrator.methods.recurrence.finding import krylov_curves

    cases, cost = [(p,) for p in primes], costs.vector_curve_cost(sector)
    if not matrix:
        function = krylov_curves.series_curve if sector.has_ends else krylov_curves.trace_curve
        return map_primes(runner, function, cases, (sector,), cost)
    entries = PackedPolynomials.of(matrix.matrix + matrix.start).shared()
    return map_primes(runner, krylov_curves.quotient_curve, cases, (sector, entries, matrix.denominator), cost)


def _lift(
    runner: Runner, sector: Sector, residues: list[CurveResidues], primes: list[tuple[int, ...]]
) -> list[list[mpz]]:
    """Each polynomial from as many of the first primes as it needs."""
    places = list(pairwise(accumulate((degree + 1 for degree in cofactor_degrees(sector)), initial=0)))

    def seconds(i: int) -> float:
        return combine_seconds(places[i][1] - places[i][0], len(residues))

    def lifting(batch: list[int]) -> Task:
        enough = max((primes[i] for i in batch), key=len)
        tables = [np.stack([row[slice(*places[i])] for row in residues[: len(enough)]]) for i in batch]
        return Task(_combine_each, (tables, enough, sector.curve.centre), sum(map(seconds, batch)), checkpoint=False)

    lifted = runner.map(map(lifting, task_groups(range(len(places)), seconds, _LIFTING_SECONDS)))
    return [polynomial for batch in lifted for polynomial in batch]


def _combine_each(tables: Sequence[NDArray[np.int64]], primes: Sequence[int], centre: int) -> list[list[mpz]]:
    polynomials = [combine(table, primes) for table in tables]
    return [from_flint(to_flint(f)(fmpz_poly([-centre, 1]))) for f in polynomials] if centre else polynomials


def check(runner: Runner, curve: SpectralCurve) -> None:
    """Compare the curve with the lattice at a random point modulo a random prime, without the kernels."""
    s, p = random_point(direct.PRIME_BITS, curve.sector.model.bad_primes)
    (agrees,) = runner.map([Task(_agrees, (curve.sector, curve.residues(s, p), s, p), 0, checkpoint=False)])
    if not agrees:
        raise CheckError(f"the spectral curve {curve.sector.name} disagrees with the lattice at x = {s} modulo {p}")


def _agrees(sector: Sector, residues: list[int], s: int, p: int) -> bool:
    if not sector.has_ends:
        return residues == dense.cofactor_values(sector, s, p)
    D, circuit, steps = sector.curve.order, sector.lattice.circuit(), sector.steps
    # z obeys some recurrence of at most the order of the orbits' number. So that many more lengths test D itself.
    lengths = D + (D if sector.curve.equations else circuit.orbits.shape[1])
    series = nmod_poly(residues[D + 1 :], p) * nmod_poly(residues[: D + 1], p).inverse_series_trunc(steps * lengths)
    ours = [int(series[n]) * pow(sector.clearing, -n - 1, p) % p for n in range(0, steps * lengths, steps)]
    return ours == list(islice(direct.series(circuit, s, p), 0, steps * lengths, steps))
