"""The solutions at one point modulo a prime, as polynomials in one variable t: from Singular, or else from msolve.

t is a random linear form of the unknowns, which takes a different value at each solution. Then each unknown is a
polynomial in t on the solutions, and those are the roots of one polynomial m.
"""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lcm, prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq_mpoly, fmpz_mod_poly_ctx, fmpz_poly, nmod_mat, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.rationals import residue
from orchestrator.errors import CheckError, TaskError
from orchestrator.singular import msolve
from orchestrator.singular.process import Printed

MAX_SOLUTIONS = 3000
MOST_COUNTED = 10_000

Terms: TypeAlias = list[tuple[int, tuple[int, ...]]]
"""A polynomial: each term's whole coefficient, and its exponents of the unknowns and then of one more variable."""


class Shape(NamedTuple):
    """What is the same at all points and primes but the special ones."""

    dimension: int
    solutions: int
    """With multiplicity. Past MOST_COUNTED they are not counted to the end."""
    distinct: int = 0
    order: int = 0
    """The degree of t's minimal polynomial."""


@dataclass(frozen=True)
class Parametrisation:
    factors: Sequence[tuple[nmod_poly, int]]
    """Those of m, monic and squarefree, each with the multiplicity of the solutions at its roots."""
    unknowns: Mapping[int, nmod_poly]

    @cached_property
    def m(self) -> nmod_poly:
        return prod(f for f, _ in self.factors)

    @property
    def count(self) -> int:
        return sum(f.degree() * multiplicity for f, multiplicity in self.factors)

    @classmethod
    def of_fractions(
        cls, factors: Sequence[tuple[nmod_poly, int]], tops: Mapping[int, nmod_poly], bottom: nmod_poly
    ) -> Parametrisation | None:
        """None if the denominator vanishes at a solution."""
        m: nmod_poly = prod(f for f, _ in factors)
        common, inverse, _ = (bottom % m).xgcd(m)
        return cls(factors, {k: top * inverse % m for k, top in tops.items()}) if common == 1 else None


def reduced(f: fmpq_mpoly, case: Case) -> Terms:
    """The polynomial modulo p, for a case (p, i). Its last variable is the parameter."""
    (p, i), terms = case, defaultdict[tuple[int, ...], int](int)
    for (*exponents, power), coefficient in f.terms():
        terms[tuple(map(int, exponents))] += residue(coefficient, p) * i ** int(power)
    return [(coefficient % p, exponents) for exponents, coefficient in terms.items() if coefficient % p]


# --- From Singular's companion matrix of t.

_FEW_ENTRIES = 8


def from_singular(rows: Printed, k: int, p: int, wanted: Sequence[int]) -> tuple[Shape, Parametrisation | None]:
    """From point k of sums/points.sing.j2. Its matrix has t times each monomial, and then 1 and the wanted unknowns.

    For a random linear map L, the series of L(z t^k) / T^(k + 1) is a fraction over t's minimal polynomial. The ratio
    of the numerators for z and for 1 is z at the solutions, at multiple ones too (Bostan, Salvy and Schost, 2003).
    """
    try:
        dimension, D = map(int, rows[k][1:3])
        if not 0 < D <= MAX_SOLUTIONS:
            return Shape(dimension, D), None
        matrix = np.fromstring(rows[k][3], np.int64, sep=",").reshape(D + 1 + len(wanted), D) % p
    except (ValueError, IndexError):
        raise CheckError("Singular's output for the sum lacks a value or is garbled") from None
    series = _series(matrix, p)
    minimal = nmod_poly(list(map(int, fmpz_mod_poly_ctx(p).minpoly(series[0]).coeffs())), p)
    order, m = minimal.degree(), minimal // minimal.gcd(minimal.derivative())
    factors = [(m, 1)] if m.degree() == D else nmod_mat(matrix[:D].tolist(), p).charpoly().factor_squarefree()[1]
    bottom, *tops = ((minimal * nmod_poly(terms[:order][::-1], p)).right_shift(order) for terms in series)
    found = Parametrisation.of_fractions(factors, dict(zip(wanted, tops, strict=True)), bottom)
    return Shape(0, D, m.degree(), order), found if found and found.m == m else None


def _series(matrix: NDArray[np.int64], p: int) -> list[list[int]]:
    """2D terms of L(z t^k) for each z. Most rows have few entries, as t times most monomials is a normal form."""
    D, is_dense = matrix.shape[1], np.count_nonzero(matrix, axis=1) > _FEW_ENTRIES
    places = np.argsort(matrix == 0, axis=1, kind="stable")[:, :_FEW_ENTRIES]
    entries, dense = np.take_along_axis(matrix, places, axis=1), matrix[is_dense]
    L, terms = np.random.default_rng(p).integers(p, size=D), []
    for _ in range(2 * D):
        image = np.einsum("jk,jk->j", entries, L[places])
        high, low = np.einsum("jk,hk->hj", dense, np.divmod(L, 2**15))  # in halves, so that no sum overflows
        image[is_dense] = (high % p << 15) + low
        L = image[:D] % p
        terms.append(image[D:] % p)
    return list(np.transpose(terms).tolist())


