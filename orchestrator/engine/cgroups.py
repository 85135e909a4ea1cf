"""The limits that a container or a batch system sets through Linux's control groups, version 1 or 2."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

PROCESS = Path("/proc/self")


def memory_limits() -> Iterator[int]:
    """The cgroups' limits in bytes. No limit is written `max` in version 2, and as a huge number in version 1."""
    for folder in _groups("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            yield from _numbers(folder / name)


def core_limits() -> Iterator[int]:
    """Each quota of CPU time, rounded up to whole cores. No quota is `max` in version 2, and -1 in version 1."""
    for folder in _groups("cpu"):
        for names in (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")):
            match [number for name in names for number in _numbers(folder / name)]:
                case [quota, period]:
                    yield math.ceil(quota / period)


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group and those of the groups above it, whose limits bind it too."""
    with contextlib.suppress(ValueError):  # a layout that is not Linux's
        for membership in _text(PROCESS / "cgroup").splitlines():
            _, controllers, group = membership.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            for shown, mount_point in _mounts(controller if controllers else None):
                # A container mounts only its own part of the tree.
                below = Path(group).relative_to(shown) if Path(group).is_relative_to(shown) else Path()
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
