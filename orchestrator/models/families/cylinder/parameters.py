"""The cylinder's options, and what follows from its loop weight in both channels."""

from dataclasses import dataclass
from typing import Any, Self

from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import root_above
from orchestrator.models.families.cylinder import FAMILY
from orchestrator.models.families.cylinder.definition import CylinderDefinition
from orchestrator.models.interface.parameters import Parameters, file_name

# --- The cylinder's options: a loop weighs n = 2 Delta, or W if it winds round.


@dataclass(frozen=True)
class CylinderParameters(Parameters):
    delta: mpq
    winding: mpq

    family, defined_by = FAMILY, CylinderDefinition

    @classmethod
    def of(cls, **values: Any) -> Self:
        """The winding weight is in the multiplicities alone, so one sector takes the default."""
        return cls(**values | ({} if values["magnons"] is None else {"winding": 2 * values["delta"]}))

    @property
    def loop_weight(self) -> mpq:
        return 2 * self.delta

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator * self.winding.denominator)

    def bound(self, M: int, N: int) -> Bound:
        """The sectors' dimensions times the moduli of their multiplicities add up to max(2, |W|)^(2M+1) at most."""
        sites, norm = 2 * M + 1, gate_norm(self.loop_weight)
        states = Factored.linear(max(2, abs(self.winding))) ** sites
        denominator = Factored.linear(self.winding.denominator) ** sites
        return Bound(states * norm ** (2 * M * N), denominator, int(self.loop_weight.denominator))


# --- What both channels know of the Temperley-Lieb generator E at loop weight n = q + 1/q = 2 Delta.
# In the spin basis E is [[q, -1], [-1, 1/q]] on the two antiparallel states of its bond, and zero on the
# others. Link patterns span a part of that space, so norms taken there bound their eigenvalues and traces.


def gate_norm(n: mpq) -> Factored:
    """A majorant of the norm of 1 + x (1 - E).

    For |n| >= 2, E is Hermitian. Otherwise 1 - E is [[1, r], [0, 1-n]] in an orthonormal basis, with
    r^2 = 4 - n^2, and its Frobenius norm is taken.
    """
    return Factored.linear(1, max(1, abs(1 - n)) if abs(n) >= 2 else root_above(6 - 2 * n))


def q_numbers(n: mpq, count: int) -> list[mpq]:
    """[1], [2], ..., [count], where [m] = (q^m - q^-m) / (q - 1/q)."""
    numbers = [mpq(0), mpq(1)]
    while len(numbers) <= count:
        numbers.append(n * numbers[-1] - numbers[-2])
    return numbers[1:]


ROOTS_OF_UNITY = (0, 1, -1, -2)
"""The only rational n at which q is a root of unity other than 1. Some sectors' equations hold there even so."""


def degeneracy(n: mpq) -> str:
    """Why the Bethe equations fail at such an n."""
    return f"at delta = {n / 2}, q is a root of unity and Bethe roots go to infinity"


def suffix(n: mpq) -> str:
    """The end of a sector's name at this loop weight."""
    return "" if n == 2 else "_" + file_name({"delta": n / 2})
