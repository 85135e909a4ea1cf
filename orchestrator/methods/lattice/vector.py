"""The `lattice` method modulo one prime, on the vector kernels: a sector's circuit, eight points at a time.

Each gate is divided by its `identity`. It then changes only a part of the rows, about a quarter of all
link patterns, and does so in place. Callers put the factor back.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from flint import fmpq_poly

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.field import Field, Integers, PrimeByLane, Values, as_rows, empty_rows
from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.kernels import krylov
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import ResidueMatrix
from orchestrator.methods.method import Work
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate, Indices, Layer, MixingGate

_NEIGHBOURS = 1024
_KERNELS = {GatheringGate: krylov.GATHERING, MixingGate: krylov.MIXING}


@lru_cache(maxsize=16)
def vectorised(circuit: Circuit) -> VectorCircuit:
    return VectorCircuit(circuit)


class VectorCircuit:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._kinds: list[tuple[Factored, tuple[fmpq_poly, ...]]] = []
        """The gates' different identities and weights."""
        tables = [self._tables(layer) for layer in circuit.layers]
        self._layers = (tables[0], tables[-1])

    def empty_state(self) -> Rows:
        state = empty_rows(self._circuit.dimension + self._circuit.scratch)
        state[:] = 0
        return state

    def weights(self, field: Field, x: Values) -> Rows:
        """[group] is what `sweep` needs at those eight points. No gate's identity may vanish there."""
        rows = []
        for identity, weights in self._kinds:
            inverse = field.factored_at(identity**-1, x)
            rows += [as_rows(field.multiply(field.polynomial_at(weight, x), inverse)) for weight in weights]
        return np.stack(rows, axis=1)

    def weights_by_lane(self, cases: Sequence[Case]) -> Rows:
        """The same for one point modulo another prime in each lane."""
        ratios = [(weight, identity**-1) for identity, weights in self._kinds for weight in weights]
        lanes = [
            [Field(p).scalar(residue(top(x), p) * bottom.residue(x, p)) for p, x in cases] for top, bottom in ratios
        ]
        return np.array(lanes)

    def sweep(
        self, field: Field | PrimeByLane, out: Rows, state: Rows, weights: Rows, probe: int = 0, first_layer: int = 0
    ) -> None:
        """Apply len(out) - 1 layers to the state, and note one of its entries before each and after the last.

        With a reflection R, the layers alternate as in R^k A^k. So the probe is reflected at odd k,
        and out[k] is an entry of A^k times the state.
        """
        reflection = self._circuit.reflection
        probes = (probe, probe if reflection is None else int(reflection[probe]))
        layers = self._layers[::-1] if first_layer % 2 else self._layers
        krylov.layered_sequence(out, state, layers, probes, weights, field.modulus)

    def closings(self, field: Field) -> list[Values]:
        """The far end's weight on each basis state, after an even and after an odd number of layers."""
        ends = self._circuit.ends
        assert ends
        loop_weight = residue(ends.loop_weight, field.p)
        powers = np.array([field.scalar(loop_weight**count) for count in range(ends.loops[0].max() + 1)])
        return [powers[loops] for loops in ends.loops]

    def between_ends(self, field: Field, x: Values, steps: list[int]) -> Rows:
        """[group, i] is the matrix element between the ends after steps[i] layers. The steps ascend."""
        ends = self._circuit.ends
        assert ends
        closings, weights = self.closings(field), self.weights(field, x)
        out, state = empty_rows(len(weights), len(steps)), self.empty_state()
        stretches = list(zip([0, *steps], steps, strict=False))
        unused = empty_rows(max(stop - start for start, stop in stretches) + 1)
        for group in range(len(weights)):
            state[:] = 0
            state[ends.starts[0]] = 1
            for i, (start, stop) in enumerate(stretches):
                self.sweep(field, unused[: stop - start + 1], state, weights[group], first_layer=start)
                krylov.weighted_sum(out[group, i : i + 1], state, closings[stop % 2], field.modulus)
        return out

    def between_ends_by_lane(self, field: PrimeByLane, weights: Rows, steps: int) -> list[int]:
        """The loop weight differs from lane to lane, so the states are summed apart for each number of loops."""
        ends = self._circuit.ends
        assert ends
        state, loops, primes = self.empty_state(), ends.loops[steps % 2], field.p.tolist()
        state[ends.starts[0]] = 1
        self.sweep(field, empty_rows(steps + 1), state, weights)
        sums = empty_rows(loops.max() + 1)
        for count in range(len(sums)):
            krylov.weighted_sum(sums[count : count + 1], state, (loops == count).astype(float), field.modulus)
        by_lane = zip(field.integers(sums).T.tolist(), primes, strict=True)
        return [value_modulo(by_loops, residue(ends.loop_weight, p), p) for by_loops, p in by_lane]

    def traces(self, field: Field | PrimeByLane, weights: Rows, steps: list[int]) -> Rows:
        """[group, i] is the trace after steps[i] layers, which are whole units of length."""
        state, sequence = self.empty_state(), empty_rows(steps[-1] + 1)
        totals = np.zeros((len(weights), len(steps), sequence.shape[1]), np.int64)
        for first, size in zip(self._circuit.orbits[0].tolist(), self._circuit.orbit_sizes, strict=True):
            for group in range(len(weights)):
                state[:] = 0
                state[first] = size
                self.sweep(field, sequence, state, weights[group], probe=first)
                totals[group] = (totals[group] + field.integers(sequence[steps])) % field.p
        return totals.astype(float)

    def _tables(self, layer: Layer) -> krylov.LayerTables:
        targets, counts, sources = zip(*map(_updates, layer), strict=True)
        stops = np.cumsum([len(rows) for rows in targets])
        gates = [
            (_KERNELS[type(gate)], stop - len(rows), stop, self._first_weight(gate))
            for gate, rows, stop in zip(layer, targets, stops, strict=True)
        ]
        ends = np.concatenate([[0], np.cumsum(np.concatenate(counts))])
        return np.array(gates, np.int64), _indices(np.concatenate(targets)), _indices(ends), np.concatenate(sources)

    def _first_weight(self, gate: Gate) -> int:
        kind = (gate.identity, gate.weights)
        if kind not in self._kinds:
            self._kinds.append(kind)
        return sum(len(weights) for _, weights in self._kinds[: self._kinds.index(kind)])


