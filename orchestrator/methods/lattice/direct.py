"""z(x) modulo a prime at one point, by the plainest use of a model's circuits.

This is the lattice's side of every check, so it uses neither the vector kernels nor a recurrence.
It divides by nothing, and so works at every x.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice

import numpy as np
from flint import nmod_mat
from numpy.typing import NDArray

from orchestrator.arithmetic.rationals import residue
from orchestrator.methods.method import Work
from orchestrator.models.circuit import Circuit, Gate, GatheringGate
from orchestrator.models.sector import Sector

PRIME_BITS = 31
"""A sum of two products of residues then fits in 63 bits."""

Residues = NDArray[np.int64]
Weights = tuple[int, ...]
"""A gate's `identity` and then its `weights`, modulo p."""


def lattice_residues(work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^31, for each length."""
    totals = [0] * len(work.lengths)
    for sector, weight in work.channel.lattice_terms(work.width).items():
        values = (_between_ends if sector.has_ends else _traces)(sector.circuit(), work.lengths, x % p, p)
        totals = [(total + residue(weight, p) * value) % p for total, value in zip(totals, values, strict=True)]
    return totals


def transfer_matrix(circuit: Circuit, x: int, p: int) -> Residues:
    """For one unit of length."""
    return _product(circuit, list(chain(*circuit.layers)), x, p)


def step_matrix(sector: Sector, x: int, p: int) -> nmod_mat:
    """The sector's A(x), if it is traced and is its own only part. Its divisor must not vanish at x."""
    circuit = sector.circuit()
    matrix = _product(circuit, circuit.layers[0], x, p)
    if circuit.reflection is not None:
        matrix = matrix[circuit.reflection]
    return nmod_mat(matrix.tolist(), p) * (sector.divisor**-1).residue(x, p)


def series(circuit: Circuit, x: int, p: int) -> Iterator[int]:
    """The matrix element between the ends, after 0, 1, 2, ... layers."""
    assert circuit.ends
    loop_weight = residue(circuit.ends.loop_weight, p)
    powers = np.array([pow(loop_weight, count, p) for count in range(circuit.ends.loops[0].max() + 1)])
    closings = [powers[loops] for loops in circuit.ends.loops]
    layers = [[(gate, _weights(gate, x, p)) for gate in layer] for layer in circuit.layers]
    state = np.zeros(circuit.dimension, np.int64)
    state[circuit.ends.start] = 1
    for closing, layer in cycle(zip(closings, layers, strict=True)):
        yield int((closing * state % p).sum() % p)
        for gate, weights in layer:
            state = _apply(gate, weights, state, p)


def _between_ends(circuit: Circuit, lengths: Sequence[int], x: int, p: int) -> list[int]:
    steps = len(circuit.layers)
    values = list(islice(series(circuit, x, p), 0, steps * max(lengths) + 1, steps))
    return [values[length] for length in lengths]


def _traces(circuit: Circuit, lengths: Sequence[int], x: int, p: int) -> list[int]:
    T = nmod_mat(transfer_matrix(circuit, x, p).tolist(), p)
    power, exponent, traces = T, 1, []
    for length in lengths:
        power = power ** (length // exponent) if length % exponent == 0 else power * T ** (length - exponent)
        exponent = length
        traces.append(sum(int(power[i, i]) for i in range(T.nrows())))
    return traces


def _product(circuit: Circuit, gates: Sequence[Gate], x: int, p: int) -> Residues:
    matrix = np.eye(circuit.dimension + circuit.scratch, circuit.dimension, dtype=np.int64)
    for gate in gates:
        matrix = _apply(gate, _weights(gate, x, p), matrix, p)
    return matrix[: circuit.dimension]


def _weights(gate: Gate, x: int, p: int) -> Weights:
    return gate.identity.residue(x, p), *(residue(weight(x), p) for weight in gate.weights)


def _apply(gate: Gate, weights: Weights, state: Residues, p: int) -> Residues:
    """The gate on a vector, or on each column of a matrix."""
    image = weights[0] * state
    if isinstance(gate, GatheringGate):
        _, keep, gain = weights
        gathered = np.zeros_like(state[: len(gate.targets)])
        np.add.at(gathered, np.repeat(np.arange(len(gate.targets)), gate.counts), state[gate.sources])
        image[gate.targets] = keep * state[gate.targets] + gain * (gathered % p)
    else:
        _, a, b, c, d = weights
        first, second = state[gate.first], state[gate.second]
        image[gate.first], image[gate.second] = a * first + b * second, c * first + d * second
    return image % p
