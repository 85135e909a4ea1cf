"""Proves that a spectral curve between two ends gives the lattice's z at every length.

Let A be the lattice's matrix, d its start and f its far end. Horner's scheme u_j = A u_(j-1) + c_j d runs over the
curve's coefficients. If f u_j is the numerator's term j, and u_D = 0, then numerator / chi is the series of f A^n d.
These are identities between polynomials with whole coefficients, so enough points and primes prove them.

Fewer of each suffice. Let A^-1 = B / iota, for a matrix B of polynomials and a polynomial iota, and let
iota^(j-m) divide c_j and the numerator's term j for each j > m. Then the scheme run backwards from u_D = 0 stays among
polynomials, and the claim is that both runs meet at u_m, whose degree and height are about m/D of those of u_D. Where
iota is not zero, they meet if the forward run ends at zero.
"""

from collections.abc import Sequence
from itertools import cycle, zip_longest
from math import log2
from typing import Any

import numpy as np
from flint import fmpq_poly, fmpz_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.points import blocks, point_span
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.arithmetic.rationals import residue, to_flint, to_fmpq
from orchestrator.base.tasks import Runner, Task
from orchestrator.errors import CheckError
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.interface.sector import Sector

_POINTS_PER_BLOCK = 256


def prove(runner: Runner, curve: SpectralCurve) -> None:
    """Raise unless the curve gives the lattice's series."""
    sector = curve.sector
    if costs.is_built_plainly(sector):
        (holds,) = runner.map([Task(_holds_exactly, (sector, curve.cofactors), 0, checkpoint=False)])
    else:
        from orchestrator.arithmetic.packed import PackedPolynomials

        ((degree, bits),) = runner.map([Task(_degree_and_bits, (sector, curve.cofactors), 0, checkpoint=False)])
        cases = [(p,) for p in kernel_primes(bits, sector.model.bad_primes)]
        common = (sector, PackedPolynomials.of(curve.cofactors).shared(), degree)
        holds = all(map_primes(runner, _holds_modulo, cases, common, costs.proof_cost(sector)))
    if not holds:
        raise CheckError(f"the spectral curve {sector.name} does not give the lattice's series")


def _holds_exactly(sector: Sector, cofactors: Sequence[Sequence[int]]) -> bool:
    """Horner's scheme on the polynomials themselves."""
    circuit, D, polynomials = sector.lattice.circuit(), sector.curve.order, list(map(to_flint, cofactors))
    assert circuit.ends
    closings = [to_fmpq(circuit.ends.loop_weight) ** loops.astype(object) for loops in circuit.ends.loops]
    state = _as_array(fmpq_poly()).repeat(circuit.dimension + circuit.scratch)
    steps = zip(cycle(circuit.layers), cycle(circuit.ends.starts), cycle(closings))
    for j, (layer, start, closing) in zip(range(D), steps, strict=False):
        state[start] += polynomials[j]
        if (state[: circuit.dimension] * closing).sum() * sector.clearing != polynomials[D + 1 + j]:
            return False
        for gate in layer:
            state = gate.applied(state, _as_array)
        state = state * sector.clearing
    state[circuit.ends.starts[D % 2]] += polynomials[D]
    return not any(state[: circuit.dimension])


def _as_array(f: fmpq_poly) -> NDArray[Any]:
    """An array with f as its one entry. numpy would take a bare polynomial for the list of its coefficients."""
    return np.fromiter([f], object)


def _degree_and_bits(sector: Sector, cofactors: Sequence[Sequence[int]]) -> tuple[int, int]:
    """A degree, and a number of bits, that the differences between the two runs cannot exceed."""
    D, growth = sector.curve.order, sector.curve.growth
    assert growth
    to_centre = fmpz_poly([growth.centre, 1])
    polynomials, iota = [to_flint(c)(to_centre) for c in cofactors], growth.iota.expanded().numer()(to_centre)
    terms = list(zip_longest(polynomials[: D + 1], polynomials[D + 1 :], fillvalue=fmpz_poly()))
    for m in range(D // 2, D + 1):
        if (divided := _divided(terms, iota, m)) is not None:
            break
    assert divided is not None  # at m = D nothing is divided
    degree = max(f.degree() + sector.degree * abs(j - m) for j, pair in enumerate(divided) for f in pair)
    heights = (
        f.height_bits() + log2(f.length() + 1) + growth.bits * abs(j - m)
        for j, pair in enumerate(divided)
        for f in pair
    )
    denominators = log2(sector.clearing) * (D - m)
    return degree + growth.end_degree, int(max(heights) + denominators + growth.end_bits + log2(D + 2)) + 3


def _divided(terms: Sequence[Sequence[fmpz_poly]], iota: fmpz_poly, m: int) -> list[list[fmpz_poly]] | None:
    """The terms, with term j divided by iota^(j-m) from m on. None if that leaves a remainder."""
    found = []
    for j in reversed(range(len(terms))):
        divisor = iota ** max(0, j - m)
        pairs = [divmod(f, divisor) for f in terms[j]]
        if any(remainder for _, remainder in pairs):
            return None
        found.append([quotient for quotient, _ in pairs])
    return found[::-1]


def _holds_modulo(p: int, sector: Sector, packed: Any, degree: int) -> bool:
    """Horner's scheme on the vector kernels, at more points than the degree."""
    from orchestrator.arithmetic.field import Field, empty_rows
    from orchestrator.arithmetic.kernels import krylov
    from orchestrator.arithmetic.packed import ReducedPolynomials
    from orchestrator.methods.lattice.vector import vectorised
    from orchestrator.methods.residues import factored_at

    field, circuit, D, growth = Field(p), sector.lattice.circuit(), sector.curve.order, sector.curve.growth
    assert circuit.ends and growth
    vector, polynomials, starts = vectorised(circuit), ReducedPolynomials(packed, field), circuit.ends.starts
    closings, state, unused, ends = vector.closings(field), vector.empty_state(), empty_rows(2), empty_rows(D)
    spans = (point_span(degree, coset) for coset in range(1, 100))
    span = next(span for span in spans if factored_at(field, growth.iota, field.points(span)).all())
    for block in blocks(span, _POINTS_PER_BLOCK):
        x, values = field.points(block), polynomials.at(block)
        # The kernels leave out each layer's identity, and so the curve must too.
        ratio = field.multiply(factored_at(field, sector.lattice.identity**-1, x), pow(sector.clearing, -1, p))
        chi = field.scale_geometrically(values[:, : D + 1], np.ones(len(x)), ratio)
        first = np.full(len(x), field.scalar(residue(1 / to_fmpq(sector.clearing), p)))
        numerator = field.scale_geometrically(values[:, D + 1 :], first, ratio)
        for group, weights in enumerate(vector.weights(field, x)):
            state[:] = 0
            for j in range(D):
                row = state[starts[j % 2]]
                row += chi[group, j]
                row -= p * np.rint(row / p)
                krylov.weighted_sum(ends[j : j + 1], state, closings[j % 2], field.modulus)
                vector.sweep(field, unused, state, weights, first_layer=j)
            state[starts[D % 2]] += chi[group, D]
            if field.integers(state[: circuit.dimension]).any() or field.integers(ends - numerator[group]).any():
                return False
    return True
