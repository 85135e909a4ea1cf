"""The solutions at one point modulo a prime, as polynomials in one variable t: from Singular, or else from msolve.

t is a random linear form of the unknowns, which takes a different value at each solution. Then each unknown is a
polynomial in t on the solutions, and those are the roots of one polynomial m.
"""

from __future__ import annotations

import contextlib
import json
import random
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from flint import fmpq_mpoly, fmpz_mod_poly_ctx, fmpz_poly, nmod_mat, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import MEGABYTE, Script, Task
from orchestrator.errors import CheckError, SingularError, TaskError
from orchestrator.singular import msolve
from orchestrator.singular.process import Printed, SingularProcess, locate, render, run_script
from orchestrator.sums.problem import Polynomials

MAX_SOLUTIONS = 3000
MOST_COUNTED = 10_000

Terms: TypeAlias = list[tuple[int, tuple[int, ...]]]
"""A polynomial: each term's whole coefficient, and its exponents of the unknowns and then of the parameter."""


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
    """The polynomial modulo p, for a case (p, i)."""
    (p, i), terms = case, defaultdict[tuple[int, ...], int](int)
    for (*exponents, power), coefficient in f.terms():
        terms[tuple(map(int, exponents))] += residue(coefficient, p) * i ** int(power)
    return [(coefficient % p, exponents) for exponents, coefficient in terms.items() if coefficient % p]


_FEW_ENTRIES = 8


def _from_singular(rows: Printed, k: int, p: int, wanted: Sequence[int]) -> tuple[Shape, Parametrisation | None]:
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


def _series(matrix: NDArray[Any], p: int) -> list[list[int]]:
    """2D terms of L(z t^k) for each z. Most rows have few entries, as t times most monomials is a normal form."""
    D, is_dense = matrix.shape[1], np.count_nonzero(matrix, axis=1) > _FEW_ENTRIES
    places = np.argsort(matrix == 0, axis=1, kind="stable")[:, :_FEW_ENTRIES]
    entries, dense = np.take_along_axis(matrix, places, axis=1), matrix[is_dense]
    L, terms = np.array(random.Random(p).choices(range(p), k=D)), []
    for _ in range(2 * D):
        image = np.einsum("jk,jk->j", entries, L[places])
        high, low = np.einsum("jk,hk->hj", dense, np.array(divmod(L, 2**15)))  # in halves, so that no sum overflows
        image[is_dense] = (high % p << 15) + low
        L = image[:D] % p
        terms.append(image[D:] % p)
    return list(np.transpose(terms).tolist())


# --- From msolve, which is far quicker where all unknowns weigh the same. It serves where all solutions are simple.


def _from_msolve(equations: Sequence[Terms], form: Sequence[int], p: int, x: int) -> list[Any] | None:
    """The parameter and t are two more variables, each with an equation."""
    *z, parameter, t = (tuple(row) for row in np.eye(len(form) + 2, dtype=int))
    more = [[(1, parameter), (p - x, ())], [*zip(form, z, strict=True), (p - 1, t)]]
    return by_msolve([*filter(None, equations), *more], len(form) + 2, p)


def by_msolve(equations: Sequence[Terms], variables: int, p: int) -> list[Any] | None:
    """m, a denominator, and each variable's numerator with a whole divisor. None unless all solutions are simple.

    With p = 0 they are over the rationals. msolve may reorder the variables and add one. The last is then t, and its
    list has the others with a minus sign.
    """

    def term(c: int, exponents: Sequence[int]) -> str:
        return "*".join([f"{mpz(c):+}", *(f"z{k}^{e}" for k, e in enumerate(exponents) if e)])

    names = [f"z{k}" for k in range(variables)]
    system = ",\n".join("".join(term(*pair) for pair in f).removeprefix("+") for f in equations)
    try:
        text = msolve.run(msolve.locate() or "", ["-P", "2", "-t", "1"], f"{','.join(names)}\n{p}\n{system}\n")
        _, (_, _, D, order, _, (_, parts)) = json.loads(text.replace("'", '"').rstrip(":\n "), parse_int=_long_integer)
        (_, m), (_, bottom), others = parts
        tops = [[[-c for c in top], divisor[0] if divisor else 1] for (_, top), *divisor in others]
        tops.append([[0, *bottom], 1])
        return [m, bottom, [tops[order.index(name)] for name in names]] if len(m) == D + 1 else None
    except (TaskError, OSError, ValueError, TypeError, IndexError):
        return None


