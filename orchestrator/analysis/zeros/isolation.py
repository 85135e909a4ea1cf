"""From z to disjoint discs around all its zeros, one squarefree factor at a time."""

import hashlib
from collections.abc import Iterator, Sequence, Sized
from functools import partial
from itertools import chain
from math import log2
from typing import Any

import numpy as np
from flint import fmpq_poly, fmpz_poly, nmod_poly
from gmpy2 import isqrt, mpq, mpz, t_div

from orchestrator.analysis.zeros import approximation, corrections
from orchestrator.analysis.zeros.approximation import Points
from orchestrator.analysis.zeros.corrections import GUARD_BITS, SHORT_BITS, Correction, Node, as_doubles
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.arithmetic.rationals import Rational, from_flint, residue, to_fmpq
from orchestrator.arithmetic.remainders import ResidueTable, TableTile, combine_on, integers_in, tabulate
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Shared, Task, long_task_seconds, task_groups
from orchestrator.engine.store import key_of
from orchestrator.errors import CheckError
from orchestrator.models.interface.chart import Chart

# --- Encloses each zero of a squarefree polynomial in a disc.
# Let S_i be the sum of 1 / |b_i - b_j| and W the largest correction, and suppose 4 W S_i < 1. On
# |w - b_i| = 2|W_i|, the sum s of |W_j| / |w - b_j| over j other than i is at most 2 W S_i < 1/2.
# By Rouché's theorem, w - b_i + W_i + (w - b_i) sum of W_j / (w - b_j) then has one zero inside, and
# that zero is within 2|W_i| s of b_i - W_i. The radius is of second order in the nodes' error.

OUT_OF_RANGE = (
    "the zeros crowd together, or spread apart, beyond what the search in doubles can follow, so none is given; "
    "a parameter that is extremely large or small does that"
)

_LARGEST_WEIGHT_BITS = 300
_ROUNDS = 400
_ROUGH_ROUNDS = 60
_HARMLESS_WEIGHT = 1e9
"""With nodes that are spread like the zeros, the secular equation then loses at most 9 digits."""
_ROUGH = 2.0 ** (13 - SHORT_BITS)
"""Smaller corrections than this may be the rounding of short nodes, which doubles cannot mend."""

Disc = tuple[mpz, mpz, mpz]
"""The real part, the imaginary part and the radius: in units of a power of two in w, and of ten in u."""


