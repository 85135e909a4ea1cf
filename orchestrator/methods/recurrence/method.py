"""The `recurrence` method: z at any length, at one point or as a polynomial, from spectral curves or momenta."""

from collections.abc import Collection, Sequence
from functools import partial
from itertools import chain, groupby
from math import log2
from operator import itemgetter
from typing import Any

import numpy as np
from flint import nmod_poly
from gmpy2 import mpq, mpz

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case, power_sum, series_term
from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes, small_primes
from orchestrator.arithmetic.rationals import Gaussian, Rational, geometric
from orchestrator.arithmetic.remainders import combine_seconds, map_lanes, map_primes, tabulate
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.methods.lattice import costs as lattice_costs
from orchestrator.methods.lattice import direct
from orchestrator.methods.method import CurveStore, ModularMethod, Results, Work, lift_each, work_by_prime
from orchestrator.methods.recurrence import costs
from orchestrator.models.interface.model import Channel
from orchestrator.models.interface.sector import Sector


class Recurrence(ModularMethod):
    name = "recurrence"

    def obstacle(self, work: Work) -> str | None:
        return next((sector.spectral_obstacle for sector in work.sectors if sector.spectral_obstacle), None)

    def from_bethe_equations(self, work: Work) -> bool:
        return any(sector.spectral.equations for sector in work.sectors)

    def needs_proof(self, work: Work) -> bool:
        return any(sector.spectral.growth for sector in work.sectors)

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

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        return costs.method_cost(work, stored)

    def takes_one_prime(self, work: Work) -> bool:
        """A curve between two ends is proved only as a whole."""
        return not any(sector.has_ends for sector in work.sectors)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        from orchestrator.methods.recurrence.polynomial import polynomials

        return polynomials(p, work, {}, *[None] * len(work.sectors))[0]  # with no curve, and no earlier prime

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        from orchestrator.methods.recurrence.polynomial import residue_tables

        tables = residue_tables(runner, work, curves, self.curves(work, curves.stored))
        return lift_each(runner, work, tables, work.primes(work.longest))


# --- z at one exact point.
# For each sector, det(1 - t c A(x)) is found as a polynomial in t over the Gaussian integers, where c clears the
# denominators of A(x). That takes far fewer primes than z has. The length is then halved in exact arithmetic.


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
    return sector.spectral.most_repeats > 1 or is_special


