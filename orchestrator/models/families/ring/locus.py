"""Where the ring's condensation curves are traced. In another gauge its gates are the open cylinder's."""

from dataclasses import dataclass
from math import comb

import numpy as np

from orchestrator.models.families.ring.model import layout
from orchestrator.models.interface.locus import Locus, Plane
from orchestrator.models.interface.operators import Boundary, Operator, applied, interpolated
from orchestrator.models.weights import delta_obstacle, gate_plane

_GENERAL_POINT, _SAME = 0.7 + 0.9j, 1e-9
"""At this w, eigenvalues that agree so well are taken to agree everywhere."""


@dataclass(frozen=True)
class RingLocus(Locus):
    max_width = 6

    @property
    def plane(self) -> Plane:
        return gate_plane(self.model.delta)

    def operators(self) -> list[Operator]:
        """A time step on the states that have all the symmetries of S, of which only those that overlap S count."""
        (sector,) = self.channel.sectors(self.width)
        _, least, (stored, _) = layout(self.model.spins(self.width))
        circuit, (orbits, sizes) = sector.lattice.circuit(), np.unique(least, return_counts=True)
        assert circuit.ends
        members = least[stored][:, None] == orbits
        basis, projection = members / np.sqrt(sizes), (members * np.sqrt(sizes) / members.sum(axis=0)).T
        terms = interpolated(lambda x: projection @ applied(circuit, x, basis), self.plane.chart, 2 * self.width + 1)
        # If each distinct eigenvalue is in the recurrence, no overlap is tested. Near a = 0 true ones are tiny too.
        values = np.linalg.eigvals(Operator("ring", terms).at(_GENERAL_POINT)[0])
        repeats = np.tril(np.abs(values[:, None] / values - 1) < _SAME, -1).any(axis=1)
        if sector.spectral.order == len(values) - repeats.sum():
            return [Operator("ring", terms)]
        return [Operator("ring", terms, boundary=Boundary(basis[circuit.ends.starts[0]][None], np.ones(1)))]

    @property
    def seconds(self) -> float:
        return 2 + 0.0004 * comb(2 * self.width, self.width) ** 2

    @property
    def obstacle(self) -> str | None:
        if len(set(self.model.spins(self.width))) == 1:
            return "a state of equal spins is an eigenvector, so there are no curves"
        return delta_obstacle(self.model.delta)
