"""Equations with finitely many solutions, and their polynomials on the way to and from Singular."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx
from gmpy2 import mpq

from orchestrator.arithmetic.rationals import from_fmpq
from orchestrator.models.interface.equations import require_dimension
from orchestrator.singular.process import Printed, tagged

Exponents = tuple[int, ...]


class Presentation(ABC):
    """A polynomial is FLINT's, over the rationals, in the unknowns and one more variable t."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What a message calls the equations."""

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The unknowns' names in Singular."""

    @property
    @abstractmethod
    def count(self) -> int:
        """The number of solutions, with multiplicity."""

    @property
    @abstractmethod
    def trace(self) -> fmpq:
        """The value of t + 1/t, where t generates the field."""

    @abstractmethod
    def script(self, basis: Sequence[fmpq_mpoly] = ()) -> str:
        """A script that leaves the Gröbner basis in G: computed and printed, or else the one given."""

    @property
    def context(self) -> Any:
        return fmpq_mpoly_ctx.get([*self.names, "t"], "degrevlex")

    def parse(self, text: str) -> fmpq_mpoly:
        """The polynomial from Singular's long form, such as -3/2*s0^2*t+1."""
        return fmpq_mpoly(text, self.context)

    def read(self, rows: Printed, tag: str) -> list[tuple[fmpq_mpoly, Exponents]]:
        """The printed polynomials, each with its leading exponents."""
        pairs = ((self.parse(f), self.parse(lead)) for f, lead in tagged(rows, tag) if f != "w")
        return [(f, tuple(map(int, lead.monoms()[0]))) for f, lead in pairs]

    def standard_monomials(self, leading: Sequence[Exponents]) -> list[Exponents]:
        """The monomials in the unknowns that no leading monomial divides. Their number must be `count`."""
        leading = [lead for lead in leading if any(lead[:-1])]
        K, dimension = len(self.names), self.count
        found = [(0,) * (K + 1)]
        for monomial in found:
            for k in range(K):
                new = (*monomial[:k], monomial[k] + 1, *monomial[k + 1 :])
                divisible = any(all(a >= b for a, b in zip(new[:-1], lead, strict=False)) for lead in leading)
                if not divisible and new not in found and len(found) <= dimension:
                    found.append(new)
        require_dimension(len(found), dimension, self.name)
        return found


def terms(f: fmpq_mpoly) -> list[tuple[mpq, Exponents]]:
    return [(from_fmpq(c), tuple(map(int, exponents))) for exponents, c in f.terms()]
