"""What arXiv:2002.09019 prints, and reference residues. These are for comparing, never for answering."""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from orchestrator.answers.partition_function import PartitionFunction
from orchestrator.paper.comparison import Comparison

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
