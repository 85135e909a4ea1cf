"""One of our results beside its reference, and a section of such comparisons."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from orchestrator.text.units import duration


class Reference(StrEnum):
    """What a section's results are compared with."""

    PAPER = "what arXiv:2002.09019 prints"
    TORUS_FILES = (
        "residues of the polynomials that Jacobsen, Jiang and Zhang published with arXiv:1812.00447 "
        "(github.com/yzhphy/BAE_AG)"
    )
    OWN_RESIDUES = "residues from a separate program of our own, and not the authors' ancillary files"
    OWN_ZEROS = "our own certified zeros and the paper's text, and not the authors' pictures"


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
    reference: Reference = Reference.PAPER

    @classmethod
    def timed(cls, title: str, comparisons: Iterable[Comparison], reference: Reference = Reference.PAPER) -> "Section":
        """The comparisons are computed as they are drawn."""
        started = time.monotonic()
        return cls(title, tuple(comparisons), time.monotonic() - started, reference)

    @property
    def summary(self) -> str:
        return f"{sum(c.matches for c in self.comparisons)} of {len(self.comparisons)} match, {duration(self.seconds)}"
