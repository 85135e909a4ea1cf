"""The `recurrence` method: z at any length from the spectral curves, at one point or as a polynomial."""

from collections.abc import Collection, Sequence
from functools import partial
from math import log2
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case, power_sum, series_term
from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes, small_primes
from orchestrator.arithmetic.rationals import Gaussian, Rational, geometric
from orchestrator.arithmetic.remainders import map_lanes, map_primes
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.methods.lattice import costs as lattice_costs
from orchestrator.methods.lattice import direct
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work, lift_each
from orchestrator.methods.recurrence import costs
from orchestrator.models.interface.sector import Sector


class Recurrence(ModularMethod):
    name = "recurrence"

    def obstacle(self, work: Work) -> str | None:
        return next((sector.curve_obstacle for sector in work.sectors if sector.curve_obstacle), None)

    def from_bethe_equations(self, work: Work) -> bool:
        return any(sector.curve.equations for sector in work.sectors)

    def needs_proof(self, work: Work) -> bool:
        return any(sector.curve.growth for sector in work.sectors)

    def chain(self, length: int) -> int:
        """Lengths with one odd part, such as 128, 256, 512, lie on one chain of halvings."""
        return length // (length & -length)

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        return costs.curves_used(work, stored)

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        total = Cost()
        for sector in _sectors(work, x):
            total += _halving_cost(sector, x, work.longest)
            if not sector.has_ends:
                total += _dense_cost(sector, x) if _needs_dense_matrices(sector, x) else _krylov_cost(sector, x)
            elif sector.name not in stored:
                total += costs.building_cost(sector)
        return total

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        return value(runner, work, x, curves)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work, stored)

    def takes_one_prime(self, work: Work) -> bool:
        """A curve between two ends is proved only as a whole."""
        return not any(sector.has_ends for sector in work.sectors)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.recurrence.one_prime import polynomials

        return polynomials(p, work, {}, *[None] * len(work.sectors))[0]  # with no curve, and no earlier prime

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.recurrence.all_primes import residue_tables

        tables = residue_tables(runner, work, curves, self.curves(work, curves.stored))
        return lift_each(runner, work, tables, work.primes(work.longest))


# --- z at one exact point.
# For each sector, det(1 - t c A(x)) is found as a polynomial in t over the Gaussian integers, where c clears the
# denominators of A(x). That takes far fewer primes than z has. The length is then halved in exact arithmetic.


