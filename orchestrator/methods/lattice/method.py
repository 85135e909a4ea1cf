"""The `lattice` method: the link-pattern transfer matrix applied directly, modulo primes at many points."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpz

from orchestrator.arithmetic.points import POINT_STEP, point_count, point_span
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes
from orchestrator.arithmetic.remainders import combine_on, combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task, batches
from orchestrator.models.cylinder import coefficient_bits, open_dimension, size_of, spin_zero_dimension

GATE_SECONDS = 7e-10
"""For one pattern at one point, while the vector fits in the cache."""


def estimate(channel: str, width: int, lengths: Sequence[int]) -> Cost:
    points = point_count(2 * width * lengths[-1])
    primes = kernel_prime_count(coefficient_bits(*size_of(channel, width, lengths[-1])))
    point = _point_cost(channel, width, lengths[-1])
    seconds = primes * points * point.seconds + len(lengths) * combine_seconds(points, primes)
    return Cost(seconds, point.memory, 16 * points * primes * len(lengths))


def compute(runner: Runner, channel: str, width: int, lengths: Sequence[int]) -> dict[int, list[mpz]]:
    """The coefficients of z for each of the ascending lengths."""
    from orchestrator.methods.lattice.layers import interpolate_values, lattice_values

    degrees = [2 * width * length for length in lengths]
    span, point = point_span(degrees[-1]), _point_cost(channel, width, lengths[-1])
    primes = kernel_primes(coefficient_bits(*size_of(channel, width, lengths[-1])) + 1)
    total = len(primes) * len(span) * point.seconds
    pieces = [
        (batch[0], POINT_STEP * len(batch))
        for batch in batches(span[::POINT_STEP], lambda _: POINT_STEP * point.seconds, total)
    ]
    values = runner.map(
        Task(lattice_values, (p, channel, width, lengths, first, count), count * point.seconds, point.memory)
        for p in primes
        for first, count in pieces
    )
    tasks = (
        Task(
            interpolate_values, (p, np.hstack([next(values) for _ in pieces]), span.start, degrees), 0, checkpoint=False
        )
        for p in primes
    )
    residues = zip(*runner.map(tasks), strict=True)
    return {length: combine_on(runner, rows, primes) for length, rows in zip(lengths, residues, strict=True)}


def _point_cost(channel: str, width: int, length: int) -> Cost:
    gates = 2 * width * length
    if channel == "closed":
        D = spin_zero_dimension(width)
        slowdown = 1 if D < 10_000 else 1.5 if D < 100_000 else 2.3
        return Cost(3e-6 + gates * (D + 4) * GATE_SECONDS * slowdown, 250 * MEGABYTE + 60 * width * D)
    sizes = [open_dimension(width, K) for K in range(1, width + 1)]
    return Cost(sum(D * (2e-6 + gates * (D + 4) * GATE_SECONDS) for D in sizes), 250 * MEGABYTE + 500 * max(sizes))
