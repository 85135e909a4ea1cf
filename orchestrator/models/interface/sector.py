"""A sector: a block of the transfer matrix, which the Bethe equations describe with one number of roots."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import ONE, Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.arithmetic.substitution import Substitution
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.equations import Equations
from orchestrator.models.interface.minors import KnownFactors

if TYPE_CHECKING:
    from orchestrator.models.interface.model import Model
    from orchestrator.models.interface.qsystem import QSystem
    from orchestrator.text.gaussian import GaussianRational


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


@dataclass(frozen=True)
class Sector(ABC):
    """One unit of length is `steps` applications of divisor(x) A(x), where A is a matrix of polynomials.

    With n = steps * length, the sector's *reduced value* is tr A^n, or an entry of A^n if it `has_ends`.
    It adds multiplicity * divisor^n * that value to z. Its *spectral curve* is det(1 - t A).
    """

    model: Model
    width: int
    K: int

    steps: ClassVar[int] = 1
    has_ends: ClassVar[bool] = False
    """Whether the matrix is taken between two boundary states. Otherwise it is traced."""
    commutes: ClassVar[bool] = False
    """Whether the matrices A(x) commute with one another, and A(0) is the circuit's shift."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the fields: a pickle of an earlier release also holds cached values, in that release's form."""
        self.__dict__.update({field.name: state[field.name] for field in fields(self)})

    @property
    @abstractmethod
    def name(self) -> str:
        """For files and messages. Sectors of one name have the same matrix."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of solutions of the Bethe equations."""

    @property
    @abstractmethod
    def multiplicity(self) -> Rational: ...

    @property
    @abstractmethod
    def degree(self) -> int:
        """Of A's entries."""

    @property
    def divisor(self) -> Factored:
        return ONE

    @property
    def is_trivial(self) -> bool:
        """Then A is the number 1."""
        return self.degree == 0

    def power(self, length: int) -> int:
        return self.steps * length

    @property
    @abstractmethod
    def norm(self) -> Bound:
        """Its majorant bounds the eigenvalues of A, and it clears A's entries."""

    def bound(self, length: int) -> Bound:
        """On the reduced value."""
        norm, n = self.norm, self.power(length)
        return Bound(Factored.linear(self.dimension) * norm.majorant**n, norm.denominator**n, norm.step)

    def rank(self, x: Rational) -> int:
        """A(x) has at most this rank."""
        return self.order

    # On the lattice

    @property
    def parts(self) -> tuple[tuple[int, Sector], ...]:
        """Sectors that have a circuit, with signs. Their signed sum is this one."""
        return ((1, self),)

    @abstractmethod
    def circuit(self) -> Circuit:
        """divisor * A on a basis, if the sector is its own only part."""

    def project(self, vectors: NDArray[np.int64], p: int) -> NDArray[np.int64]:
        """Maps columns on the basis of the first of its `parts` onto the sector, modulo p < 2^50."""
        return vectors

    @property
    @abstractmethod
    def identity(self) -> Factored:
        """The product of the gates' `identity` over a layer. It is the same for each layer."""

    @property
    def states(self) -> int:
        """The size of that basis."""
        return self.dimension

    @property
    @abstractmethod
    def layer_work(self) -> float:
        """About how many rows the gates of one layer read."""

    # In the Bethe ansatz

    @property
    def degeneracy(self) -> str | None:
        """Why the Bethe equations cannot be used, if so."""
        return None

    @abstractmethod
    def equations(self, recipe: str) -> Equations: ...

    @abstractmethod
    def qsystem(self, at: GaussianRational | None) -> QSystem:
        """For `ideal` and `roots`, at u = `at`. Sectors import theirs only when asked, since it needs sympy."""

    # The spectral curve. It is stored as that of the whole matrix clearing * A, in the variable s.

    @property
    def order(self) -> int:
        """The curve's degree in t."""
        return self.dimension

    @property
    def variable(self) -> Substitution:
        return Substitution()

    @property
    def clearing(self) -> int:
        return 1

    @property
    def inversion(self) -> Factored | None:
        """If given, the whole matrix at -s is similar to this polynomial in s times its inverse at s.

        The known factors must then make up the determinant, but for its sign.
        """
        return None

    @property
    def determinant(self) -> Factored:
        """The curve's last coefficient, in s. It is needed only with an `inversion`."""
        raise NotImplementedError

    @property
    def centre(self) -> int:
        """`bits` counts the coefficients in s - centre."""
        return 0

    @abstractmethod
    def bits(self, k: int) -> int:
        """A proven bound on the curve's coefficients at t^k, with a bit for the sign."""

    @property
    def known_factors(self) -> KnownFactors:
        return KnownFactors()

    def cofactor_degree(self, k: int) -> int:
        return k * self.degree - self.known_factors.degree(k)

    def cofactor_bits(self, k: int) -> int:
        """Like `bits`, once the known factors are divided out."""
        return self.bits(k)

    @property
    def most_repeats(self) -> int:
        """About how often one eigenvalue occurs at every x. It only guides the estimate of the work."""
        return 1

    @property
    def growth(self) -> Growth | None:
        """If given, the curve's order is only observed, and each curve is proved with these bounds."""
        return None

    @property
    def curve_from_equations(self) -> Equations | None:
        """If given, the curve comes from Singular by this template, and otherwise from the circuit."""
        return None
