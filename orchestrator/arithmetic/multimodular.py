"""Spreads the same computation modulo many primes over tasks."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

from orchestrator.arithmetic.kernels import LANES
from orchestrator.base.tasks import Cost, Runner, Task, task_groups


def map_primes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """function(*case, *common) for each case, which starts with its prime. `cost` is that of them all."""
    each = cost.seconds / len(cases)
    tasks = (
        Task(_call_each, (function, batch, *common), each * len(batch), cost.memory)
        for batch in task_groups(cases, lambda _: each, cost.seconds)
    )
    return list(chain.from_iterable(runner.map(tasks)))


def map_lanes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """The results of `map_primes` for a function(cases, *common) that takes one case for each lane and gives a list."""
    filled = [*cases, *[cases[-1]] * (-len(cases) % LANES)]
    groups = [(filled[start : start + LANES],) for start in range(0, len(filled), LANES)]
    return list(chain.from_iterable(map_primes(runner, function, groups, common, cost)))[: len(cases)]


def _call_each(function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], *common: Any) -> list[Any]:
    return [function(*case, *common) for case in cases]
