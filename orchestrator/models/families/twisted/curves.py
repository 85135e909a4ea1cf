"""Where the twisted torus's condensation curves are traced. Its T(x) commute, but they are not normal."""

from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from orchestrator.models.families.torus.curves import TorusLocus
from orchestrator.models.interface.locus import Plane

_WEAKEST, _STRONGEST = mpq(11, 10), 100
"""A twist nearer to 1 leaves the branches of the torus's bundles too close together for doubles."""


@dataclass(frozen=True)
class TwistedLocus(TorusLocus):
    @property
    def strength(self) -> float:
        return float(max(abs(self.channel.model.twist), 1 / abs(self.channel.model.twist)))

    @property
    def plane(self) -> Plane:
        """The twist parts the moduli near w = 0 and infinity, so that no bundle is left."""
        plane = super().plane
        return (
            plane if self.strength == 1 else replace(plane, bundle=None, depth=plane.depth + 2 * np.log(self.strength))
        )

    def diagonals(self, blocks: NDArray[np.complex128], mixture: NDArray[np.complex128]) -> NDArray[np.complex128]:
        vectors = np.linalg.eig(mixture)[1]
        return np.asarray(np.linalg.solve(vectors, blocks @ vectors).diagonal(axis1=1, axis2=2))

    @property
    def max_width(self) -> int:
        return 10

    @property
    def obstacle(self) -> str | None:
        twist = abs(self.channel.model.twist)
        if twist != 1 and not _WEAKEST <= max(twist, 1 / twist) <= _STRONGEST:
            return (
                f"curves are traced in doubles, for a twist whose modulus or its inverse is {_WEAKEST} to {_STRONGEST}"
            )
        return super().obstacle
