"""Where the ring's condensation curves are traced. In another gauge its gates are the open cylinder's."""

from dataclasses import dataclass
from itertools import product
from math import comb
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.bases.spins import is_down, spin_states
from orchestrator.models.families.cylinder.curves import GateLocus
from orchestrator.models.families.cylinder.operators import orbit_basis
from orchestrator.models.interface.operators import Boundary, Operator, applied, interpolated


@dataclass(frozen=True)
class RingLocus(GateLocus):
    def operators(self) -> list[Operator]:
        """The step on the states that have all the symmetries of S, of which only those that overlap S count."""
        (sector,), sites, delta = self.channel.sectors(self.width), 2 * self.width, float(self.model.delta)
        circuit, states = sector.lattice.circuit(), spin_states(sites, sector.K)
        assert circuit.ends
        start, digits = circuit.ends.starts[0], np.array([is_down(states, site) for site in range(sites)])
        basis = orbit_basis(_symmetries(digits, states, start)).toarray()
        # The circuit's gauge breaks the symmetries. It is undone up to one power of c, so that no root is taken.
        staggered = (-1) ** np.arange(sites) @ digits
        powers = ((staggered - staggered[start]) // 2 // 2)[:, None]

        def step(x: complex) -> NDArray[Any]:
            gauge = (1 + (2 - 2 * delta) * x * (1 + x)) ** powers
            return np.asarray(basis.T @ (gauge * applied(circuit, x, basis / gauge)))

        terms = interpolated(step, self.plane.chart, sites + 1)
        is_whole = sector.curve.order == basis.shape[1]
        return [Operator("ring", terms, boundary=None if is_whole else Boundary(basis[start][None], np.ones(1)))]

    @property
    def seconds(self) -> float:
        return 2 + 0.0004 * comb(2 * self.width, self.width) ** 2

    @property
    def max_width(self) -> int:
        return 6

    @property
    def obstacle(self) -> str | None:
        if len(set(self.channel.model.spins(self.width))) == 1:
            return "a state of equal spins is an eigenvector, so there are no curves"
        return super().obstacle


def _symmetries(digits: NDArray[np.bool_], states: NDArray[np.int64], start: int) -> list[NDArray[np.intp]]:
    """The permutations of the states that fix S and each layer: even shifts, reflections in a bond, and the flip."""
    sites, found = np.arange(len(digits)), []
    for shift, reflects, flips in product(sites[::2], (False, True), (False, True)):
        images = (1 << (shift + (1 - sites if reflects else sites)) % len(sites)) @ (digits ^ flips)
        if images[start] == states[start]:
            found.append(np.searchsorted(states, images))
    return found
