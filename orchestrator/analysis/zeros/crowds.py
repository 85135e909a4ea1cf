"""Parts zeros that lie closer together than doubles can tell, where a Weierstrass step would gain under a bit."""

from collections.abc import Iterator, Sequence

import numpy as np
from gmpy2 import mpz

from orchestrator.analysis.zeros.corrections import Correction
from orchestrator.analysis.zeros.values import Node

_REACH_BITS = 10
"""A node's crowd lies within 2 to this power times its correction."""
_DOUBLE_BITS = 60
_TURN = np.exp(1e-9j)
"""It lets a conjugate pair of nodes part onto two real zeros, and the reverse."""


def crowds(nodes: Sequence[Node], found: Sequence[Correction], unit: mpz) -> Iterator[list[int]]:
    """The indices of each crowd, starting with that of its largest correction. Nodes are in the corrections' units."""
    left = set(range(len(nodes)))
    for i in sorted((i for i, W in enumerate(found) if 4 * W.size * W.S >= unit), key=lambda i: -found[i].size):
        if i in left:
            (real, imag), reach = nodes[i], found[i].size << _REACH_BITS
            near = [j for j in left - {i} if abs(nodes[j][0] - real) < reach and abs(nodes[j][1] - imag) < reach]
            left -= {i, *near}
            yield [i, *near]


def parted(nodes: Sequence[Node], found: Sequence[Correction]) -> list[Node]:
    """Better nodes for one crowd: the roots of its own secular equation, in doubles, round its first node."""
    (real, imag), cut = nodes[0], max(0, found[0].size.bit_length() - _DOUBLE_BITS)
    offsets = [complex(re - real >> cut, im - imag >> cut) for re, im in nodes]
    weights = np.array([complex(W.real >> cut, W.imag >> cut) for W in found])
    roots = np.linalg.eigvals(np.diag(offsets) - _TURN * weights[:, None])
    return [(real + (mpz(round(z.real)) << cut), imag + (mpz(round(z.imag)) << cut)) for z in roots.tolist()]
