"""Finds a spectral curve over the integers, checks it, and proves it."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, cycle, islice, pairwise, zip_longest
from math import log2, prod
from operator import mul
from typing import Any, cast

import numpy as np
from flint import fmpq_poly, fmpz_mod_poly_ctx, fmpz_poly, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.interpolation import blocks, interpolate_columns, point_span
from orchestrator.arithmetic.primes import kernel_primes, random_point, small_primes
from orchestrator.arithmetic.rationals import from_flint, geometric, residue, to_flint, to_fmpq
from orchestrator.arithmetic.remainders import ResidueTable, combine, combine_seconds, map_primes, tabulate
from orchestrator.base.tasks import Runner, Task, begin_stage, task_groups
from orchestrator.errors import CheckError
from orchestrator.methods.lattice import direct
from orchestrator.methods.recurrence import bethe_ring, costs
from orchestrator.methods.recurrence.bethe_ring import BetheRing
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve, cofactor_degrees, stored_powers
from orchestrator.models.interface.sector import Sector

# --- A spectral curve modulo a prime from dense matrices, without the kernels.
# It serves tiny sectors and the lattice's of the torus, and it checks every curve.

_FIRST_POINT = 3
_UNLUCKY_POINTS = 20


def plain_curve(p: int, sector: Sector, ring: BetheRing | None = None) -> NDArray[np.int64]:
    """The cofactors' coefficients in s - centre, end to end."""
    count = max(cofactor_degrees(sector)) + 2
    candidates = range(_FIRST_POINT, _FIRST_POINT + count + _UNLUCKY_POINTS)
    found = ((s, cofactor_values(sector, s, p, ring)) for s in candidates)
    table = dict(islice(((s, values) for s, values in found if values), count))
    if len(table) < count:
        raise CheckError(f"the series of {sector.name} falls short of its order")
    nodes = [s - sector.spectral.centre for s in table]
    solved = interpolate_columns(nodes, list(table.values()), p).transpose().tolist()
    coefficients: list[int] = []
    for degree, polynomial in zip(cofactor_degrees(sector), solved, strict=True):
        terms = degree + 1
        if any(map(int, polynomial[terms:])):
            raise CheckError(f"values modulo {p} do not lie on a polynomial of degree {degree}")
        coefficients += map(int, polynomial[:terms])
    return np.array(coefficients)


def cofactor_values(sector: Sector, s: int, p: int, ring: BetheRing | None = None) -> list[int] | None:
    """The cofactors at s: from the lattice, or between two ends from a ring. None at the few points that fail."""
    variable, D = sector.variable, sector.spectral.order
    if not variable.denominator.residue(s, p) or not sector.divisor.residue(x := variable.x(s, p), p):
        return None
    scale = sector.clearing * (variable.denominator**sector.degree).residue(s, p)
    scales = geometric(1, scale, D + 1, p)
    if not sector.has_ends:
        chi, known = characteristic_polynomial(sector, x, p), _known_values(sector, s, p)
        if not all(known):
            return None
        return [int(chi[k]) * scales[k] * pow(known[k], -1, p) % p for k in stored_powers(sector)]
    series = ring.series(s - sector.spectral.centre) if ring else direct.series(sector.lattice.circuit(), x, p)
    terms = list(islice(series, 2 * D))
    chi = _recurrence(terms, p)
    if chi is None:
        return None
    numerator = chi * nmod_poly(terms, p) * sector.clearing
    return [int(f[k]) * scales[k] % p for f, count in ((chi, D + 1), (numerator, D)) for k in range(count)]


def _known_values(sector: Sector, s: int, p: int) -> list[int]:
    """The known factor of each stored c_k."""
    lines = [(start, line.residue(s, p)) for start, line in sector.spectral.known_factors.thresholds]
    return [prod(pow(value, k - start, p) for start, value in lines if start < k) % p for k in stored_powers(sector)]


