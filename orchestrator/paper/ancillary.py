"""The 44 polynomials of the paper's ancillary files, compared with residues from the lattice."""

import json
from collections.abc import Iterator
from pathlib import Path

from orchestrator.base.files import write_text
from orchestrator.engine.workspace import Workspace
from orchestrator.farm import running
from orchestrator.farm.requests import Request
from orchestrator.paper import published
from orchestrator.paper.comparison import Comparison, Reference, Section


def requests(quick: bool) -> list[Request]:
    """The quick mode takes the shortest cylinder of each width."""
    return [
        Request(M, N, "recurrence", channel)
        for M, N, channel in published.ancillary_sizes()
        if not quick or max(M, N) == published.ANCILLARY_LENGTHS[0]
    ]


def sections(workspace: Workspace, folder: Path, quick: bool) -> list[Section]:
    comparisons = _comparisons(workspace, folder, quick)
    return [Section.timed("Ancillary polynomials (section 8)", comparisons, Reference.OWN_RESIDUES)]


def _comparisons(workspace: Workspace, folder: Path, quick: bool) -> Iterator[Comparison]:
    """Also writes manifest.json."""
    references, rows = published.residues(), []
    for Z in running.obtain(workspace, requests(quick)):
        bits = [coefficient.bit_length() for coefficient in Z.z]
        about = {"M": Z.M, "N": Z.N, "channel": Z.channel, "degree": Z.degree, "largest_bits": max(bits)}
        rows.append(json.dumps(about | {"bytes": sum(bits) // 8, "sha256": Z.checksum()}))
        yield references[Z.M, Z.N].compare(Z, f"recurrence, {Z.channel} channel; against a reference residue")
    write_text(folder / "manifest.json", '{"format": 1, "polynomials": [\n' + ",\n".join(rows) + "\n]}\n")
