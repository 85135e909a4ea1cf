"""z(x) modulo a prime by the plainest use of a model's circuits: the lattice side of every check.

So it uses neither the vector kernels nor a recurrence. It divides by nothing, and so works at every x.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, cycle, islice
from math import ceil

import numpy as np
from flint import nmod_mat
from numpy.typing import NDArray

from orchestrator.arithmetic.primes import root_of_unity
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import Cost, ResidueMatrix, Runner, Task, task_groups, task_seconds
from orchestrator.methods.lattice import costs
from orchestrator.methods.method import Work
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate, Indices
from orchestrator.models.interface.sector import Sector

PRIME_BITS = 31
"""A sum of two products of residues then fits in 63 bits."""

Residues = NDArray[np.int64]
Weights = tuple[int, ...]
"""A gate's `identity` and then its `weights`, modulo p."""


def lattice_residues(work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^31, for each length."""
    return partial_residues(work, list(work.channel.lattice_terms(work.width)), x, p)


def partial_residues(
    work: Work, sectors: Sequence[Sector], x: int, p: int, changed: Callable[[Circuit], Circuit] = lambda same: same
) -> list[int]:
    """What these of the channel's `lattice_terms` add to `lattice_residues`, with each circuit `changed` first."""
    totals, weights = [0] * len(work.lengths), work.channel.lattice_terms(work.width)
    for sector in sectors:
        circuit = changed(sector.lattice.circuit())
        values = (_between_ends if sector.has_ends else _traces)(circuit, work.lengths, x % p, p)
        weight = residue(weights[sector], p)
        totals = [(total + weight * value) % p for total, value in zip(totals, values, strict=True)]
    return totals


def transfer_matrix(circuit: Circuit, x: int, p: int) -> Residues:
    """The matrix of one unit of length, at x modulo p."""
    return _columns(circuit, list(chain(*circuit.layers)), np.arange(circuit.dimension), x, p)


def step_matrix(sector: Sector, x: int, p: int) -> nmod_mat:
    """The sector's A(x), if it is traced and is its own only part. Its divisor must not vanish at x."""
    circuit = sector.lattice.circuit()
    matrix = _columns(circuit, circuit.layers[0], np.arange(circuit.dimension), x, p)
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
    state = np.zeros(circuit.dimension + circuit.scratch, np.int64)
    state[circuit.ends.starts[0]] = 1
    for closing, layer in cycle(zip(closings, layers, strict=False)):
        yield int((closing * state[: circuit.dimension] % p).sum() % p)
        for gate, weights in layer:
            state = _apply(gate, weights, state, p)


def _between_ends(circuit: Circuit, lengths: Sequence[int], x: int, p: int) -> list[int]:
    steps = len(circuit.layers)
    values = list(islice(series(circuit, x, p), 0, steps * max(lengths) + 1, steps))
    return [values[length] for length in lengths]


def _traces(circuit: Circuit, lengths: Sequence[int], x: int, p: int) -> list[int]:
    blocks = momentum_blocks(circuit, x, p) if has_momenta(circuit, p) else [transfer_matrix(circuit, x, p)]
    return list(map(sum, zip(*(power_traces([block], lengths, p) for block in blocks), strict=True)))


def power_traces(pieces: Sequence[ResidueMatrix], lengths: Sequence[int], p: int) -> list[int]:
    """The traces of these powers of the matrix whose rows are in the pieces."""
    rows = np.vstack([piece[:, :] for piece in pieces])
    power = block = nmod_mat(*rows.shape, rows.ravel().tolist(), p)
    traces, exponent = [], 1
    for length in lengths:
        power = power ** (length // exponent) if length % exponent == 0 else power * block ** (length - exponent)
        exponent = length
        traces.append(sum(int(power[row, row]) for row in range(block.nrows())))
    return traces


def has_momenta(circuit: Circuit, p: int) -> bool:
    """Whether there is a shift, and modulo p the roots that split the transfer matrix by it."""
    order = len(circuit.orbits)
    return order > 1 and p % order == 1 and (not circuit.gauge or circuit.gauge.modulo(p) is not None)


def momentum_blocks(circuit: Circuit, x: int, p: int, part: slice = slice(None)) -> list[Residues]:
    """The transfer matrix on the waves of each momentum, transposed: the rows that this part of the orbits gives."""
    orbits, sizes, order = circuit.orbits, circuit.orbit_sizes, len(circuit.orbits)
    starts = orbits[0, part]
    columns = _columns(circuit, list(chain(*circuit.layers)), starts, x, p) * sizes[part] % p
    if circuit.gauge and (gauge := circuit.gauge.modulo(p)) is not None:
        columns = columns * gauge[:, None] % p * np.array([pow(int(g), -1, p) for g in gauge[starts]]) % p
    columns = columns * pow(order, -1, p) % p
    root, blocks = root_of_unity(order, p), []
    for k in range(order):
        fits = k * sizes % order == 0
        waves = (pow(root, k * j, p) * columns[members[fits]][:, fits[part]] % p for j, members in enumerate(orbits))
        blocks.append(np.asarray(sum(waves)).T % p)
    return blocks


def _columns(circuit: Circuit, gates: Sequence[Gate], states: Indices, x: int, p: int) -> Residues:
    """The images of these basis states under the gates."""
    matrix = np.zeros((circuit.dimension + circuit.scratch, len(states)), np.int64)
    matrix[states, np.arange(len(states))] = 1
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


# --- Spreads `lattice_residues` over tasks: small sectors go together, and large ones by momentum.

_ENTRIES_PER_TASK = 700_000
"""The states times the orbits that one task sends through the gates."""


def residues_by_tasks(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """The prime must suit the channel's `splitting`."""
    cost_of = {sector: costs.plain_sector_cost(work, sector) for sector in work.channel.lattice_terms(work.width)}
    target, order = task_seconds(sum(cost.seconds for cost in cost_of.values())), work.channel.splitting(work.width)[0]
    dearest_first = sorted(cost_of, key=lambda sector: -cost_of[sector].seconds)
    large = [s for s in dearest_first if order > 1 and not s.has_ends and cost_of[s].seconds > 2 * target]

    def whole(sectors: list[Sector]) -> Task:
        cost = sum((cost_of[sector] for sector in sectors), Cost())
        return Task(partial_residues, (work, sectors, x, p), cost.seconds, cost.memory)

    groups = task_groups((s for s in dearest_first if s not in large), lambda sector: cost_of[sector].seconds, target)
    branches = [partial(_by_momentum, runner, work, sector, x, p) for sector in large]
    found = runner.together([*branches, lambda: list(runner.map(map(whole, groups)))])
    return [sum(part[i] for parts in found for part in parts) % p for i in range(len(work.lengths))]


def _by_momentum(runner: Runner, work: Work, sector: Sector, x: int, p: int) -> list[list[int]]:
    """What each block adds. The blocks are built by rows, and wait in the job's folder."""
    order, states = work.channel.splitting(work.width)[0], sector.lattice.states
    count = min(ceil(states / order), ceil(states**2 / order / _ENTRIES_PER_TASK))
    seconds, block = costs.plain_matrix_cost(sector).seconds / order / count, costs.plain_block_cost(work, sector)
    pieces = runner.map(Task(_rows, (sector, x, p, part, count), seconds, keep=True) for part in range(count))
    traces = runner.map(
        Task(power_traces, (rows, work.lengths, p), block.seconds, block.memory) for rows in zip(*pieces, strict=True)
    )
    weight = residue(work.channel.lattice_terms(work.width)[sector], p)
    return [[weight * trace for trace in by_length] for by_length in traces]


def _rows(sector: Sector, x: int, p: int, part: int, count: int) -> Sequence[Residues]:
    circuit = sector.lattice.circuit()
    orbits = circuit.orbits.shape[1]
    return momentum_blocks(circuit, x, p, slice(orbits * part // count, orbits * (part + 1) // count))