def _order(sector: Sector, x: Gaussian) -> int:
    return sector.spectral.rank(x.real) if sector.spectral.rank and not x.imag else sector.spectral.order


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
    D = sector.spectral.order
    state[:D] = np.random.default_rng(0).integers(0, field.p.min() // 2, (D, 1))
    vector.sweep(field, sequence, state, vector.weights_by_lane(cases))
    krylov.shortest_recurrence(chi, chi[:0], sequence[1:], empty_rows(2, order + 1), field.modulus)
    rows = []
    for (p, x), column in zip(cases, field.integers(chi).T.tolist(), strict=True):
        ratio = int(clearing % p) * (sector.lattice.identity / sector.divisor).residue(x, p)
        scales = geometric(pow(column[0], -1, p), ratio, order + 1, p) if column[0] else []
        rows.append([c * scale % p for c, scale in zip(column, scales, strict=False)])
    return rows


def _krylov_cost(sector: Sector, x: Gaussian) -> Cost:
    cases = exact_point.images(x) * kernel_prime_count(_bits(sector, x)) + LANES
    return Cost(cases * costs.krylov_seconds(sector) * _order(sector, x) / sector.spectral.order, 300 * MEGABYTE)


def _dense_cost(sector: Sector, x: Gaussian) -> Cost:
    cases = exact_point.images(x) * (_bits(sector, x) // direct.PRIME_BITS + 1)
    each = lattice_costs.plain_matrix_cost(sector)
    return Cost(cases * (each.seconds + costs.CHARPOLY_SECONDS * sector.spectral.order**3), each.memory)


def _halving_cost(sector: Sector, x: Gaussian, length: int) -> Cost:
    n = sector.power(length)
    bits = min(n, sector.spectral.order + 1) * exact_point.bits(x, sector.bound(length), n * sector.degree)
    seconds = exact_point.images(x) ** 2 * costs.HALVING_SECONDS * bits * log2(bits + 2) / 24
    return Cost(seconds, 200 * MEGABYTE + 5 * exact_point.images(x) * bits, span=seconds)


# --- Where the transfer matrices commute with one another and with the shift, as on the torus.
# One momentum's eigenvalue is a polynomial in x over a small ring, and its powers obey a short recurrence.


class MomentumRecurrence(ModularMethod):
    name, from_momenta = "recurrence", True

    def suits(self, channel: Channel) -> bool:
        return channel.commutes

    def checks(self, work: Work) -> tuple[str, ...]:
        return ("dimensions of the momentum blocks",)

    def from_bethe_equations(self, work: Work) -> bool:
        return False

    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost:
        each = splitting_cost(work)
        return Cost(kernel_prime_count(work.value_bits(x)) * each.seconds, each.memory)

    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        def residues(cases: list[Case]) -> list[int]:
            by_prime = [(p, [(image, 1) for _, image in group]) for p, group in groupby(cases, key=itemgetter(0))]
            return list(chain.from_iterable(map_primes(runner, homogeneous_residues, by_prime, (work,), cost)))

        cost = self.value_estimate(work, x, ())
        bad_primes = work.channel.model.bad_primes * int(exact_point.denominator(x))
        primes = kernel_primes(work.value_bits(x), bad_primes, *work.channel.splitting(work.width))
        return work.lift_value(x, primes, residues)

    def estimate(self, work: Work, stored: Collection[str]) -> Cost:
        combining = sum(combine_seconds(work.degree(n), work.prime_count(n)) for n in work.lengths)
        return modular_cost(work) + Cost(combining)

    def polynomial_modulo(self, p: int, work: Work) -> Any:
        return _polynomials(p, work)[0]

    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results:
        bad_primes, splitting = work.channel.model.bad_primes, work.channel.splitting(work.width)
        primes = {length: kernel_primes(work.bound(length).bits, bad_primes, *splitting) for length in work.lengths}
        tables = tabulate(runner, _polynomials, work_by_prime(work, primes), (), modular_cost(work))
        return lift_each(runner, work, tables, primes[work.longest])


def _polynomials(p: int, work: Work) -> Any:
    from orchestrator.methods.recurrence.momenta import polynomials

    return polynomials(p, work, _wanted(work))


def _wanted(work: Work) -> dict[Sector, dict[int, bool]]:
    return {sector: found for sector in work.sectors if (found := momenta(work, sector))}


def momenta(work: Work, sector: Sector) -> dict[int, bool]:
    """The momenta of a sector that are computed, and whether crossing gives a partner of each."""
    M, crossed = work.width, sector.lattice.crossed
    if crossed == sector.K:
        return {k: 2 * k % M != 0 for k in range(M // 2 + 1)}
    partners = [s.K for s in work.sectors if (s.K, s.multiplicity) == (crossed, sector.multiplicity)]
    return {} if partners and partners[0] < sector.K else dict.fromkeys(range(M), bool(partners))


def homogeneous_residues(p: int, points: list[tuple[int, int]], work: Work) -> list[int]:
    """y^degree z(x / y) modulo p at each (x, y), where y may be 0: a sum over the blocks of the trace of a power."""
    from orchestrator.arithmetic.field import Field
    from orchestrator.methods.recurrence.momenta import Block, all_blocks

    def trace(block: Block, x: int, y: int) -> int:
        terms = (c * (pow(x, k, p) * pow(y, work.width - k, p) % p) for k, c in enumerate(block.eigenvalue))
        power = sum(terms, nmod_poly([], p)).pow_mod(work.longest, block.minimal)
        traces = block.traces(block.minimal.degree())
        return sum(int(c * traces[i]) for i, c in enumerate(power.coeffs()))

    def with_partner(block: Block, x: int, y: int) -> int:
        sign = -1 if work.degree(work.longest) % 2 else 1
        return trace(block, x, y) + (sign * trace(block, -y - x, y) if block.has_partner else 0)

    blocks = all_blocks(Field(p), _wanted(work))
    return [sum(block.multiplicity * with_partner(block, x, y) for block in blocks) % p for x, y in points]


# --- Its estimated time and memory. `scripts/fit-costs` fits the seconds again.

ROW_SECONDS = 2.7e-9
"""The time for one row that a gate reads, in all the lanes."""
ENTRY_SECONDS = 6.7e-7
"""The time for one entry of the vectors of one momentum: finding it, and passing it to FLINT."""
MOMENTUM_SECONDS = 1e-3
"""The time for splitting one momentum of one sector, however small."""
PRODUCT_SECONDS = 5e-9
"""The time for one product in Miller's recurrence, in all the lanes."""
COEFFICIENT_SECONDS = 1.8e-6
"""The time for crossing and clearing one coefficient of z."""

_WORKER_BYTES = 150 * MEGABYTE


def modular_cost(work: Work) -> Cost:
    """The cost of z modulo all the primes."""
    splitting = splitting_cost(work)
    coefficients = sum(work.prime_count(n) * work.degree(n) for n in work.lengths)
    seconds = work.prime_count(work.longest) * splitting.seconds + coefficients * _coefficient_seconds(work)
    memory = splitting.memory + 500 * work.degree(work.longest)
    return Cost(seconds, memory, 8 * coefficients, span=seconds / work.prime_count(work.longest))


def splitting_cost(work: Work) -> Cost:
    """The cost of the blocks of all sectors, modulo one prime."""
    total, M = Cost(memory=_WORKER_BYTES), work.width
    for sector, wanted in _wanted(work).items():
        columns = block_size(sector) + M + 2
        entries = columns * sector.lattice.states / M * (LANES if sector.spectral.most_repeats > 1 else 1)
        each = MOMENTUM_SECONDS + entries * ENTRY_SECONDS
        seconds = columns * sector.lattice.layer_work * ROW_SECONDS + len(wanted) * each
        total += Cost(seconds, _WORKER_BYTES + (8 * M + 100) * entries + 20 * sector.lattice.layer_work)
    return total


def block_size(sector: Sector) -> float:
    return sector.dimension / sector.width + 1


def _coefficient_seconds(work: Work) -> float:
    """The sum at 2d points, two transforms and a division, for blocks of size d."""
    M, blocks = work.width, ((block_size(sector), len(momenta(work, sector))) for sector in work.sectors)
    products = sum(count * d * (4 * M + 2 * log2(2 * d) + d) for d, count in blocks)
    return COEFFICIENT_SECONDS + PRODUCT_SECONDS * products / LANES