def _indices(array: Indices) -> Indices:
    return array.astype(np.uint32)


def _updates(gate: Gate) -> tuple[Indices, Indices, Indices]:
    """Targets, their numbers of sources, and the sources."""
    if not isinstance(gate, GatheringGate):
        return gate.first, np.ones_like(gate.first), _indices(gate.second)
    if gate.counts.max(initial=0) > krylov.MAX_SOURCES:
        raise ValueError(f"the kernels are exact for at most {krylov.MAX_SOURCES} sources of one row")
    # Near neighbours go in order of their number of sources, so that the CPU predicts the loops.
    order = np.lexsort((gate.counts, gate.targets // _NEIGHBOURS))
    rank_of_source = np.repeat(np.argsort(order), gate.counts)
    return gate.targets[order], gate.counts[order], _indices(gate.sources[np.argsort(rank_of_source, kind="stable")])


def lattice_values(p: int, work: Work, first: int, count: int) -> list[Integers]:
    """One matrix, in which [i, point] is z modulo p at the i-th length, on `count` of the transforms' points."""
    field = Field(p)
    x = field.points(range(first, first + count))
    totals = np.zeros((len(work.lengths), len(x)))
    for sector, weight in work.channel.lattice_terms(work.width).items():
        vector, steps = vectorised(sector.lattice.circuit()), [sector.power(length) for length in work.lengths]
        if sector.has_ends:
            found = vector.between_ends(field, x, steps)
        else:
            found = vector.traces(field, vector.weights(field, x), steps)
        for i, count in enumerate(steps):
            factor = field.multiply(field.factored_at(sector.lattice.identity**count, x), residue(weight, field.p))
            totals[i] = field.multiply(totals[i], 1) + field.multiply(found[:, i].ravel(), factor)
    return [field.integers(totals)]


def interpolate_values(p: int, work: Work, pieces: Sequence[ResidueMatrix], first: int) -> list[Integers]:
    """z's cleared coefficients modulo p, for each row of `lattice_values` on successive points."""
    field = Field(p)
    values = field.multiply(np.hstack([piece[:, :] for piece in pieces]).astype(float), 1)
    return [
        field.integers(field.cleared(field.interpolate(row, first, work.degree(length)), work.bound(length)))
        for row, length in zip(values, work.lengths, strict=True)
    ]
