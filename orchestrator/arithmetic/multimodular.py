"""Spreads the same computation modulo many primes over tasks."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.remainders import ResidueTable
from orchestrator.base.tasks import Cost, Runner, Task, task_groups, task_seconds


def map_primes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """function(*case, *common) for each case, which starts with its prime. `cost` is that of them all."""
    each = cost.seconds / len(cases)
    tasks = (
        Task(_call_each, (function, batch, *common), each * len(batch), cost.memory)
        for batch in task_groups(cases, lambda _: each, task_seconds(cost.seconds))
    )
    return list(chain.from_iterable(runner.map(tasks)))


def tabulate(
    runner: Runner,
    function: Callable[..., Sequence[NDArray[np.int64]]],
    cases: Mapping[int, tuple[Any, ...]],
    common: tuple[Any, ...],
    cost: Cost,
    given: Mapping[Any, ResidueTable] | None = None,
    whole_seconds: float = 0,
) -> list[ResidueTable]:
    """As `map_primes`, for a function that gives a row of each of several tables. The cases go by their rows.

    Later cases may lack the first tables. With `given` tables, a dictionary of their rows follows each case.
    If this is a part of longer work, the `whole_seconds` of that decide the length of the tasks.
    """
    each, target = cost.seconds / len(cases), task_seconds(max(cost.seconds, whole_seconds))

    def task(rows: list[int]) -> Task:
        parts = given and {name: table.part(range(rows[0], rows[-1] + 1)) for name, table in given.items()}
        arguments = (function, [cases[row] for row in rows], parts, *common)
        return Task(_stack_each, arguments, each * len(rows), cost.memory, keep=True)

    found = list(runner.map(map(task, task_groups(cases, lambda _: each, target))))
    return [
        ResidueTable.stacked((matrices[-k] for matrices in found if len(matrices) >= k), top=min(cases))
        for k in range(len(found[0]), 0, -1)
    ]


def map_lanes(
    runner: Runner, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], common: tuple[Any, ...], cost: Cost
) -> list[Any]:
    """The results of `map_primes` for a function(cases, *common) that takes one case for each lane and gives a list."""
    filled = [*cases, *[cases[-1]] * (-len(cases) % LANES)]
    groups = [(filled[start : start + LANES],) for start in range(0, len(filled), LANES)]
    return list(chain.from_iterable(map_primes(runner, function, groups, common, cost)))[: len(cases)]


def _call_each(function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], *common: Any) -> list[Any]:
    return [function(*case, *common) for case in cases]


def _stack_each(
    function: Callable[..., Any],
    cases: Sequence[tuple[Any, ...]],
    given: Mapping[Any, ResidueTable] | None,
    *common: Any,
) -> list[NDArray[np.int64]]:
    if given is not None:
        tables = {name: table.read() for name, table in given.items()}
        cases = [(*case, {name: t[i] for name, t in tables.items() if i < len(t)}) for i, case in enumerate(cases)]
    found = _call_each(function, cases, *common)
    return [np.stack([rows[-k] for rows in found if len(rows) >= k]) for k in range(len(found[0]), 0, -1)]
