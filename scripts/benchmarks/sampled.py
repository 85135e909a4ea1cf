"""Open (7, 2048) beside release 1.0.0, both SAMPLED: one prime of each batch is timed, and scaled to all.

The same is then done at (6, 1024), which is also run whole, to show how well the samples predict.
Arguments: two other sizes, such as `6,512 5,512`.
"""

import resource
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpz
from measure import compile_kernels, compute, empty_store, ratio, release_folder, report

import orchestrator
from orchestrator.arithmetic.extension import extend
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.arithmetic.remainders import combine
from orchestrator.engine.settings import pace
from orchestrator.farm import checks
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.finding import dense, krylov_curves
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.methods.recurrence.polynomial import one_prime
from orchestrator.methods.recurrence.polynomial.batches import Unsettled, batches_of
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.sector import Sector

COLUMNS = 2000
"""Of a sample of Chinese remainders."""
RELEASE_SAMPLE = """
import sys, time
from orchestrator.arithmetic.field import Field
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.recurrence import method, modular
M, N = map(int, sys.argv[1:])
field, total = Field(kernel_primes(1)[0]), 0.0
for shape in set(method.shapes("open", M)) - set(method.curves_used("open", M, N, ())):
    one_prime._traces(field, shape, None, [N], range(64, 80), 1)
    start = time.process_time()
    one_prime._traces(field, shape, None, [N], range(64, 128), 1)
    total += (time.process_time() - start) / 32 * method._evaluations(shape, N)
print(total)
"""
"""Only the sectors that 1.0.0 takes point by point are counted, in its favour."""


class Samples:
    """CPU seconds for each part of the work."""

    def __init__(self) -> None:
        self.seconds = Counter[str]()

    def time(self, part: str, times: float, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the function once, for that many calls."""
        start = time.process_time()
        result = function(*arguments)
        self.seconds[part] += (time.process_time() - start) * times
        return result

    def time_columns(self, part: str, columns: int, function: Callable[..., Any], *primes: tuple[int, ...]) -> None:
        residues = np.random.default_rng(0).integers(0, primes[0][-1], (len(primes[0]), COLUMNS))
        self.time(part, columns / COLUMNS, function, residues, *primes)


def sampled_curve(samples: Samples, sector: Sector, p: int) -> PackedPolynomials:
    """A stand-in that is right modulo p. Its integers have a third of the bits of their bound, as the true ones do."""
    degrees = cofactor_degrees(sector)
    bits = [sector.curve.cofactor_bits(k) for k in range(len(degrees))]
    primes = kernel_primes(max(bits))
    residues = samples.time("finding the curves", len(primes), krylov_curves.trace_curve, p, sector)
    samples.time_columns("lifting the curves", len(residues), combine, primes)
    samples.time("checking the curves", 1, dense.cofactor_values, sector, 12345, 2**31 - 1)
    cofactors = [
        [(mpz(p) << max(0, own // 3 - p.bit_length())) + c for c in polynomial.tolist()]
        for own, polynomial in zip(bits, np.split(residues, np.cumsum(np.add(degrees, 1))), strict=False)
    ]
    return samples.time("packing the curves", 1, PackedPolynomials.of, cofactors)


def sampled_seconds(M: int, N: int) -> float:
    work, samples = Work(PAPER.channel("open"), M, (N,)), Samples()
    used, primes = costs.curves_used(work, ()), work.primes(N)
    curves = [sampled_curve(samples, sector, primes[0]) if sector in used else None for sector in work.sectors]
    plan = batches_of(work, used)
    asking = [one_prime.Assignment(own, np.zeros(0, np.int64), replace(own, high=0)) for own in plan[0].unsettled]
    (z,), values = one_prime.polynomials(primes[0], work, asking, *curves)
    settled = [0] * len(values)
    for batch in plan:
        assignments = [
            one_prime.Assignment(own, own.ends(value), Unsettled.everything(own.terms))
            for own, value in zip(batch.unsettled, values, strict=True)
        ]
        (again,), _ = samples.time(
            "the batches", len(batch.primes), one_prime.polynomials, primes[0], work, assignments, *curves
        )
        if (again != z).any():
            raise SystemExit("a batch gave another z")
        for i, unsettled in enumerate(batch.unsettled):
            if ends := unsettled.terms - unsettled.width:
                earlier, own = primes[: settled[i]], primes[batch.primes.start : batch.primes.stop]
                samples.time_columns("extending residues", ends, extend, earlier, own)
            settled[i] = batch.primes.stop if unsettled.width else settled[i]
    samples.time_columns("lifting z", len(z), combine, primes)
    for part, seconds in samples.seconds.items():
        report(f"({M}, {N}), {part}, sampled", f"{seconds:,.0f} s CPU")
    check = pace() * checks.estimate(Recurrence(), work, costs.method_cost(work, ()).seconds).seconds
    report(f"({M}, {N}), the check of z, estimated and not sampled", f"{check:,.0f} s CPU")
    packed = sum(group.nbytes for curve in curves if curve for group in curve.groups)
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    report(
        f"({M}, {N}), memory", f"{packed / 1e9:.2f} GB of stand-in curves; this process peaked at {peak / 1e9:.2f} GB"
    )
    with empty_store() as store:
        report(f"({M}, {N}), --dry-run", str(orchestrator.plan(M, N, results=store)).splitlines()[-1])
    return samples.seconds.total() + check


def release_seconds(M: int, N: int) -> float:
    start = f"import sys; sys.path.insert(0, {str(release_folder())!r})"
    command = [sys.executable, "-c", start + RELEASE_SAMPLE, str(M), str(N)]
    return float(subprocess.run(command, capture_output=True, text=True, check=True).stdout)


if __name__ == "__main__":
    large, small = (tuple(map(int, word.split(","))) for word in sys.argv[1:] or ["7,2048", "6,1024"])
    compile_kernels()
    krylov_curves.trace_curve(kernel_primes(1)[0], PAPER.channel("open").sector(3, 2))  # loads the kernels
    new, old = sampled_seconds(*large), release_seconds(*large)
    report(f"{large}, sampled", f"1.0.0 at least {old:,.0f} s CPU; now {new:,.0f} s CPU")
    ratio("1.0.0 / now, sampled", old / new, "10 or more")
    predicted = sampled_seconds(*small)
    report(f"{small}, whole", whole := compute(*small, "--method", "recurrence"))
    ratio("whole / sampled", whole.cpu / predicted, "near 1; starting, sending and storing are not sampled")
