"""The options that every computing function takes, and what this machine offers."""

import contextlib
import math
import os
import re
import sys
import time
import timeit
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from pathlib import Path
from typing import Any, TypedDict

import psutil
from gmpy2 import divexact, mpz

from orchestrator.base.files import PathLike, user_path
from orchestrator.base.tasks import Cost
from orchestrator.errors import InputError, TooLargeError
from orchestrator.singular.process import program_name
from orchestrator.text.inputs import SECONDS, byte_size, duration, shown, whole_number

# --- The limits that a container or a batch system sets through Linux's control groups, version 1 or 2.

PROCESS = Path("/proc/self")


@cache
def total_memory() -> int:
    """The machine's memory, or less under a limit. No limit is `max` in version 2, and huge in version 1."""
    files = (folder / name for folder in _groups("memory") for name in ("memory.max", "memory.limit_in_bytes"))
    return min([psutil.virtual_memory().total, *(limit for file in files for limit in _numbers(file))])


def usable_cores() -> int:
    """The cores that it may run on, or fewer under a quota. No quota is `max` in version 2, and -1 in version 1."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for folder in _groups("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            match [number for name in names for number in _numbers(folder / name)]:
                case [quota, period]:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group and those of the groups above it, whose limits bind it too."""
    with contextlib.suppress(ValueError):  # a layout that is not Linux's
        for membership in _text(PROCESS / "cgroup").splitlines():
            _, controllers, group = membership.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            for mounted, mount_point in _mounts(controller if controllers else None):
                # A container mounts only its own part of the tree.
                below = Path(group).relative_to(mounted) if Path(group).is_relative_to(mounted) else Path()
                yield from (mount_point / folder for folder in (below, *below.parents))


