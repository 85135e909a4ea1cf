"""No setting is silently taken for something else."""

from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator import InputError
from orchestrator.engine.settings import Settings, read_bytes, read_seconds
from orchestrator.singular.process import locate
from tests.helpers.support import published

TIMES = {90: 90, 0.5: 0.5, "30m": 1800, "2 H": 7200, "3 days": 259200, "01:30:00": 5400, "100:00:01": 360001}
TIMES |= {"2-12": 216000, "1-00:30": 88200, "1e-3": 0.001, timedelta(minutes=5): 300}
SIZES = {4e9: 4e9, 10**9: 1e9, "4e9": 4e9, "4000000000": 4e9, "4096M": 4096e6, "2 GiB": 2**31, "4096B": 4096}


@pytest.mark.parametrize(("typed", "seconds"), TIMES.items())
def test_times(typed, seconds):
    assert read_seconds(typed, "timeout") == seconds


@given(st.integers(0, 99), st.integers(0, 23), st.integers(0, 59), st.integers(1, 59))
def test_slurm_times(days, hours, minutes, seconds):
    expected = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds).total_seconds()
    assert read_seconds(f"{days}-{hours:02}:{minutes:02}:{seconds:02}", "timeout") == expected
    assert read_seconds(f"{24 * days + hours}:{minutes:02}:{seconds:02}", "timeout") == expected


@pytest.mark.parametrize("typed", ["00:00:00", "1:75:00", "1:2:3:4", "-1", "", "1e308d", "1" * 60 + "h", True])
def test_what_is_no_time_is_refused(typed):
    with pytest.raises(InputError, match="positive amount"):
        read_seconds(typed, "timeout")


def test_two_fields_may_be_hours_or_minutes():
    with pytest.raises(InputError, match="write 1:30:00 or 0:01:30"):
        read_seconds("1:30", "timeout")


@pytest.mark.parametrize(("typed", "count"), SIZES.items())
def test_sizes(typed, count):
    assert Settings({"memory_limit": typed}).limits.memory == count


@pytest.mark.parametrize("typed", ["4096", 4096, "4", 0.5, "16000000"])
def test_a_small_bare_size_needs_a_unit(typed):
    with pytest.raises(InputError, match="needs a unit"):
        read_bytes(typed, "memory limit")


def test_a_singular_in_the_working_folder_is_not_taken_for_the_one_on_path(tmp_path, monkeypatch):
    here, on_path = tmp_path / "Singular", tmp_path / "bin" / "Singular"
    on_path.parent.mkdir()
    here.touch(0o755)
    on_path.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(on_path.parent))
    monkeypatch.setenv("SIXVERTEX_SINGULAR", "./Singular")
    assert locate() == locate("./Singular") == locate(Path("./Singular")) == str(here)
    assert locate(str(Settings({"singular": Path("./Singular")}).singular)) == str(here)
    assert locate("Singular") == str(on_path)
    here.unlink()
    with pytest.raises(InputError, match="not a program"):
        locate("./Singular")


@pytest.mark.parametrize(
    ("line", "warned"),
    [
        ("compute 1 1 -o Z.csv", True),
        ("compute 1 1 -o Z.PDF.gz", True),
        ("status -o Z.tex", True),
        ("compute 1 1 -o Z.csv --format text", False),
        ("compute 1 1 -o Z.dat", False),
        ("compute 1 1 -o Z.tex", False),
    ],
)
def test_an_ending_that_promises_another_format_gets_a_warning(cli, tmp_path, shared_store, monkeypatch, line, warned):
    monkeypatch.chdir(tmp_path)
    status, _, messages = cli(*line.split(), "-q", "--results", shared_store)
    assert (status, len(list(tmp_path.glob("Z.*")))) == (0, 1)
    assert messages.count("\n") == messages.count("gets plain text") == warned


def test_export_warns_too(tmp_path):
    with pytest.warns(UserWarning, match=r"\.csv is not among the formats"):
        orchestrator.export(published(2, 2), tmp_path / "Z.csv")
    assert (tmp_path / "Z.csv").read_text().startswith("Z(u, 2, 2) = ")
