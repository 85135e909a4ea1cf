"""z modulo one prime where the transfer matrices commute, from one small block for each momentum."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from flint import nmod_mat, nmod_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, Integers, Values, empty_rows, padded
from orchestrator.arithmetic.interpolation import interpolate_columns
from orchestrator.arithmetic.kernels import LANES, krylov, series, transform
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.primes import root_of_unity
from orchestrator.arithmetic.rationals import geometric, residue
from orchestrator.errors import CheckError
from orchestrator.methods.lattice.vector import vectorised
from orchestrator.methods.method import Work
from orchestrator.models.interface.sector import Sector

# --- Splits a sector, modulo a prime, into blocks on each of which all the T(x) are polynomials in one matrix.
# Let H = T(x0) at a random x0, and let v be a random vector of one momentum. The vectors v, Hv, ... span a
# space on which H has some minimal polynomial f. If every T(x) v lies in that space, T(x) acts on it as
# multiplication by an element of F_p[t] / (f), since it commutes with H. Where eigenvalues repeat, that
# space falls short, and further vectors are treated alike, each modulo the spaces before it.
# Both conditions are tested: every T(x) v must lie in its space, and the dimensions must add up.
# So chance decides only how long this takes.

_START_VECTORS = (1, LANES, 3 * LANES, 9 * LANES, 27 * LANES)
"""How many each try takes. An eigenvalue needs as many as its multiplicity."""
_SPARE_ENTRIES = 8


@dataclass(frozen=True)
class Block:
    minimal: nmod_poly
    """f, which is monic."""
    eigenvalue: list[nmod_poly]
    """T(x) modulo f: its coefficients at x^0, x^1, ..., x^M. The first is a number, the shift's eigenvalue."""
    has_partner: bool
    """Whether it also stands for a block that crossing gives, whose T(x) is its own (-1)^M T(-1-x)."""
    multiplicity: int
    """That of its sector, modulo the prime."""

    def traces(self, count: int) -> nmod_poly:
        """Its coefficients are the traces of the first `count` powers of t: the power sums of f's roots."""
        slope = self.minimal.derivative().reverse(self.minimal.degree() - 1)
        return (slope * self.minimal.reverse().inverse_series_trunc(count)).truncate(count)


def blocks(field: Field, sector: Sector, momenta: Mapping[int, bool]) -> list[Block]:
    """The sector's blocks of these momenta, each given with whether it has a partner. The prime must split it."""
    missing, found = {k: size for k, size in enumerate(dimensions_by_momentum(sector)) if size and k in momenta}, []
    from_values = _interpolation_matrix(sector, field.p)
    for count in _START_VECTORS[1:] if sector.spectral.most_repeats > 1 else _START_VECTORS:
        krylov_length = max(missing.values()) + 1
        vectors = _vectors(field, sector, count, krylov_length)
        for k in list(missing):
            parts = _of_momentum(field, vectors, k)
            if count == 1:
                parts = _folded(parts, missing[k] + _SPARE_ENTRIES, field.p)
            new = _split(parts, krylov_length, from_values, momenta[k], residue(sector.multiplicity, field.p))
            if sum(block.minimal.degree() for block in new) == missing[k]:
                found += new
                del missing[k]
        if not missing:
            return found
    raise CheckError(f"the sector {sector.name} could not be split into blocks modulo {field.p}")


def dimensions_by_momentum(sector: Sector) -> list[int]:
    """An orbit of the shift has one state of each momentum k for which k times its size is a multiple of M."""
    M, dimensions = sector.width, np.zeros(sector.width, int)
    for sign, part in sector.parts:
        sizes = part.lattice.circuit().orbit_sizes
        dimensions += [sign * (k * sizes % M == 0).sum() for k in range(len(dimensions))]
    return list(map(int, dimensions))