def _mounts(controller: str | None) -> Iterator[tuple[str, Path]]:
    """Which group is mounted where: for a controller of version 1, or with None for version 2. See proc(5)."""
    for line in _text(PROCESS / "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split()
        if (kind == "cgroup" and controller in options.split(",")) or (kind == "cgroup2" and controller is None):
            shown, mount_point = mount.split()[3:5]
            yield shown, Path(mount_point)


def _numbers(path: Path) -> list[int]:
    """The positive whole numbers in a file."""
    return [int(word) for word in _text(path).split() if word.isdecimal() and int(word)]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""


# --- The options, and the cores, the speed and the memory that they are measured against.

DEFAULT_STORE = "results/store"
DEFAULT_MAX_TIME = "30d"

_NOMINAL_PROBE_SECONDS = 65e-6
"""One division of `pace` at the speed that a `Cost` assumes."""
_PROBE_REPEATS = 500
_SHARED_CORE = 1.4
_ANY_WORKERS_MEMORY = 2**30
"""The workers are not asked for their memory unless a task needs more than this."""


class Options(TypedDict, total=False):
    """Keyword arguments of the API. Each has a command-line flag of the same name."""

    results: PathLike | None
    jobs: int | None
    singular: PathLike | None
    scheduler: str | None
    certificate: PathLike | None
    keep_scripts: PathLike | None
    timeout: float | str | None
    memory_limit: float | str | None
    retries: int | None
    max_time: float | str | None
    prove: bool
    progress: bool


@dataclass(frozen=True)
class Limits:
    """The time and the memory that each task may take."""

    seconds: float | None = None
    memory: float | None = None


class Settings:
    """The options, checked and with their defaults."""

    def __init__(self, options: Options) -> None:
        for name in options.keys() - Options.__annotations__.keys():
            raise InputError(f"unknown option {name!r}; the options are {', '.join(Options.__annotations__)}")
        given = {name: value for name, value in options.items() if value is not None}
        if not isinstance(given.get("scheduler", ""), str):
            raise InputError(f"scheduler must be an address such as tcp://host:8786, not {shown(given['scheduler'])}")
        self.results = user_path(options.get("results") or os.environ.get("SIXVERTEX_RESULTS") or DEFAULT_STORE)
        self.jobs = whole_number(given.get("jobs", usable_cores()), "jobs")
        self.singular = program_name(singular) if (singular := options.get("singular")) else None
        self.scheduler = options.get("scheduler")
        self.certificate = options.get("certificate")
        self.keep_scripts = options.get("keep_scripts")
        seconds = read_seconds(given["timeout"], "timeout") if "timeout" in given else None
        memory = read_bytes(given["memory_limit"], "memory limit") if "memory_limit" in given else None
        self.limits = Limits(seconds, memory)
        self.retries = whole_number(given.get("retries", 1), "retries", least=0)
        self.max_seconds = read_seconds(given.get("max_time", DEFAULT_MAX_TIME), "max time")
        self.prove = bool(options.get("prove"))
        self.progress = bool(options.get("progress"))
        self.worker_memory: Callable[[], float] | None = None
        """Gives the memory of a cluster's largest worker."""

    @property
    def on_cluster(self) -> bool:
        """Whether the tasks run elsewhere. Slurm's plan is made before there is a scheduler."""
        return bool(self.scheduler or self.worker_memory)

    def excess(self, cost: Cost) -> str | None:
        """Why work of this estimated cost is refused, or None if it is within the limits."""
        reasons = []
        if cost.seconds > self.max_seconds:
            limit = duration(self.max_seconds) if self.max_seconds >= 1 else f"{self.max_seconds:g} s"
            reasons.append(f"about {duration(cost.seconds)} of CPU, past the limit of {limit} (--max-time)")
        if (here := cost.held + (0 if self.on_cluster else cost.memory)) > total_memory():
            reasons.append(f"about {byte_size(here)} of memory, and this machine has {byte_size(total_memory())}")
        if self.worker_memory and cost.memory > _ANY_WORKERS_MEMORY and cost.memory > self.worker_memory():
            most = byte_size(self.worker_memory())
            reasons.append(f"about {byte_size(cost.memory)} of memory for one task, and no Dask worker has over {most}")
        return "it needs " + "; and ".join(reasons) if reasons else None

    def require_within_limits(self, what: str, cost: Cost) -> None:
        if reason := self.excess(cost):
            raise TooLargeError(f"{what} is out of reach: {reason}")


@cache
def pace() -> float:
    """Seconds on this machine for one nominal second of a `Cost`, by the median CPU time of a long division.

    Each step of a division by one word waits for the last, so it leaves most of the core idle and keeps its
    speed beside a busy hyperthread. The real work does not: it then takes up to twice as long, so this aims between.
    """
    number, word = mpz(3) ** 400_000, mpz(3) ** 39
    timer = timeit.Timer(lambda: divexact(number, word), timer=time.thread_time)
    seconds = sorted(timer.repeat(repeat=_PROBE_REPEATS, number=1))[_PROBE_REPEATS // 2]
    return min(2.0, max(0.2, _SHARED_CORE * seconds / _NOMINAL_PROBE_SECONDS))


def free_memory() -> int:
    """The memory that tasks may take. macOS reports far less than it gives, once it has compressed idle pages."""
    available = psutil.virtual_memory().available
    return min(total_memory(), max(available, total_memory() * 3 // 4) if sys.platform == "darwin" else available)


def room_for_tasks() -> float:
    """What the estimates of the tasks that run at once on this machine may add up to."""
    return 0.9 * free_memory()


# --- Times and sizes as people type them.

_TYPED_SECONDS = SECONDS | {"": 1, "m": 60, "d": 86400}
_TYPED_BYTES = {"": 1, "b": 1} | {
    prefix + ending: (1024 if ending == "ib" else 1000) ** power
    for power, prefix in enumerate("kmgt", 1)
    for ending in ("", "b", "ib")
}
_LEAST_BARE_BYTES = 32 * 10**6
"""No worker fits in less. Slurm reads a bare number as megabytes and ulimit as kilobytes, so less is ambiguous."""

_AMOUNT = re.compile(r"([0-9]*\.?[0-9]+(?:e[+-]?[0-9]+)?) ?([a-z]*)")
_CLOCKS = (
    re.compile(r"(?P<h>[0-9]{1,9}):(?P<min>[0-5][0-9]):(?P<s>[0-5][0-9])"),
    re.compile(r"(?P<d>[0-9]{1,9})-(?P<h>[0-9]{1,2})(?::(?P<min>[0-5][0-9])(?::(?P<s>[0-5][0-9]))?)?"),
)
"""Slurm's forms, but for minutes:seconds, which people also write for hours:minutes."""


def read_seconds(value: Any, name: str) -> float:
    text = _typed(value)
    if re.fullmatch("[0-9]{1,2}:[0-5][0-9]", text):
        raise InputError(f"{name} {text} may be hours or minutes; write {text}:00 or 0:{text:0>5}")
    if clock := next(filter(None, (form.fullmatch(text) for form in _CLOCKS)), None):
        text = str(sum(int(count) * _TYPED_SECONDS[unit] for unit, count in clock.groupdict("0").items()))
    seconds = _amount(text, _TYPED_SECONDS)
    if not seconds:
        raise InputError(f"{name} must be a positive amount such as 90, 30m, 2h or 01:30:00, not {shown(value)}")
    return seconds


def read_bytes(value: Any, name: str) -> float:
    text = _typed(value)
    count = _amount(text, _TYPED_BYTES)
    if not count:
        raise InputError(f"{name} must be a positive amount such as 500M or 4G, not {shown(value)}")
    if text[-1].isdigit() and count < _LEAST_BARE_BYTES:
        raise InputError(f"{name} {text} needs a unit, as in {text}M or {text}G; alone it counts bytes")
    return count


def _typed(value: Any) -> str:
    """The text itself, or the digits of a real number or of a span of time. Anything else gives no text."""
    if isinstance(value, str):
        return value.strip().lower()
    from orchestrator.arithmetic.numbers import GaussianRational  # which loads FLINT

    try:
        number = GaussianRational.of(value.total_seconds() if isinstance(value, timedelta) else value)
        return "" if number.imag else f"{float(number.real):.17g}"
    except (InputError, OverflowError):
        return ""


def _amount(text: str, units: dict[str, int]) -> float | None:
    """The amount in the base unit, or None unless the text is a finite number and one of the units."""
    match = _AMOUNT.fullmatch(text) if len(text) <= 60 else None
    if not match or match[2] not in units:
        return None
    amount = float(match[1]) * units[match[2]]
    return amount if amount < math.inf else None
