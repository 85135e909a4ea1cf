"""Time and memory beyond the published sizes, each from an empty store, beside what `--dry-run` said.

Arguments: words of the cases to run, such as `torus` or `evaluate`.
"""

import json
import sys

from measure import compile_kernels, empty_store, report, run
from residues import references

import orchestrator

CASES = [
    "compute 1024 8",
    "compute 2048 7",
    "compute 256 9",
    "compute 2048 10",
    "compute 8 64",
    "compute 7 128",
    "compute 7 2048",
    "compute 10 10",
    "compute 13 13",
    "compute 10 1024 --geometry torus",
    "compute 12 512 --geometry torus",
    "compute 16 100 --geometry torus",
    "compute 18 32 --geometry torus",
    "evaluate 7 2048 --at i/2",
    "evaluate 256 12 --at i/2",
]


def measure(case: str) -> None:
    words = case.split()
    with empty_store() as store:
        flags = ("-q", "--results", store)
        run(*words, *flags, "--dry-run", "--format", "json", output=store / "plan")
        plan, usage = json.loads((store / "plan").read_text()), run(*words, *flags)
        (entry,) = (entry for entry in orchestrator.status(results=store) if entry.M)
        row = references().get((entry.M, entry.N, json.dumps(entry.parameters))) if words[0] == "compute" else None
        verdict = "no reference"
        if row:
            Z = orchestrator.partition_function(entry.M, entry.N, **entry.parameters, results=store)
            verdict = "matches" if Z.residue(row.x, row.p) == row.z else "MISMATCH"
    estimate = f"estimated {plan['seconds']:.0f} s, {plan['memory'] / 1e9:.2f} GB"
    report(case, f"{entry.method}, {entry.channel}; {usage}; {estimate}; {verdict}; {entry.checks[-1]}")


if __name__ == "__main__":
    compile_kernels()
    for case in CASES:
        if not sys.argv[1:] or any(word in case for word in sys.argv[1:]):
            measure(case)
