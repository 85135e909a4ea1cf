"""Checks a result from the side that did not compute it.

The Bethe equations and the link patterns share no mathematics. A wrong polynomial of degree d
passes a comparison at a random point modulo a random prime p with a chance of about d / p.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from gmpy2 import mpz

from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.tasks import Cost, Runner, Task
from orchestrator.errors import CheckError
from orchestrator.farm.requests import Route
from orchestrator.methods.groebner import residues, sectors
from orchestrator.methods.lattice import direct
from orchestrator.models.cylinder import MAX_WIDTH, broken_identity, size_of
from orchestrator.text.choices import CHANNELS

ALWAYS_AFFORDABLE_SECONDS = 30.0
_SECOND_POINT_SECONDS = 0.5

Size = tuple[int, int]


@dataclass(frozen=True)
class Checker:
    side: str
    """`Singular` or `lattice`."""
    channel: str
    width: int

    def estimate(self, lengths: Sequence[int]) -> Cost:
        return (residues if self.side == "Singular" else direct).estimate(self.channel, self.width, lengths)

    def point_count(self, lengths: Sequence[int]) -> int:
        return 2 if self.estimate(lengths).seconds < _SECOND_POINT_SECONDS else 1

    def random_point(self) -> tuple[int, int]:
        return random_point((sectors if self.side == "Singular" else direct).PRIME_BITS)

    def residues(self, runner: Runner, lengths: Sequence[int], x: int, p: int) -> list[int]:
        arguments, cost = (self.channel, self.width, lengths, x, p), self.estimate(lengths)
        if self.side == "Singular":
            return residues.bethe_residues(runner, *arguments)
        (values,) = runner.map([Task(direct.lattice_residues, arguments, cost.seconds, cost.memory, checkpoint=False)])
        return list(values)


def checkers(side: str, M: int, N: int) -> dict[Checker, float]:
    """That side's ways to evaluate this size, with their seconds, the cheapest first."""
    found = {}
    for channel in CHANNELS:
        width, length = size_of(channel, M, N)
        if width <= MAX_WIDTH[channel]:
            checker = Checker(side, channel, width)
            found[checker] = checker.estimate([length]).seconds
    return dict(sorted(found.items(), key=lambda item: item[1]))


def choose(route: Route, sizes: Sequence[Size], seconds: float) -> dict[Checker, list[int]]:
    """Who checks which lengths, after a computation of this many seconds.

    Where Singular would cost more than the computation, the plain lattice stands in: in the other
    channel if that is affordable.
    """
    budget, chosen = max(seconds, ALWAYS_AFFORDABLE_SECONDS), defaultdict(list)
    for size in sizes:
        lattice = checkers("lattice", *size)
        preferred = {}
        if not route.from_bethe_equations:
            preferred = checkers("Singular", *size) | {c: s for c, s in lattice.items() if c.channel != route.channel}
        checker = next((c for c, cost in preferred.items() if cost <= budget), next(iter(lattice)))
        chosen[checker].append(size_of(checker.channel, *size)[1])
    return chosen


def estimate(route: Route, sizes: Sequence[Size], seconds: float) -> Cost:
    chosen = choose(route, sizes, seconds).items()
    return sum((c.estimate(lengths) for c, lengths in chosen for _ in range(c.point_count(lengths))), Cost())


def check(runner: Runner, route: Route, results: Mapping[Size, Sequence[mpz]], seconds: float) -> dict[Size, list[str]]:
    """Raise unless every z holds. Returns the checks of each, in words."""
    passed = {}
    for (M, N), z in results.items():
        if identity := broken_identity(M, N, z):
            raise CheckError(f"the result for M = {M}, N = {N} breaks the rule that {identity}")
        passed[M, N] = [*_own_checks(route), "exact identities of z"]
    for checker, lengths in choose(route, list(results), seconds).items():
        stands_in = checker.side == "lattice" and not route.from_bethe_equations
        for _ in range(checker.point_count(lengths)):
            x, p = checker.random_point()
            for length, expected in zip(lengths, checker.residues(runner, lengths, x, p), strict=True):
                M, N = size_of(checker.channel, checker.width, length)
                words = f"{checker.side} ({checker.channel} channel) at x = {x} modulo {p}"
                if value_modulo(results[M, N], x, p) != expected:
                    raise CheckError(f"the result for M = {M}, N = {N} disagrees with {words}")
                passed[M, N].append(words + (", standing in for Singular, which would cost more" if stands_in else ""))
    return passed


def _own_checks(route: Route) -> list[str]:
    return ["quotient-ring dimensions", "spare points"] if route.method == "groebner" else ["spare points"]
