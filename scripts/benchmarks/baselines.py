"""Baselines too slow to run whole: a few of their points are timed, and the time is scaled to all."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from flint import nmod_mat, nmod_poly
from measure import timed

from orchestrator.arithmetic.primes import small_primes
from orchestrator.methods.groebner import method
from orchestrator.methods.groebner.method import points as points_of
from orchestrator.methods.groebner.scripts import scripts_of
from orchestrator.methods.lattice.direct import transfer_matrix
from orchestrator.methods.method import Work
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.singular.process import run_script


def groebner_seconds(channel: str, width: int, length: int, recipe: str, samples: int, **parameters: object) -> float:
    """CPU seconds in Singular alone, from evenly spaced points of each sector. Starting Singular is left out."""
    total, start = 0.0, timed(lambda: run_script('print("@end");')).cpu
    for sector in scripts_of(Work(model_of(**parameters).channel(channel), width, (length,), recipe)):
        points, primes = list(points_of(sector, [length])), method.moduli(sector, [length])
        chosen = [points[len(points) * (2 * i + 1) // (2 * samples)] for i in range(samples)]
        cpu = timed(partial(_run_all, [sector.task([point], primes[0]).script.text for point in chosen])).cpu
        total += max(0.0, cpu / samples - start) * len(points) * len(primes)
    return total


def _run_all(scripts: list[str]) -> None:
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(run_script, scripts))


def flint_seconds(M: int, N: int, samples: int = 20) -> float:
    """`charpoly` and `pow_mod` for each 62-bit prime and each of a sector's 2NK + 1 points.

    Building the matrices, the traces, interpolation and Chinese remainders are all left out, in the baseline's favour.
    """
    primes, total = small_primes(62, PAPER.bound(M, N).bits), 0.0
    t = nmod_poly([0, 1], primes[0])
    for K in range(1, M + 1):
        circuit = PAPER.channel("open").sector(M, K).lattice.circuit()
        matrices = [nmod_mat(transfer_matrix(circuit, 1000 + x, 2**31 - 1).tolist(), primes[0]) for x in range(samples)]
        cpu = timed(lambda matrices=matrices: [t.pow_mod(N, A.charpoly()) for A in matrices]).cpu
        total += cpu / samples * (2 * N * K + 1) * len(primes)
    return total
