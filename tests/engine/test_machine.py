"""Control groups, file systems without locks, and the probe of speed."""

import errno
import fcntl
import os
import sys
import time
from types import SimpleNamespace

import pytest
from filelock import Timeout

from orchestrator import StoreError, TooLargeError, plan
from orchestrator.cli.commands import self_tests
from orchestrator.engine import settings
from orchestrator.engine.store import Store

V1 = "1 0 0:1 {shown} {top}/memory rw - cgroup x rw,memory\n2 0 0:2 {shown} {top}/cpu rw - cgroup x rw,cpu,cpuacct\n"
V2 = "3 0 0:3 {shown} {top}/all rw shared:4 - cgroup2 cgroup2 rw\n"
NO_LIMIT = 9223372036854771712
GROUPS = {
    "version 2, limited from above": (
        ("0::/job/step", V2, "/"),
        {"all/job/step/memory.max": "max", "all/job/memory.max": 5000, "all/other/memory.max": 7},
        {"all/job/step/cpu.max": "max 100000", "all/job/cpu.max": "250000 100000"},
        (5000, 3),
    ),
    "version 1 beside an empty version 2": (
        ("4:memory:/job\n3:cpuset:/other\n2:cpu,cpuacct:/job\n0::/", V1 + V2, "/"),
        {"memory/job/memory.limit_in_bytes": 6000, "memory/other/memory.limit_in_bytes": 7},
        {"cpu/job/cpu.cfs_quota_us": 50000, "cpu/job/cpu.cfs_period_us": 100000},
        (6000, 1),
    ),
    "version 1 in a container": (
        ("4:memory:/docker/a/job\n2:cpu,cpuacct:/docker/a", V1, "/docker/a"),
        {"memory/job/memory.limit_in_bytes": 7000},
        {"cpu/cpu.cfs_quota_us": 400000, "cpu/cpu.cfs_period_us": 100000},
        (7000, 4),
    ),
    "version 1 without limits": (
        ("4:memory:/\n2:cpu,cpuacct:/", V1, "/"),
        {"memory/memory.limit_in_bytes": NO_LIMIT},
        {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000},
        (None, 64),
    ),
    "unreadable": (("nonsense", "nonsense", "/"), {}, {}, (None, 64)),
}


@pytest.mark.parametrize("name", GROUPS)
def test_control_groups_limit_memory_and_cores(tmp_path, monkeypatch, name):
    (membership, mounts, shown), memory_files, cpu_files, (memory, cores) = GROUPS[name]
    process = {"cgroup": membership, "mountinfo": mounts.format(top=tmp_path, shown=shown).strip()}
    for path, content in (process | memory_files | cpu_files).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{content}\n")
    monkeypatch.setattr(settings, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert settings.total_memory.__wrapped__() == (memory or settings.psutil.virtual_memory().total)
    assert settings.usable_cores() == cores


def refuse_locks_under(folder, monkeypatch, code):
    flock = fcntl.flock

    def refusing(descriptor, operation):
        if os.path.realpath(f"/proc/self/fd/{descriptor}").startswith(str(folder)):
            raise OSError(code, os.strerror(code))
        flock(descriptor, operation)

    monkeypatch.setattr(fcntl, "flock", refusing)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524, 45], ids=str)
def test_a_store_without_locks_says_so_and_locks_on_this_machine(cli, store, tmp_path, monkeypatch, code):
    refuse_locks_under(store, monkeypatch, code)
    monkeypatch.setattr("orchestrator.engine.store.LOCAL_FOLDERS", (tmp_path / "absent" / "folder", tmp_path))
    status, _, messages = cli("compute", 1, 1)
    assert (status, messages.count("has no locks")) == (0, 1)
    with Store(store).lock("job"), pytest.raises(Timeout):
        Store(store).lock("job").acquire(blocking=False)
    assert not list(store.rglob("*.lock"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_locks_anywhere_is_a_clear_error(tmp_path, monkeypatch):
    refuse_locks_under(tmp_path, monkeypatch, errno.ENOSYS)
    monkeypatch.setattr("orchestrator.engine.store.LOCAL_FOLDERS", (tmp_path,))
    with pytest.raises(StoreError, match="has no locks"):
        Store(tmp_path).lock("job")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_doctor_takes_a_lock(tmp_path, monkeypatch):
    assert self_tests._try_store(tmp_path).endswith(f"locks in {tmp_path / 'locks'}")
    refuse_locks_under(tmp_path, monkeypatch, errno.EIO)  # after the store has chosen its folder of locks
    with pytest.raises(StoreError, match="cannot lock"):
        self_tests._try_store(tmp_path)


def test_macos_gives_more_memory_than_it_calls_available(monkeypatch):
    monkeypatch.setattr(settings.psutil, "virtual_memory", lambda: SimpleNamespace(available=2**30))
    monkeypatch.setattr(settings, "total_memory", lambda: 2**34)
    monkeypatch.setattr(sys, "platform", "linux")
    assert settings.free_memory() == 2**30
    monkeypatch.setattr(sys, "platform", "darwin")
    assert settings.free_memory() == 3 * 2**32


def test_a_refusal_names_the_true_obstacle(monkeypatch):
    monkeypatch.setattr(settings, "total_memory", lambda: 2 * 10**9)
    with pytest.raises(TooLargeError, match=r"needs about [0-9.]+ GB of memory, and this machine has 2.0 GB\. "):
        plan(7, 2048)
    with pytest.raises(TooLargeError, match=r"needs about [^;]* of CPU, past the limit of 1.0 s \(--max-time\)\. "):
        plan(5, 512, max_time=1)


def test_the_store_locks_files_that_are_open_for_writing_as_nfs_demands(tmp_path, monkeypatch):
    modes = []
    monkeypatch.setattr(fcntl, "flock", lambda file, _: modes.append(fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE))
    with Store(tmp_path).lock("job"):
        assert modes
    assert os.O_RDONLY not in modes


def test_the_probe_reads_cpu_time_and_ignores_disturbed_samples(monkeypatch):
    clock = [0.0]
    durations = iter([0.5, 30.0, 0.5, 0.0, 0.5] * settings._PROBE_REPEATS)

    def divide(*_):
        clock[0] += next(durations) * settings._NOMINAL_PROBE_SECONDS

    monkeypatch.setattr(settings, "divexact", divide)
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    assert settings.pace.__wrapped__() == pytest.approx(0.5 * settings._SHARED_CORE)
