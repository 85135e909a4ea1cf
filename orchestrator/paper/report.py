"""The report of a reproduction, as text, JSON and one self-contained page."""

import base64
import json
import time
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from orchestrator.base.files import write_text
from orchestrator.paper.published import data
from orchestrator.text.units import duration


@dataclass(frozen=True)
class Comparison:
    item: str
    ours: str
    published: str
    method: str
    matches: bool
    picture: str | None = None
    """A file in the report's folder."""


@dataclass(frozen=True)
class Section:
    title: str
    comparisons: tuple[Comparison, ...]
    seconds: float = 0.0

    @classmethod
    def timed(cls, title: str, comparisons: Iterable[Comparison]) -> "Section":
        """The comparisons are computed as they are drawn."""
        started = time.monotonic()
        return cls(title, tuple(comparisons), time.monotonic() - started)

    @property
    def summary(self) -> str:
        return f"{sum(c.matches for c in self.comparisons)} of {len(self.comparisons)} match, {duration(self.seconds)}"


@dataclass(frozen=True, repr=False)
class Report:
    sections: tuple[Section, ...]
    folder: Path
    quick: bool
    versions: dict[str, str]

    @property
    def matches(self) -> bool:
        return all(c.matches for section in self.sections for c in section.comparisons)

    def as_json(self) -> dict[str, Any]:
        about = {"format": 1, "matches": self.matches, "quick": self.quick, "versions": self.versions}
        return about | {"sections": [asdict(section) for section in self.sections], "slips": data("slips")}

    def save(self) -> None:
        source = resources.files(__package__).joinpath("data", "report.html.j2").read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
        write_text(self.folder / "report.json", json.dumps(self.as_json(), indent=1) + "\n")
        write_text(self.folder / "report.html", page.render(report=self, slips=data("slips"), embedded=self._embedded))

    def _embedded(self, picture: str) -> str:
        return "data:image/png;base64," + base64.b64encode((self.folder / picture).read_bytes()).decode()

    def __str__(self) -> str:
        lines = []
        for section in self.sections:
            lines.append(f"{section.title}: {section.summary}")
            for c in section.comparisons:
                detail = c.method if c.matches else f"ours {c.ours[:80]}, published {c.published[:80]}"
                lines.append(f"  {'matches ' if c.matches else 'MISMATCH'}  {c.item} ({detail})")
        verdict = "Everything matches." if self.matches else "There is a MISMATCH."
        return "\n".join([*lines, f"{verdict} The report is {self.folder / 'report.html'}"])

    def __repr__(self) -> str:
        return f"<report in {self.folder}: {'everything matches' if self.matches else 'MISMATCH'}>"
