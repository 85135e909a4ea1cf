"""The torus's options, and its vertex weights."""

from dataclasses import dataclass
from typing import ClassVar

from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import root_above, to_fmpq
from orchestrator.models.families.torus import FAMILY
from orchestrator.models.families.torus.definition import TorusDefinition
from orchestrator.models.interface.circuit import X
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.parameters import Parameters

# --- The torus's one option, the anisotropy.


@dataclass(frozen=True)
class TorusParameters(Parameters):
    delta: mpq

    family = FAMILY
    defined_by: ClassVar[type[Definition]] = TorusDefinition

    @property
    def bad_primes(self) -> int:
        return int(self.delta.denominator)


# --- The vertex weights a = 1 + x, b = x and c^2 = a^2 + b^2 - 2 Delta a b.


def coupling(delta: mpq) -> mpq:
    """c^2 = 1 + coupling x (1+x)"""
    return 2 - 2 * delta


def c_squared(delta: mpq) -> fmpq_poly:
    return 1 + to_fmpq(coupling(delta)) * X * (1 + X)


def vertex_norm(delta: mpq) -> Factored:
    """A majorant of a vertex's norm, which is the largest of |a| and |b +- c|.

    If g^2 >= |coupling|, then (max(1, g/2) + g|x|)^2 >= |c^2|, term by term.
    """
    g = root_above(abs(coupling(delta)))
    return Factored.linear(max(1, g / 2), 1 + g)


def trace_bound(delta: mpq, M: int, N: int, states: Factored) -> Bound:
    """A bound on the trace of T^N over this many states.

    A row is the trace of M vertices over a space of two states. Its c-vertices come in pairs.
    """
    row = Factored.linear(2) * vertex_norm(delta) ** M
    return Bound(states * row**N, Factored.linear(coupling(delta).denominator) ** (M // 2 * N))
