"""The `recurrence` method: z at any length from the spectral curves, modulo primes at many points.

Lengths with one odd part, such as 128, 256, 512, lie on one chain of halvings and are computed together.
"""

from collections.abc import Callable, Collection, Sequence
from math import log2

from gmpy2 import mpz

from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.points import point_count
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes
from orchestrator.arithmetic.remainders import combine_on, combine_seconds
from orchestrator.base.tasks import MEGABYTE, Cost, Runner
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence.curve import CurveShape, SpectralCurve
from orchestrator.models.cylinder import coefficient_bits, magnon_numbers, size_of

BUTTERFLY_SECONDS = 1e-9
"""At one point, with the products and copies around it."""
_LARGEST_CURVE = 400 * MEGABYTE
"""Every worker holds the curves, at about four times their stored size."""


def odd_part(length: int) -> int:
    return length // (length & -length)


def shapes(channel: str, width: int) -> list[CurveShape]:
    return [CurveShape(channel, width, K) for K in magnon_numbers(channel, width)]


def curves_used(channel: str, width: int, length: int, stored: Collection[str]) -> list[CurveShape]:
    """The curves that the method takes. Other open sectors take chi point by point.

    A curve that is not among the `stored` names is worth twice the time it saves, since it is kept.
    """

    def pays(shape: CurveShape) -> bool:
        saved = _evaluations(shape, length) * building.point_seconds(shape)
        return building.estimate(shape).seconds < 1 + 2 * saved and building.size(shape) < _LARGEST_CURVE

    return [shape for shape in shapes(channel, width) if channel == "closed" or shape.name in stored or pays(shape)]


def estimate(channel: str, width: int, lengths: Sequence[int], stored: Collection[str]) -> Cost:
    used = curves_used(channel, width, lengths[-1], stored)
    total = _modular_cost(channel, width, lengths, used)
    for shape in used:
        total += Cost(4e-6 * building.terms(shape)) + (Cost() if shape.name in stored else building.estimate(shape))
    for length in lengths:
        total += Cost(combine_seconds(2 * width * length, _prime_count(channel, width, length)))
    return total


def compute(
    runner: Runner,
    channel: str,
    width: int,
    lengths: Sequence[int],
    stored: Collection[str],
    curve: Callable[[CurveShape], SpectralCurve],
) -> dict[int, list[mpz]]:
    """The coefficients of z for each of the ascending lengths. `curve` loads or builds a curve."""
    from orchestrator.arithmetic.packed import PackedPolynomials
    from orchestrator.methods.recurrence import modular

    used = curves_used(channel, width, lengths[-1], stored)
    curves = [PackedPolynomials.of(curve(s).stored).shared() if s in used else None for s in shapes(channel, width)]
    primes = {n: kernel_primes(coefficient_bits(*size_of(channel, width, n)) + 1) for n in lengths}
    function, first = (modular.open_polynomials, width) if channel == "open" else (modular.closed_polynomials, used[0])
    # A shorter length needs only the first primes, so the chain sheds its lengths as the primes go on.
    wanted = [(p, [n for n in lengths if i < len(primes[n])]) for i, p in enumerate(primes[lengths[-1]])]
    cost = _modular_cost(channel, width, lengths, used)
    residues = map_primes(runner, function, wanted, (first, *curves), cost)
    return {
        n: combine_on(runner, [row[i - len(lengths)] for row in residues[: len(primes[n])]], primes[n])
        for i, n in enumerate(lengths)
    }


def butterflies(shape: CurveShape, length: int) -> float:
    """The butterflies of the halving steps, for all primes and points, if each transform were of exact length."""

    def step(terms: int, transforms: int) -> float:
        return transforms * terms * log2(terms) / 2

    n, terms, count = 2 * length, shape.order + 1, 0.0
    while shape.channel == "open" and n % 2 == 0 and 2 * n > terms:
        n, count = n // 2, count + step(terms, 3)
    sides = 2 if shape.channel == "open" else 1
    while n > 1:
        graeffe = shape.channel == "open" and n > odd_part(length)
        n, count = n // 2, count + sides * step(min(terms, n + 1), 3 if graeffe else 6)
    return _evaluations(shape, length) * count


def _prime_count(channel: str, width: int, length: int) -> int:
    return kernel_prime_count(coefficient_bits(*size_of(channel, width, length)))


def _evaluations(shape: CurveShape, length: int) -> float:
    """How many times chi is needed: for each prime, at each point, or at one of each open pair."""
    points = point_count(2 * shape.K * length) / (2 if shape.channel == "open" else 1)
    return _prime_count(shape.channel, shape.width, length) * points


def _modular_cost(channel: str, width: int, lengths: Sequence[int], used: Sequence[CurveShape]) -> Cost:
    longest, points = lengths[-1], point_count(2 * width * lengths[-1])
    primes, seconds = _prime_count(channel, width, longest), 0.0
    for shape in shapes(channel, width):
        each = 2e-8 * shape.order if shape in used else building.point_seconds(shape)
        seconds += butterflies(shape, longest) * BUTTERFLY_SECONDS + 1e-3 * primes
        seconds += _evaluations(shape, longest) * (each + 2e-7 * longest.bit_length())
    memory = 300 * MEGABYTE + 600 * points + sum(4 * building.size(shape) for shape in used)
    return Cost(seconds, memory, sum(16 * width * n * _prime_count(channel, width, n) for n in lengths))
