"""The seven sectors of the 14 x 100 torus that were published with arXiv:1812.00447."""

from collections.abc import Iterator

from orchestrator.engine.workspace import Workspace
from orchestrator.paper import published
from orchestrator.paper.published import Comparison, Reference, Section
from orchestrator.pipeline import planning
from orchestrator.pipeline.planning import Request

QUICK_MAGNONS = 3


def requests(quick: bool) -> dict[Request, published.Residue]:
    """The quick mode takes the smallest sectors."""
    return {
        Request.of(row["M"], row["N"], "recurrence", **row["options"]): published.Residue(row["x"], row["p"], row["z"])
        for row in published.data("torus_residues")["residues"]
        if not quick or row["options"]["magnons"] <= QUICK_MAGNONS
    }


def sections(workspace: Workspace, quick: bool) -> list[Section]:
    title = "Sectors of the torus (arXiv:1812.00447)"
    return [Section.timed(title, _comparisons(workspace, quick), Reference.TORUS_FILES)]


def _comparisons(workspace: Workspace, quick: bool) -> Iterator[Comparison]:
    references = requests(quick)
    for Z, reference in zip(planning.obtain(workspace, list(references)), references.values(), strict=True):
        yield reference.compare(Z, "recurrence; against a residue of the authors' polynomial")
