"""The ring beside python-flint, its reach and its curves. Arguments: `plain`, `reach`, `residues`, `curves`."""

import json
import sys
from itertools import chain, combinations
from pathlib import Path

import sixvertex
from flint import fmpz_poly
from measure import compile_kernels, compute, empty_store, ratio, report, run, timed

from orchestrator.analysis.zeros.zeros import stray_zeros

REFERENCE = json.loads((Path(__file__).parents[2] / "tests/fixtures/free_and_ring_residues.json").read_text())["ring"]
RING = ("--geometry", "ring", "--state")


def plain_vector(M: int, N: int) -> fmpz_poly:
    """z(2x) for `wall` at Delta = 5/4, whose weights are then whole."""
    a, b, c_squared, sites = fmpz_poly([1, 2]), fmpz_poly([0, 2]), fmpz_poly([1, -1, -2]), 2 * N
    vector = {sum(1 << j for j in ones): fmpz_poly(int(ones[-1] < N)) for ones in combinations(range(sites), N)}
    for j in [*chain(range(0, sites, 2), range(1, sites, 2))] * M:
        first, both = 1 << j, 1 << j | 1 << (j + 1) % sites
        vector = {
            s: a * f if s & both in (0, both) else b * vector[s ^ both] + (c_squared * f if s & first else f)
            for s, f in vector.items()
        }
    return vector[2**N - 1]


def plain() -> None:
    found = []
    baseline, ours = timed(lambda: found.append(plain_vector(64, 6))), compute(64, 6, *RING, "wall", "--delta", "5/4")
    with empty_store() as store:
        Z = sixvertex.partition_function(64, 6, geometry="ring", state="wall", delta="5/4", results=store)
    is_same = [c * 2**k for k, c in enumerate(Z.z)] == list(map(int, found[0].coeffs()))
    report("wall at (64, 6), Delta = 5/4", f"{ours}; plain python-flint {baseline}; the same: {is_same}")
    ratio("plain / ours", baseline.wall / ours.wall, "30 or more")


def reach() -> None:
    for size in ((1024, 5), (256, 6), (64, 8), (16, 10)):
        for state in ("neel", "wall"):
            with empty_store() as store:
                method = next(
                    iter(sixvertex.plan(*size, geometry="ring", state=state, results=store).steps)
                ).route.method
            report(f"{state} at {size}, by {method}", compute(*size, *RING, state))


def residues() -> None:
    """The reference rows that are too long for the tests."""
    for row in REFERENCE[5:]:
        with empty_store() as store:
            keywords = {"geometry": "ring", "state": row["state"], "delta": row["delta"], "results": store}
            Z = sixvertex.partition_function(row["M"], row["N"], **keywords)
        report(f"{Z.title} matches its reference", Z.residue(row["x"], row["p"]) == row["z"])


def curves() -> None:
    for state in ("neel", "wall"):
        with empty_store() as store:
            report(
                f"curves of {state} on 12 sites", run("curves", "--ring", 6, "--state", state, "-q", "--results", store)
            )
            found = sixvertex.zeros(64, 6, geometry="ring", state=state, results=store)
            stray = stray_zeros(found, sixvertex.curves("ring", 6, state=state, results=store))
        report("zeros at M = 64 that lie off them", len(stray))


if __name__ == "__main__":
    compile_kernels()
    parts = {part.__name__: part for part in (plain, reach, residues, curves)}
    for name in sys.argv[1:] or parts:
        parts[name]()
