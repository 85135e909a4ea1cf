"""The 44 polynomials of the paper's ancillary files, compared with residues from the lattice."""

import json
from collections.abc import Iterator
from pathlib import Path

from orchestrator.base.files import write_text
from orchestrator.engine.workspace import Workspace
from orchestrator.farm import running
from orchestrator.farm.requests import Request
from orchestrator.paper import published
from orchestrator.paper.report import Comparison, Section


def ancillary(workspace: Workspace, folder: Path, quick: bool) -> list[Section]:
    return [Section.timed("Ancillary polynomials (section 8)", _comparisons(workspace, folder, quick))]


def _comparisons(workspace: Workspace, folder: Path, quick: bool) -> Iterator[Comparison]:
    """Also writes manifest.json. The quick mode takes the shortest cylinder of each width."""
    sizes = [
        size for size in published.ancillary_sizes() if not quick or max(size[:2]) == published.ANCILLARY_LENGTHS[0]
    ]
    references, rows = published.residues(), []
    for Z in running.obtain(workspace, [Request(M, N, "recurrence", channel) for M, N, channel in sizes]):
        reference = references[Z.M, Z.N]
        ours = Z.residue(reference.x, reference.p)
        bits = [coefficient.bit_length() for coefficient in Z.z]
        about = {"M": Z.M, "N": Z.N, "channel": Z.channel, "degree": Z.degree, "largest_bits": max(bits)}
        rows.append(json.dumps(about | {"bytes": sum(bits) // 8, "sha256": Z.checksum()}))
        texts = (f"z({reference.x}) = {value} mod {reference.p}" for value in (ours, reference.z))
        method = f"recurrence, {Z.channel} channel; against a reference residue"
        yield Comparison(f"Z(u, {Z.M}, {Z.N})", next(texts), next(texts), method, ours == reference.z)
    write_text(folder / "manifest.json", '{"format": 1, "polynomials": [\n' + ",\n".join(rows) + "\n]}\n")
