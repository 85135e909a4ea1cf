"""`reproduce`: runs a part of the paper, and writes the report as text, JSON and one self-contained page."""

import base64
import json
import re
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import Any, Unpack

import jinja2

from orchestrator.base.files import PathLike, require_folder, write_text
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError
from orchestrator.keywords import lists_keywords
from orchestrator.paper import ancillary
from orchestrator.paper.published import Reference, Section, data
from orchestrator.pipeline.planning import Plan, make_plan
from orchestrator.text.inputs import PAPER_CHANNELS, PAPER_PARTS, one_of
from orchestrator.version import __version__

_BREAK = re.compile(r" (?=[+-] )|(?<=[;,]) ")


def preview(text: str, length: int) -> str:
    """The start of a long text, cut between two terms."""
    cuts = [found.start() for found in _BREAK.finditer(text)]
    if len(text) <= length or not cuts:
        return text
    return text[: max((cut for cut in cuts if cut <= length), default=cuts[0])] + " ..."


@dataclass(frozen=True, repr=False)
class Report:
    sections: tuple[Section, ...]
    folder: Path
    quick: bool
    versions: dict[str, str]

    @property
    def matches(self) -> bool:
        return all(c.matches for section in self.sections for c in section.comparisons)

    @property
    def references(self) -> dict[Reference, list[str]]:
        """The titles of the sections that each is for."""
        found: dict[Reference, list[str]] = {}
        for section in self.sections:
            found.setdefault(section.reference, []).append(section.title.partition(" (")[0])
        return found

    def as_json(self) -> dict[str, Any]:
        about = {"format": 1, "matches": self.matches, "quick": self.quick, "versions": self.versions}
        return about | {"sections": [asdict(section) for section in self.sections], "slips": data("slips")}

    def save(self) -> None:
        source = resources.files(__package__).joinpath("data", "report.html.j2").read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        write_text(self.folder / "report.json", json.dumps(self.as_json(), indent=1) + "\n")
        html = page.render(report=self, preview=preview, slips=data("slips"), embedded=self._embedded)
        write_text(self.folder / "report.html", html)

    def _embedded(self, picture: str) -> str:
        return "data:image/png;base64," + base64.b64encode((self.folder / picture).read_bytes()).decode()

    def __str__(self) -> str:
        lines = [f"{'; '.join(titles)}: compared with {reference}." for reference, titles in self.references.items()]
        for section in self.sections:
            lines.append(f"{section.title}: {section.summary}")
            for c in section.comparisons:
                detail = c.method if c.matches else f"ours {preview(c.ours, 80)}, reference {preview(c.published, 80)}"
                lines.append(f"  {'matches ' if c.matches else 'MISMATCH'}  {c.item} ({detail})")
        verdict = "Everything matches." if self.matches else "There is a MISMATCH."
        return "\n".join([*lines, f"{verdict} The report is {self.folder / 'report.html'}"])

    def __repr__(self) -> str:
        return f"<report in {self.folder}: {'everything matches' if self.matches else 'MISMATCH'}>"


@lists_keywords
def reproduce(
    part: str = "tables",
    *,
    quick: bool = False,
    channel: str = "auto",
    method: str = "auto",
    report: PathLike | None = None,
    **options: Unpack[Options],
) -> Report:
    """Compute `tables`, `figures`, `ancillary`, `torus` or `all`, and compare with arXiv:2002.09019 and its forerunner.

    report.html, report.json, the figures and the ancillary manifest go to the folder `report`,
    by default the one of that name in the store. `channel` is for the 27 printed polynomials, and `method` for the
    ancillary ones: `groebner` takes them all from the Bethe equations.
    """
    parts, channel, method = _chosen(part, channel, method)
    with Workspace(options) as workspace:
        versions = {"sixvertex": __version__, "singular": workspace.executor.singular_version()}
        folder = require_folder(report or workspace.store.folder / "report", "the report's folder")
        sections = []
        if "tables" in parts:
            from orchestrator.paper import tables  # it brings sympy

            sections += tables.sections(workspace, channel)
        # The ancillary set comes first, since the figures need some of it.
        if "ancillary" in parts:
            found = ancillary.comparisons(workspace, folder, ancillary.requests(quick, method))
            sections.append(Section.timed("Ancillary polynomials (section 8)", found, Reference.OWN_RESIDUES))
        if "figures" in parts:
            from orchestrator.paper import figures  # it brings matplotlib

            found = figures.comparisons(workspace, folder, quick)
            sections.append(Section.timed("Figures (section 7)", found, Reference.OWN_ZEROS))
        if "torus" in parts:
            found = ancillary.torus_comparisons(workspace, quick)
            sections.append(Section.timed("Sectors of the torus (arXiv:1812.00447)", found, Reference.TORUS_FILES))
    result = Report(tuple(sections), folder, quick, versions)
    result.save()
    return result


@lists_keywords
def plan_reproduction(
    part: str = "tables",
    *,
    quick: bool = False,
    channel: str = "auto",
    method: str = "auto",
    **options: Unpack[Options],
) -> Plan:
    """What `reproduce` would do."""
    from orchestrator.paper import figures, tables

    (parts, channel, method), workspace = _chosen(part, channel, method), Workspace(options)
    requests, further = figures.missing(workspace.store, quick) if "figures" in parts else ([], {})
    requests += ancillary.requests(quick, method) if "ancillary" in parts else []
    requests += ancillary.torus_requests(quick) if "torus" in parts else []
    if "tables" in parts:
        requests += tables.requests(channel)
        further["the other tables"] = tables.OTHER_TABLES
    plan = make_plan(requests, workspace.settings, workspace.store, quickest=True)
    return plan.followed_by(further, workspace.settings.jobs)


def _chosen(part: str, channel: str, method: str) -> tuple[tuple[str, ...], str, str]:
    part, method = one_of(part, "part", PAPER_PARTS), one_of(method, "method", ancillary.METHODS)
    if method != "auto" and part not in ("ancillary", "all"):
        raise InputError(f"a method can be chosen for the ancillary polynomials, but not for the part {part}")
    return PAPER_PARTS if part == "all" else (part,), one_of(channel, "channel", ("auto", *PAPER_CHANNELS)), method
