"""z modulo one prime, as the sum over the blocks of the trace of T(x)^N."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import nmod_poly

from orchestrator.arithmetic.field import Field, Values, empty_rows
from orchestrator.arithmetic.kernels import LANES, powers, series, transform
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.arithmetic.rationals import residue
from orchestrator.methods.method import Work
from orchestrator.methods.momenta.blocks import Block, blocks
from orchestrator.methods.momenta.costs import momenta
from orchestrator.methods.residues import Integers, cleared, shifted


@dataclass(frozen=True)
class Term:
    multiplicity: int
    """Modulo the prime."""
    block: Block


def terms_of(field: Field, work: Work) -> list[Term]:
    """The largest blocks first, so that those which share the lanes are of like size."""
    wanted = {sector: found for sector in work.sectors if (found := momenta(work, sector))}
    terms = [Term(residue(s.multiplicity, field.p), block) for s in wanted for block in blocks(field, s, wanted[s])]
    return sorted(terms, key=lambda term: -term.block.minimal.degree())


def polynomials(p: int, work: Work) -> list[Integers]:
    """z's cleared coefficients for each length."""
    field = Field(p)
    terms = terms_of(field, work)
    by_length = {N: _polynomial(field, terms, work.width, N) for N in work.lengths}
    return [field.integers(cleared(field, z, work.bound(N))) for N, z in by_length.items()]


def _polynomial(field: Field, terms: Sequence[Term], M: int, N: int) -> Values:
    p = field.p
    inverses = field.invert(np.arange(1.0, LANES * (M * N // LANES + 1) + 1))
    total = with_partners = np.zeros(M * N + 1, np.int64)
    for start in range(0, len(terms), LANES):
        group = terms[start : start + LANES]
        traces = field.integers(_power_traces(field, group, M, N, inverses))
        partnered = [lane for lane, term in enumerate(group) if term.block.has_partner]
        total = (total + traces.sum(axis=1)) % p
        with_partners = (with_partners + traces[:, partnered].sum(axis=1)) % p
    signs = field.geometric((-1) ** (M * N % 2) % p, p - 1, M * N + 1)
    crossed = field.multiply(shifted(field, with_partners.astype(float), p - 1), signs)  # at -1 - x
    return field.multiply(total + crossed, 1)


def _power_traces(field: Field, group: Sequence[Term], M: int, N: int, inverses: Values) -> Rows:
    """[n, lane] = the coefficient of x^n in that term. `inverses` holds 1/1, 1/2, ...

    A smaller block works modulo f times a power of t, which changes no trace once those of t^i go on beyond f's degree.
    """
    p, d = field.p, group[0].block.minimal.degree()
    reversed_f, traces, eigenvalues = np.zeros((d + 1, LANES)), np.zeros((d, LANES)), np.zeros((M, d, LANES))
    for lane, term in enumerate(group):
        block, shift = term.block, term.block.eigenvalue[0][0]
        _fill(reversed_f[:, lane], block.minimal.reverse())
        _fill(traces[:, lane], block.traces(d) * (term.multiplicity * shift**N))
        for j, coefficient in enumerate(block.eigenvalue[1:]):
            _fill(eigenvalues[j, :, lane], coefficient * shift**-1)
    points = series.product_length(2 * d)
    w, v = field.tables(points)
    values, out = empty_rows(M, points), empty_rows(M * N + 1)
    transform.evaluate_many(values, 0, eigenvalues.reshape(-1, LANES), d * np.arange(1, M + 1), w, field.modulus)
    by_point = np.ascontiguousarray(values.transpose(1, 0, 2))
    scaled = np.append(0, field.multiply(inverses, pow(transform.largest_block(points), -1, p)))
    space = empty_rows(points, M), empty_rows(2, points)
    powers.power_traces(out, by_point, N, reversed_f, traces, scaled, *space, w, v, field.modulus)
    return out


def _fill(column: Values, polynomial: nmod_poly) -> None:
    column[: polynomial.length()] = list(map(int, polynomial.coeffs()))
