"""A sector: a block of the transfer matrix, which the Bethe equations describe with one number of roots.

It offers three views of that block: its `LatticeSide`, its Bethe `equations`, and its spectral `SpectralShape`.
Whatever has a default here assumes nothing, and a family states what more it knows.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from itertools import accumulate
from math import comb, prod
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import NDArray

from orchestrator.arithmetic.factored import ONE, Bound, Factored, Substitution
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.equations import Equations, Template
from orchestrator.models.interface.parameters import Parameters

if TYPE_CHECKING:
    from orchestrator.models.interface.qsystem import QSystem


@dataclass(frozen=True, kw_only=True)
class LatticeSide:
    circuit: Callable[[], Circuit]
    """Builds divisor * A on a basis. A sector that is a difference of two `parts` gives that of the first."""
    identity: Factored
    """The product of the gates' `identity` over a layer. It is the same for each layer."""
    states: int
    """The size of that basis."""
    layer_work: float
    """About how many rows the gates of one layer read."""
    project: Callable[[NDArray[Any], int], NDArray[Any]] | None = None
    """For such a difference: maps columns on that basis onto the sector, modulo p < 2^50."""
    crossed: int | None = None
    """In a channel that `commutes`, the K of a sector whose eigenvalues at x are (-1)^width times these at -1-x, with
    opposite momenta, if any."""


@dataclass(frozen=True)
class KnownFactors:
    """c_k is `at(k)` times a *cofactor*. Each line has whole and coprime coefficients, so the cofactor is whole too.

    Let a factor V of the matrix have constant eigenvectors, and eigenvalues that are products of lines in s. In that
    basis V is diagonal, so each k x k minor of V has k eigenvalues for its value. By the Cauchy-Binet formula, a line
    then divides every such minor of the whole matrix, and so the curve's coefficient c_k, at least as often as it
    divides the k eigenvalues that hold it least.
    """

    thresholds: tuple[tuple[int, Factored], ...] = ()
    """Ascending pairs (start, line). Each gives c_k the factor line^(k - start) for k > start."""

    @classmethod
    def of(cls, *lines: tuple[Factored, Sequence[int]]) -> KnownFactors:
        """The factors from pairs (line, counts), where counts[e] eigenvalues of one factor V hold the line e times."""
        thresholds = [(start, line) for line, counts in lines for start in accumulate(counts[:-1])]
        return cls(tuple(sorted(thresholds, key=lambda threshold: threshold[0])))

    def at(self, k: int) -> Factored:
        return prod((line ** (k - start) for start, line in self.thresholds if start < k), start=ONE)

    def degree(self, k: int) -> int:
        """How much lower the cofactor's degree is. By continuity this holds even where a line is constant."""
        return sum(k - start for start, _ in self.thresholds if start < k)


@dataclass(frozen=True)
class Inversion:
    """The whole matrix at -s is similar to `factor`, a polynomial in s, times its inverse at s."""

    factor: Factored
    determinant: Callable[[], Factored]
    """Gives the curve's last coefficient, which the known factors make up but for its sign."""


@dataclass(frozen=True)
class Growth:
    """What the proof of a curve between two ends needs to know of the whole matrix A, where |x - centre| = 1."""

    centre: int
    iota: Factored
    """A polynomial with coprime whole coefficients. B = clearing * iota / A is a whole matrix of A's degree."""
    bits: float
    """Neither A nor B lengthens a vector by more than 2 to this power, in some norm."""
    end_bits: float
    """2 to this power covers the norms of the two ends, and how short a whole vector can be that is not zero."""
    end_degree: int
    """By how much the degree of an entry of a power of A or B may exceed that of its eigenvalues."""
    is_always_proved: bool
    """Whether the proof is made whatever it costs."""


@dataclass(frozen=True, kw_only=True)
class SpectralShape:
    """What is known of a spectral curve before it is found. It is that of the whole matrix, in the variable s."""

    order: int
    """The curve's degree in t."""
    cofactor_bits: Callable[[int], int]
    """Gives a proven bound, with a bit for the sign, on the coefficients at t^k without their known factors.

    If `applications` is 2, it must be C(D, k) times a bound on each product of k eigenvalues.
    The Bethe side squares that bound.
    """
    centre: int = 0
    """Those are the coefficients in s - centre."""
    known_factors: KnownFactors = field(default_factory=KnownFactors)
    rank: Callable[[Rational], int] | None = None
    """Gives a bound on the rank of A at a real x, where that may be below the order."""
    inversion: Inversion | None = None
    most_repeats: int = 1
    """About how often one eigenvalue occurs at every x. It only guides the estimate of the work."""
    equations: Template | None = None
    """If given, the curve comes from Singular by this template, and otherwise from the circuit."""
    growth: Growth | None = None
    """If given, the order is only observed, and each curve is proved with these bounds."""
    obstacle: str | None = None
    """Why a curve between two ends cannot be found at any cost, if so."""


