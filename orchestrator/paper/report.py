"""The report of a reproduction, as text, JSON and one self-contained page."""

import base64
import json
import re
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from orchestrator.base.files import write_text
from orchestrator.paper.comparison import Reference, Section
from orchestrator.paper.published import data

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
        write_text(
            self.folder / "report.html",
            page.render(report=self, preview=preview, slips=data("slips"), embedded=self._embedded),
        )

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