# --- From msolve, which is far quicker where all unknowns weigh the same. It serves where all solutions are simple.


def from_msolve(
    equations: Sequence[Terms], form: Sequence[int], p: int, x: int, wanted: Sequence[int]
) -> tuple[Shape, Parametrisation | None]:
    n, system = len(form), []
    for f in equations:
        terms = defaultdict[tuple[int, ...], int](int)
        for c, (*exponents, power) in f:
            terms[*exponents, 0] += c * pow(x, power, p)
        system.append([(c % p, exponents) for exponents, c in terms.items() if c % p])
    t = [(c, tuple(int(j == k) for j in range(n + 1))) for k, c in enumerate([*form, p - 1])]
    found = _parametrise([*filter(None, system), t], p)
    solutions = found and modulo(found, (p, 0), wanted)
    return Shape(0, *[solutions.m.degree() if solutions else 0] * 3), solutions or None


def over_the_rationals(equations: Sequence[Terms], wanted: Sequence[int]) -> list[Any] | None:
    """The parametrisation of the equations of `whole`, for `modulo`. It is found once, for any number of primes."""
    found, i = _parametrise(equations, 0), len(equations[0][0][1]) - 1
    return found and [*found[:2], {k: found[2][k] for k in (*wanted, i)}]


def whole(equations: Sequence[fmpq_mpoly]) -> list[Terms]:
    """Equations without a parameter, with whole coefficients. Their last variable is i, or 0 if they are real."""
    i = equations[0].context().gens()[-1]
    last = i**2 + 1 if any(f.degrees()[-1] > 0 for f in equations) else i
    cleared = (f * lcm(*(int(c.q) for c in f.coeffs())) for f in (*equations, last))
    return [[(int(c), tuple(map(int, (*z, power)))) for (*z, _, power), c in f.terms()] for f in cleared]


def modulo(found: Sequence[Any], case: Case, wanted: Sequence[int]) -> Parametrisation | None:
    """msolve's polynomials modulo p. None if the prime is unlucky."""
    (p, i), (m, bottom, tops) = case, found

    def image(f: Sequence[mpz], divisor: int = 1) -> nmod_poly:
        return nmod_poly(fmpz_poly(list(map(int, f))), p) * pow(int(divisor), -1, p)

    if not all(c % p for c in (m[-1], *(divisor for _, divisor in tops.values()))):
        return None
    m, bottom = image(m, m[-1]), image(bottom)
    if i and (unit := image(*tops[max(tops)])):  # half of the solutions have -i
        m = m.gcd(unit - i * bottom)
    if m.degree() < 1 or m.gcd(m.derivative()) != 1:
        return None
    return Parametrisation.of_fractions([(m, 1)], {k: image(*tops[k]) for k in wanted}, bottom)


def _parametrise(equations: Sequence[Terms], p: int) -> list[Any] | None:
    """m, a denominator, and for each variable a numerator with a whole divisor. None unless all solutions are simple.

    msolve may reorder the variables and add one. The last is then t, and its list has the others with a minus sign.
    """
    names = [f"z{k}" for k in range(len(equations[0][0][1]))]

    def term(c: int, exponents: Sequence[int]) -> str:
        return "*".join([f"{mpz(c):+}", *(f"{z}^{e}" for z, e in zip(names, exponents, strict=True) if e)])

    system = ",\n".join("".join(term(*pair) for pair in f).removeprefix("+") for f in equations)
    listed = names if p else [names[-1], *names[:-1]]  # i would make a poor t
    try:
        text = msolve.run(msolve.locate() or "", ["-P", "2", "-t", "1"], f"{','.join(listed)}\n{p}\n{system}\n")
        _, (_, _, D, order, _, (_, ((_, m), (_, bottom), others))) = json.loads(
            text.replace("'", '"').rstrip(":\n "), parse_int=mpz
        )
        tops = [[[-c for c in top], divisor[0] if divisor else 1] for (_, top), *divisor in others]
    except (TaskError, OSError, ValueError, TypeError):
        return None
    by_name = dict(zip(order, [*tops, [[0, *bottom], 1]], strict=False))
    if len(m) != D + 1 or not by_name.keys() >= set(names):
        return None
    return [m, bottom, {k: by_name[name] for k, name in enumerate(names)}]
