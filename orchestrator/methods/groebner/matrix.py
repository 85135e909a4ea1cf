"""Multiplication by F in the closed channel's quotient ring, as a matrix of polynomials in y = x + 1."""

from dataclasses import dataclass

from gmpy2 import lcm, mpz

from orchestrator.base.tasks import Runner, Script
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import costs
from orchestrator.methods.groebner.scripts import require_dimension
from orchestrator.models.interface.sector import Sector
from orchestrator.singular.scripts import Printed, rational, script_task, tagged
from orchestrator.singular.templates import render


@dataclass(frozen=True)
class QuotientMatrix:
    """z(x) (y+1)^N is the first entry of (matrix / denominator)^(2M) start / denominator."""

    matrix: list[list[mpz]]
    """The D^2 entries, row after row."""
    start: list[list[mpz]]
    denominator: mpz


def quotient_matrix(runner: Runner, sector: Sector) -> QuotientMatrix:
    """The matrix from Singular, for a sector whose curve has `equations`."""
    equations, D = sector.curve.equations, sector.dimension
    assert equations
    script, cost = Script(f"{sector.name}_matrix", render(equations.template, **equations.values)), costs.matrix_cost(D)
    (rows,) = runner.map([script_task(script, cost.seconds, cost.memory)])
    try:
        require_dimension(int(tagged(rows, "dimension")[0][0]), D, f"{sector.name} with u free")
        entries = _entries(tagged(rows, "matrix"), D, D) + _entries(tagged(rows, "start"), D, 1)
    except (IndexError, KeyError, ValueError):
        raise CheckError(f"Singular's output for {script.name} lacks a value or is garbled") from None
    denominator = lcm(*{c.denominator for entry in entries for c in entry})
    scaled = [[mpz(c * denominator) for c in entry] for entry in entries]
    return QuotientMatrix(scaled[: D * D], scaled[D * D :], denominator)


def _entries(rows: Printed, height: int, width: int) -> list[list[mpz]]:
    words = {(int(row) - 1, int(column) - 1): word for column, row, word in rows}
    return [[rational(c) for c in words[i, j].split(",")] for i in range(height) for j in range(width)]
