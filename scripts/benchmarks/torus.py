"""The torus: (14, 100) beside plain python-flint, twice the length, and other anisotropies."""

import random
from functools import partial

from flint import nmod_mat
from measure import compile_kernels, compute, ratio, report, timed

from orchestrator.arithmetic.primes import small_primes
from orchestrator.methods.recurrence.momenta import dimensions_by_momentum
from orchestrator.models.catalogue import model_of

TORUS = ("--geometry", "torus")
FLINT_PRIME_BITS = (25, 29, 50, 60)
"""The baseline takes the best of these."""


def flint_seconds(M: int, N: int, prime_bits: int, samples: int = 3) -> float:
    """A matrix power for each prime, point and momentum block, timed on random matrices of the blocks' sizes.

    In its favour, the blocks are those of the highest weights, crossing leaves only half of the momenta, and
    building the blocks, interpolation and Chinese remainders are left out.
    """
    model, source = model_of(geometry="torus"), random.Random(0)
    primes = small_primes(prime_bits, model.bound(M, N).bits, order=M)
    sizes = [size for sector in model.channels[0].sectors(M) for size in dimensions_by_momentum(sector)]
    blocks = [nmod_mat(d, d, [source.randrange(primes[0]) for _ in range(d * d)], primes[0]) for d in sizes]
    return timed(partial(_powers, samples * blocks, N)).cpu / samples * len(primes) * (M * N + 1)


def _powers(blocks: list[nmod_mat], exponent: int) -> list[nmod_mat]:
    return [block**exponent for block in blocks]


if __name__ == "__main__":
    compile_kernels()

    report("(14, 100)", ours := compute(14, 100, *TORUS))
    flint, bits = min((flint_seconds(14, 100, bits), bits) for bits in FLINT_PRIME_BITS)
    report(f"python-flint with primes of {bits} bits, extrapolated from 3 points", f"{flint:,.0f} s CPU")
    ratio("python-flint / ours", flint / ours.cpu, "100 or more, and under 4 GB")
    report("(10, 256)", isotropic := compute(10, 256, *TORUS))
    for delta, target in (("3/2", "10 or less"), ("1/2", "30 or less")):
        report(f"(10, 256) at delta = {delta}", usage := compute(10, 256, *TORUS, "--delta", delta))
        ratio("over the isotropic time", usage.wall / isotropic.wall, target)
    report("(10, 256) at the twist 2", usage := compute(10, 256, *TORUS, "--twist", 2))
    ratio("over the untwisted time", usage.wall / isotropic.wall, "4 or less")
    report("(10, 512)", half := compute(10, 512, *TORUS))
    report("(10, 1024)", whole := compute(10, 1024, *TORUS))
    ratio("N = 1024 / N = 512", whole.cpu / half.cpu, "5 or less")
