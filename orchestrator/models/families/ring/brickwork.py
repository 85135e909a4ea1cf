"""The ring's one sector: all states with as many ones as S. Its A is one step, U2 U1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import comb, log2

import numpy as np
from flint import fmpz_mod_poly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.primes import small_primes
from orchestrator.arithmetic.rationals import residue, root_above
from orchestrator.models.families.ring.circuit import step_circuit, symmetries
from orchestrator.models.families.ring.parameters import RingParameters
from orchestrator.models.families.torus import weights
from orchestrator.models.interface.minors import KnownFactors
from orchestrator.models.interface.parameters import file_name
from orchestrator.models.interface.sector import CurveShape, Growth, LatticeSide, Sector

MAX_ORDER, MAX_SEARCHED_STATES = 300, 4000
"""The shortest recurrence is sought up to this order, among so many states. A longer one would not pay."""
_SEARCH_POINT, _SPARE_TERMS = 123_456_789, 8


@dataclass(frozen=True)
class BrickworkSector(Sector):
    model: RingParameters

    steps, has_ends = 1, True

    @property
    def name(self) -> str:
        return f"ring_N{self.width}_{file_name(self.model.changed_options)}"

    @property
    def dimension(self) -> int:
        return comb(2 * self.width, self.K)

    @property
    def multiplicity(self) -> int:
        return 1

    @property
    def degree(self) -> int:
        return 2 * self.width

    @property
    def divisor(self) -> Factored:
        return ONE

    @property
    def norm(self) -> Bound:
        return step_bound(self.model.delta, self.width, 1)

    def bound(self, length: int) -> Bound:
        return step_bound(self.model.delta, self.width, length)

    @cached_property
    def lattice(self) -> LatticeSide:
        """Blocks that a symmetry maps onto themselves are kept whole, which adds about a third to the states."""
        spins = self.model.spins(self.width)
        states = min(self.dimension, 4 * self.dimension // (3 * len(symmetries(spins))) + 1)
        return LatticeSide(
            circuit=partial(step_circuit, spins, self.model.delta),
            identity=Factored.linear(1, 1) ** self.degree,
            states=states,
            layer_work=(self.degree + 4) * states,
            difference=None,
            symmetries=None,
        )

    @property
    def bethe(self) -> str:
        return "no formula is known for the overlap of a Bethe vector with the ring's state"

    @property
    def curve_obstacle(self) -> str | None:
        if self.lattice.states <= MAX_SEARCHED_STATES and _order(self.model.spins(self.width), self.model.delta):
            return None
        return f"the ring's recurrence is sought up to the order {MAX_ORDER}, among {MAX_SEARCHED_STATES:,} states"

    @cached_property
    def curve(self) -> CurveShape:
        """Where no shorter recurrence is found, the order is the dimension."""
        order = self.dimension if self.curve_obstacle else _order(self.model.spins(self.width), self.model.delta)
        return CurveShape(
            order=order,
            rank=None,
            known_factors=KnownFactors(),
            cofactor_bits=lambda k: order + self.bound(k + 1).bits,
            centre=0,
            inversion=None,
            most_repeats=1,
            equations=None,
            growth=self._growth,
        )

    @property
    def _growth(self) -> Growth:
        """a (a - nb) over a gate is the gate with a - nb for a and -b for b. The norm is a sum of moduli."""
        N, n = self.width, 2 * self.model.delta
        top, bottom = map(int, n.as_integer_ratio())
        c = root_above(1 + 2 * abs(weights.coupling(self.model.delta)))
        iota = (Factored.linear(1, 1) * Factored.linear(bottom, bottom - top)) ** (2 * N)
        gate_bits, gauge_bits = (log2(int(bottom * norm) + 1) for norm in (1 + max(abs(1 - n), c), c))
        return Growth(0, iota, 2 * N * gate_bits, 2 * gauge_bits, end_degree=2, is_always_proved=True)


def step_bound(delta: mpq, N: int, M: int) -> Bound:
    """A bound on the return amplitude after M steps. Its c's come in pairs."""
    return Bound(
        weights.vertex_norm(delta) ** (2 * M * N), Factored.linear(weights.coupling(delta).denominator) ** (M * N)
    )


@lru_cache(maxsize=64)
def _order(spins: str, delta: mpq) -> int:
    """The order of the shortest recurrence at one point modulo one prime, or 0 past the limit. It is proved later."""
    circuit, (p,) = step_circuit(spins, delta), small_primes(30, 1, int(delta.denominator))
    assert circuit.ends
    state, terms = np.zeros(circuit.dimension + circuit.scratch, np.int64), list[int]()
    state[circuit.ends.starts[0]] = 1
    while len(terms) < 2 * MAX_ORDER + 2 * _SPARE_TERMS:
        for _ in range(_SPARE_TERMS + len(terms) // 8):
            terms.append(int(state[circuit.ends.starts[0]]))
            for gate in circuit.layers[0]:
                state = gate.applied(state, lambda weight: residue(weight(_SEARCH_POINT), p)) % p
        if 2 * (order := int(fmpz_mod_poly_ctx(p).minpoly(terms).degree())) + _SPARE_TERMS <= len(terms):
            return order if order <= MAX_ORDER else 0
    return 0