def characteristic_polynomial(sector: Sector, x: int, p: int) -> nmod_poly:
    """det(1 - t A(x)) from the lattice, several of whose steps may make one of the sector's."""
    above = below = nmod_poly([1], p)
    for sign, part in sector.parts:
        factor = (direct.step_matrix(part, x, p) ** (part.applications // sector.applications)).charpoly().reverse()
        above, below = (above * factor, below) if sign > 0 else (above, below * factor)
    return above // below


def _recurrence(terms: list[int], p: int) -> nmod_poly | None:
    """The denominator of degree D of a series of which these are 2D terms, unless a shorter one fits them."""
    minimal = fmpz_mod_poly_ctx(p).minpoly(terms)
    return nmod_poly(list(map(int, minimal.coeffs()[::-1])), p) if 2 * minimal.degree() == len(terms) else None


# --- The curve over the integers, from the lattice or from Singular, and its check by the lattice.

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
    bits, is_plain = [sector.spectral.cofactor_bits(k) for k in stored_powers(sector)], costs.is_built_plainly(sector)
    cost = (costs.plain_curve_cost if is_plain else costs.vector_curve_cost)(sector)
    if sector.spectral.equations:
        primes, cost = bethe_ring.primes_of(sector, max(bits)), cost + costs.ring_cost(sector)
        each, scripts = cost.seconds / len(primes), {p: bethe_ring.script_of(sector, p) for p in primes}
        rows = runner.map(
            Task(_modulo, (p, sector, is_plain, script.text), each, cost.memory, script, keep=True)
            for p, script in scripts.items()
        )
        table = ResidueTable.stacked(row for (row,) in rows)
    else:
        primes_for = partial(small_primes, direct.PRIME_BITS) if is_plain else kernel_primes
        primes = primes_for(max(bits), sector.model.bad_primes)
        (table,) = tabulate(runner, _modulo, {i: (p,) for i, p in enumerate(primes)}, (sector, is_plain), cost)
    return SpectralCurve(sector, _lift(runner, sector, table, primes, bits))


def _modulo(p: int, sector: Sector, is_plain: bool, script: str | None = None) -> list[NDArray[np.int64]]:
    """One row with the cofactors' coefficients modulo p, end to end. With a script, it is a matrix of that row."""
    ring = BetheRing.from_script(script, sector, p) if script else None
    if is_plain:
        row = plain_curve(p, sector, ring)
    else:
        from orchestrator.methods.recurrence.modular_curve import bethe_curve, series_curve, trace_curve

        row = bethe_curve(ring, sector) if ring else (series_curve if sector.has_ends else trace_curve)(p, sector)
    return [row[None] if script else row]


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
        arguments = (part, enough, cuts, sector.spectral.centre)
        return Task(_combine_each, arguments, sum(map(seconds, group)), checkpoint=False)

    lifted = runner.map(map(lifting, task_groups(range(len(bits)), seconds, _LIFTING_SECONDS)))
    return [polynomial for group in lifted for polynomial in group]


def _combine_each(table: ResidueTable, primes: Sequence[int], cuts: Sequence[int], centre: int) -> list[list[mpz]]:
    coefficients = combine(table.read(), primes)
    polynomials = [coefficients[start - cuts[0] : stop - cuts[0]] for start, stop in pairwise(cuts)]
    return [from_flint(to_flint(f)(fmpz_poly([-centre, 1]))) for f in polynomials] if centre else polynomials


def _expected(runner: Runner, sector: Sector, s: int, p: int) -> list[int] | None:
    memory = costs.checking_cost(sector).memory
    (found,) = runner.map([Task(_from_lattice, (sector, s, p), 0, memory, checkpoint=False)])
    return cast(list[int] | None, found)


def _from_lattice(sector: Sector, s: int, p: int) -> list[int] | None:
    """The cofactors' values, or between two ends z at the first lengths."""
    if not sector.has_ends:
        return cofactor_values(sector, s, p)
    D, circuit, steps = sector.spectral.order, sector.lattice.circuit(), sector.applications
    # z obeys some recurrence of at most the order of the orbits' number. So that many more lengths test D itself.
    lengths = D + (D if sector.spectral.equations else circuit.orbits.shape[1])
    return list(islice(direct.series(circuit, s, p), 0, steps * lengths, steps))


def _compare(curve: SpectralCurve, expected: list[int] | None, s: int, p: int) -> None:
    sector, ours = curve.sector, curve.residues(s, p)
    if sector.has_ends and expected:
        D, terms = sector.spectral.order, sector.applications * len(expected)
        series = nmod_poly(ours[D + 1 :], p) * nmod_poly(ours[: D + 1], p).inverse_series_trunc(terms)
        ours = [int(series[n]) * pow(sector.clearing, -n - 1, p) % p for n in range(0, terms, sector.applications)]
    if ours != expected:
        raise CheckError(f"the spectral curve {sector.name} disagrees with the lattice at x = {s} modulo {p}")


# --- Proves that a spectral curve between two ends gives the lattice's z at every length.
# Let A be the lattice's matrix, d its start and f its far end. Horner's scheme u_j = A u_(j-1) + c_j d runs over the
# curve's coefficients. If f u_j is the numerator's term j, and u_D = 0, then numerator / chi is the series of f A^n d.
# These are identities between polynomials with whole coefficients, so enough points and primes prove them.
# Fewer of each suffice. Let A^-1 = B / iota, for a matrix B of polynomials and a polynomial iota, and let
# iota^(j-m) divide c_j and the numerator's term j for each j > m. Then the scheme run backwards from u_D = 0 stays
# among polynomials, and the claim is that both runs meet at u_m, whose degree and height are about m/D of those of u_D.
# Where iota is not zero, they meet if the forward run ends at zero.

_POINTS_PER_BLOCK = 256


def prove(runner: Runner, curve: SpectralCurve) -> None:
    """Raise unless the curve gives the lattice's series."""
    sector = curve.sector
    if costs.is_built_plainly(sector):
        (holds,) = runner.map([Task(_holds_exactly, (sector, curve.cofactors), 0, checkpoint=False)])
    else:
        from orchestrator.arithmetic.packed import PackedPolynomials

        ((degree, bits),) = runner.map([Task(_degree_and_bits, (sector, curve.cofactors), 0, checkpoint=False)])
        cases = [(p,) for p in kernel_primes(bits, sector.model.bad_primes)]
        common = (sector, PackedPolynomials.of(curve.cofactors).shared(), degree)
        holds = all(map_primes(runner, _holds_modulo, cases, common, costs.proof_cost(sector)))
    if not holds:
        raise CheckError(f"the spectral curve {sector.name} does not give the lattice's series")


def _holds_exactly(sector: Sector, cofactors: Sequence[Sequence[int]]) -> bool:
    """Horner's scheme on the polynomials themselves."""
    circuit, D, polynomials = sector.lattice.circuit(), sector.spectral.order, list(map(to_flint, cofactors))
    assert circuit.ends
    closings = [to_fmpq(circuit.ends.loop_weight) ** loops.astype(object) for loops in circuit.ends.loops]
    state = _as_array(fmpq_poly()).repeat(circuit.dimension + circuit.scratch)
    steps = zip(cycle(circuit.layers), cycle(circuit.ends.starts), cycle(closings))
    for j, (layer, start, closing) in zip(range(D), steps, strict=False):
        state[start] += polynomials[j]
        if (state[: circuit.dimension] * closing).sum() * sector.clearing != polynomials[D + 1 + j]:
            return False
        for gate in layer:
            state = gate.applied(state, _as_array)
        state = state * sector.clearing
    state[circuit.ends.starts[D % 2]] += polynomials[D]
    return not any(state[: circuit.dimension])


def _as_array(f: fmpq_poly) -> NDArray[Any]:
    """An array with f as its one entry. numpy would take a bare polynomial for the list of its coefficients."""
    return np.fromiter([f], object)


def _degree_and_bits(sector: Sector, cofactors: Sequence[Sequence[int]]) -> tuple[int, int]:
    """A degree, and a number of bits, that the differences between the two runs cannot exceed."""
    D, growth = sector.spectral.order, sector.spectral.growth
    assert growth
    to_centre = fmpz_poly([growth.centre, 1])
    polynomials, iota = [to_flint(c)(to_centre) for c in cofactors], growth.iota.expanded().numer()(to_centre)
    terms = list(zip_longest(polynomials[: D + 1], polynomials[D + 1 :], fillvalue=fmpz_poly()))
    for m in range(D // 2, D + 1):
        if (divided := _divided(terms, iota, m)) is not None:
            break
    assert divided is not None  # at m = D nothing is divided
    degree = max(f.degree() + sector.degree * abs(j - m) for j, pair in enumerate(divided) for f in pair)
    heights = (
        f.height_bits() + log2(f.length() + 1) + growth.bits * abs(j - m)
        for j, pair in enumerate(divided)
        for f in pair
    )
    denominators = log2(sector.clearing) * (D - m)
    return degree + growth.end_degree, int(max(heights) + denominators + growth.end_bits + log2(D + 2)) + 3


def _divided(terms: Sequence[Sequence[fmpz_poly]], iota: fmpz_poly, m: int) -> list[list[fmpz_poly]] | None:
    """The terms, with term j divided by iota^(j-m) from m on. None if that leaves a remainder."""
    found = []
    for j in reversed(range(len(terms))):
        divisor = iota ** max(0, j - m)
        pairs = [divmod(f, divisor) for f in terms[j]]
        if any(remainder for _, remainder in pairs):
            return None
        found.append([quotient for quotient, _ in pairs])
    return found[::-1]


def _holds_modulo(p: int, sector: Sector, packed: Any, degree: int) -> bool:
    """Horner's scheme on the vector kernels, at more points than the degree."""
    from orchestrator.arithmetic.field import Field, empty_rows
    from orchestrator.arithmetic.kernels import krylov
    from orchestrator.arithmetic.packed import ModularPolynomials
    from orchestrator.methods.lattice.vector import vectorised

    begin_stage("proving spectral curves")
    field, circuit, D, growth = Field(p), sector.lattice.circuit(), sector.spectral.order, sector.spectral.growth
    assert circuit.ends and growth
    vector, polynomials, starts = vectorised(circuit), ModularPolynomials.reduced(field, packed), circuit.ends.starts
    closings, state, unused, ends = vector.closings(field), vector.empty_state(), empty_rows(2), empty_rows(D)
    spans = (point_span(degree, coset) for coset in range(1, 100))
    span = next(span for span in spans if field.factored_at(growth.iota, field.points(span)).all())
    for block in blocks(span, _POINTS_PER_BLOCK):
        x, values = field.points(block), polynomials.at(block)
        # The kernels leave out each layer's identity, and so the curve must too.
        ratio = field.multiply(field.factored_at(sector.lattice.identity**-1, x), pow(sector.clearing, -1, p))
        chi = field.scale_geometrically(values[:, : D + 1], np.ones(len(x)), ratio)
        first = np.full(len(x), field.scalar(residue(1 / to_fmpq(sector.clearing), p)))
        numerator = field.scale_geometrically(values[:, D + 1 :], first, ratio)
        for group, weights in enumerate(vector.weights(field, x)):
            state[:] = 0
            for j in range(D):
                row = state[starts[j % 2]]
                row += chi[group, j]
                row -= p * np.rint(row / p)
                krylov.weighted_sum(ends[j : j + 1], state, closings[j % 2], field.modulus)
                vector.sweep(field, unused, state, weights, first_layer=j)
            state[starts[D % 2]] += chi[group, D]
            if field.integers(state[: circuit.dimension]).any() or field.integers(ends - numerator[group]).any():
                return False
    return True
