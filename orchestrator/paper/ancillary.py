"""The polynomials that were published as files, compared by their residues.

They are the 44 of the paper's ancillary files, and the seven sectors of the 14 x 100 torus of arXiv:1812.00447.
"""

import json
from collections.abc import Iterator
from pathlib import Path

from orchestrator.base.files import write_text
from orchestrator.base.tasks import Task
from orchestrator.engine.store import Record
from orchestrator.engine.workspace import Workspace
from orchestrator.paper import published
from orchestrator.paper.published import Comparison
from orchestrator.pipeline import planning
from orchestrator.pipeline.planning import Request
from orchestrator.pipeline.steps import Step

METHODS = ("auto", "groebner", "recurrence")
QUICK_MAGNONS = 3


def requests(quick: bool, method: str) -> list[Request]:
    """The quick mode takes the shortest cylinder of each width. The recurrence is the fastest at all these sizes."""
    return [
        Request(M, N, "recurrence" if method == "auto" else method, channel)
        for M, N, channel in published.ancillary_sizes()
        if not quick or max(M, N) == published.ANCILLARY_LENGTHS[0]
    ]


def comparisons(workspace: Workspace, folder: Path, wanted: list[Request]) -> Iterator[Comparison]:
    """Also writes manifest.json."""
    plan, references, rows = planning.complete(workspace, wanted), published.residues(), []
    with workspace.job("paper_manifest", "the manifest", 0) as job:
        tasks = (
            Task(_summary, (*request.result(workspace, plan), references[request.M, request.N]), 0, checkpoint=False)
            for request in plan.routes
        )
        for row, comparison in job.map(tasks):
            rows.append(row)
            yield comparison
    write_text(folder / "manifest.json", '{"format": 1, "polynomials": [\n' + ",\n".join(rows) + "\n]}\n")


def _summary(step: Step, record: Record, reference: published.Residue) -> tuple[str, Comparison]:
    """A stored polynomial's row in the manifest, and how it compares."""
    Z = step.polynomial(record)
    bits = [coefficient.bit_length() for coefficient in Z.z]
    about = {"M": Z.M, "N": Z.N, "channel": Z.channel, "degree": Z.degree, "largest_bits": max(bits)}
    row = json.dumps(about | {"bytes": sum(bits) // 8, "sha256": Z.checksum()})
    return row, reference.compare(Z, f"{Z.method}, {Z.channel} channel; against a reference residue")


def torus_requests(quick: bool) -> dict[Request, published.Residue]:
    """The quick mode takes the smallest sectors."""
    return {
        Request.of(row["M"], row["N"], "recurrence", **row["options"]): published.Residue(row["x"], row["p"], row["z"])
        for row in published.data("torus_residues")["residues"]
        if not quick or row["options"]["magnons"] <= QUICK_MAGNONS
    }


def torus_comparisons(workspace: Workspace, quick: bool) -> Iterator[Comparison]:
    references = torus_requests(quick)
    for Z, reference in zip(planning.obtain(workspace, list(references)), references.values(), strict=True):
        yield reference.compare(Z, "recurrence; against a residue of the authors' polynomial")
