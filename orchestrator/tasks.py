"""The contract between a method, which describes work, and the farm, which runs it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

MEGABYTE = 2**20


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

    Arguments and results are built from None, bool, int, float, complex, str, bytes, mpz, numpy
    arrays, lists, tuples and dicts; sequences come back as lists. Arguments may also be frozen
    dataclasses of these, or `Shared`.
    """

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float = 1.0
    """Estimated CPU time, which weighs the task in the progress bar."""
    memory: int = 300 * MEGABYTE
    """Estimated peak memory, which limits how many tasks run at once."""
    script: Script | None = None
    """The script that the task runs, for `--keep-scripts` and for error messages."""
    checkpoint: bool = True
    """False for a result that is cheaper to compute again than to save."""


class Runner(Protocol):
    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """The tasks' results in order. Tasks are drawn lazily, and saved results are reused."""


class InlineRunner:
    """Runs tasks one after another in the calling process, and saves nothing."""

    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        for task in tasks:
            yield task.function(*(a.value if isinstance(a, Shared) else a for a in task.arguments))
