"""Arrays of residues modulo one kernel prime: the Python face of the kernels.

Values at points are flat arrays whose length is a multiple of LANES. A *stack* has the shape
(groups, terms, LANES) and holds a short sequence for each point.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES, pointwise, series, transform
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.primes import TRANSFORM_BITS
from orchestrator.errors import CheckError

Values = NDArray[np.float64]


def empty_rows(*shape: int) -> Rows:
    """An array of this shape, times LANES, with each row in one cache line."""
    size = prod(shape) * LANES
    buffer = np.empty(size + LANES)
    skip = -buffer.ctypes.data // 8 % LANES
    return buffer[skip : skip + size].reshape(*shape, LANES)


def as_rows(values: Values) -> Rows:
    return np.ascontiguousarray(values).reshape(-1, LANES)


def swap_lanes(by_polynomial: Rows, terms: int) -> Rows:
    """Turn (a, b, LANES) into (b / LANES, terms, LANES): the lanes and the middle axis trade roles."""
    a, b, _ = by_polynomial.shape
    swapped = empty_rows(b // LANES, a, LANES)
    swapped[:] = by_polynomial.reshape(a, b // LANES, LANES, LANES).transpose(1, 0, 3, 2)
    return swapped.reshape(b // LANES, a * LANES, LANES)[:, :terms]


class Field:
    """The integers modulo a kernel prime, with the transforms' tables grown as they are needed."""

    def __init__(self, p: int) -> None:
        self.p = p
        self.modulus = (float(p), 1.0 / p)
        nonresidue = next(g for g in range(2, p) if pow(g, p // 2, p) != 1)
        self._root = pow(nonresidue, p >> TRANSFORM_BITS, p)
        self._tables = (np.ones(1), np.ones(1))

    def scalar(self, number: int) -> float:
        return float((number + self.p // 2) % self.p - self.p // 2)

    def integers(self, values: Values) -> NDArray[np.int64]:
        """The residues from 0 to p-1."""
        return values.astype(np.int64) % self.p

    def multiply(self, a: Values, b: Values | int) -> Values:
        out = np.empty(a.shape)
        factor = np.full(a.shape, self.scalar(b)) if isinstance(b, int) else b
        pointwise.multiply(as_rows(out), as_rows(a), as_rows(factor), self.modulus)
        return out

    def power(self, a: Values, exponent: int) -> Values:
        """A negative exponent inverts, and leaves zero as zero."""
        out = np.empty(a.shape)
        exponent = exponent if exponent >= 0 else exponent % (self.p - 1)
        pointwise.power(as_rows(out), as_rows(a), exponent, self.modulus)
        return out

    def scale_geometrically(self, stack: Rows, first: Values, ratio: Values) -> Rows:
        """The stack with term k of each point's sequence multiplied by first * ratio^k."""
        out = np.array(stack, order="C")
        pointwise.scale_geometrically(out, as_rows(first), as_rows(ratio), self.modulus)
        return out

    def tables(self, points: int) -> tuple[Values, Values]:
        """The roots of unity, and their inverses, that transforms on points below this index use."""
        if points > 1 << TRANSFORM_BITS:
            raise ValueError(f"a kernel prime has only 2^{TRANSFORM_BITS} points")
        while 2 * (size := len(self._tables[0])) < points:
            root = pow(self._root, (1 << TRANSFORM_BITS) // (4 * size), self.p)
            w, v = (
                np.append(table, self.multiply(np.resize(table, max(size, LANES)), factor)[:size])
                for table, factor in zip(self._tables, (root, pow(root, -1, self.p)), strict=True)
            )
            self._tables = (w, v)
        return self._tables

    def points(self, span: range) -> Values:
        """The transforms' points of these indices. Points 2b and 2b+1 are opposite."""
        roots = self.tables(span.stop)[0][span.start // 2 : span.stop // 2]
        return np.stack([roots, -roots], axis=1).ravel()

    def evaluate(self, coefficients: Values, span: range) -> Values:
        """One polynomial's values at the points."""
        out, rows = empty_rows(len(span)), empty_rows(len(coefficients))
        rows[:] = coefficients[:, None]
        transform.evaluate(out, span.start, rows, 1, len(rows), self.tables(span.stop)[0], self.modulus)
        return out[:, 0].copy()

    def interpolate(self, values: Values, first: int, degree: int) -> Values:
        """The coefficients of one polynomial, or of LANES side by side, from values at the points from `first`.

        The points to spare must agree with the degree.
        """
        rows = empty_rows(len(values))
        rows[:] = values.reshape(len(values), -1)
        tables = self.tables(first + len(rows))
        transform.interpolate(rows, first, empty_rows(len(rows) // 2), *tables, self.modulus)
        scale = pow(2, 1 - len(rows).bit_length(), self.p)
        coefficients = self.multiply(rows if values.ndim == 2 else rows[:, 0], scale)
        if coefficients[degree + 1 :].any():
            raise CheckError(f"values modulo {self.p} do not lie on a polynomial of degree {degree}")
        return coefficients[: degree + 1]

    def series_terms(self, numerators: Rows, denominators: Rows, indices: Sequence[int]) -> Values:
        """[i, point] = the coefficient of t^indices[i] in the quotient of two stacks of equal shape."""
        return self._series(numerators, denominators, indices, 1)[0]

    def power_sums(self, denominators: Rows, indices: Sequence[int]) -> Values:
        """[0, i, point] = tr A^n and [1, i, point] = tr A^-n, for n = indices[i] and a stack of det(1 - tA)."""
        return self._series(np.empty((len(denominators), 0, LANES)), denominators, indices, 2)

    def _series(self, numerators: Rows, denominators: Rows, indices: Sequence[int], sides: int) -> Values:
        count = series.product_length(denominators.shape[1])
        out = empty_rows(len(denominators), sides, len(indices), 2)
        series.series_terms(
            out,
            np.ascontiguousarray(numerators),
            np.ascontiguousarray(denominators),
            np.array(indices, np.int64),
            empty_rows(series.WORK_ARRAYS, count + 1),
            *self.tables(count),
            self.modulus,
        )
        top, bottom = out.transpose(3, 1, 2, 0, 4).reshape(2, sides, len(indices), -1)
        return self.multiply(top, self.power(bottom, -1))
