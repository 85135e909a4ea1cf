"""Tasks: the work that a method describes and the engine runs, and what a running one reports."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from math import sqrt
from pathlib import Path
from typing import Any, Protocol, TypeVar

MEGABYTE = 2**20
COMPILING = "compiling the kernels"

Item = TypeVar("Item")

_stage_listener = ContextVar[Callable[[str], None] | None]("stage listener", default=None)


def begin_stage(words: str) -> None:
    """Tell whoever follows a long task what it does now, such as `following 252 paths`. An empty text ends that."""
    if listener := _stage_listener.get():
        listener(words)


@contextlib.contextmanager
def following_stages(listener: Callable[[str], None]) -> Iterator[None]:
    """Hear of the stages that this thread begins, or a worker that it waits for."""
    token = _stage_listener.set(listener)
    try:
        yield
    finally:
        _stage_listener.reset(token)


@dataclass(frozen=True)
class Script:
    """A rendered Singular script, and the file name (without ending) under which it is saved."""

    name: str
    text: str


@dataclass(frozen=True)
class Shared:
    """A large argument of many tasks, which travels once to each machine. The task receives `value`.

    `key` must determine the value: it stands for it in the keys of checkpoints.
    """

    key: str
    value: Any


@dataclass(frozen=True)
class Task:
    """A call of a pure, module-level function, run on one core in another process or on another machine.

    Arguments and results are built from None, bool, int, float, str, bytes, mpz, numpy
    arrays, lists, tuples and dicts; sequences come back as lists. Arguments may also be complex, mpq,
    ranges, functions, arrays in files, frozen dataclasses of these, or `Shared`.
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
    keep: bool = False
    """Whether its result, a list of matrices of residues, stays with the workers. Handles on them come back."""
    target: Path | None = None
    """The file in which they stay. The job chooses it."""


class ResidueMatrix(Protocol):
    """A numpy array, or one in a task's file. The latter is cheap to pass to another task, which reads a part."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, part: tuple[slice, slice], /) -> Any: ...


class Runner:
    """This one runs each task in this process, and saves nothing. The engine's `Job` hands them to workers."""

    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        """The tasks' results in order. Tasks are drawn lazily."""
        return (task.function(*(a.value if isinstance(a, Shared) else a for a in task.arguments)) for task in tasks)

    def together(self, branches: Sequence[Callable[[], Any]]) -> list[Any]:
        """The results of functions that call `map`. In a job, the others fill the cores while one waits."""
        return [branch() for branch in branches]


INLINE = Runner()


@dataclass(frozen=True)
class Cost:
    """An estimate, in nominal seconds: those of one core of a 2 GHz Xeon."""

    seconds: float = 0.0
    memory: float = 0.0
    """The peak of one task, in bytes."""
    disk: float = 0.0
    held: float = 0.0
    """The peak of the coordinator, the process that hands the tasks out, in bytes."""
    span: float = 0.0
    """The longest chain of tasks that must follow one another. No number of cores is quicker."""
    serial: float = 0.0
    """The part of the seconds that the coordinator takes."""
    byte_seconds: float = 0.0
    """The sum over the tasks of memory times seconds. It is taken from those two unless it is given."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "byte_seconds", self.byte_seconds or self.memory * self.seconds)

    def __add__(self, other: "Cost") -> "Cost":
        """The cost of both, run at the same time."""
        return Cost(
            seconds=self.seconds + other.seconds,
            memory=max(self.memory, other.memory),
            disk=self.disk + other.disk,
            held=max(self.held, other.held),
            span=max(self.span, other.span),
            serial=self.serial + other.serial,
            byte_seconds=self.byte_seconds + other.byte_seconds,
        )

    def then(self, other: "Cost") -> "Cost":
        """The cost of both, where the other's tasks wait for this one's."""
        return replace(self + other, span=self.span + other.span)


def task_seconds(total: float) -> float:
    """How long the tasks of so much work should be.

    A task is long enough to hide its overhead, and short enough to spread over cores and to lose
    in a crash. This ignores the number of cores, so that a run resumes with any number.
    """
    return min(2.0, max(0.2, sqrt(total) / 30))


def long_task_seconds(total: float) -> float:
    """The same for tasks that are slow to start, as a Singular is."""
    return min(2.0, max(0.1, total / 48))


def task_groups(items: Iterable[Item], seconds: Callable[[Item], float], target: float) -> Iterator[list[Item]]:
    """Group small pieces of work into tasks of about `target` seconds."""
    batch, spent = [], 0.0
    for item in items:
        batch.append(item)
        spent += seconds(item)
        if spent >= target:
            yield batch
            batch, spent = [], 0.0
    if batch:
        yield batch
