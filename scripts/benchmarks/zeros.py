"""Certified zeros beside MPSolve, on the same polynomial, two cores and ten digits.

With a store as its argument it times the paper's largest cases instead, from the polynomials there.
"""

import re
import sys

import numpy as np
from measure import compile_kernels, empty_store, ratio, report, run
from scipy.spatial import KDTree

import orchestrator


def beside_mpsolve(M: int, N: int, target: str) -> None:
    with empty_store() as store:
        Z = orchestrator.partition_function(M, N, method="recurrence", results=store)
        orchestrator.export(Z, store / "Z.pol")
        ours = run("zeros", M, N, "-q", "--jobs", 2, "--results", store)
        theirs = run("-as", "-Ga", "-o10", "-j2", "-Ob", store / "Z.pol", command=["mpsolve"], output=store / "roots")
        found = np.array([complex(zero) for zero in orchestrator.zeros(M, N, results=store)])
        others = np.array(re.findall(r"\S+", (store / "roots").read_text()), float).reshape(-1, 2)
    distance, nearest = KDTree(others).query(np.column_stack([found.real, found.imag]))
    same = len(set(nearest)) == len(others) == Z.degree and (distance < 1e-8 * np.maximum(1, np.abs(found))).all()
    report(f"({M}, {N})", f"sixvertex {ours}; MPSolve {theirs}; {'the same zeros' if same else 'DIFFERENT zeros'}")
    ratio("MPSolve / sixvertex", theirs.wall / ours.wall, target)


if __name__ == "__main__":
    compile_kernels()
    if sys.argv[1:]:
        for M, N in ((5, 1024), (1024, 7), (2048, 6)):
            report(f"zeros of ({M}, {N})", run("zeros", M, N, "-q", "--results", sys.argv[1]))
    else:
        beside_mpsolve(2, 512, "30 or more")
        beside_mpsolve(128, 4, "none")
