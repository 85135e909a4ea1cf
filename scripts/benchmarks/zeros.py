"""Certified zeros, and those of MPSolve on the same polynomials, two cores and ten digits.

Arguments: sizes such as `2048x6`, to time those alone. The polynomials are computed first, and not timed.
"""

import re
import shutil
import sys

import numpy as np
from measure import compile_kernels, empty_store, ratio, report, run
from scipy.spatial import KDTree

import orchestrator
from orchestrator.analysis.zeros import approximation
from orchestrator.engine.settings import pace

SIZES = ((5, 1024), (1024, 7), (2048, 6))


def from_stored(M: int, N: int) -> None:
    with empty_store() as store:
        orchestrator.zeros(M, N, results=store)  # which leaves the polynomials of every length that it starts from
        shutil.rmtree(store / "zeros")
        report(f"({M}, {N})", new := run("zeros", M, N, "-q", "--jobs", 2, "--results", store))
    ratio("estimated / measured CPU time", approximation.estimate(2 * M * N, 10).seconds * pace() / new.cpu, "0.5 to 2")


def verdict(ours: np.ndarray, theirs: np.ndarray) -> str:
    """For rows of real and imaginary parts."""
    distance, nearest = KDTree(theirs).query(ours)
    close = (distance < 1e-8 * np.maximum(1, np.hypot(*ours.T))).all()
    return "the same zeros" if close and len(set(nearest)) == len(theirs) == len(ours) else "DIFFERENT zeros"


def beside_mpsolve(M: int, N: int, target: str) -> None:
    with empty_store() as store:
        Z = orchestrator.partition_function(M, N, method="recurrence", results=store)
        orchestrator.export(Z, store / "Z.pol")
        ours = run("zeros", M, N, "-q", "--jobs", 2, "--results", store)
        theirs = run("-as", "-Ga", "-o10", "-j2", "-Ob", store / "Z.pol", command=["mpsolve"], output=store / "roots")
        found = np.array([complex(zero) for zero in orchestrator.zeros(M, N, results=store)])
        others = np.array(re.findall(r"\S+", (store / "roots").read_text()), float).reshape(-1, 2)
    same = verdict(np.column_stack([found.real, found.imag]), others)
    report(f"({M}, {N})", f"sixvertex {ours}; MPSolve {theirs}; {same}")
    ratio("MPSolve / sixvertex", theirs.wall / ours.wall, target)


if __name__ == "__main__":
    compile_kernels()
    for size in [map(int, word.split("x")) for word in sys.argv[1:]] or SIZES:
        from_stored(*size)
    if not sys.argv[1:] and shutil.which("mpsolve"):
        beside_mpsolve(2, 512, "30 or more")
        beside_mpsolve(128, 4, "none")
