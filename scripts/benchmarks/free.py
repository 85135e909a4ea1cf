"""Z(a, b, c), Z(u, Delta) and one value at weights. Arguments: `reach`, `residues`, `value`, `ice`."""

import json
import sys
from math import log
from pathlib import Path

import sixvertex
from flint import nmod
from measure import compile_kernels, empty_store, ratio, report, run

REFERENCE = json.loads((Path(__file__).parents[2] / "tests/fixtures/free_and_ring_residues.json").read_text())
TORUS = ("--geometry", "torus")
ICE_14 = 15844635835975276495290739119895808472
"""OEIS A054759, by Brendan McKay."""


def reach() -> None:
    for size in ((14, 14), (8, 128)):
        with empty_store() as store:
            usage = run("compute", *size, *TORUS, "--weights", *"abc", "-q", "--results", store)
            Z = sixvertex.partition_function(*size, geometry="torus", weights=list("abc"), results=store)
        report(f"Z(a, b, c) at {size}, {len(Z.terms):,} terms by {Z.method}", usage)
        if size == (14, 14):
            report("its coefficients add up to the ice count", Z.to_flint()[0](1, 1, 1) == ICE_14)
    for size in ((8, 8), (3, 128)):
        with empty_store() as store:
            report(f"Z(u, Delta) at {size}", run("compute", *size, "--delta", "free", "-q", "--results", store))


def residues() -> None:
    """The reference rows that are too long for the tests."""
    with empty_store() as store:
        for row in REFERENCE["torus_with_weights"][3:]:
            Z = sixvertex.partition_function(row["M"], row["N"], geometry="torus", weights=list("abc"), results=store)
            value = Z.value_modulo({name: nmod(row[name], row["p"]) for name in "abc"}, nmod(0, row["p"]))
            report(f"{Z.title} matches its reference", value == row["Z"])
        for row in REFERENCE["cylinder_with_free_delta"][3:]:
            Z, i = (
                sixvertex.partition_function(row["M"], row["N"], delta="free", results=store),
                nmod(-1, row["p"]).sqrt(),
            )
            value = Z.value_modulo({"u": i * row["x"], "delta": i * 0 + row["delta"]}, i) * (-1) ** (Z.M * Z.N)
            report(f"{Z.title} matches its reference", value == row["z"])


def value() -> None:
    """The weights (3, 2, 2) are u = 2i at Delta = 3/4. Ice lies at u = infinity, so u = i at its Delta stands in."""
    for weights, point in (((3, 2, 2), ("2i", "3/4")), ((1, 1, 1), ("i", "1/2"))):
        with empty_store() as store:
            words = ("evaluate", 12, 100, *TORUS, "-q", "--results", store)
            new, old = run(*words, "--weights", *weights), run(*words, "--at", point[0], "--delta", point[1])
        report(f"12 x 100 at the weights {weights}", f"{new}; at u and Delta {old}")
        ratio("at weights / at u and Delta", new.wall / old.wall, "1.5 or less")


def ice() -> None:
    with empty_store() as store:
        for M in (2, 4, 6, 8, 10, 12):
            found = sixvertex.evaluate(M, M, geometry="torus", weights=(1, 1, 1), results=store)
            logarithm = float(found.log_per_vertex(8)[0])
            report(
                f"{M} x {M}", f"{logarithm:.6f}; its excess times M^2 is {M * M * (logarithm - 1.5 * log(4 / 3)):.4f}"
            )


if __name__ == "__main__":
    compile_kernels()
    parts = {part.__name__: part for part in (reach, residues, value, ice)}
    for name in sys.argv[1:] or parts:
        parts[name]()
