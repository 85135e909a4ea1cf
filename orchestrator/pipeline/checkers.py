"""Evaluates Z at a random point modulo a random prime, by the lattice or by the Bethe equations, for a check.

The two sides share no mathematics, but they do share a model's sectors and their multiplicities. So the side that
checks is itself compared with the model's definition in the spin basis: at the answer's size if that is quick, and else
at the same width and a short length.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, cast

from flint import nmod

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.primes import has_roots, random_point
from orchestrator.base.tasks import Cost, Runner, Task
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import scripts
from orchestrator.methods.lattice import costs, direct
from orchestrator.methods.method import Work
from orchestrator.models.interface.definition import Definition
from orchestrator.models.interface.model import Channel, Model

DEFINITION = "the definition in the spin basis"
_SECOND_POINT_SECONDS = 0.5
_DEFINITION_SECONDS = 0.1
"""The definition is evaluated at each size at which it is this quick."""
_SHORT_LENGTHS = (2, 3)
"""It is always evaluated at the first, at which every weight of a model occurs."""

Size = tuple[int, int]


@dataclass(frozen=True)
class Checker(ABC):
    """One side's way to evaluate z at one width, at one point modulo a prime."""

    channel: Channel
    width: int

    side: ClassVar[str]

    def work(self, lengths: Sequence[int]) -> Work:
        return Work(self.channel, self.width, tuple(lengths))

    @property
    def is_usable(self) -> bool:
        return self.width <= self.channel.max_width

    @abstractmethod
    def estimate(self, lengths: Sequence[int]) -> Cost: ...

    @abstractmethod
    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]: ...

    def point_count(self, lengths: Sequence[int]) -> int:
        return 2 if self.estimate(lengths).seconds < _SECOND_POINT_SECONDS else 1

    @abstractmethod
    def candidate_point(self) -> tuple[int, int]:
        """A random x and a random prime with which this side works."""

    def random_point(self, at: GaussianRational | None = None) -> tuple[nmod, nmod]:
        """The residues of u and i modulo a random prime that also suits the definition. u is `at`, or random."""
        while True:
            x, p = self.candidate_point()
            if self.channel.model.definition.works_modulo(p) and (at is None or at.denominator % p):
                i = nmod(-1, p).sqrt()
                return i * x if at is None else at.residue(i), i

    def confirmed_lengths(self, lengths: Sequence[int]) -> list[int]:
        """Those of the lengths, and some short ones, at which the definition is evaluated."""
        definition = self.channel.model.definition
        sizes = {length: self.channel.size(self.width, length) for length in (*_SHORT_LENGTHS, *lengths)}
        quick = (length for length, size in sizes.items() if definition.seconds(*size) < _DEFINITION_SECONDS)
        return sorted({*lengths} if definition.reaches_every_size and lengths else {_SHORT_LENGTHS[0], *quick})

    def values(self, runner: Runner, lengths: Sequence[int], u: nmod, i: nmod) -> tuple[dict[Size, nmod], list[Size]]:
        """Z at each of these lengths, and the sizes at which the definition has confirmed this side."""
        model, definition = self.channel.model, self.channel.model.definition
        sizes = {length: self.channel.size(self.width, length) for length in sorted({*_SHORT_LENGTHS, *lengths})}
        confirmed = self.confirmed_lengths(lengths)
        wanted = sorted({*confirmed, *lengths})
        point = (int(u), int(i), u.modulus())
        tasks = [Task(_defined, (definition, sizes[length], *point), 0, checkpoint=False) for length in confirmed]
        by_this_side = partial(self.residues, runner, wanted, int(u / i), u.modulus())
        ours, defined = runner.together([by_this_side, lambda: list(runner.map(tasks))])
        found = {sizes[n]: i ** definition.vertex_count(*sizes[n]) * z for n, z in zip(wanted, ours, strict=True)}
        for size, value in zip((sizes[length] for length in confirmed), defined, strict=True):
            if found[size] != value:
                raise CheckError(f"{model.title(*size)} from {self.words(u, i)} disagrees with {DEFINITION}")
        return {sizes[length]: found[sizes[length]] for length in lengths}, [sizes[length] for length in confirmed]

    def words(self, u: nmod, i: nmod) -> str:
        """How a record names a check by this side at that point."""
        return f"{self} at x = {u / i} modulo {u.modulus()}"

    def __str__(self) -> str:
        return f"{self.side} ({self.channel} channel)"


def _defined(definition: Definition, size: Size, u: int, i: int, p: int) -> int:
    return int(cast(nmod, definition.value(*size, nmod(u, p), nmod(i, p))))


class SingularChecker(Checker):
    side = "Singular"

    @property
    def is_usable(self) -> bool:
        return super().is_usable and not scripts.degeneracy(self.work([1]))

    def estimate(self, lengths: Sequence[int]) -> Cost:
        return sum((sector.point_cost(tuple(lengths)) for sector in scripts.scripts_of(self.work(lengths))), Cost())

    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]:
        return scripts.bethe_residues(runner, self.work(lengths), x, p)

    def candidate_point(self) -> tuple[int, int]:
        return scripts.random_regular_point(self.work([1]))


class LatticeChecker(Checker):
    side = "lattice"

    def suits(self, p: int) -> bool:
        """Whether `values` works, and works quickly, modulo this prime of `direct.PRIME_BITS` bits."""
        model, splitting = self.channel.model, self.channel.splitting(self.width)
        return has_roots(p, *splitting) and model.bad_primes % p != 0 and model.definition.works_modulo(p)

    def candidate_point(self) -> tuple[int, int]:
        return random_point(direct.PRIME_BITS, self.channel.model.bad_primes, *self.channel.splitting(self.width))

    def estimate(self, lengths: Sequence[int]) -> Cost:
        return costs.plain_cost(self.work(lengths))

    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]:
        return direct.residues_by_tasks(runner, self.work(lengths), x, p)


def checkers(side: type[Checker], model: Model, M: int, N: int) -> dict[Checker, float]:
    """That side's ways to evaluate this size, with their seconds, the cheapest first."""
    found = {}
    for channel in model.channels:
        width, length = channel.width_and_length(M, N)
        if (checker := side(channel, width)).is_usable:
            found[checker] = checker.estimate([length]).seconds
    return dict(sorted(found.items(), key=lambda item: item[1]))
