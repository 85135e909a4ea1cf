"""A system at points modulo a prime: Singular gives the normal forms, and FLINT takes traces of their matrices."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from flint import fmpq_mpoly, nmod_mat, nmod_poly

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import MEGABYTE, Script, Task
from orchestrator.errors import CheckError
from orchestrator.singular.msolve import run_with_f4
from orchestrator.singular.process import run_script
from orchestrator.singular.templates import render
from orchestrator.sums.problem import Polynomials

MAX_SOLUTIONS = 3000

ModularTerms = list[tuple[int, tuple[int, ...]]]
"""A polynomial modulo a prime: each term's coefficient, and its exponents of the unknowns and then of the parameter."""
Companion: TypeAlias = nmod_mat | int
"""A function's companion matrix, or the number that it is on all solutions."""


def reduced(f: fmpq_mpoly, case: Case) -> ModularTerms:
    """The polynomial modulo p, for a case (p, i). It raises ValueError if p divides a denominator."""
    (p, i), terms = case, defaultdict[tuple[int, ...], int](int)
    for (*exponents, power), coefficient in f.terms():
        terms[tuple(map(int, exponents))] += residue(coefficient, p) * i ** int(power)
    return [(coefficient % p, exponents) for exponents, coefficient in terms.items() if coefficient % p]


@dataclass(frozen=True)
class Sampler:
    """Makes the tasks that apply a function to the companion matrices at each of some points."""

    polynomials: Polynomials
    functions: tuple[fmpq_mpoly, ...]
    count: int = 0
    """The number of solutions at a general point, once it is known."""
    with_f4: bool = False
    """Whether msolve finds the bases. Each point then needs a task of its own."""

    def task(
        self,
        name: str,
        case: Case,
        points: Sequence[int],
        seconds: float,
        function: Callable[..., Any],
        *arguments: Any,
    ) -> Task:
        weights, p = self.polynomials.weights, case[0]
        text = render(
            "sums/points",
            p=p,
            weights=weights,
            order=sorted(range(len(weights)), key=lambda k: -weights[k]),
            equations=[reduced(f, case) for f in self.polynomials.equations],
            functions=[reduced(f, case) for f in self.functions],
            points=list(points),
            count=self.count,
            most=MAX_SOLUTIONS,
        )
        memory, script = (
            200 * MEGABYTE + 200 * len(self.functions) * self.count**2,
            Script(f"{name}_mod{p}_{case[1]}", text),
        )
        return Task(sample, (text, self.with_f4, p, function, arguments), seconds, memory, script)


def sample(text: str, with_f4: bool, p: int, function: Callable[..., Any], arguments: Sequence[Any]) -> list[Any]:
    """The script's seconds, and for each point [dimension, number D of solutions, function(D, p, companions, ...)]."""
    started, points = time.monotonic(), list[tuple[int, int, list[Companion]]]()
    try:
        for tag, *words in (run_with_f4 if with_f4 else run_script)(text):
            if tag == "point":
                points.append((int(words[0]), int(words[1]), []))
            else:
                (_, D, companions), entries = points[-1], list(map(int, words[0].split(",")))
                companions.append(nmod_mat(D, D, entries, p) if len(entries) > 1 else entries[0] % p)
    except (ValueError, IndexError):
        raise CheckError("Singular's output for the sum lacks a value or is garbled") from None
    found = [
        [dimension, D, function(D, p, companions, *arguments) if companions else None]
        for dimension, D, companions in points
    ]
    return [time.monotonic() - started, found]


def power_traces(D: int, p: int, companions: Sequence[Companion], powers: Sequence[int]) -> list[int] | str:
    """tr(weight F^N) for the ascending N, by binary powers. Or else the name of a function that is infinite."""
    F, weight = _quotient(p, *companions[:2]), _quotient(p, *companions[2:])
    if F is None or weight is None:
        return "F" if F is None else "weight"
    F, product, reached, traces = as_matrix(F, D, p), as_matrix(weight, D, p), 0, []
    for N in powers:
        product, reached = product * F ** (N - reached), N
        traces.append(sum(int(product[k, k]) for k in range(D)) % p)
    return traces


def series_coefficients(D: int, p: int, companions: Sequence[Companion], with_numerator: bool) -> list[int] | str:
    """c_1 to c_D of chi = det(1 - t F), and then the D terms of chi times the sum of tr(weight F^N) t^N.

    Without the numerator, the weight is one number, which stands last.
    """
    traces, F = power_traces(D, p, companions, range(D if with_numerator else 1)), _quotient(p, *companions[:2])
    if isinstance(traces, str):
        return traces
    chi = as_matrix(F, D, p).charpoly().reverse()
    rest = chi * nmod_poly(traces, p) if with_numerator else nmod_poly(traces, p) * pow(D, -1, p)
    return [int(chi[k]) for k in range(1, D + 1)] + [int(rest[k]) for k in range(len(traces))]


def as_matrix(value: Any, D: int, p: int) -> nmod_mat:
    if isinstance(value, nmod_mat):
        return value
    matrix = nmod_mat(D, D, p)
    for k in range(D):
        matrix[k, k] = value
    return matrix


def _quotient(p: int, top: Companion, bottom: Companion) -> Companion | None:
    """None if the denominator vanishes on a solution."""
    try:
        return top * (pow(bottom, -1, p) if isinstance(bottom, int) else bottom.inv())
    except (ValueError, ZeroDivisionError):
        return None
