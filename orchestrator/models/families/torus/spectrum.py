"""The eigenvalues of commuting transfer matrices, to the precision in force. Nothing here is proved."""

from collections.abc import Iterator, Sequence

import numpy as np
from flint import acb, acb_mat, fmpq

from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.operators import applied_in_gauge


def joint_eigenvalues(circuit: Circuit, points: Sequence[acb]) -> Iterator[list[acb]]:
    """For each common eigenvector, its eigenvalue at each x. Each momentum is a small matrix of its own."""
    orbits, sizes, order = circuit.orbits, circuit.orbit_sizes, len(circuit.orbits)
    starts = np.where(np.equal.outer(np.arange(circuit.dimension), orbits[0]), acb(1), acb(0))
    images = [applied_in_gauge(circuit, x, starts * sizes.astype(object) / order) for x in points]
    for k in range(order):
        fits, phases = k * sizes % order == 0, [acb(fmpq(2 * k * j, order)).exp_pi_i() for j in range(order)]
        if fits.any():
            waves = (
                sum(image[np.ix_(rows[fits], fits)] * c for rows, c in zip(orbits, phases, strict=True))
                for image in images
            )
            blocks = [acb_mat(np.asarray(wave).tolist()).mid() for wave in waves]
            _, vectors = blocks[0].eig(right=True, algorithm="approx")
            diagonal = [vectors.solve(block * vectors, nonstop=True, algorithm="approx") for block in blocks]
            yield from ([matrix[j, j] for matrix in diagonal] for j in range(vectors.nrows()))