@dataclass(frozen=True)
class Sector(ABC):
    """One unit of length is so many `applications` of divisor(x) A(x), where A is a matrix of polynomials.

    With n = applications * length, the sector's *reduced value* is tr A^n, or an entry of A^n if it `has_ends`.
    It adds multiplicity * divisor^n * that value to z. Its *spectral curve* is det(1 - t A).
    Its *whole matrix* is clearing * A in the variable s, and has whole coefficients.
    """

    model: Parameters
    width: int
    K: int

    applications: ClassVar[int] = 1
    has_ends: ClassVar[bool] = False
    """Whether the matrix is taken between two boundary states. Otherwise it is traced."""

    @property
    @abstractmethod
    def name(self) -> str:
        """The name in the store and in messages. Sectors of one name have the same matrix."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of eigenvalues of A, and so of solutions of the Bethe equations."""

    @property
    @abstractmethod
    def degree(self) -> int:
        """The degree of A's entries. If it is 0, A is the number 1."""

    @property
    @abstractmethod
    def norm(self) -> Bound:
        """A bound whose majorant holds for the eigenvalues of A, and which clears A's entries."""

    @property
    @abstractmethod
    def lattice(self) -> LatticeSide: ...

    # A family may override these with what it knows.

    @property
    def multiplicity(self) -> Rational:
        return 1

    @property
    def divisor(self) -> Factored:
        return ONE

    @property
    def parts(self) -> tuple[tuple[int, Sector], ...]:
        """Sectors that have a circuit of their own, with signs. Their signed sum is this one."""
        return ((1, self),)

    @property
    def degeneracy(self) -> str | None:
        """Why the Bethe equations cannot be used, if so. A sector that has none gives the next two."""
        return "no Bethe equations are known for this model"

    def equations(self, recipe: str) -> Equations:
        """The Singular template of a recipe."""
        raise NotImplementedError

    @property
    def qsystem_class(self) -> str:
        """Its `QSystem`, as `module:class`. That takes sympy, so it is imported when it is first needed."""
        raise NotImplementedError

    @property
    def spectral(self) -> SpectralShape:
        return self.plain_shape()

    @property
    def variable(self) -> Substitution:
        return Substitution()

    @property
    def clearing(self) -> int:
        return int(self.norm.whole_denominator * self.norm.step**self.degree)

    def bound(self, length: int) -> Bound:
        """A bound on the reduced value at this length."""
        norm, n = self.norm, self.power(length)
        return Bound(Factored.linear(self.dimension) * norm.majorant**n, norm.denominator**n, norm.step)

    def plain_shape(self, most_repeats: int = 1) -> SpectralShape:
        """The shape that assumes only that no eigenvalue is larger than the norm. It serves any trace.

        Two ends see only some of the eigenvalues, so a family must say how many, and give the `Growth` for a proof.
        """

        def bits(k: int) -> int:
            minors = Factored.linear(comb(self.dimension, k)) * self.norm.majorant**k
            return Bound(minors, Factored.linear(self.clearing) ** k).bits

        obstacle = "the order of its recurrence between the two ends is not known" if self.has_ends else None
        return SpectralShape(order=self.dimension, cofactor_bits=bits, most_repeats=most_repeats, obstacle=obstacle)

    # For the methods

    @property
    def is_trivial(self) -> bool:
        return self.degree == 0

    def power(self, length: int) -> int:
        return self.applications * length

    @property
    def spectral_obstacle(self) -> str | None:
        """Why its spectral curve cannot be found at any cost, if so."""
        return self.spectral.obstacle if self.has_ends else None

    def require_bethe(self) -> Self:
        """This sector, which must have no `degeneracy`."""
        assert not self.degeneracy, self.degeneracy
        return self

    def qsystem(self, at: GaussianRational | None) -> QSystem:
        """The Q-system at a u, or with u free."""
        kind: Callable[..., QSystem] = resolve_name(self.qsystem_class)
        return kind(self, at)

    def __getstate__(self) -> dict[str, Any]:
        """The fields, without the views that are cached."""
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take only the fields, since a pickle of release 1.1.0 also holds cached values, in that release's form."""
        self.__dict__.update({f.name: state[f.name] for f in fields(self)})
