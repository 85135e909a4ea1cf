"""The ring in the spin basis: 2N spins, and 2M layers of gates on alternate bonds, between two copies of a state."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, fmpq, nmod

from orchestrator.models.interface.definition import DOWN, UP, Definition, Number, Vertex, root_of_loop_weight

_ARRAY_BITS = 31
"""Two products of residues of this length add up within a machine integer."""


@dataclass(frozen=True, kw_only=True)
class RingDefinition(Definition):
    state: str
    geometry: str = "ring"
    delta: str = "1"
    angles: tuple[acb, acb] | None = None
    """If given, each gate is fSim(theta, phi)."""

    reaches_every_size = True

    @property
    def loop_weights(self) -> tuple[fmpq]:
        return (2 * fmpq(self.delta),)

    def vertex_count(self, M: int, N: int) -> int:
        return 2 * M * N

    def shape(self, M: int, N: int) -> tuple[int, int]:
        return 2 * N, 2 * M

    def cuts(self, M: int, N: int) -> tuple[int, int]:
        return 4 * M, 2 * N

    def vertices(self, M: int, N: int, u: Number, i: Number) -> list[Vertex]:
        gate, spins = self._gate(u, i), self._spins(N)
        ends = [Vertex((j, row), ((j, row),), {(spin,): 1}) for j, spin in enumerate(spins) for row in (0, 2 * M)]
        return ends + [
            Vertex((j, row), ((j, row), (k, row), (j, row + 1), (k, row + 1)), gate) for row, j, k in _bonds(M, N)
        ]

    def value(self, M: int, N: int, u: Number, i: Number) -> Number:
        """Modulo a short prime, all 2^2N amplitudes of a long circuit go through it in one array."""
        if not isinstance(u, nmod) or (p := u.modulus()) >> _ARRAY_BITS or 4 * M <= N:
            return super().value(M, N, u, i)
        gate, amplitudes = self._gate(u, i), np.zeros((2,) * 2 * N, np.int64)
        amplitudes[self._spins(N)] = 1
        for _, j, k in _bonds(M, N):
            before, amplitudes = np.moveaxis(amplitudes, (j, k), (0, 1)), np.zeros_like(amplitudes)
            after = np.moveaxis(amplitudes, (j, k), (0, 1))
            for spins, weight in gate.items():
                after[spins[2:]] += int(weight) * before[spins[:2]]
            amplitudes %= p
        return nmod(int(amplitudes[self._spins(N)]), p)

    def _spins(self, N: int) -> tuple[int, ...]:
        if self.state in ("neel", "wall"):
            return (DOWN, UP) * N if self.state == "neel" else (DOWN,) * N + (UP,) * N
        return tuple(map(int, self.state))

    def _gate(self, u: Number, i: Number) -> dict[tuple[int, ...], Any]:
        """By the spins before and after. Only the product of the two weights that keep unequal spins matters."""
        a, b, c = self.weights or (u + i, u, None)
        both_down = a
        if self.angles:
            theta, phi = self.angles
            a, b, c, both_down = acb(1), -i * theta.sin(), theta.cos(), (-i * phi).exp()
        q = root_of_loop_weight(self.loop_weights[0], i) if c is None else None
        return {
            (UP, UP, UP, UP): a,
            (DOWN, DOWN, DOWN, DOWN): both_down,
            (UP, DOWN, DOWN, UP): b,
            (DOWN, UP, UP, DOWN): b,
            (DOWN, UP, DOWN, UP): c if q is None else a - b * q,
            (UP, DOWN, UP, DOWN): c if q is None else a - b / q,
        }


def _bonds(M: int, N: int) -> Iterator[tuple[int, int, int]]:
    """The layer and the two sites of each gate, in order of action."""
    return ((row, j, (j + 1) % (2 * N)) for row in range(2 * M) for j in range(row % 2, 2 * N, 2))
