"""Computes every polynomial of tests/fixtures/model_residues.json as a user would, and compares it."""

import json
import sys
import time
from pathlib import Path

from measure import empty_store, report

import orchestrator
from orchestrator.models.catalogue import model_of
from orchestrator.paper import published

ROWS = json.loads((Path(__file__).parents[2] / "tests/fixtures/model_residues.json").read_text())["residues"]


def references() -> dict[tuple[int, int, str], published.Residue]:
    """Those of the paper's model too, by M, N and the JSON of the model's parameters."""
    found = {(M, N, "{}"): residue for (M, N), residue in published.residues().items()}
    for row in ROWS:
        parameters = json.dumps(model_of(**row["options"]).parameters)
        found[row["M"], row["N"], parameters] = published.Residue(row["x"], row["p"], row["z"])
    return found


if __name__ == "__main__":
    mismatches = 0
    with empty_store() as store:
        for row in ROWS:
            started = time.monotonic()
            Z = orchestrator.partition_function(row["M"], row["N"], **row["options"], results=store)
            matches = Z.residue(row["x"], row["p"]) == row["z"]
            mismatches += not matches
            how = f"{Z.method}, {time.monotonic() - started:.1f} s; {Z.checks[-1]}"
            report(Z.title, f"{'matches' if matches else 'MISMATCH'}; {how}")
    report("matching", f"{len(ROWS) - mismatches} of {len(ROWS)}")
    sys.exit(bool(mismatches))