def _long_integer(digits: str) -> int:
    return int(mpz(digits))


def modulo(found: Sequence[Any], p: int, wanted: Sequence[int]) -> Parametrisation | None:
    """msolve's polynomials modulo p. None if the prime is unlucky."""

    def image(f: Sequence[Any], divisor: int = 1) -> nmod_poly:
        return nmod_poly(fmpz_poly(f), p) * pow(int(divisor), -1, p)

    try:
        m, bottom, tops = image(found[0], found[0][-1]), image(found[1]), {k: image(*found[2][k]) for k in wanted}
    except ValueError:
        return None
    return Parametrisation.of_fractions([(m, 1)], tops, bottom) if m.gcd(m.derivative()) == 1 else None


# --- The task that solves the system at some points modulo a prime, and applies a function to the solutions.

SolvedBy = Literal["singular", "f4", "msolve", "either"]
"""Singular alone; Singular with msolve's basis; msolve alone where it can; or that unless Singular ends at once."""

_AT_ONCE_SECONDS = 0.25


@dataclass(frozen=True)
class PointSolver:
    polynomials: Polynomials
    program: SolvedBy
    count: int = 0
    """The number of solutions at a general point, once it is known."""
    heaviest: int = 3
    """The greatest weight of an unknown in t. Light ones give a sparse matrix, but may not part the solutions."""

    def form(self, p: int) -> list[int]:
        """The coefficients of t."""
        source = random.Random(f"form {p}")
        return [source.randrange(1, p) * (weight <= self.heaviest) for weight in self.polynomials.weights]

    @property
    def bezout(self) -> int:
        """Bézout's bound on the number of solutions."""
        degrees = (max(sum(e[:-2]) for e in f.monoms() or [()]) for f in self.polynomials.equations)
        return prod(sorted(map(int, degrees), reverse=True)[: len(self.polynomials.weights)])

    def task(self, name: str, case: Case, points: Sequence[int], wanted: Sequence[int], call: Sequence[Any]) -> Task:
        """`call` is a function and its last arguments. Its first are the wanted unknowns' values, the case and x."""
        weights, p = self.polynomials.weights, case[0]
        equations = [reduced(f, case) for f in self.polynomials.equations]
        text = render(
            "sums/points",
            p=p,
            weights=weights,
            order=sorted(range(len(weights)), key=lambda k: -weights[k]),
            equations=equations,
            form=self.form(p),
            wanted=wanted,
            points=points,
            count=self.count,
            most=MAX_SOLUTIONS,
            most_counted=MOST_COUNTED,
        )
        arguments = (text, self.program, (equations, self.form(p)), case, points, wanted, *call)
        memory = 200 * MEGABYTE + 200 * self.count**2
        return Task(_solve, arguments, 0, memory, Script(f"{name}_mod{p}_{case[1]}", text))


def _solve(
    text: str,
    program: SolvedBy,
    system: tuple[Sequence[Terms], Sequence[int]],
    case: Case,
    points: Sequence[int],
    wanted: Sequence[int],
    function: Callable[..., Any],
    *arguments: Any,
) -> list[Any]:
    """The program that served, the seconds, and each point's `Shape` and value. `system` has the equations and t."""
    started, p, rows, values = time.monotonic(), case[0], None, []
    if program == "either":
        with contextlib.suppress(SingularError), SingularProcess(locate()) as process:
            rows = process.exchange(text, _AT_ONCE_SECONDS)
        program = "singular" if rows else "msolve"
    for k, x in enumerate(points):
        if program == "msolve" and (found := _from_msolve(*system, p, x)) and (solutions := modulo(found, p, wanted)):
            shape = Shape(0, solutions.count, solutions.count, solutions.count)
        else:
            program = "f4" if program == "f4" else "singular"
            rows = rows or (msolve.run_with_f4 if program == "f4" else run_script)(text)
            shape, solutions = _from_singular(rows, k, p, wanted)
        is_fit = solutions and shape.solutions <= MAX_SOLUTIONS
        values.append([list(shape), function(solutions, case, x, *arguments) if is_fit else None])
    return [program, time.monotonic() - started, values]
