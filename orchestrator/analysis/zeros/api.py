"""Finds the zeros of Z, starting from those of ever shorter cylinders."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from flint import fmpz_poly, nmod_poly
from gmpy2 import mpq, mpz

from orchestrator.analysis.chart import CHARTS, Chart
from orchestrator.analysis.zeros import isolation
from orchestrator.analysis.zeros.approximation import Points, doubled
from orchestrator.analysis.zeros.result import (
    DecimalDisc,
    Zero,
    Zeros,
    are_disjoint,
    decimal_discs,
    narrow_channel,
    rational_disc,
)
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.base.tasks import MEGABYTE, Runner, Task
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, InputError
from orchestrator.farm import running
from orchestrator.farm.planning import make_plan
from orchestrator.farm.requests import Request
from orchestrator.models.cylinder import size_of
from orchestrator.models.partition_function import PartitionFunction
from orchestrator.text.decimals import to_decimal
from orchestrator.text.inputs import whole_number

MAX_DIGITS = 10_000

_SMALL_DEGREE = 48
_SPARE_PLACES = 6
_TEST_PRIME = 2**61 - 1


def zeros(
    M: int,
    N: int,
    *,
    digits: int = 10,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **options: Unpack[Options],
) -> Zeros:
    """All zeros of Z(u, M, N), each proven to lie in a disc of radius below 10^-digits max(1, |u|).

    `method`, `channel` and `recipe` say how Z itself is computed.
    """
    request, digits = Request.of(M, N, method, channel, recipe), whole_number(digits, "digits")
    if digits > MAX_DIGITS:
        raise InputError(f"digits is limited to {MAX_DIGITS:,}")
    with Workspace(options) as workspace:
        return find_zeros(workspace, request, digits)


def find_zeros(workspace: Workspace, request: Request, digits: int) -> Zeros:
    M, N, degree = request.M, request.N, 2 * request.M * request.N
    name, label = f"M{M}_N{N}_digits{digits}", f"zeros of {request}"
    for error in make_plan([request], workspace.settings, workspace.store).refused.values():
        raise error
    seconds = 1.3 * (isolation.estimate(degree, digits) + _chart_seconds(degree))
    workspace.settings.require_within_limits(f"finding the {label}", seconds, 300 * MEGABYTE + 2 * degree**2)

    def stored() -> Any:
        record = workspace.store.read(f"zeros/{name}")
        return record and record.value()

    # The zeros do not depend on the route, but one that is asked for by name is still taken.
    found = stored() if request == Request(M, N) else None
    if not found:
        polynomials = list(running.obtain(workspace, [*_shorter(M, N), request], quickest=True))
        with workspace.job(f"zeros_{name}", label, seconds) as job:
            found = stored() or _certify(job, polynomials, digits)
            job.save(f"zeros/{name}", {"label": label, "M": M, "N": N, "checks": ["proven discs"]}, found)
    places, rows = found
    discs = (Zero(to_decimal(re, places), to_decimal(im, places), to_decimal(r, places), m) for re, im, r, m in rows)
    return Zeros(M, N, digits, tuple(discs))


def _shorter(M: int, N: int) -> list[Request]:
    """The cylinders of half the length, a quarter, and so on, from the shortest up."""
    channel = narrow_channel(M, N)
    width, length = size_of(channel, M, N)
    requests: list[Request] = []
    while 2 * width * length > _SMALL_DEGREE and length > 3 and N > 1:
        length //= 2
        requests.insert(0, Request(*size_of(channel, width, length)))
    return requests


def _chart_seconds(degree: int) -> float:
    return 0.01 + 1e-7 * degree**2


def _factors_in_w(z: Sequence[mpz], chart: Chart) -> list[list[Any]]:
    """The squarefree factors of z, each as [coefficients in w, multiplicity]."""
    f = to_flint(z)
    reduced = nmod_poly(f, _TEST_PRIME)
    squarefree = reduced.degree() == f.degree() and reduced.gcd(reduced.derivative()) == 1
    factors = [(f, 1)] if squarefree else f.factor_squarefree()[1]
    return [[from_flint(chart.pull_back(factor)), int(multiplicity)] for factor, multiplicity in factors]


def _flint_zeros(coefficients: Sequence[mpz]) -> Points:
    return np.array([complex(zero) for zero, _ in fmpz_poly.complex_roots(to_flint(coefficients))])


def _certify(runner: Runner, polynomials: Sequence[PartitionFunction], digits: int) -> list[Any]:
    """[decimal places, rows of (Re u, Im u, radius, multiplicity)] for the last polynomial."""
    Z = polynomials[-1]
    chart, previous = CHARTS[narrow_channel(Z.M, Z.N)], None
    memory = 300 * MEGABYTE + 2 * Z.degree**2
    tasks = (Task(_factors_in_w, (P.z, chart), _chart_seconds(P.degree), memory) for P in reversed(polynomials))
    factors, *shorter = runner.map(tasks)

    def solver(f: list[mpz]) -> isolation.Solver:
        if previous is not None and len(f) > _SMALL_DEGREE:
            return isolation.Solver(runner, f, doubled(previous, len(f) - 1))
        return isolation.Solver(runner, f, next(runner.map([Task(_flint_zeros, (f,), 0.01)])))

    for own in reversed(shorter):
        previous = solver(max((f for f, _ in own), key=len)).approximate()
    solvers = [solver(f) if len(f) > 2 else None for f, _ in factors]
    # Discs that overlap hide zeros closer than the digits asked for, so more are taken.
    for wanted in (digits, *(digits + 10 * 2**k for k in range(8))):
        places = wanted + _SPARE_PLACES
        rows = [
            (*disc, multiplicity)
            for (f, multiplicity), own in zip(factors, solvers, strict=True)
            for disc in (
                _discs(own, chart, wanted, places) if own else [rational_disc(chart.x(mpq(-f[0], f[1])), places)]
            )
        ]
        # Each disc holds a zero of its factor, and there are as many discs as distinct zeros.
        if are_disjoint([row[:3] for row in rows]) and sum(row[3] for row in rows) == Z.degree:
            return [places, sorted(rows)]
    raise CheckError(f"the zeros of Z(u, {Z.M}, {Z.N}) could not be separated, so none is given")


def _discs(solver: isolation.Solver, chart: Chart, digits: int, places: int) -> list[DecimalDisc]:
    for found in solver.enclosures(wanted_bits=digits * 10 // 3):
        if discs := decimal_discs(found, chart, digits, places):
            return discs
    raise CheckError("the zeros could not be certified, so none is given")
