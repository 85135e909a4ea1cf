"""Arrays of residues on the vector kernels: modulo one prime, and from some primes to others."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import isqrt, prod
from typing import Any

import numpy as np
from flint import fmpq_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.interpolation import quick_count
from orchestrator.arithmetic.kernels import LANES, krylov, pointwise, series, transform
from orchestrator.arithmetic.kernels.lanes import Modulus, Rows
from orchestrator.arithmetic.primes import TRANSFORM_BITS
from orchestrator.arithmetic.rationals import residue
from orchestrator.arithmetic.remainders import ResidueTable, TableTile, extension_seconds, inverse_cofactors
from orchestrator.base.tasks import Runner, Task
from orchestrator.errors import CheckError

# --- Modulo one prime: the Python face of the kernels.
# Values at points are flat arrays whose length is a multiple of LANES. A *stack* has the shape
# (groups, terms, LANES) and holds a short sequence for each point.

Values = NDArray[np.float64]
Integers = NDArray[np.int64]
"""Residues from 0 to p-1."""


def empty_rows(*shape: int) -> Rows:
    """An array of this shape, times LANES, with each row in one cache line."""
    size = prod(shape) * LANES
    buffer = np.empty(size + LANES)
    skip = -buffer.ctypes.data // 8 % LANES
    return buffer[skip : skip + size].reshape(*shape, LANES)


def padded(values: Values, filler: float = 0) -> Values:
    """The values, filled up to whole rows."""
    return np.concatenate([values, np.full(-len(values) % LANES, float(filler))])


def as_rows(values: Values) -> Rows:
    return np.ascontiguousarray(values).reshape(-1, LANES)


class PrimeByLane:
    """Another kernel prime in each lane. It serves the kernels that need no transform."""

    def __init__(self, primes: Sequence[int]) -> None:
        self.p = np.array(primes)
        self.modulus: Any = np.array([self.p, 1.0 / self.p])

    def integers(self, rows: Rows) -> NDArray[np.int64]:
        return np.asarray(rows.astype(np.int64) % self.p)


class Field:
    """The integers modulo a kernel prime, with the transforms' tables grown as they are needed.

    A smaller prime serves too, with as many points as the power of two that divides p - 1.
    """

    def __init__(self, p: int) -> None:
        self.p = p
        self.modulus = (float(p), 1.0 / p)
        self._tables = (np.ones(1), np.ones(1))
        self._most_points = min(1 << TRANSFORM_BITS, (p - 1) & (1 - p))

    @cached_property
    def _root(self) -> int:
        """A root of unity whose order is the most points."""
        nonresidue = next(g for g in range(2, self.p) if pow(g, self.p // 2, self.p) != 1)
        return pow(nonresidue, self.p // self._most_points, self.p)

    def scalar(self, number: int) -> float:
        return float((number + self.p // 2) % self.p - self.p // 2)

    def integers(self, values: Values) -> NDArray[np.int64]:
        """The residues from 0 to p-1."""
        return values.astype(np.int64) % self.p

    def multiply(self, a: Values, b: Values | int) -> Values:
        if a.size % LANES:
            return self.multiply(padded(a), b if isinstance(b, int) else padded(b))[: len(a)]
        out = np.empty(a.shape)
        factor = np.full(LANES, self.scalar(b)) if isinstance(b, int) else b
        pointwise.multiply(as_rows(out), as_rows(a), as_rows(factor), self.modulus)
        return out

    def power(self, a: Values, exponent: int) -> Values:
        """A negative exponent inverts, and leaves zero as zero."""
        out = np.empty(a.shape)
        exponent = exponent if exponent >= 0 else exponent % (self.p - 1)
        pointwise.power(as_rows(out), as_rows(a), exponent, self.modulus)
        return out

    def invert(self, a: Values) -> Values:
        """The inverses of values none of which is zero. It is quicker than `power`."""
        if a.size % LANES:
            return self.invert(padded(a, filler=1))[: len(a)]
        out = np.empty(a.shape)
        pointwise.invert(as_rows(out), as_rows(a), empty_rows(2), self.modulus)
        return out

    def running_products(self, a: Values) -> Values:
        out = np.empty(len(a))
        pointwise.running_products(out, np.ascontiguousarray(a), empty_rows(1), self.modulus)
        return out

    def geometric(self, first: int, ratio: int, count: int) -> Values:
        return self.running_products(np.append(self.scalar(first), np.full(count - 1, self.scalar(ratio))))

    def scale_geometrically(self, stack: Rows, first: Values, ratio: Values) -> Rows:
        """The stack with term k of each point's sequence multiplied by first * ratio^k."""
        out = np.array(stack, order="C")
        self.scale_by_powers(out, first, [ratio], [(0, 0)])
        return out

    def scale_by_powers(
        self, stack: Rows, first: Values, bases: Sequence[Values], thresholds: Sequence[tuple[int, int]]
    ) -> None:
        """In place, multiply term k by `first`, and by bases[b]^(k - start) for each threshold (start, b) before k."""
        factors, table = as_rows(first).copy(), np.array(bases).reshape(len(bases), -1, LANES)
        pointwise.scale_by_powers(stack, factors, np.ones_like(factors), table, np.array(thresholds), self.modulus)

    def tables(self, points: int) -> tuple[Values, Values]:
        """The roots of unity, and their inverses, that transforms on points below this index use."""
        if points > self._most_points:
            raise ValueError(f"the prime {self.p} has only {self._most_points} points")
        while 2 * (size := len(self._tables[0])) < points:
            root = pow(self._root, self._most_points // (4 * size), self.p)
            (w, v), inverse = self._tables, pow(root, -1, self.p)
            self._tables = np.append(w, self.multiply(w, root)), np.append(v, self.multiply(v, inverse))
        return self._tables

    def points(self, span: range) -> Values:
        """The transforms' points of these indices. Points 2b and 2b+1 are opposite."""
        roots, points = self.tables(span.stop)[0][span.start // 2 : span.stop // 2], np.empty(len(span))
        points[::2], points[1::2] = roots, -roots
        return points

    def evaluate(self, coefficients: Values, span: range) -> Values:
        """One polynomial's values at the points. Each lane takes every LANES-th coefficient."""
        out, rows = empty_rows(len(span) // LANES), as_rows(padded(coefficients))
        roots, first = self.tables(span.stop)[0], span.start // LANES
        transform.evaluate(out, first, rows, 1, len(rows), roots, self.modulus)
        transform.across_lanes(out, first, roots, False, np.zeros((LANES + 1, LANES)), self.modulus)
        return out.ravel()

    def interpolate(self, values: Values, first: int, degree: int) -> Values:
        """The coefficients of one polynomial, or of LANES side by side, from values at the points from `first`.

        The points to spare must agree with the degree.
        """
        w, v = self.tables(first + len(values))
        rows = empty_rows(values.size // LANES)
        rows[:] = values.reshape(rows.shape)
        if values.ndim == 1:
            first //= LANES
            transform.across_lanes(rows, first, v, True, np.zeros((LANES + 1, LANES)), self.modulus)
        transform.interpolate(rows, first, empty_rows(len(rows) // 2), w, v, self.modulus)
        coefficients = self.multiply(rows.reshape(values.shape), pow(2, 1 - len(values).bit_length(), self.p))
        if coefficients[degree + 1 :].any():
            raise CheckError(f"values modulo {self.p} do not lie on a polynomial of degree {degree}")
        return coefficients[: degree + 1]

    def distant_terms(self, stack: Rows, terms: int, indices: Sequence[int], directions: int = 1) -> Values:
        """[0, i, point] = term indices[i] of P / Q, for a stack of `terms` terms of Q, and then as many of P.

        Without P it is tr A^n, where Q = det(1 - tA), and a second direction gives tr A^-n. No Q may start with zero.
        """
        out = empty_rows(len(stack), directions, len(indices), 2)
        series.series_terms(out, stack, terms, np.array(indices, np.int64), *self._series_work(terms))
        top, bottom = out.transpose(3, 1, 2, 0, 4).reshape(2, directions, len(indices), -1)
        return self.multiply(top, self.invert(bottom))

    def halve(self, stack: Rows, terms: int, steps: int) -> None:
        """In place, keep every 2^steps-th term of each series. The stack is as for `distant_terms`."""
        series.halve_stack(stack, terms, steps, *self._series_work(terms))

    def polynomial_at(self, f: fmpq_poly, x: Values) -> Values:
        total = np.zeros(x.shape)
        for coefficient in reversed(f.coeffs()):
            total = self.multiply(total, x) + self.scalar(residue(coefficient, self.p))
        return total

    def factored_at(self, f: Factored, x: Values) -> Values:
        p, lines = self.p, [factor for factor in f.factors if factor[1]]
        number = prod(pow(residue(a, p), exponent % (p - 1), p) for a, slope, exponent in f.factors if not slope)
        total = np.full(x.shape, self.scalar(number))
        for constant, slope, exponent in lines:
            line = self.multiply(x, residue(slope, p)) + self.scalar(residue(constant, p))
            total = self.multiply(total, line if exponent == 1 else self.power(line, exponent))
        return total

    def cleared(self, coefficients: Values, bound: Bound, exponent: int = 1) -> Values:
        """A polynomial's cleared, whole coefficients from its own, or with the exponent -1 its own from those."""
        if bound.is_whole:
            return coefficients
        first, ratio = (pow(number, exponent, self.p) for number in (bound.denominator.residue(0, self.p), bound.step))
        return self.multiply(coefficients, self.geometric(first, ratio, len(coefficients)))

    def shifted(self, f: Values, shift: int) -> Values:
        """f(x + shift). By Taylor's formula, k! times its coefficient k is the sum of (k+j)! f_(k+j) shift^j / j!."""
        count = len(f)
        factorials = self.running_products(np.maximum(np.arange(count, dtype=float), 1))
        inverses = self.invert(factorials)
        exponential = self.multiply(self.geometric(1, shift, count), inverses)
        span = range(quick_count(2 * count - 2))
        mirrored = self.multiply(f, factorials)[::-1]
        values = self.multiply(self.evaluate(mirrored, span), self.evaluate(exponential, span))
        return self.multiply(self.interpolate(values, 0, 2 * count - 2)[count - 1 :: -1], inverses)

    def _series_work(self, terms: int) -> tuple[Rows, Values, Values, Modulus]:
        points = 2 * series.product_length(terms)
        return empty_rows(series.WORK_ARRAYS, points + 2), *self.tables(points), self.modulus


class Remainders:
    """Polynomials modulo a monic f of degree D, with another f at each point. Stacks have the highest term first."""

    def __init__(self, field: Field, f: Rows) -> None:
        self._field, self._degree = field, f.shape[1] - 1
        self._count = series.product_length(2 * self._degree)
        self._tables, reciprocal = field.tables(2 * self._count), empty_rows(len(f), self._degree)
        for out, rows in zip(reciprocal, np.ascontiguousarray(f[:, ::-1]), strict=True):
            krylov.reciprocal_series(out, rows, field.modulus)
        self._f, self._reciprocal = self.factor(f), self.factor(reciprocal)

    def factor(self, a: Rows) -> Rows:
        """The form in which `times` takes its second factor: the values, over the factor that interpolation leaves."""
        field, values = self._field, empty_rows(len(a), self._count)
        rows = field.multiply(a, pow(2, 1 - self._count.bit_length(), field.p)).reshape(-1, LANES)
        transform.evaluate_many(values, 0, rows, a.shape[1] * np.arange(1, len(a) + 1), self._tables[0], field.modulus)
        return values

    def times(self, a: Rows, factor: Rows) -> Rows:
        D = self._degree
        whole = self._product(a, D, factor)
        multiple = self._product(self._product(whole, D - 1, self._reciprocal), D - 1, self._f)
        return self._field.multiply(whole[:, D - 1 : 2 * D - 1] - multiple[:, D - 1 : 2 * D - 1], 1)

    def numerator(self, terms: Rows) -> Rows:
        """The polynomial whose quotient by f, as a series at infinity, starts with these D terms."""
        return self._product(terms, self._degree, self._f)[:, : self._degree]

    def power_terms(self, start: Rows, g: Rows, count: int) -> Rows:
        """Term k is the highest coefficient of start g^k. By baby and giant steps, that takes 2 sqrt(count) products.

        The highest coefficient of a b is the sum of b's coefficients times the terms of the series a / f.
        """
        D, steps, factor = self._degree, isqrt(count) + 1, self.factor(g)
        babies, power = empty_rows(len(g), steps, D), np.zeros(g.shape)
        power[:, -1] = 1
        for i in range(steps):
            babies[:, i], power = power[:, ::-1], self.times(power, factor)
        terms, factor = empty_rows(len(g), count), self.factor(power)
        for done in range(0, count, steps):
            start = self.times(start, factor) if done else start
            for out, matrix, row in zip(terms, babies, self._product(start, D, self._reciprocal), strict=True):
                krylov.dots(out[done : done + steps], matrix.reshape(-1, LANES), row[:D], False, self._field.modulus)
        return terms

    def _product(self, a: Rows, terms: int, factor: Rows) -> Rows:
        a, out, scratch = np.ascontiguousarray(a), empty_rows(len(a), self._count), empty_rows(self._count)
        krylov.multiply_by_values(out, a, terms, factor, scratch, *self._tables, self._field.modulus)
        return out


# --- An integer's residues modulo further primes, from those that determine it, without long integers.
# With P the product of the primes p and y = x (P/p)^-1 modulo p, the sum of y P/p is x + aP for some whole a.
# So the sum of y/p is a + x/P. While |x| <= P/4, rounding that sum gives a: for fewer than 2^24 primes, its error
# in doubles is below 1/32.


def extend(residues: NDArray[np.int64], primes: Sequence[int], others: Sequence[int]) -> NDArray[np.int64]:
    """[i, column] modulo others[i], from [j, column] modulo primes[j]. All are different kernel primes."""
    columns = residues.shape[1]
    digits = empty_rows(-(-columns // LANES), len(primes) + 1)
    fractions = np.zeros((len(digits), LANES))
    for j, (p, weight) in enumerate(zip(primes, inverse_cofactors(tuple(primes)), strict=True)):
        digits[:, j] = y = as_rows(Field(p).multiply(padded(residues[j]), weight))
        fractions += y / p
    digits[:, -1] = np.rint(fractions)
    product, out = prod(primes, start=mpz(1)), empty_rows(len(others), len(digits))
    divisors = np.array(primes, float)
    weights = np.empty((len(others), len(primes) + 1))
    for row, field in zip(weights, map(Field, others), strict=True):
        whole = int(product % field.p)
        row[:-1], row[-1] = field.multiply(field.invert(divisors), whole), field.scalar(-whole)
    pointwise.combine_rows(out, digits, weights, np.array(others, float))
    signed = out.reshape(len(others), -1)[:, :columns].astype(np.int64)
    return signed + (signed < 0) * np.array(others)[:, None]


def extend_on(
    runner: Runner, table: ResidueTable, columns: Iterable[range], primes: Sequence[int], rows: range
) -> ResidueTable:
    """Further rows of a table, in these ranges of its columns, on all cores. `primes` are those of all the rows."""
    known, others = primes[: len(table.rows)], primes[rows.start : rows.stop]
    blocks = [block for span in columns if span and rows for block in table.part(columns=span).column_blocks()]
    found = runner.map(
        Task(_extend_block, (b, known, others), extension_seconds(len(b.columns), len(known), len(others)), keep=True)
        for b in blocks
    )
    tiles = (TableTile(values, rows.start, block.columns.start) for (values,), block in zip(found, blocks, strict=True))
    return ResidueTable(rows, table.columns, tuple(tiles))


def _extend_block(block: ResidueTable, primes: Sequence[int], others: Sequence[int]) -> list[NDArray[np.int64]]:
    return [extend(block.read(), primes, others)]
