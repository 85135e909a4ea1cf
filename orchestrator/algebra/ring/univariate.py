"""The solutions of a quotient ring as roots of polynomials in one variable.

This is the rational univariate representation (Rouillier, 1999). If a linear form takes different
values T on different solutions, then every f is g_f(T) / g_1(T) there, where g_f is built from the
traces of f times the form's powers. It holds at multiple solutions too.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from math import prod

from flint import acb, acb_poly, fmpq_mat, fmpq_mpoly, fmpq_poly

from orchestrator.algebra.ring.session import Ring

_TRIES = 3


class Univariate:
    """Works over the rationals, so it also has the conjugate solutions, on which t has its other value."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        matrices = [ring.real_matrix(generator) for generator in ring.system.context.gens()]
        form, self.factors = _separating_form(matrices)
        """Pairs of a squarefree polynomial and the multiplicity of the solutions at its roots."""
        self._squarefree = prod((f for f, _ in self.factors), start=fmpq_poly(1))
        row, rows = self._traces(matrices), []
        for _ in range(self._squarefree.degree()):
            rows.append(row.entries())
            row = row * form
        self._moments = fmpq_mat(rows)
        t = ring.system.context.gens()[-1]
        self._of_one_and_t = [self.numerator(t**0), self.numerator(t)]

    def values_at_roots(self, factor: fmpq_poly, numerators: Sequence[fmpq_poly], t: acb) -> list[list[acb]] | None:
        """The functions with these numerators, at each root of the factor where t has this value and not its inverse.

        None if the precision in force does not suffice.
        """
        in_balls, found = list(map(acb_poly, [*self._of_one_and_t, *numerators])), []
        for root, _ in factor.numer().complex_roots():
            one, here, *values = (g(root) for g in in_balls)
            if (ours := (here / one).overlaps(t)) == (here / one).overlaps(1 / t):
                return None
            found += [[value / one for value in values]] * ours
        return found

    def numerator(self, f: fmpq_mpoly) -> fmpq_poly:
        """g_f for a normal form f: the polynomial part of squarefree(T) times the sum of Tr(f form^k) / T^(k+1)."""
        moments = (self._moments * fmpq_mat([self._ring.coordinates(f)]).transpose()).entries()
        return (self._squarefree * fmpq_poly(moments[::-1])).right_shift(len(moments))

    def _traces(self, matrices: list[fmpq_mat]) -> fmpq_mat:
        """The row of Tr b over the basis: the sum over k of row k of the matrix of b_k."""
        basis = self._ring.real_basis
        rows = {b: fmpq_mat([[int(b == other) for other in basis]]) for b in basis}
        for b in sorted(basis, key=sum, reverse=True)[:-1]:
            k = next(k for k, exponent in enumerate(b) if exponent)
            rows[(*b[:k], b[k] - 1, *b[k + 1 :])] += rows[b] * matrices[k]
        return rows[basis[0]]


def _separating_form(matrices: list[fmpq_mat]) -> tuple[fmpq_mat, list[tuple[fmpq_poly, int]]]:
    """A squarefree characteristic polynomial proves that the form separates. Failing that, the best of three."""
    source, tried = random.Random(0), []
    for attempt in range(_TRIES):
        form = sum((source.randrange(1, 16 << 12 * attempt) * matrix for matrix in matrices[1:]), matrices[0])
        factors = [
            (fmpq_poly(f), int(multiplicity)) for f, multiplicity in form.charpoly().numer().factor_squarefree()[1]
        ]
        tried.append((form, factors))
        if all(multiplicity == 1 for _, multiplicity in factors):
            break
    return max(tried, key=lambda pair: sum(f.degree() for f, _ in pair[1]))
