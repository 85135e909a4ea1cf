"""The `groebner` method at long lengths: the spectral curves come from Singular, and the recurrence takes the powers.

A curve is found once and serves every length, where a binary power takes a Gröbner basis at each of the length's
points. Of the lattice it takes only the bounds and the known factors, which every interpolation's spare point tests.
The lattice then checks the curve, and the result.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import comb
from operator import attrgetter

from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.method import CurveStore, Results, Work
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.models.interface.equations import Equations, Template
from orchestrator.models.interface.sector import Inversion, KnownFactors, LatticeSide, Sector, SpectralShape

CHECK = "spectral curves from the Bethe equations, against the lattice"


@dataclass(frozen=True)
class BetheSector(Sector):
    """A traced sector whose matrix is multiplication by F: a whole unit of length, where the lattice takes `steps`.

    Its name keeps its curve apart from the lattice's.
    """

    original: Sector

    dimension = property(attrgetter("original.dimension"))
    multiplicity = property(attrgetter("original.multiplicity"))
    variable = property(attrgetter("original.variable"))
    degeneracy = property(attrgetter("original.degeneracy"))
    parts = property(attrgetter("original.parts"))

    @property
    def name(self) -> str:
        return f"bethe_{self.original.name}"

    @property
    def degree(self) -> int:
        return self.original.degree * self.original.applications

    @property
    def divisor(self) -> Factored:
        return self.original.divisor**self.original.applications

    @property
    def norm(self) -> Bound:
        norm, steps = self.original.norm, self.original.applications
        return Bound(norm.majorant**steps, norm.denominator**steps, norm.step)

    @property
    def clearing(self) -> int:
        return int(self.original.clearing**self.original.applications)

    def equations(self, recipe: str) -> Equations:
        return self.original.require_bethe().equations(recipe)

    def bound(self, length: int) -> Bound:
        return self.original.bound(length)

    @property
    def lattice(self) -> LatticeSide:
        raise AssertionError(f"{self.name} takes nothing from the lattice, which checks it through its `parts`")

    @cached_property
    def spectral(self) -> SpectralShape:
        """The minors of a power of a matrix have its known factors to that power."""
        shape, steps, equations = self.original.spectral, self.original.applications, self.equations("tuned")
        assert equations.matrix
        shape = replace(shape, equations=Template(equations.matrix, equations.values))
        if steps == 1:
            return shape
        assert steps == 2
        known = KnownFactors(tuple(threshold for threshold in shape.known_factors.thresholds for _ in range(2)))
        determinant = Factored.linear((-1) ** shape.order) * known.at(shape.order)
        inversion = shape.inversion and Inversion(shape.inversion.factor**2, lambda: determinant)
        return replace(shape, known_factors=known, cofactor_bits=self._bits_of_square, inversion=inversion)

    def _bits_of_square(self, k: int) -> int:
        """A's bound is C(D, k) times one on each product of k eigenvalues. Only the latter is squared."""
        return 2 * self.original.spectral.cofactor_bits(k) - comb(self.dimension, k).bit_length()


class BetheWork(Work):
    """Work on sectors whose curves all come from Singular, as the closed channel's does in any case."""

    @property
    def sectors(self) -> list[Sector]:
        sectors = super().sectors
        return [s if s.is_trivial or s.has_ends else BetheSector(s.model, s.width, s.K, s) for s in sectors]


def is_possible(work: Work) -> bool:
    """Whether each sector has a script that leaves the parameter free, and eigenvalues that differ."""

    def has_script(sector: Sector) -> bool:
        return bool(sector.require_bethe().equations(work.recipe).matrix) and sector.spectral.most_repeats == 1

    return all(sector.is_trivial or has_script(sector) for sector in work.sectors)


def curves(work: Work) -> list[Sector]:
    return [sector for sector in _chains(work)[0].sectors if not sector.is_trivial]


def estimate(work: Work, stored: Collection[str]) -> Cost:
    first, *others = _chains(work)
    at_hand = [sector.name for sector in curves(work)]
    return sum((Recurrence().estimate(chain, at_hand) for chain in others), Recurrence().estimate(first, stored))


def compute(runner: Runner, work: Work, store: CurveStore) -> Results:
    store.checks.append(CHECK)
    loaded_once = CurveStore(store.stored, cache(store.obtain))
    return {n: z for chain in _chains(work) for n, z in Recurrence().compute(runner, chain, loaded_once).items()}


def _chains(work: Work) -> list[BetheWork]:
    """The lengths that the recurrence takes together."""
    chains = defaultdict(list)
    for length in work.lengths:
        chains[Recurrence().chain(length)].append(length)
    return [BetheWork(work.channel, work.width, tuple(lengths)) for lengths in chains.values()]
