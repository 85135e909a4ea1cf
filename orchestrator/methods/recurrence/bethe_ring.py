"""A sector's quotient ring modulo a prime with the parameter left free, as Singular gives it for a spectral curve.

Over the rationals its numbers would have thousands of bits, so each prime takes a script of its own. The script gives
F, and multiplication by one *generator* of the ring. That matrix is sparse, where F's own is dense.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from flint import nmod_mat
from numpy.typing import NDArray

from orchestrator.arithmetic.interpolation import point_count
from orchestrator.arithmetic.primes import as_few_as_cover
from orchestrator.arithmetic.rationals import geometric
from orchestrator.base.tasks import Script
from orchestrator.errors import CheckError
from orchestrator.methods.recurrence.spectral_curve import cofactor_degrees
from orchestrator.models.interface.equations import require_dimension
from orchestrator.models.interface.sector import Sector
from orchestrator.singular.process import render, run_script, tagged

DENOMINATOR, NUMERATOR, START = range(3)
"""The places of these elements. A trace has no start."""


def primes_of(sector: Sector, bits: int) -> tuple[int, ...]:
    """Singular's primes, with roots of unity enough for three cosets of the curve's points, and for its products."""
    points = max(point_count(max(cofactor_degrees(sector))), 2 * sector.dimension)
    primes = sector.require_bethe().equations("tuned").primes(sector.model.bad_primes, 4 << points.bit_length())
    return as_few_as_cover(primes, bits)


def script_of(sector: Sector, p: int) -> Script:
    assert sector.spectral.equations
    values = sector.require_bethe().equations("tuned").values_in(p)
    return Script(f"{sector.name}_matrix_mod{p}", render(sector.spectral.equations.template, p=p, **values))


@dataclass(frozen=True)
class BetheRing:
    """What singular_templates/matrix.sing.j2 prints. The parameter is s - centre, for the sector's variable s."""

    p: int
    elements: NDArray[np.int64]
    """[e, i, j] is element e's coefficient of standard monomial i times the parameter to the power j."""
    products: list[int]
    """The generator times monomial i is monomial products[i] if that is below D, and else element products[i] - D."""

    @classmethod
    def from_script(cls, text: str, sector: Sector, p: int) -> Self:
        rows, D = run_script(text), sector.dimension
        try:
            ((dimension,),) = tagged(rows, "dimension")
            require_dimension(int(dimension), D, f"{sector.name} with u free")
            tags = ("denominator", "numerator", "start")[: 3 if sector.has_ends else 2]
            words, products = [tagged(rows, tag)[0][0] for tag in tags], []
            for _, (kind, word) in zip(range(D), tagged(rows, "product"), strict=True):
                products.append(range(D)[int(word) - 1] if kind == "monomial" else D + len(words))
                words += [word] if kind != "monomial" else []
            found = [np.array(word.split(","), np.int64).reshape(D, -1) % p for word in words]
        except (IndexError, OverflowError, ValueError):
            raise CheckError(f"Singular's output for {sector.name} lacks a value or is garbled") from None
        terms = max(element.shape[1] for element in found)
        elements = [np.pad(element, ((0, 0), (0, terms - element.shape[1]))) for element in found]
        return cls(p, np.array(elements), products)

    def series(self, parameter: int) -> Iterator[int]:
        """The terms between two ends, without the kernels. They are zero where the generator fails."""
        p, D = self.p, len(self.products)
        powers = nmod_mat([geometric(1, parameter, self.elements.shape[2], p)], p)
        rows = [powers * nmod_mat(element.T.tolist(), p) for element in self.elements]
        known = np.identity(D, int).tolist() + [row.entries() for row in rows]
        generator = nmod_mat([known[i] for i in self.products], p)

        def multiples(element: int) -> nmod_mat:
            found = [rows[element]]
            while len(found) < D:
                found.append(found[-1] * generator)
            return nmod_mat([row.entries() for row in found], p)

        try:
            F = multiples(DENOMINATOR).solve(multiples(NUMERATOR))
            row = rows[START] * (1 / rows[DENOMINATOR][0, D - 1])
        except ZeroDivisionError:
            F, row = generator, rows[START] * 0
        while True:
            yield int(row[0, 0])
            row = row * F