class Solver:
    """Holds nodes, and improves them round by round."""

    def __init__(self, runner: Runner, coefficients: list[mpz], guesses: Points, are_close: bool = False) -> None:
        """Guesses `are_close` if they are spread like the zeros."""
        self._runner, self._started_close = runner, are_close
        f = corrections.Polynomial(coefficients)
        self._f = Shared(key_of(f.starts, hashlib.sha256(f.limbs.data).digest()), f)
        self._place(guesses)

    def approximate(self) -> Points:
        """Zeros good enough to start the next longer lattice from."""
        for _ in range(_ROUGH_ROUNDS):
            weights = self._weights(self._corrections())
            self._solve(weights)
            zeros = as_doubles(self._nodes, self._bits)
            is_harmless = self._started_close and np.abs(weights).sum() < _HARMLESS_WEIGHT
            if is_harmless or approximation.are_settled(zeros, weights):
                return zeros
        raise CheckError(OUT_OF_RANGE)

    def enclosures(self, wanted_bits: int) -> Iterator[tuple[list[Disc], int]]:
        """Proven discs, smaller each time, and the bits of their unit. Each holds at least one zero."""
        isolated = False
        for _ in range(_ROUNDS):
            found, places = self._corrections(are_rough=not isolated), self._bits + GUARD_BITS
            largest, unit = max(W.size for W in found), mpz(1) << places
            isolated = 4 * largest * max(W.S for W in found) < unit
            nodes = [(real << GUARD_BITS, imag << GUARD_BITS) for real, imag in self._nodes]
            centres = [(real - W.real, imag - W.imag) for (real, imag), W in zip(nodes, found, strict=True)]
            if isolated:
                radii = (W.radius + 4 * W.size * largest * W.S // unit + 1 for W in found)
                yield [(*centre, radius) for centre, radius in zip(centres, radii, strict=True)], places
            weights = self._weights(found)
            if not isolated and (np.abs(weights) > _ROUGH * (1 + np.abs(as_doubles(self._nodes, self._bits)))).any():
                self._solve(weights)
                continue
            # Doubles have no more to give: take a Weierstrass step, with more bits.
            bits = max(self._bits + 4, min(2 * self._bits, wanted_bits) if isolated else 0)
            for cluster in () if isolated else corrections.clusters(nodes, found, unit):
                better = corrections.parted([nodes[i] for i in cluster], [found[i] for i in cluster])
                for i, node in zip(cluster, better, strict=True):
                    centres[i] = node
                bits = max(bits, SHORT_BITS + places - found[cluster[0]].size.bit_length())
            self._set([(_rescaled(real, places, bits), _rescaled(imag, places, bits)) for real, imag in centres], bits)
        if not isolated:
            raise CheckError(OUT_OF_RANGE)

    def _solve(self, weights: Points) -> None:
        zeros = approximation.solve_secular(self._runner, as_doubles(self._nodes, self._bits), weights)
        self._place(approximation.symmetric(zeros))

    def _place(self, points: Points) -> None:
        self._set([(mpz(w.real), mpz(w.imag)) for w in np.round(points * 2.0**SHORT_BITS).tolist()], SHORT_BITS)

    def _set(self, nodes: list[Node], bits: int) -> None:
        distinct: dict[Node, None] = {}
        for real, imag in nodes:
            while (real, imag) in distinct:
                real, imag = real + 257, imag + 129
            distinct[real, imag] = None
        self._nodes, self._bits = list(distinct), bits

    def _weights(self, found: list[Correction]) -> Points:
        """The corrections as doubles, cut down to where those can square them."""
        places = self._bits + GUARD_BITS
        excess = [max(0, max(abs(W.real), abs(W.imag)).bit_length() - places - _LARGEST_WEIGHT_BITS) for W in found]
        return as_doubles([(W.real >> cut, W.imag >> cut) for W, cut in zip(found, excess, strict=True)], places)

    def _corrections(self, are_rough: bool = False) -> list[Correction]:
        """If all the nodes are symmetric, those below the real axis take the conjugates of their partners'."""
        nodes, position = self._nodes, {node: i for i, node in enumerate(self._nodes)}
        placed = corrections.Nodes(nodes, self._bits, are_rough)
        needed = [i for i in approximation.neighbourly_order(placed.doubles) if nodes[i][1] >= 0 or not placed.mirrored]
        shared = Shared(key_of(nodes, self._bits, are_rough), placed)
        each = approximation.node_seconds(len(nodes), self._bits)
        batches = task_groups(needed, lambda _: each, long_task_seconds(each * len(needed)))
        tasks = (Task(corrections.corrections, (self._f, shared, batch), each * len(batch)) for batch in batches)
        found = dict(zip(needed, map(Correction._make, chain.from_iterable(self._runner.map(tasks))), strict=True))
        for i, (real, imag) in enumerate(nodes):
            if i not in found:
                partner = found[position[real, -imag]]
                found[i] = partner._replace(imag=-partner.imag)
        return [found[i] for i in range(len(nodes))]


def _rescaled(value: mpz, bits: int, new_bits: int) -> mpz:
    """The value in other units, rounded towards zero so that conjugates stay conjugate."""
    return t_div(value << new_bits, mpz(1) << bits)


# --- Splits z into squarefree factors, and carries them to a chart's variable w.

_TEST_PRIME = 2**61 - 1
_SPECIAL_POINTS = (0, -1, mpq(-1, 2))
"""The x at which models have exact identities or symmetries, and so may vanish."""
_LONG_FACTOR, _TERMS_PER_TASK = 4000, 1024


def factors_in_w(runner: Runner, z: Sequence[Rational], chart: Chart) -> list[tuple[list[mpz], int]]:
    """Coprime squarefree factors of a z that is not zero, each with whole coefficients, and their multiplicities.

    A linear factor stays in x, since its zero is exact and may be the point w = infinity. The others are in w.
    """
    (factors,) = runner.map([Task(_factors, (z, chart), 0, approximation.chart_cost(len(z)).memory, checkpoint=False)])
    return [(pull_back_by_primes(runner, f, chart) if _takes_primes(f, chart) else f, count) for f, count in factors]


def _takes_primes(f: Sized, chart: Chart) -> bool:
    """Whether the change of variable is done modulo primes, on all cores. One without a shift is quick in any case."""
    return len(f) > _LONG_FACTOR and bool(chart.offset or chart.pole)


def _factors(z: Sequence[Rational], chart: Chart) -> list[list[Any]]:
    """`factors_in_w`, but those that take primes are still in x."""
    f = fmpq_poly(list(map(to_fmpq, z))).numer()
    points = {*_SPECIAL_POINTS, chart.offset}
    factors = [(part, count) for factor, count in _squarefree_factors(f) for part in _split_at(points, factor)]
    return [
        [from_flint(f if len(f) == 2 or _takes_primes(f, chart) else chart.pull_back(f)), count] for f, count in factors
    ]


def _squarefree_factors(f: fmpz_poly) -> list[tuple[fmpz_poly, int]]:
    """FLINT takes a gcd for each multiplicity up to the highest, so it is given the repeated part alone."""
    reduced = nmod_poly(f, _TEST_PRIME)
    if reduced.degree() == f.degree() and reduced.gcd(reduced.derivative()) == 1:
        return [(f, 1)]
    repeated, factors = f.gcd(f.derivative()), []
    simple = f // repeated
    for factor, multiplicity in repeated.factor_squarefree()[1]:
        simple //= factor
        factors.append((factor, int(multiplicity) + 1))
    return [(simple, 1), *factors]


def _split_at(points: set[Rational], f: fmpz_poly) -> list[fmpz_poly]:
    """The linear factors of a squarefree f that vanish at these points, and the rest unless it is constant."""
    lines = [fmpz_poly([-int(x.numerator), int(x.denominator)]) for x in sorted(points) if f(to_fmpq(x)) == 0]
    for line in lines:
        f //= line
    return lines + [f] * (f.degree() > 0)


def pull_back_by_primes(runner: Runner, f: Sequence[mpz], chart: Chart) -> list[mpz]:
    """The sum of f_k (a + b w)^k (c + d w)^(degree - k). No coefficient exceeds the sum of the terms' moduli."""
    from orchestrator.arithmetic.packed import residues_of

    (a, b, c, d), degree, starts = chart.whole_terms, len(f) - 1, range(0, len(f), _TERMS_PER_TASK)
    above, below = log2(abs(a) + abs(b)), log2(abs(c) + abs(d))
    largest = max(number.bit_length() + k * above + (degree - k) * below for k, number in enumerate(f))
    primes = kernel_primes(int(largest) + len(f).bit_length() + 3, d)  # with the sign, and a bit for the roundings
    cost = Cost(approximation.chart_cost(degree).seconds / 4, 300 * MEGABYTE)
    pieces = (f[start : start + _TERMS_PER_TASK] for start in starts)
    found = runner.map(Task(residues_of, (piece, primes), cost.seconds / len(starts), keep=True) for piece in pieces)
    tiles = tuple(TableTile(residues, 0, start) for (residues,), start in zip(found, starts, strict=True))
    given = {"f": ResidueTable(range(len(primes)), range(len(f)), tiles)}
    tables = tabulate(runner, _pull_back_modulo, dict(enumerate(zip(primes))), (chart,), cost, given)
    return integers_in(combine_on(runner, tables, primes))


def _pull_back_modulo(p: int, given: dict[str, Any], chart: Chart) -> list[Any]:
    """f(offset + scale t), reversed, is a polynomial in 1 / t = pole + w."""
    from orchestrator.arithmetic.field import Field

    field, f = Field(p), given["f"].astype(float)
    scales = field.geometric(pow(chart.whole_terms[-1], len(f) - 1, p), residue(chart.scale, p), len(f))
    in_t = field.multiply(field.shifted(f, residue(chart.offset, p)) if chart.offset else f, scales)
    return [field.integers(field.shifted(in_t[::-1], residue(chart.pole, p)))]


# --- Discs in the plane of u, in decimals.


def decimal_discs(found: Sequence[Disc], bits: int, chart: Chart, digits: int, places: int) -> list[Disc] | None:
    """Discs in u that contain those in w, in exact arithmetic. None if one is too wide for the digits.

    With m = |pole + w|, moving w by r moves u by at most |scale| r / (m (m - r)).
    """
    unit, discs = mpz(10) ** places, []
    # Lengths in w are counted in a unit in which the pole is whole too.
    pole, finer = chart.pole.numerator << bits, chart.pole.denominator
    scale = mpq(chart.scale) * (finer << bits) * unit
    for disc in found:
        real, imag, radius = pole + finer * disc[0], finer * disc[1], finer * disc[2]
        square = real**2 + imag**2
        m = isqrt(square)
        if m <= radius:
            return None
        factor = scale / square
        re, im = mpz(round(factor * imag)), mpz(round(factor * real + chart.offset * unit))
        reach = abs(scale) * radius // (m * (m - radius)) + 2  # with the roundings
        if reach * 10**digits >= max(unit, abs(re), abs(im)):
            return None
        discs.append((re, im, reach))
    return discs


def rational_disc(x: mpq, places: int) -> Disc:
    scaled = x * mpz(10) ** places
    return mpz(0), mpz(round(scaled)), mpz(scaled.denominator != 1)


def are_disjoint(discs: Sequence[Disc]) -> bool:
    """Sweeps along a direction that no line of zeros is square to."""
    widest = max((radius for _, _, radius in discs), default=0)
    ordered = sorted((3 * re + 4 * im, re, im, radius) for re, im, radius in discs)
    for i, (along, re, im, radius) in enumerate(ordered):
        for j in range(i + 1, len(ordered)):
            other_along, other_re, other_im, other_radius = ordered[j]
            if other_along - along > 5 * (radius + widest):
                break
            if (re - other_re) ** 2 + (im - other_im) ** 2 <= (radius + other_radius) ** 2:
                return False
    return True


# --- From polynomials of rising length to disjoint discs around all the zeros of the last.

SMALL_DEGREE = 48
"""Below this, no shorter lattice is needed for the first guesses."""

_SPARE_PLACES = 6


def certify(
    runner: Runner, polynomials: Sequence[Sequence[Rational]], chart: Chart, digits: int, title: str
) -> list[Any]:
    """[decimal places, rows of (Re u, Im u, radius, multiplicity)] for the last real polynomial in x = -i u."""
    last, *shorter = (partial(factors_in_w, runner, z, chart) for z in reversed(polynomials) if any(z))
    factors, previous = runner.together([last, lambda: _first_zeros(runner, runner.together(shorter[::-1]))])
    rational = [(mpq(-f[0], f[1]), multiplicity) for f, multiplicity in factors if len(f) == 2]
    solvers = [(_solver(runner, f, previous), multiplicity) for f, multiplicity in factors if len(f) > 2]
    # Discs that overlap hide zeros closer than the digits asked for, so more are taken.
    for wanted in (digits, *(digits + 10 * 2**k for k in range(8))):
        places = wanted + _SPARE_PLACES
        rows = [(*rational_disc(x, places), multiplicity) for x, multiplicity in rational]
        for solver, multiplicity in solvers:
            rows += [(*disc, multiplicity) for disc in _discs(solver, chart, wanted, places)]
        # Each disc holds a zero of its factor, and there are as many discs as distinct zeros.
        if are_disjoint([row[:3] for row in rows]) and sum(row[3] for row in rows) == len(polynomials[-1]) - 1:
            return [places, sorted(rows)]
    raise CheckError(f"the zeros of {title} could not be separated, so none is given")


def _first_zeros(runner: Runner, factored: Sequence[Sequence[tuple[list[mpz], int]]]) -> Points | None:
    """Rough zeros of the last of these polynomials. Each starts from those of the one before."""
    previous = None
    for factors in factored:
        longest: list[mpz] = max((f for f, _ in factors), key=len, default=[])
        if len(longest) > 2:
            previous = _solver(runner, longest, previous).approximate()
    return previous


def _solver(runner: Runner, f: list[mpz], previous: Points | None) -> Solver:
    """`previous` are the zeros at half the length."""
    if previous is not None and len(f) > SMALL_DEGREE:
        return Solver(runner, f, approximation.doubled(previous, len(f) - 1), are_close=True)
    return Solver(runner, f, approximation.first_guesses(f))


def _discs(solver: Solver, chart: Chart, digits: int, places: int) -> list[Disc]:
    for found, bits in solver.enclosures(wanted_bits=digits * 10 // 3):
        if discs := decimal_discs(found, bits, chart, digits, places):
            return discs
    raise CheckError("the zeros could not be certified, so none is given")
