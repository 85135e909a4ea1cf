"""Where the condensation curves of the cylinder with boundary fields are traced.

For imaginary x an end site's two weights are conjugate. So on the real axis of u the transfer matrix is
still unitary up to a factor.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from orchestrator.models.interface.locus import Dominant, Locus, Plane, magnons_of, sector_label
from orchestrator.models.interface.operators import Operator, applied, interpolated

_STRONGEST_FIELD = 100
"""A field h gives the curves features at |u| = 1/h, which the search must be able to resolve."""


@dataclass(frozen=True)
class FieldLocus(Locus):
    @property
    def plane(self) -> Plane:
        """At u = infinity the transfer matrix permutes the spins, with signs."""
        return Plane(self.channel.chart, line=True, unitary=True, hubs=(1j * math.pi,))

    def operators(self) -> list[Operator]:
        degree, found = self.channel.degree(self.width, 1), []
        for sector in self.channel.sectors(self.width):
            matrix = partial(applied, sector.lattice.circuit(), columns=np.eye(sector.dimension))
            terms = interpolated(matrix, self.channel.chart, degree)
            found.append(Operator(sector_label(sector.K), terms.real.astype(complex)))
        return found

    @property
    def seconds(self) -> float:
        return 1 + 0.008 * math.comb(2 * self.width + 1, self.width) ** 2

    @property
    def max_width(self) -> int:
        return 4

    @property
    def obstacle(self) -> str | None:
        if max(map(abs, self.channel.model.boundary)) > _STRONGEST_FIELD:
            return f"curves are traced in doubles, for fields of at most {_STRONGEST_FIELD}"
        return None

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        return "between two sectors" if magnons_of(left) != magnons_of(right) else None
