"""The factors that a sector's k x k minors have in common, and so the coefficient c_k of its spectral curve.

Let a factor V of the matrix have constant eigenvectors, and eigenvalues that are products of lines in s. In that basis
V is diagonal, so each k x k minor of V has k eigenvalues for its value. By the Cauchy-Binet formula, a line then
divides every minor of the whole matrix at least as often as it divides the k eigenvalues that hold it least.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import prod

from orchestrator.arithmetic.factored import ONE, Factored


@dataclass(frozen=True)
class KnownFactors:
    """c_k is `at(k)` times a *cofactor*. Each line has whole and coprime coefficients, so the cofactor is whole too."""

    thresholds: tuple[tuple[int, Factored], ...] = ()
    """Ascending pairs (start, line). Each gives c_k the factor line^(k - start) for k > start."""

    @classmethod
    def of(cls, *lines: tuple[Factored, Sequence[int]]) -> KnownFactors:
        """The factors from pairs (line, counts), where counts[e] eigenvalues of one factor V hold the line e times."""
        thresholds = [(start, line) for line, counts in lines for start in accumulate(counts[:-1])]
        return cls(tuple(sorted(thresholds, key=lambda threshold: threshold[0])))

    def at(self, k: int) -> Factored:
        return prod((line ** (k - start) for start, line in self.thresholds if start < k), start=ONE)

    def degree(self, k: int) -> int:
        """How much lower the cofactor's degree is. By continuity this holds even where a line is constant."""
        return sum(k - start for start, _ in self.thresholds if start < k)
