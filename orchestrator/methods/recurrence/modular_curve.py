"""The spectral curve modulo one prime, on the vector kernels: finding it, and the curves of A^2, A^4, ..."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb
from typing import Self, TypeVar

import numpy as np
from flint import fmpq_poly

from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.field import Field, Integers, Remainders, Values, empty_rows
from orchestrator.arithmetic.interpolation import blocks, point_span
from orchestrator.arithmetic.kernels import LANES, krylov
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.packed import ModularPolynomials, Places
from orchestrator.errors import CheckError
from orchestrator.methods.lattice.vector import VectorCircuit, vectorised
from orchestrator.methods.recurrence.bethe_ring import DENOMINATOR, NUMERATOR, START, BetheRing
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees, mirror_sign, points_per_chi, top_power
from orchestrator.models.interface.circuit import GatheringGate
from orchestrator.models.interface.sector import Sector

# --- The curve of a power A^(2^level).
# Its known factors and its cofactors' degrees are those of A's curve times 2^level. So the first Graeffe steps need
# far fewer points than the result has. At each *interpolation level* the curve is interpolated, and evaluated at more.

Attempted = TypeVar("Attempted")

_COSETS = 3


class UnluckyPoint(Exception):
    """At some point a known factor vanishes, or a Krylov sequence does not reveal the whole curve."""


def on_some_coset(attempt: Callable[[int], Attempted], sector: Sector) -> Attempted:
    """A point is unlucky with a chance of about D / p. Another coset has other points and another start."""
    for coset in range(1, _COSETS + 1):
        try:
            return attempt(coset)
        except UnluckyPoint:
            continue
    raise CheckError(f"the Krylov sequence of {sector.name} falls short of its order on {_COSETS} sets of points")


@dataclass(frozen=True)
class Level:
    """The curve up to a constant factor.

    A *whole stack* holds chi's D + 1 terms at each point, and between two ends as many of the numerator after
    them. With an inversion it has only the first point of each opposite pair, which determines the second.
    """

    field: Field
    sector: Sector
    level: int
    cofactors: ModularPolynomials

    @classmethod
    def through(
        cls, field: Field, sector: Sector, level: int, stack: Rows, span: range, count: int | None = None
    ) -> Self:
        """The level from a whole stack at enough points, which is overwritten. It keeps the first `count` cofactors."""
        _scale(field, sector, level, stack, field.points(span)[:: points_per_chi(sector)], divide=True)
        degrees, places = [degree << level for degree in cofactor_degrees(sector)], _places(sector, level)
        first_places = Places(places.terms[:, :count], places.sign)
        cofactors = ModularPolynomials.interpolated(field, stack, first_places, span.start, degrees[:count])
        return cls(field, sector, level, cofactors)

    def halved(self, level: int, span: range) -> Rows:
        """The whole stack of a higher level."""
        stack = self.whole(span)
        self.field.halve(stack, self.sector.spectral.order + 1, level - self.level)
        return stack

    def whole(self, block: range) -> Rows:
        field, sector = self.field, self.sector
        s = field.points(block)[:: points_per_chi(sector)]
        stack = empty_rows(len(s) // LANES, (sector.spectral.order + 1) * (2 if sector.has_ends else 1))
        stack[:, -1] = 0  # a numerator has one term less
        self.cofactors.fill(stack, _places(sector, self.level), block)
        _scale(field, sector, self.level, stack, s)
        return stack

    def beginning(self, block: range, terms: int) -> Rows:
        """The stack of chi's first terms at every point. They must be among the stored ones."""
        stack = empty_rows(len(block) // LANES, terms)
        self.cofactors.fill(stack, Places(np.arange(terms)[None]), block)
        _scale(self.field, self.sector, self.level, stack, self.field.points(block))
        return stack


def _places(sector: Sector, level: int) -> Places:
    """Where each cofactor stands in a whole stack. A Graeffe step turns c_D into (-1)^D c_D^2."""
    if sector.spectral.inversion is None:
        return Places(np.arange(len(cofactor_degrees(sector)))[None])
    lower = np.arange(top_power(sector) + 1)
    sign = (-1) ** sector.spectral.order if level else mirror_sign(sector)
    return Places(np.stack([lower, sector.spectral.order - lower]), sign)


def _scale(field: Field, sector: Sector, level: int, stack: Rows, s: Values, divide: bool = False) -> None:
    """Multiply each term by its known factor, or divide it."""
    lines, thresholds = _lines(sector, level)
    bases = [field.factored_at(line, s) for line in lines]
    if divide and not all(base.all() for base in bases):
        raise UnluckyPoint
    if bases:
        field.scale_by_powers(stack, np.ones(len(s)), [field.invert(b) for b in bases] if divide else bases, thresholds)


@lru_cache(maxsize=256)
def _lines(sector: Sector, level: int) -> tuple[list[Factored], list[tuple[int, int]]]:
    """The different lines of the known factors at this level, and the thresholds with each line's position."""
    thresholds = sector.spectral.known_factors.thresholds
    lines = list(dict.fromkeys(line for _, line in thresholds))
    return [line ** (1 << level) for line in lines], [(start, lines.index(line)) for start, line in thresholds]


# --- Finds A's curve by Berlekamp-Massey on a Krylov sequence: the lattice's, or that of Singular's quotient ring.

TermSource = Callable[[range], tuple[Rows, Values, Values]]
"""Gives a stack of 2D terms at a block of points, and (first, ratio): term k lacks the factor first * ratio^k."""

_RANKS: dict[Sector, int] = {}
"""How many rows this process has had to scale in each sector. The curve does not depend on it."""
_VALUES_PER_BLOCK = 2**13
"""The products of a block's polynomials then fit in the second-level cache."""


def trace_curve(p: int, sector: Sector) -> Integers:
    """The cofactors' coefficients, end to end."""
    return _end_to_end(on_some_coset(lambda coset: first_level(Field(p), sector, coset), sector))


def first_level(field: Field, sector: Sector, coset: int) -> Level:
    span = point_span(max(cofactor_degrees(sector)), coset)
    return Level.through(field, sector, 0, whole_stack(field, sector, span, coset), span)


def whole_stack(field: Field, sector: Sector, block: range, seed: int) -> Rows:
    """The stack that `Level.whole` would give for a trace, found point by point."""
    chi = characteristic_polynomials(field, sector, field.points(block)[:: points_per_chi(sector)], seed)
    if not chi[:, 0].all():
        raise UnluckyPoint
    return chi


def characteristic_polynomials(field: Field, sector: Sector, s: Values, seed: int) -> Rows:
    """The stack of the whole matrix's chi at the points s. It starts with zero where a Krylov sequence falls short.

    Where eigenvalues repeat, every sequence does. Then r rows of the matrix are multiplied by a number e, which
    parts the eigenvalues. chi is a polynomial of degree r in e, so its values at e = 2, ..., r + 2 give that at 1.
    """
    x = field.factored_at(Factored.linear(0, sector.variable.scale) / sector.variable.denominator, s)
    chi = _by_extrapolation(field, sector, _RANKS.get(sector, 0), x, seed)
    if not chi[:, 0].any():
        _RANKS[sector] = _sufficient_rank(field, sector, x[:LANES], seed)
        chi = _by_extrapolation(field, sector, _RANKS[sector], x, seed)
    return field.scale_geometrically(chi, np.ones(len(s)), field.factored_at(_layer_factor(sector), s))


def _by_extrapolation(field: Field, sector: Sector, rank: int, x: Values, seed: int) -> Rows:
    """The difference of order rank + 1 of a polynomial of degree `rank` is zero."""
    if not rank:
        return _from_sequence(field, vectorised(sector.lattice.circuit()), sector.spectral.order, x, seed)
    total, is_full = np.zeros((len(x) // LANES, sector.spectral.order + 1, LANES)), np.ones((len(x) // LANES, LANES))
    for i in range(1, rank + 2):
        chi = _from_sequence(field, _perturbed(sector, rank, 1 + i), sector.spectral.order, x, seed)
        total = field.multiply(total, 1) + field.multiply(chi, (-1) ** (i + 1) * comb(rank + 1, i))
        is_full *= chi[:, 0]
    total[:, 0] = is_full
    return total


def _sufficient_rank(field: Field, sector: Sector, x: Values, seed: int) -> int:
    """About the least number of scaled rows with which the sequence reaches its order at one of these points."""
    rank = 1
    while 2 * rank < sector.spectral.order:
        if _from_sequence(field, _perturbed(sector, rank, 2), sector.spectral.order, x, seed)[:, 0].any():
            break
        rank += 1 + rank // 4
    return rank


@lru_cache(maxsize=64)
def _perturbed(sector: Sector, rank: int, factor: int) -> VectorCircuit:
    """The circuit with `rank` rows, which are picked at random, multiplied by `factor` after each layer."""
    circuit = sector.lattice.circuit()
    rows = [np.random.default_rng(rank).permutation(circuit.dimension)[:rank]]
    rows += [] if circuit.reflection is None else [circuit.reflection[rows[0]]]
    scalings = (GatheringGate.diagonal(ONE, fmpq_poly(factor), scaled) for scaled in rows)
    layers = tuple((*layer, scaling) for layer, scaling in zip(circuit.layers, scalings, strict=True))
    return VectorCircuit(replace(circuit, layers=layers))


def _from_sequence(field: Field, vector: VectorCircuit, D: int, x: Values, seed: int) -> Rows:
    """The stack of chi for one layer on the kernels. It starts with 1, or with 0 where the sequence falls short."""
    weights = vector.weights(field, x)
    start = np.random.default_rng(seed).integers(-field.p // 2 + 1, field.p // 2, (D, 1))
    stack, state = empty_rows(len(weights), D + 1), vector.empty_state()
    sequence, work = empty_rows(2 * D), empty_rows(2, D + 1)
    for group, chi in enumerate(stack):
        state[:D] = start
        vector.sweep(field, sequence, state, weights[group])
        krylov.shortest_recurrence(chi, chi[:0], sequence, work, field.modulus)
    return _divided(field, stack, stack[:, :1])


def _layer_factor(sector: Sector) -> Factored:
    """The polynomial in s that turns a layer on the kernels into the sector's whole matrix."""
    return Factored.linear(sector.clearing) * sector.variable.forward(sector.lattice.identity / sector.divisor)


def series_curve(p: int, sector: Sector) -> Integers:
    """The cofactors modulo p of a sector between two ends, from its circuit."""
    field, vector = Field(p), vectorised(sector.lattice.circuit())

    def series(block: range) -> tuple[Rows, Values, Values]:
        x = field.points(block)
        terms = vector.between_ends(field, x, list(range(2 * sector.spectral.order)))
        return terms, np.full(len(x), field.scalar(sector.clearing)), field.factored_at(_layer_factor(sector), x)

    return _curve_from_series(field, sector, series)


def bethe_curve(ring: BetheRing, sector: Sector) -> Integers:
    """The cofactors modulo the ring's prime, in s - centre."""
    field, D = Field(ring.p), sector.spectral.order
    entries = ModularPolynomials.of(field, ring.elements.reshape(-1, ring.elements.shape[2]))

    def series(block: range) -> tuple[Rows, Values, Values]:
        elements = entries.at(block, points_per_chi(sector))
        denominator = elements[:, D * DENOMINATOR + D - 1].ravel()  # the last monomial is 1
        ratio = np.full(len(denominator), field.scalar(sector.clearing))
        first = field.multiply(field.power(denominator, -1), ratio)
        return _powers_of_f(field, sector, ring, elements, block.start), first, ratio

    return _curve_from_series(field, sector, series)


def _powers_of_f(field: Field, sector: Sector, ring: BetheRing, elements: Rows, seed: int) -> Rows:
    """2D terms of the sector's series, or for a trace those of a random linear form on the powers of F.

    With g the ring's generator, the sum of l(e g^k) / z^(k+1) is N_e(z) / f(z), for a linear form l and an element e.
    f is g's minimal polynomial, and modulo f, F is the quotient of the N_e of its numerator and its denominator. This
    is Wiedemann's method, as in the sparse FGLM algorithm of Faugère and Mou.
    """
    D, products = sector.spectral.order, np.array(ring.products)
    state, image = empty_rows(2, D + len(ring.elements))

    def sequences(form: Integers, count: int, terms: int) -> Rows:
        found = empty_rows(len(elements), count, terms)
        for out, matrix in zip(found, elements, strict=True):
            state[:D] = form[:, None]
            krylov.sparse_sequences(out, matrix, products, state, image, field.modulus)
        return found

    randomly = sequences(np.random.default_rng(seed).integers(0, field.p, D), NUMERATOR + 1, 2 * D)
    f, _, before = _recurrences(field, randomly[:, DENOMINATOR], 0)
    remainders = Remainders(field, _divided(field, f, f[:, :1]))
    below, above = (remainders.numerator(randomly[:, element]) for element in (DENOMINATOR, NUMERATOR))
    # The orthogonal polynomial before f inverts the numerator of its own sequence, up to a number.
    inverse = remainders.factor(before)
    F = _divided(field, remainders.times(above, inverse), remainders.times(below, inverse)[:, -1:])
    if sector.has_ends:
        below = remainders.numerator(sequences(np.eye(1, D, dtype=np.int64)[0], START + 1, D)[:, START])
    return remainders.power_terms(below, F, 2 * D)


def _recurrences(field: Field, terms: Rows, numerator_terms: int) -> tuple[Rows, Rows, Rows]:
    """The stacks of c Q, of c P and of f_(D-1) reversed, as `shortest_recurrence` gives them. c is never zero."""
    groups, D = len(terms), terms.shape[1] // 2
    chi, numerator, work = empty_rows(groups, D + 1), empty_rows(groups, numerator_terms), empty_rows(groups, 2, D + 1)
    for group, sequence in enumerate(terms):
        krylov.shortest_recurrence(chi[group], numerator[group], sequence, work[group], field.modulus)
    if not field.integers(chi[:, 0]).all():
        raise UnluckyPoint
    return chi, numerator, work[:, 1 - D % 2, D - 1 :: -1]


def _divided(field: Field, stack: Rows, divisors: Rows) -> Rows:
    """Each point's sequence over its own number. Where that is zero, so is the result."""
    return field.multiply(stack, np.broadcast_to(field.power(divisors, -1), stack.shape))


def _curve_from_series(field: Field, sector: Sector, series: TermSource) -> Integers:
    D = sector.spectral.order

    def whole(block: range) -> Rows:
        terms, first, ratio = series(block)
        chi, numerator, _ = _recurrences(field, terms, D if sector.has_ends else 0)
        scale = field.power(chi[:, 0], -1).ravel()
        numerator = field.scale_geometrically(numerator, field.multiply(scale, first), ratio)
        return np.concatenate([field.scale_geometrically(chi, scale, ratio), numerator], axis=1)

    def attempt(coset: int) -> Level:
        span = point_span(max(cofactor_degrees(sector)), coset)
        stacks = [whole(block) for block in blocks(span, points_per_chi(sector) * _VALUES_PER_BLOCK // D)]
        return Level.through(field, sector, 0, np.concatenate(stacks), span)

    return _end_to_end(on_some_coset(attempt, sector))


def _end_to_end(level: Level) -> Integers:
    trimmed = [level.cofactors.coefficients(i)[: degree + 1] for i, degree in enumerate(cofactor_degrees(level.sector))]
    return level.field.integers(np.concatenate(trimmed))
