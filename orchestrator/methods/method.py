"""What every method answers about a piece of work, and how those that work modulo primes lift their result."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from typing import Any, ClassVar

from gmpy2 import mpz

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.factored import Bound
from orchestrator.arithmetic.primes import kernel_prime_count, kernel_primes
from orchestrator.arithmetic.rationals import Gaussian, Rational
from orchestrator.arithmetic.remainders import ResidueTable, combine_on, integers_in
from orchestrator.base.tasks import Cost, ResidueMatrix, Runner
from orchestrator.models.interface.model import Channel
from orchestrator.models.interface.sector import Sector

Results = Mapping[int, Iterable[Rational]]
"""For each length, the coefficients of z, the constant first."""


@dataclass(frozen=True)
class Work:
    """Some lengths at one width."""

    channel: Channel
    width: int
    lengths: tuple[int, ...]
    """The lengths ascend."""
    recipe: str = "tuned"

    @property
    def longest(self) -> int:
        return self.lengths[-1]

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return [self.channel.size(self.width, length) for length in self.lengths]

    @property
    def sectors(self) -> list[Sector]:
        return self.channel.sectors(self.width)

    def degree(self, length: int) -> int:
        return self.channel.degree(self.width, length)

    def bound(self, length: int) -> Bound:
        return self.channel.model.bound(*self.channel.size(self.width, length))

    def primes(self, length: int) -> tuple[int, ...]:
        """The kernel primes that determine z. A shorter length takes a prefix of them."""
        return kernel_primes(self.bound(length).bits, self.channel.model.bad_primes)

    def prime_count(self, length: int) -> int:
        """About how many they are, at no cost."""
        return kernel_prime_count(self.bound(length).bits)

    def value_bits(self, x: Gaussian) -> int:
        """The bits of z(x) at the longest length, once it is cleared."""
        return exact_point.bits(x, self.bound(self.longest), self.degree(self.longest))

    def lift_value(
        self, x: Gaussian, primes: Sequence[int], residues: Callable[[list[Case]], Sequence[int]]
    ) -> Gaussian:
        """z(x), from primes that cover `value_bits` and a function that gives its residue in each case."""
        return exact_point.lift(x, self.bound(self.longest), self.degree(self.longest), primes, residues)


@dataclass(frozen=True)
class CurveStore:
    """The spectral curves of a store."""

    stored: Collection[str]
    """The names of the sectors whose curve is there."""
    load: Callable[[Sector], Any]
    """Loads a sector's `SpectralCurve`, or builds and stores it."""
    checks: list[str] = field(default_factory=list)
    """The standing of the curves obtained so far, in the words of a result's record."""

    def obtain(self, sector: Sector) -> Any:
        curve = self.load(sector)
        self.checks.extend(curve.checks)
        return curve


class Method(ABC):
    name: ClassVar[str]
    needs_kernels: ClassVar[bool] = True
    from_momenta: ClassVar[bool] = False
    """Whether it splits commuting transfer matrices into blocks of one momentum."""

    def suits(self, channel: Channel) -> bool:
        return True

    def checks(self, work: Work) -> tuple[str, ...]:
        """What it tests while it computes, in the words of the record."""
        return ("spare points",)

    def obstacle(self, work: Work) -> str | None:
        """Why it cannot do this work at any cost, if so."""
        return None

    @abstractmethod
    def from_bethe_equations(self, work: Work) -> bool:
        """Otherwise it starts from the lattice. The check comes from the other side."""

    def needs_proof(self, work: Work) -> bool:
        """Whether its result rests on a spectral curve that is only checked until it is proved."""
        return False

    def chain(self, length: int) -> int | None:
        """Lengths on one chain cost little more than the longest of them. None if any lengths go together."""
        return None

    def curves(self, work: Work, stored: Collection[str]) -> list[Sector]:
        """The sectors whose spectral curves it takes, given the names of those at hand."""
        return []

    @abstractmethod
    def estimate(self, work: Work, stored: Collection[str]) -> Cost: ...

    @abstractmethod
    def compute(self, runner: Runner, work: Work, curves: CurveStore) -> Results: ...

    def pole(self, work: Work, x: Gaussian) -> str | None:
        """Why it cannot give the value at this point without the polynomial, if so."""
        return None

    @abstractmethod
    def value_estimate(self, work: Work, x: Gaussian, stored: Collection[str]) -> Cost: ...

    @abstractmethod
    def value(self, runner: Runner, work: Work, x: Gaussian, curves: CurveStore) -> Gaussian:
        """z(x) at the work's one length, with rational parts."""


class ModularMethod(Method):
    """A method that can give z modulo one prime by itself, as a free Delta needs."""

    def takes_one_prime(self, work: Work) -> bool:
        """Whether it can for this work."""
        return True

    @abstractmethod
    def polynomial_modulo(self, p: int, work: Work) -> Any:
        """z's cleared coefficients at the work's one length, modulo a kernel prime, from nothing that is stored."""


# --- From z modulo each of many primes to z, for several lengths at once.

_MOST_PARTS = 12
_RESIDUES_PER_PART = 500_000


@dataclass(frozen=True)
class _Lifted:
    """A polynomial's coefficients, which stay with the workers until someone goes through them."""

    bound: Bound
    cleared: list[ResidueMatrix]

    def __iter__(self) -> Iterator[Rational]:
        return iter(self.bound.restore(integers_in(self.cleared)))


def work_by_prime(work: Work, primes: Mapping[int, Sequence[int]]) -> dict[int, tuple[int, Work]]:
    """By its position, each of the longest length's primes, with the work on the lengths that have it too.

    A shorter length needs only the first of the longest's primes.
    """
    return {
        i: (p, replace(work, lengths=tuple(length for length in work.lengths if i < len(primes[length]))))
        for i, p in enumerate(primes[work.longest])
    }


def lift_each(runner: Runner, work: Work, tables: Sequence[ResidueTable], primes: Sequence[int]) -> Results:
    """z at each length, from a table of its cleared coefficients modulo the first of these primes."""
    by_length = dict(zip(work.lengths, tables, strict=True))
    found = runner.together([partial(_lift, runner, table, primes, work.bound(n)) for n, table in by_length.items()])
    return dict(zip(work.lengths, found, strict=True))


def _lift(runner: Runner, table: ResidueTable, primes: Sequence[int], bound: Bound) -> _Lifted:
    """The coefficients near the ends need fewer of the primes."""
    terms, primes = len(table.columns), primes[: len(table.rows)]
    parts = min(_MOST_PARTS, terms * len(primes) // _RESIDUES_PER_PART, len(primes))
    low, high = 0, terms
    beginning: list[ResidueTable] = []
    end: list[ResidueTable] = []
    for count in (len(primes) * part // parts for part in range(1, parts)):
        new_low, new_high = bound.unsettled(terms - 1, prod(primes[:count], start=mpz(1)).bit_length() - 2)
        if new_low == new_high:
            break
        beginning.append(table.part(range(count), range(low, new_low)))
        end.insert(0, table.part(range(count), range(new_high, high)))
        low, high = new_low, new_high
    return _Lifted(bound, combine_on(runner, [*beginning, table.part(columns=range(low, high)), *end], primes))
