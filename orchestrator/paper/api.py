"""Reproduces a part of the paper, and writes the report."""

from typing import Unpack

from orchestrator.base.files import PathLike, require_folder
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.farm.planning import Plan, make_plan
from orchestrator.paper import ancillary, figures, tables, torus
from orchestrator.paper.report import Report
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
    parts, channel = _chosen(part, channel)
    with Workspace(options) as workspace:
        versions = {"sixvertex": __version__, "singular": workspace.executor.singular_version()}
        folder = require_folder(report or workspace.store.folder / "report", "the report's folder")
        sections = tables.sections(workspace, channel) if "tables" in parts else []
        # The ancillary set comes first, since the figures need some of it.
        sections += ancillary.sections(workspace, folder, quick) if "ancillary" in parts else []
        sections += figures.sections(workspace, folder, quick) if "figures" in parts else []
        sections += torus.sections(workspace, quick) if "torus" in parts else []
    result = Report(tuple(sections), folder, quick, versions)
    result.save()
    return result


def plan_reproduction(
    part: str = "tables", *, quick: bool = False, channel: str = "auto", **options: Unpack[Options]
) -> Plan:
    """What `reproduce` would do."""
    (parts, channel), workspace = _chosen(part, channel), Workspace(options)
    requests, further = figures.missing(workspace.store, quick) if "figures" in parts else ([], {})
    requests += ancillary.requests(quick) if "ancillary" in parts else []
    requests += torus.requests(quick) if "torus" in parts else []
    if "tables" in parts:
        requests += tables.requests(channel)
        further["the other tables"] = tables.OTHER_TABLES
    plan = make_plan(requests, workspace.settings, workspace.store, quickest=True)
    return plan.followed_by(further, workspace.settings.jobs)


def _chosen(part: str, channel: str) -> tuple[tuple[str, ...], str]:
    part = one_of(part, "part", PAPER_PARTS)
    return PAPER_PARTS if part == "all" else (part,), one_of(channel, "channel", ("auto", *PAPER_CHANNELS))