def _vectors(field: Field, sector: Sector, count: int, krylov_length: int) -> Values:
    """[shifts, start vector, column, orbit]. The columns are v, Hv, H^2 v, ..., and then T(0) v, ..., T(M) v."""
    circuit, M = sector.lattice.circuit(), sector.width
    vector, D, source = vectorised(circuit), circuit.dimension, np.random.default_rng([field.p, count])
    starts, project = source.integers(0, field.p, (D, count)), sector.lattice.project
    starts = ((project(starts, field.p) if project else starts) + field.p // 2) % field.p - field.p // 2
    members = np.resize(circuit.orbits, (M, circuit.orbits.shape[1]))
    table = np.empty((M, count, krylov_length + M + 1, members.shape[1]))
    state, unused = vector.empty_state(), empty_rows(2)

    (at_x0,) = vector.weights(field, np.full(LANES, float(source.integers(M + 1, field.p // 2))))
    for first in range(0, count, LANES):
        state[:D] = starts[:, first : first + LANES]
        for column in range(krylov_length):
            table[:, first : first + LANES, column] = state[:, : min(LANES, count)][members].transpose(0, 2, 1)
            vector.sweep(field, unused, state, at_x0)

    pairs = count * (M + 1)  # of a start vector and an x, one in each lane
    which, x = np.divmod(np.arange(pairs + -pairs % LANES).reshape(-1, LANES) % pairs, M + 1)
    for started, xs, weights in zip(which, x, vector.weights(field, x.ravel().astype(float)), strict=True):
        state[:D] = starts[:, started]
        vector.sweep(field, unused, state, weights)
        table[:, started, krylov_length + xs] = state[members].transpose(0, 2, 1)
    if circuit.gauge and (gauge := circuit.gauge.modulo(field.p)) is not None:
        factors = np.broadcast_to(gauge[members][:, None, None].astype(float), table.shape)
        table = field.multiply(table.ravel(), factors.ravel()).reshape(table.shape)
    return table


def _of_momentum(field: Field, vectors: Values, k: int) -> NDArray[np.int64]:
    """Their parts of one momentum, by the entries at one state of each orbit."""
    M, size = len(vectors), vectors[0].size
    phases = geometric(1, pow(root_of_unity(M, field.p), k, field.p), M, field.p)
    terms = (field.multiply(padded(shifted.ravel()), phase) for shifted, phase in zip(vectors, phases, strict=True))
    return np.asarray(sum(term.astype(np.int64) for term in terms))[:size].reshape(vectors.shape[1:]) % field.p


def _folded(vectors: NDArray[np.int64], length: int, p: int) -> NDArray[np.int64]:
    """Shorter vectors, whose entries are sums of theirs.

    If these span as many dimensions as the block has, nothing was lost, and they obey the same linear relations.
    """
    entries = vectors.shape[2]
    shuffled = vectors[:, :, np.random.default_rng(p).permutation(entries)]
    starts = np.linspace(0, entries, min(length, entries), endpoint=False).astype(int)
    return np.add.reduceat(shuffled, starts, axis=2) % p


def _split(
    vectors: NDArray[np.int64], krylov_length: int, from_values: nmod_mat, has_partner: bool, multiplicity: int
) -> list[Block]:
    """The blocks that the vectors span. In reduced row echelon form, a column shows its coordinates on the pivots."""
    p, (count, columns, orbits) = from_values.modulus(), vectors.shape
    echelon, _ = nmod_mat(orbits, count * columns, vectors.reshape(-1, orbits).T.ravel().tolist(), p).rref()
    found, rank = [], 0

    def is_pivot(row: int, column: int) -> bool:
        return row < orbits and bool(int(echelon[row, column]))

    for first in range(0, count * columns, columns):
        degree = next(i for i in range(krylov_length) if not is_pivot(rank + i, first + i))
        images, rows = range(first + krylov_length, first + columns), range(rank, rank + degree)
        rank += degree
        if any(is_pivot(rank, column) for column in images):
            break
        if degree:
            minimal = nmod_poly([*(-echelon[row, first + degree] for row in rows), 1], p)
            values = nmod_mat(len(images), degree, [echelon[row, column] for column in images for row in rows], p)
            eigenvalue = [nmod_poly(coefficient, p) for coefficient in (from_values * values).tolist()]
            found.append(Block(minimal, eigenvalue, has_partner, multiplicity))
    return found


def _interpolation_matrix(sector: Sector, p: int) -> nmod_mat:
    """The matrix from the kernels' values at x = 0, ..., M, which lack the circuit's identity, to coefficients."""
    identity, terms = sector.lattice.identity, sector.width + 1
    return interpolate_columns(range(terms), np.diag([identity.residue(x, p) for x in range(terms)]).tolist(), p)


# --- z modulo one prime, as the sum over the blocks of the trace of T(x)^N.


def all_blocks(field: Field, wanted: Mapping[Sector, Mapping[int, bool]]) -> list[Block]:
    """The largest first, so that those which share the lanes are of like size."""
    found = (block for sector, momenta in wanted.items() for block in blocks(field, sector, momenta))
    return sorted(found, key=lambda block: -block.minimal.degree())


def polynomials(p: int, work: Work, wanted: Mapping[Sector, Mapping[int, bool]]) -> list[Integers]:
    """z's cleared coefficients for each length, from these momenta of each sector."""
    field = Field(p)
    terms = all_blocks(field, wanted)
    by_length = {N: _polynomial(field, terms, work.width, N) for N in work.lengths}
    return [field.integers(field.cleared(z, work.bound(N))) for N, z in by_length.items()]


def _polynomial(field: Field, terms: Sequence[Block], M: int, N: int) -> Values:
    p = field.p
    inverses = field.invert(np.arange(1.0, LANES * (M * N // LANES + 1) + 1))
    total = with_partners = np.zeros(M * N + 1, np.int64)
    for start in range(0, len(terms), LANES):
        group = terms[start : start + LANES]
        traces = field.integers(_power_traces(field, group, M, N, inverses))
        partnered = [lane for lane, block in enumerate(group) if block.has_partner]
        total = (total + traces.sum(axis=1)) % p
        with_partners = (with_partners + traces[:, partnered].sum(axis=1)) % p
    signs = field.geometric((-1) ** (M * N % 2) % p, p - 1, M * N + 1)
    crossed = field.multiply(field.shifted(with_partners.astype(float), p - 1), signs)  # at -1 - x
    return field.multiply(total + crossed, 1)


def _power_traces(field: Field, group: Sequence[Block], M: int, N: int, inverses: Values) -> Rows:
    """[n, lane] = the coefficient of x^n in that block's term. `inverses` holds 1/1, 1/2, ...

    A smaller block works modulo f times a power of t, which changes no trace once those of t^i go on beyond f's degree.
    """
    p, d = field.p, group[0].minimal.degree()
    reversed_f, traces, eigenvalues = np.zeros((d + 1, LANES)), np.zeros((d, LANES)), np.zeros((M, d, LANES))
    for lane, block in enumerate(group):
        shift = block.eigenvalue[0][0]
        _fill(reversed_f[:, lane], block.minimal.reverse())
        _fill(traces[:, lane], block.traces(d) * (block.multiplicity * shift**N))
        for j, coefficient in enumerate(block.eigenvalue[1:]):
            _fill(eigenvalues[j, :, lane], coefficient * shift**-1)
    points = series.product_length(2 * d)
    w, v = field.tables(points)
    values, out = empty_rows(M, points), empty_rows(M * N + 1)
    transform.evaluate_many(values, 0, eigenvalues.reshape(-1, LANES), d * np.arange(1, M + 1), w, field.modulus)
    by_point = np.ascontiguousarray(values.transpose(1, 0, 2))
    scaled = np.append(0, field.multiply(inverses, pow(transform.largest_block(points), -1, p)))
    space = empty_rows(points, M), empty_rows(2, points)
    krylov.power_traces(out, by_point, N, reversed_f, traces, scaled, *space, w, v, field.modulus)
    return out


def _fill(column: Values, polynomial: nmod_poly) -> None:
    column[: polynomial.length()] = list(map(int, polynomial.coeffs()))
