"""Time and memory beyond the paper's sizes, each from an empty store. Arguments: sizes such as 7,128."""

import sys

from measure import compile_kernels, empty_store, report, run

import orchestrator
from orchestrator.paper.published import residues

SIZES = [(1024, 8), (2048, 7), (256, 9), (7, 128), (10, 10), (12, 12)]

if __name__ == "__main__":
    compile_kernels()
    for M, N in [tuple(map(int, word.split(","))) for word in sys.argv[1:]] or SIZES:
        with empty_store() as store:
            plan = orchestrator.plan(M, N, results=store)
            usage = run("compute", M, N, "-q", "--results", store)
            Z = orchestrator.partition_function(M, N, results=store)
        row = residues().get((M, N))
        verdict = "no reference" if not row else "matches" if Z.residue(row.x, row.p) == row.z else "MISMATCH"
        estimate = f"estimated {plan.seconds:.0f} s, {plan.memory / 1e9:.2f} GB"
        report(f"({M}, {N})", f"{Z.method}, {Z.channel}; {usage}; {estimate}; {verdict}; {Z.checks[-1]}")
