"""The polylines that stand for a plane's bundles, between the points where other branches join them."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from orchestrator.models.interface.locus import Bundle

_FARTHEST = 1e4
_SPACING = 0.01
"""The points' spacing in asinh of the position."""
_SAME_JUNCTION = 1e-4


def polylines(bundle: Bundle, junctions: Iterable[complex]) -> Iterator[NDArray[np.complex128]]:
    """The bundle's polylines in zeta. Those that reach w = 0 or infinity stop just short of it."""
    junctions = list(junctions)
    for side in (-1, 1):
        joints = [abs(bundle.position(zeta)) for zeta in junctions if zeta.real * side > 0]
        cuts = np.arcsinh(sorted([bundle.start, *joints, _FARTHEST]))
        for start, stop in pairwise(cuts):
            if stop - start > _SAME_JUNCTION:
                positions = np.sinh(np.linspace(start, stop, 3 + int((stop - start) / _SPACING)))
                zetas = np.array([bundle.zeta(position, side) for position in positions])
                yield from (zetas, zetas.conj())
