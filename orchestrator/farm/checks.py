"""Checks a result from the side that did not compute it.

The Bethe equations and the lattice share no mathematics. A wrong polynomial of degree d passes
a comparison at a random point modulo a random prime p with a chance of about d / p.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import Rational
from orchestrator.base.tasks import Cost, Runner, Task, batches
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import residues, scripts, values
from orchestrator.methods.lattice import costs, direct
from orchestrator.methods.method import Method, Work
from orchestrator.models.channel import Channel
from orchestrator.models.model import Model
from orchestrator.models.point import ExactPoint, image

ALWAYS_AFFORDABLE_SECONDS = 30.0
_SECOND_POINT_SECONDS = 0.5

Size = tuple[int, int]


@dataclass(frozen=True)
class Checker(ABC):
    """One side's way to evaluate z at one width, at one point modulo a prime."""

    channel: Channel
    width: int

    side: ClassVar[str]
    prime_bits: ClassVar[int]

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

    def random_point(self) -> tuple[int, int]:
        return random_point(self.prime_bits, self.channel.model.bad_primes)

    def __str__(self) -> str:
        return f"{self.side} ({self.channel} channel)"


class SingularChecker(Checker):
    side = "Singular"
    prime_bits = scripts.PRIME_BITS

    @property
    def is_usable(self) -> bool:
        return super().is_usable and not scripts.degeneracy(self.work([1]))

    def estimate(self, lengths: Sequence[int]) -> Cost:
        return residues.estimate(self.work(lengths))

    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]:
        return residues.bethe_residues(runner, self.work(lengths), x, p)

    def random_point(self) -> tuple[int, int]:
        return residues.random_regular_point(self.work([1]))


class LatticeChecker(Checker):
    side = "lattice"
    prime_bits = direct.PRIME_BITS

    def random_point(self) -> tuple[int, int]:
        return random_point(self.prime_bits, self.channel.model.bad_primes, self.channel.shift_order(self.width))

    def estimate(self, lengths: Sequence[int]) -> Cost:
        return costs.plain_cost(self.work(lengths))

    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]:
        work, tasks = self.work(lengths), []
        cost_of = {sector: costs.plain_sector_cost(work, sector) for sector in self.channel.lattice_terms(self.width)}
        dearest_first = sorted(cost_of, key=lambda sector: -cost_of[sector].seconds)
        total = sum(cost_of.values(), Cost())
        for sectors in batches(dearest_first, lambda sector: cost_of[sector].seconds, total.seconds):
            cost = sum((cost_of[sector] for sector in sectors), Cost())
            arguments = (work, sectors, x, p)
            tasks.append(Task(direct.partial_residues, arguments, cost.seconds, cost.memory, checkpoint=False))
        parts = list(runner.map(tasks))
        return [sum(part[i] for part in parts) % p for i in range(len(lengths))]


def checkers(side: type[Checker], model: Model, M: int, N: int) -> dict[Checker, float]:
    """That side's ways to evaluate this size, with their seconds, the cheapest first."""
    found = {}
    for channel in model.channels:
        width, length = channel.width_and_length(M, N)
        if (checker := side(channel, width)).is_usable:
            found[checker] = checker.estimate([length]).seconds
    return dict(sorted(found.items(), key=lambda item: item[1]))


def choose(method: Method, work: Work, seconds: float, at: ExactPoint | None = None) -> dict[Checker, list[int]]:
    """Who checks which of their own lengths, after a computation of this many seconds, anywhere or `at` one point.

    Where Singular degenerates or would cost more than both the computation and the plain lattice, that stands in:
    in another channel if that is affordable.
    """
    chosen = defaultdict(list)
    for size in work.sizes:
        lattice = checkers(LatticeChecker, work.channel.model, *size)
        budget, preferred = max(seconds, min(lattice.values()), ALWAYS_AFFORDABLE_SECONDS), {}
        if not method.from_bethe_equations(work):
            crosswise = {checker: cost for checker, cost in lattice.items() if checker.channel != work.channel}
            singular = checkers(SingularChecker, work.channel.model, *size)
            preferred = {
                c: cost for c, cost in singular.items() if not (at and values.pole(c.work([1]), at))
            } | crosswise
        checker = next((c for c, cost in preferred.items() if cost <= budget), next(iter(lattice)))
        chosen[checker].append(checker.channel.width_and_length(*size)[1])
    return chosen


def estimate(method: Method, work: Work, seconds: float, at: ExactPoint | None = None) -> Cost:
    chosen = choose(method, work, seconds, at).items()
    return sum((c.estimate(lengths) for c, lengths in chosen for _ in range(c.point_count(lengths))), Cost())


def check(
    runner: Runner, method: Method, work: Work, results: Mapping[Size, Sequence[Rational]], seconds: float
) -> dict[Size, list[str]]:
    """Raise unless every z holds. Returns the checks of each, in words."""
    passed = {}
    for (M, N), z in results.items():
        if identity := work.channel.model.broken_identity(M, N, z):
            raise CheckError(f"the result for M = {M}, N = {N} breaks the rule that {identity}")
        passed[M, N] = [*method.checks(work), "exact identities of z"]
    for checker, lengths in choose(method, work, seconds).items():
        for _ in range(checker.point_count(lengths)):
            x, p = checker.random_point()
            for length, expected in zip(lengths, checker.residues(runner, lengths, x, p), strict=True):
                M, N = checker.channel.size(checker.width, length)
                words = f"{checker} at x = {x} modulo {p}"
                if value_modulo(results[M, N], x, p) != expected:
                    raise CheckError(f"the result for M = {M}, N = {N} disagrees with {words}")
                passed[M, N].append(words + standing_in(checker, method, work))
    return passed


def check_value(runner: Runner, method: Method, work: Work, x: ExactPoint, z: Gaussian, seconds: float) -> list[str]:
    """Raise unless z is the value at x modulo a random prime. Returns the checks, in words."""
    ((checker, lengths),) = choose(method, work, seconds, x).items()
    passed: list[str] = []
    while len(passed) < checker.point_count(lengths):
        _, p = checker.random_point()
        if p % 4 == 1 and x.denominator % p:
            words = f"{checker} at x = {image(x, p)} modulo {p}"
            if checker.residues(runner, lengths, image(x, p), p) != [image(z, p)]:
                raise CheckError(f"the value of {work.channel.model.title(*work.sizes[0])} disagrees with {words}")
            passed.append(words + standing_in(checker, method, work, x))
    return passed


def standing_in(checker: Checker, method: Method, work: Work, at: ExactPoint | None = None) -> str:
    """What the record adds when the lattice checks the lattice."""
    if isinstance(checker, SingularChecker) or method.from_bethe_equations(work):
        return ""
    reason = scripts.degeneracy(work) or (at and values.pole(work, at))
    return ", standing in for Singular, " + (f"since {reason}" if reason else "which would cost more")
