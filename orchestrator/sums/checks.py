"""Tests the sums at a fresh random point modulo a fresh random prime, by a second route.

The first route eliminates unknowns, takes the normal form of F in Singular, and interpolates. This one keeps every
unknown, takes only their companion matrices from Singular, and forms F and its powers from those in FLINT.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from orchestrator.arithmetic.exact_point import imaginary_unit
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.tasks import Runner
from orchestrator.errors import CheckError
from orchestrator.methods.groebner.scripts import PRIME_BITS
from orchestrator.sums.problem import Polynomials
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.sums.sampling import Companion, ModularTerms, Sampler, as_matrix, power_traces, reduced

_TRIES = 3
"""A point may be special, though that is as unlikely as a wrong sum that passes."""


def check(runner: Runner, whole: Polynomials, first: Sampler, sums: Mapping[int, RationalFunction], name: str) -> str:
    """Raise unless each sum, and the number of solutions, is right there. Returns the check in words."""
    sampler = replace(first, polynomials=whole, functions=whole.unknowns)
    for x, p in (random_point(PRIME_BITS, order=4) for _ in range(_TRIES)):
        case = (p, imaginary_unit(p))
        try:
            functions, ours = [reduced(f, case) for f in whole.functions], [f.modulo(case) for f in sums.values()]
            task = sampler.task(f"{name}_check", case, [x], 0, _traces, x, functions, tuple(sums))
        except ValueError:  # p divides a denominator
            continue
        ((_, ((_, count, traces),)),) = runner.map([replace(task, checkpoint=False)])
        traces = traces if count else [0] * len(sums)
        if count == first.count and isinstance(traces, list) and all(bottom(x) for _, bottom in ours):
            where = f"at {x} modulo {p}" if whole.has_parameter else f"modulo {p}"
            for N, (top, bottom), trace in zip(sums, ours, traces, strict=True):
                if top(x) != bottom(x) * trace:
                    raise CheckError(f"the sum for N = {N} disagrees with the unknowns' companion matrices {where}")
            return f"a random test by the unknowns' companion matrices in FLINT, {where}"
    raise CheckError(f"the second route does not find {first.count:,} solutions on which F and the weight are finite")


def _traces(
    D: int, p: int, unknowns: Sequence[Companion], x: int, functions: Sequence[ModularTerms], powers: Sequence[int]
) -> Any:
    matrices, one = [as_matrix(z, D, p) for z in unknowns], as_matrix(1, D, p)

    @cache
    def monomial(exponents: tuple[int, ...]) -> Any:
        k = next((k for k, exponent in enumerate(exponents) if exponent), None)
        return one if k is None else matrices[k] ** exponents[k] * monomial((*[0] * (k + 1), *exponents[k + 1 :]))

    terms = (
        [monomial(tuple(exponents[:-1])) * (c * pow(x, exponents[-1], p) % p) for c, exponents in f] for f in functions
    )
    return power_traces(D, p, [sum(f, one * 0) for f in terms], powers)
