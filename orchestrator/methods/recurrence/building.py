"""Finds a spectral curve, and checks one: open curves come from link patterns, closed ones from Singular."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np
from flint import fmpz_poly, nmod_mat, nmod_poly
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.points import point_count
from orchestrator.arithmetic.polynomials import from_flint, to_flint
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes, random_point
from orchestrator.arithmetic.remainders import combine, combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task, batches
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import matrix
from orchestrator.methods.lattice import direct
from orchestrator.methods.lattice.method import GATE_SECONDS
from orchestrator.methods.recurrence.curve import CurveShape, SpectralCurve
from orchestrator.models.patterns import link_patterns, open_layers

PRODUCT_SECONDS = 7e-10
"""For one product in a sum, at one point."""


def point_seconds(shape: CurveShape) -> float:
    """The time to find chi at one point from its Krylov sequence."""
    D = shape.order
    step = shape.width * D * GATE_SECONDS if shape.channel == "open" else D * D * PRODUCT_SECONDS
    return 3e-6 + 2 * D * step + 3 * D * D * PRODUCT_SECONDS


def terms(shape: CurveShape) -> float:
    """About how many integers the stored curve holds."""
    return shape.K * (shape.top_power + 1) ** 2 / (2 if shape.channel == "open" else 1)


def size(shape: CurveShape) -> float:
    """About how many bytes they take."""
    return terms(shape) * shape.typical_bits / 12


def estimate(shape: CurveShape) -> Cost:
    primes = kernel_prime_count(shape.typical_bits)
    lifting = Cost(combine_seconds(terms(shape), primes), disk=size(shape) + 8 * terms(shape) * primes)
    return _modular_cost(shape) + lifting + (matrix.estimate(shape.width) if shape.channel == "closed" else Cost())


def _modular_cost(shape: CurveShape) -> Cost:
    points = point_count(shape.top_power * shape.K) / (2 if shape.channel == "open" else 1)
    each = 2e-3 + points * point_seconds(shape) + 1e-7 * terms(shape)
    return Cost(kernel_prime_count(shape.typical_bits) * each, 300 * MEGABYTE + 64 * points * shape.order)


def build(runner: Runner, shape: CurveShape) -> SpectralCurve:
    from orchestrator.arithmetic.packed import PackedPolynomials
    from orchestrator.methods.recurrence import modular

    bits = [shape.bits(k) for k in shape.powers]
    primes, cost = [(p,) for p in kernel_primes(max(bits))], _modular_cost(shape)
    if shape.channel == "open":
        residues = map_primes(runner, modular.open_curve, primes, (shape,), cost)
    else:
        F = matrix.quotient_matrix(runner, shape.width)
        entries = PackedPolynomials.of(F.matrix + F.start).shared()
        residues = map_primes(runner, modular.closed_curve, primes, (shape, entries, F.denominator), cost)
    places = list(pairwise(accumulate((k * shape.K + 1 for k in shape.powers), initial=0)))

    def seconds(i: int) -> float:
        return combine_seconds(places[i][1] - places[i][0], len(primes))

    def lifting(batch: list[int]) -> Task:
        own = kernel_primes(max(bits[i] for i in batch))
        tables = [np.stack([row[slice(*places[i])] for row in residues[: len(own)]]) for i in batch]
        return Task(_lift, (tables, own, shape.channel == "closed"), sum(map(seconds, batch)), checkpoint=False)

    lifted = runner.map(map(lifting, batches(range(len(bits)), seconds, 10)))
    curve = SpectralCurve(shape, [polynomial for batch in lifted for polynomial in batch])
    check(runner, curve)
    return curve


def _lift(tables: Sequence[NDArray[np.int64]], primes: Sequence[int], in_y: bool) -> list[list[mpz]]:
    polynomials = [combine(table, primes) for table in tables]
    return [from_flint(to_flint(f)(fmpz_poly([1, 1]))) for f in polynomials] if in_y else polynomials


def check(runner: Runner, curve: SpectralCurve) -> None:
    """Compare the curve with the lattice at a random point modulo a random prime, without the kernels."""
    x, p = random_point(direct.PRIME_BITS)
    (agrees,) = runner.map([Task(_agrees, (curve.shape, curve.residues(x, p), x, p), 0, checkpoint=False)])
    if not agrees:
        raise CheckError(f"the spectral curve {curve.shape.name} disagrees with the lattice at x = {x} modulo {p}")


def _agrees(shape: CurveShape, residues: list[int], x: int, p: int) -> bool:
    D, K, width = shape.order, shape.K, shape.width
    if shape.channel == "closed":
        series = nmod_poly(residues[D + 1 :], p) * nmod_poly(residues[: D + 1], p).inverse_series_trunc(4 * D)
        lengths = range(2 * D)
        return [int(series[2 * M]) for M in lengths] == direct.lattice_residues("closed", width, lengths, x, p)
    layer = direct.open_matrix(width, K, open_layers(width)[0], x, p)[link_patterns(2 * width + 1, K).reflection()]
    chi = (nmod_mat(layer.tolist(), p) * pow(1 + x, K - width, p)).charpoly()
    return residues == [int(chi[D - k]) for k in shape.powers]
