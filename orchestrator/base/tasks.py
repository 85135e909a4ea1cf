"""The contract between a method, which describes work, and the farm, which runs it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

MEGABYTE = 2**20

Item = TypeVar("Item")


@dataclass(frozen=True)
class Script:
    """A rendered Singular script, and the file name (without ending) under which it is kept."""

    name: str
    text: str


@dataclass(frozen=True)
class Shared:
    """A large argument of many tasks, which travels once to each worker. The task receives `value`.

    `key` must determine the value: it stands for it in the keys of checkpoints.
    """

    key: str
    value: Any


@dataclass(frozen=True)
class Task:
    """A call of a pure, module-level function, run on one core in another process or on another machine.

    Arguments and results are built from None, bool, int, float, str, bytes, mpz, numpy
    arrays, lists, tuples and dicts; sequences come back as lists. Arguments may also be complex, mpq,
    functions, frozen dataclasses of these, or `Shared`.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float = 1.0
    """Estimated CPU time, which weighs the task in the progress bar."""
    memory: float = 300 * MEGABYTE
    """Estimated peak memory, which limits how many tasks run at once."""
    script: Script | None = None
    """The script that the task runs, for `--keep-scripts` and for error messages."""
    checkpoint: bool = True
    """False for a result that is cheaper to compute again than to save."""


class Runner(Protocol):
    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """The tasks' results in order. Tasks are drawn lazily, and saved results are reused."""


class _Inline:
    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        return (task.function(*(a.value if isinstance(a, Shared) else a for a in task.arguments)) for task in tasks)


INLINE: Runner = _Inline()
"""Runs each task in this process, and saves nothing."""


@dataclass(frozen=True)
class Cost:
    """An estimate, in nominal seconds: those of one core of a 2 GHz Xeon."""

    seconds: float = 0.0
    memory: float = 0.0
    """The peak of one task, in bytes."""
    disk: float = 0.0
    held: float = 0.0
    """The peak of the coordinator, the process that hands the tasks out, in bytes."""

    def __add__(self, other: "Cost") -> "Cost":
        memory, held = max(self.memory, other.memory), max(self.held, other.held)
        return Cost(self.seconds + other.seconds, memory, self.disk + other.disk, held)


def task_groups(items: Iterable[Item], seconds: Callable[[Item], float], total: float) -> Iterator[list[Item]]:
    """Group small pieces of work, of `total` seconds in all, into tasks.

    A task is long enough to hide its overhead, and short enough to spread over cores and to lose
    in a crash. The grouping ignores the number of cores, so that a run resumes with any number.
    """
    target = min(2.0, max(0.1, total / 48))
    batch, spent = [], 0.0
    for item in items:
        batch.append(item)
        spent += seconds(item)
        if spent >= target:
            yield batch
            batch, spent = [], 0.0
    if batch:
        yield batch
