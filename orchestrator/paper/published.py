"""What arXiv:2002.09019 prints, and the comparison of our results with it. It is never used for answering."""

import json
import time
from cmath import sqrt
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib import resources
from math import comb
from typing import Any

from orchestrator.answers import PartitionFunction
from orchestrator.text.inputs import duration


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
    """One of our results beside its reference."""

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


ANCILLARY_LENGTHS = (128, 256, 512, 1024, 2048)


@dataclass(frozen=True)
class Residue:
    """z(x) modulo p."""

    x: int
    p: int
    z: int

    def compare(self, Z: PartitionFunction, method: str) -> Comparison:
        ours, theirs = (f"z({self.x}) = {value} mod {self.p}" for value in (Z.residue(self.x, self.p), self.z))
        return Comparison(Z.title, ours, theirs, method, ours == theirs)


@cache
def data(name: str) -> Any:
    return json.loads(resources.files(__package__).joinpath("data", f"{name}.json").read_text(encoding="utf-8"))


def polynomials() -> dict[tuple[int, int], list[tuple[int, int]]]:
    rows = data("paper_polynomials")["polynomials"]
    return {(row["M"], row["N"]): [(int(real), int(imag)) for real, imag in row["coefficients"]] for row in rows}


def residues() -> dict[tuple[int, int], Residue]:
    return {(row["M"], row["N"]): Residue(row["x"], row["p"], row["z"]) for row in data("residues")["residues"]}


def ancillary_sizes() -> list[tuple[int, int, str]]:
    """The (M, N, channel) of the 44 polynomials in the paper's ancillary files."""
    sizes = [(M, N, "open") for M in range(2, 7) for N in ANCILLARY_LENGTHS]
    return sizes + [(M, N, "closed") for N in range(4, 8) for M in ANCILLARY_LENGTHS if (M, N) != (2048, 7)]


# --- The formulas of arXiv:2002.09019 as printed, with principal roots. For comparing only.

_XI = (-1 + 1j * 3**0.5) / 2

OPEN_COUNT = "C(2M+1, K) - C(2M+1, K-1), the conjecture of section 3.1"


def open_count(M: int, K: int) -> int:
    return comb(2 * M + 1, K) - (comb(2 * M + 1, K - 1) if K else 0)


def open_1(u: complex, N: int) -> complex:
    root = 1j * u / 2 * sqrt(3 * u**2 + 4)
    return 4 * (u + 1j) ** (2 * N) + 2 * sum((-(u**2) / 2 - 1 + sign * root) ** N for sign in (1, -1))


def closed_1(u: complex, M: int) -> complex:
    return 2 * (u + 2j) ** (2 * M)


def closed_2(u: complex, M: int) -> complex:
    root, scale = sqrt(1 + (u + 2j) * (u + 1j) ** 2 * u), u**2 * (u + 2j) ** 2
    odd = 16 * (u**2 + 2j * u - 2) * root / (scale * _polynomial(u, 1, 4j, -5, -2j, 1))
    return -(u**2) / 16 * sum((1 - 1j * u - s * root) ** (2 * M + 1) * (32 / scale + s * odd) for s in (1, -1))


def closed_3(u: complex) -> tuple[list[complex], list[complex]]:
    """The three eigenvalues and the three weights, each in the printed order."""
    eigenvalues = _cubic(
        _polynomial(u, 2, 3j, -2),
        _polynomial(u, -6j, 31, 54j, -41, -12j, 4),
        _polynomial(u, 27j, -216, -684j, 1096, 1035j, -840, -666j, 300, 72j, -16),
        first=1,
    )
    P = _polynomial(u, 27, 270j, -1125, -2520j, 3345, 2934j, -1875, -420j, -468, -96j, 64)
    P0 = _polynomial(u, 27, 270j, -1395, -4680j, 10680, 16704j, -16608, -7872j, -576, -1536j, 1024)
    P1 = _polynomial(u, 27, 270j, -1530, -5760j, 15360, 29664j, -39648, -33792j, 11520, -6144j, 4096)
    cube = (u * (2j + u)) ** 3
    weights = _cubic(-512 / cube, 16384 / cube**2 * P0 / P, -4194304 / cube**3 * P1 / P, first=0)
    return eigenvalues, weights


def closed_3_terms(u: complex, M: int, eigenvalues: list[complex]) -> list[complex]:
    """What the weight of each eigenvalue multiplies in Z."""
    return [-1j * (-1) ** M / 64 * u**3 * value ** (2 * M + 1) for value in eigenvalues]


PRINTED: list[tuple[str, int, str, Callable[[complex, int], complex] | None]] = [
    ("open", 1, "the closed form of section 6.1", open_1),
    ("closed", 1, "the closed form of section 6.2 for N = 1", closed_1),
    ("closed", 2, "the closed form of section 6.2 for N = 2", closed_2),
    ("closed", 3, "the eigenvalues and weights of section 6.2 for N = 3", None),
]
"""The channel, the width, where the paper prints Z, and Z. At N = 3 it pairs the weights wrongly, so it gives no Z."""


def _polynomial(u: complex, *descending: complex) -> complex:
    return sum(c * u**k for k, c in enumerate(reversed(descending)))


def _cubic(b: complex, delta0: complex, delta1: complex, first: int) -> list[complex]:
    C = ((delta1 + sqrt(delta1**2 - 4 * delta0**3)) / 2) ** (1 / 3)
    return [-(b + _XI**k * C + delta0 / (_XI**k * C)) / 3 for k in range(first, first + 3)]
