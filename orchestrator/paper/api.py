"""Reproduces a part of the paper, and writes the report."""

from typing import Unpack

from orchestrator.base.files import PathLike, require_folder
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.paper.ancillary import ancillary
from orchestrator.paper.figures import figures
from orchestrator.paper.report import Report
from orchestrator.paper.tables import tables
from orchestrator.paper.torus import torus
from orchestrator.text.choices import PAPER_CHANNELS, PAPER_PARTS
from orchestrator.text.inputs import one_of
from orchestrator.version import __version__


def reproduce(
    part: str = "tables",
    *,
    quick: bool = False,
    channel: str = "auto",
    report: PathLike | None = None,
    **options: Unpack[Options],
) -> Report:
    """Compute `tables`, `figures`, `ancillary`, `torus` or `all`, and compare with arXiv:2002.09019 and its forerunner.

    report.html, report.json, the figures and the ancillary manifest go to the folder `report`,
    by default the one of that name in the store. `channel` is for the 27 printed polynomials.
    """
    part, channel = one_of(part, "part", PAPER_PARTS), one_of(channel, "channel", ("auto", *PAPER_CHANNELS))
    with Workspace(options) as workspace:
        versions = {"sixvertex": __version__, "singular": workspace.executor.singular_version()}
        folder = require_folder(report or workspace.store.folder / "report", "the report's folder")
        sections = tables(workspace, channel) if part in ("tables", "all") else []
        # The ancillary set comes first, since the figures need some of it.
        sections += ancillary(workspace, folder, quick) if part in ("ancillary", "all") else []
        sections += figures(workspace, folder, quick) if part in ("figures", "all") else []
        sections += torus(workspace, quick) if part in ("torus", "all") else []
    result = Report(tuple(sections), folder, quick, versions)
    result.save()
    return result