def value(runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
    sectors = _sectors(work, x)
    tasks = runner.together([partial(_halving_task, runner, sector, x, work.longest, curves) for sector in sectors])
    reduced = {}
    for sector, (real, imag) in zip(sectors, runner.map(tasks), strict=True):
        clearings = sector.power(work.longest) + sector.has_ends
        reduced[sector] = Gaussian(real, imag).scaled(mpq(1, _clearing(sector, x) ** clearings))
    total = Gaussian(mpq(0), mpq(0))
    for sector in work.sectors:
        term = exact_point.value_of(x, sector.divisor ** sector.power(work.longest)).scaled(sector.multiplicity)
        total += term * reduced[sector] if sector in reduced else term
    return total


def _sectors(work: Work, x: Gaussian) -> list[Sector]:
    """The sectors that have a reduced value to find."""
    return [sector for sector in work.sectors if not sector.is_trivial and exact_point.bad_primes(x, sector.divisor)]


def _clearing(sector: Sector, x: Gaussian) -> mpz:
    return mpz(exact_point.value_of(x, exact_point.clearing(x, sector.norm, sector.degree)).real)


def _halving_task(runner: Runner, sector: Sector, x: Gaussian, length: int, curves: CurveStore) -> Task:
    cost, n, clearing = _halving_cost(sector, x, length), sector.power(length), _clearing(sector, x)
    if not sector.has_ends:
        chi = [(c.real, c.imag) for c in _characteristic_polynomial(runner, sector, x)]
        return Task(power_sum, (chi, n), cost.seconds, cost.memory)

    def cleared(polynomials: Sequence[Sequence[Rational]], first: int) -> list[tuple[mpz, mpz]]:
        values = (exact_point.value_of_polynomial(x, f).scaled(clearing**k) for k, f in enumerate(polynomials, first))
        return [(mpz(c.real), mpz(c.imag)) for c in values]

    curve = curves.obtain(sector)
    arguments = (cleared(curve.numerator, 1), cleared(curve.coefficients, 0), n)
    return Task(series_term, arguments, cost.seconds, cost.memory)


def _characteristic_polynomial(runner: Runner, sector: Sector, x: Gaussian) -> list[Gaussian]:
    """The cleared chi at x, by Krylov sequences, or from dense matrices where those fall short."""
    bits, common = _bits(sector, x), (sector, _order(sector, x), _clearing(sector, x))
    if not _needs_dense_matrices(sector, x):
        primes = kernel_primes(bits, sector.model.bad_primes * exact_point.bad_primes(x, sector.lattice.identity))
        rows = map_lanes(runner, _by_krylov, exact_point.cases(x, primes), common, _krylov_cost(sector, x))
        if all(rows):
            return exact_point.combine(x, rows, primes)
    prime_to = sector.model.bad_primes * exact_point.bad_primes(x, sector.divisor)
    primes = small_primes(direct.PRIME_BITS, bits, prime_to, order=4)
    rows = map_primes(runner, _by_dense_matrix, exact_point.cases(x, primes), common, _dense_cost(sector, x))
    return exact_point.combine(x, rows, primes)


def _needs_dense_matrices(sector: Sector, x: Gaussian) -> bool:
    """Whether eigenvalues repeat at x, as they do at x = 0, where the matrix is a permutation."""
    is_special = not exact_point.bad_primes(x, sector.lattice.identity * Factored.linear(0, 1))
    return sector.curve.most_repeats > 1 or is_special


def _order(sector: Sector, x: Gaussian) -> int:
    return sector.curve.rank(x.real) if sector.curve.rank and not x.imag else sector.curve.order


def _bits(sector: Sector, x: Gaussian) -> int:
    """Coefficient k is a sum of at most 2^order products of k eigenvalues."""
    order, norm = _order(sector, x), sector.norm
    products = Bound(norm.majorant**order, norm.denominator**order, norm.step)
    return order + exact_point.bits(x, products, order * sector.degree)


def _by_dense_matrix(p: int, x: int, sector: Sector, order: int, clearing: mpz) -> list[int]:
    chi = (direct.step_matrix(sector, x, p) * int(clearing % p)).charpoly().reverse()
    return [int(chi[k]) for k in range(order + 1)]


def _by_krylov(cases: Sequence[Case], sector: Sector, order: int, clearing: mpz) -> list[list[int]]:
    """An empty row where the sequence falls short. It starts from the image of A, where no eigenvalue is zero."""
    from orchestrator.arithmetic.field import PrimeByLane, empty_rows
    from orchestrator.arithmetic.kernels import krylov
    from orchestrator.methods.lattice.vector import vectorised

    field, vector = PrimeByLane([p for p, _ in cases]), vectorised(sector.lattice.circuit())
    state, sequence, chi = vector.empty_state(), empty_rows(2 * order + 1), empty_rows(order + 1)
    state[: sector.curve.order] = np.random.default_rng(0).integers(0, field.p.min() // 2, (sector.curve.order, 1))
    vector.sweep(field, sequence, state, vector.weights_by_lane(cases))
    krylov.shortest_recurrence(chi, chi[:0], sequence[1:], empty_rows(2, order + 1), field.modulus)
    rows = []
    for (p, x), column in zip(cases, field.integers(chi).T.tolist(), strict=True):
        ratio = int(clearing % p) * (sector.lattice.identity / sector.divisor).residue(x, p)
        scales = geometric(pow(column[0], -1, p), ratio, order + 1, p) if column[0] else []
        rows.append([c * scale % p for c, scale in zip(column, scales, strict=False)])
    return rows


def _krylov_cost(sector: Sector, x: Gaussian) -> Cost:
    cases = exact_point.sides(x) * kernel_prime_count(_bits(sector, x)) + LANES
    return Cost(cases * costs.krylov_seconds(sector) * _order(sector, x) / sector.curve.order, 300 * MEGABYTE)


def _dense_cost(sector: Sector, x: Gaussian) -> Cost:
    cases = exact_point.sides(x) * (_bits(sector, x) // direct.PRIME_BITS + 1)
    each = lattice_costs.plain_matrix_cost(sector)
    return Cost(cases * (each.seconds + costs.CHARPOLY_SECONDS * sector.curve.order**3), each.memory)


def _halving_cost(sector: Sector, x: Gaussian, length: int) -> Cost:
    n = sector.power(length)
    bits = min(n, sector.curve.order + 1) * exact_point.bits(x, sector.bound(length), n * sector.degree)
    seconds = exact_point.sides(x) ** 2 * costs.HALVING_SECONDS * bits * log2(bits + 2) / 24
    return Cost(seconds, 200 * MEGABYTE + 5 * exact_point.sides(x) * bits, span=seconds)
