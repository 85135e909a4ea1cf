import resource
import sys

import numba
import pytest

from orchestrator import InputError
from orchestrator.arithmetic.kernels import compiling
from orchestrator.base.tasks import COMPILING, following_stages


def successor(n):
    return n + 1


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda: tmp_path / "kernels")
    return tmp_path / "kernels"


def was_cached(argument=41):
    """Calls the kernel as a new process would."""
    compiled = compiling.kernel(successor)
    assert compiled(argument) == argument + 1
    return bool(compiled.stats.cache_hits)


def test_each_signature_is_compiled_once():
    assert [was_cached(1), was_cached(0.5), was_cached(2), was_cached(1.5)] == [False, False, True, True]


@pytest.mark.parametrize("damage", ["emptied", "truncated", "one bit", "swapped"])
def test_a_damaged_file_is_a_miss_and_is_mended(folder, damage):
    was_cached()
    (path,) = folder.iterdir()
    was_cached(0.5)
    (other,) = set(folder.iterdir()) - {path}
    data = path.read_bytes()
    flipped = data[:500] + bytes([data[500] ^ 1]) + data[501:]
    path.write_bytes({"emptied": b"", "truncated": data[:-9], "one bit": flipped}.get(damage, other.read_bytes()))
    assert [was_cached(), was_cached()] == [False, True]


def test_a_folder_that_cannot_be_made_is_a_miss(folder):
    folder.write_text("a file is in the way")
    assert [was_cached(), was_cached()] == [False, False]


def test_a_full_disk_is_a_miss_and_leaves_nothing(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        cached = was_cached()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (cached, list(folder.iterdir())) == (False, [])


def test_unlike_processors_keep_their_own_code(spawn, tmp_path):
    script = (
        "from orchestrator.arithmetic.kernels.compiling import kernel;"
        "f = kernel(lambda n: n + 1); print(f(1), len(f.stats.cache_hits))"
    )
    shared_home = {"command": [sys.executable], "NUMBA_CACHE_DIR": str(tmp_path)}
    processors = [{}, {"NUMBA_CPU_NAME": "generic"}, {}]
    outputs = [spawn("-c", script, **shared_home, **processor).communicate()[0] for processor in processors]
    assert outputs == ["2 0\n", "2 0\n", "2 1\n"]


def test_only_compiling_a_kernel_is_announced():
    stages = []
    with following_stages(stages.append):
        was_cached()
        was_cached()
        numba.njit(successor)(1)
    assert stages == [COMPILING, ""]


def test_a_disabled_compiler_is_named(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    with pytest.raises(InputError, match="NUMBA_DISABLE_JIT"):
        was_cached()


@pytest.mark.parametrize("name", ["_rebuild", "_reduce"])
def test_a_numba_without_its_private_api_costs_only_the_cache(monkeypatch, name):
    monkeypatch.delattr(numba.core.compiler.CompileResult, name)
    monkeypatch.setattr(compiling, "_private_options", dict)
    assert [was_cached(), was_cached()] == [False, False]
