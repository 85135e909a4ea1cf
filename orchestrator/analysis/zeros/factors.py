"""Splits z into squarefree factors, and carries them to a chart's variable w."""

from collections.abc import Sequence
from typing import Any

from flint import fmpq_poly, fmpz_poly, nmod_poly
from gmpy2 import mpq

from orchestrator.arithmetic.polynomials import from_flint
from orchestrator.arithmetic.rationals import Rational, to_fmpq
from orchestrator.models.interface.chart import Chart

_TEST_PRIME = 2**61 - 1
_SPECIAL_POINTS = (0, -1, mpq(-1, 2))
"""The x at which models have exact identities or symmetries, and so may vanish."""


def factors_in_w(z: Sequence[Rational], chart: Chart) -> list[list[Any]]:
    """Coprime squarefree factors of a z that is not zero, each as [whole coefficients, multiplicity].

    A linear factor stays in x, since its zero is exact and may be the point w = infinity. The others are in w.
    """
    f = fmpq_poly(list(map(to_fmpq, z))).numer()
    factors = [
        (part, multiplicity)
        for factor, multiplicity in _squarefree_factors(f)
        for part in _split_at({*_SPECIAL_POINTS, chart.offset}, factor)
    ]
    return [[from_flint(f if f.degree() == 1 else chart.pull_back(f)), count] for f, count in factors]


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
