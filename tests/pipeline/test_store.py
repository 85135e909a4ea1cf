import contextlib
import errno
import hashlib
import os
import shutil
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator.cli.commands.sum import FOLDER
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.store import Record, Store, decode, encode
from orchestrator.methods.groebner import long_lengths
from orchestrator.methods.recurrence import costs
from tests.helpers.definitions import brute_z
from tests.helpers.support import ROOT, published


@given(st.recursive(st.integers(-(2**200), 2**200) | st.text() | st.none(), st.lists))
def test_values_survive_the_codec(value):
    array = np.arange(6).reshape(2, 3).T
    decoded, same_array = decode(encode([value, array]))
    assert decoded == value
    assert (same_array == array).all()


def test_a_store_of_format_1_opens_whole(store, monkeypatch, caplog):
    shutil.copytree(ROOT / "tests/fixtures/store-1", store)
    states = [entry.state for entry in orchestrator.status()]
    assert (states.count("done"), states.count("partial"), len(states)) == (9, 1, 10)
    assert orchestrator.spectral_curve("closed", 3).order == 3
    assert orchestrator.spectral_curve("open", 2, 2).order == 5
    monkeypatch.setattr(LocalPool, "run", lambda *_: pytest.fail("a stored result was computed again"))
    for method, channel in [
        ("groebner", "open"),
        ("recurrence", "open"),
        ("recurrence", "closed"),
        ("lattice", "open"),
    ]:
        assert orchestrator.partition_function(2, 3, method=method, channel=channel) == published(2, 3)
    assert len(orchestrator.zeros(2, 3)) == 12
    assert len(orchestrator.curves("open", 1).end_points) == 1
    assert not caplog.text


def test_a_store_of_release_1_1_opens_whole(store, tmp_path, monkeypatch, caplog):
    ice, elsewhere = {"geometry": "torus", "delta": "1/2"}, tmp_path / "elsewhere"
    cylinder = orchestrator.partition_function(2, 5, results=elsewhere)
    torus = orchestrator.partition_function(3, 4, results=elsewhere, **ice)
    shutil.copytree(ROOT / "tests/fixtures/store-1.1", store)
    states = [entry.state for entry in orchestrator.status()]
    assert (states.count("done"), states.count("partial"), len(states)) == (22, 1, 23)
    written = {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    assert orchestrator.spectral_curve("open", 2, 2).order == 5
    assert orchestrator.spectral_curve("open", 2, 2, delta="3/2").order == 5
    assert orchestrator.spectral_curve("open", 1, 1, boundary=("2/3", "-1/7")).order == 3
    assert orchestrator.spectral_curve("closed", 2, delta="3/2").order == 2
    assert written == {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    monkeypatch.setattr(LocalPool, "run", lambda *_: pytest.fail("a stored result was computed again"))
    for M, N, parameters in [
        (1, 4, {"boundary": ("2/3", "-1/7")}),
        (2, 3, {"boundary": ("2/3", "-1/7")}),
        (2, 3, {"delta": "-1/3"}),
        (2, 3, {"delta": "1/2", "winding": 2}),
        (2, 3, {"magnons": 1}),
        (2, 4, {}),
        (2, 4, {"delta": "3/2"}),
        (4, 2, {"delta": "3/2"}),
        (4, 3, {"geometry": "torus"}),
        (4, 3, {"geometry": "torus", "delta": "3/2", "magnons": 1}),
    ]:
        z = orchestrator.partition_function(M, N, **parameters).z
        assert sum(Fraction(str(c)) * 5**k for k, c in enumerate(z)) == brute_z(M, N, 5, **parameters)
    assert orchestrator.evaluate(2, 5, at="1/3+i/2").value == cylinder("1/3+i/2")
    assert orchestrator.evaluate(3, 4, at=2, **ice).value == torus(2)
    assert len(orchestrator.zeros(4, 3, geometry="torus")) == 12
    assert orchestrator.curves("torus", 2).branches
    assert orchestrator.curves("open", 1, delta="3/2").branches
    assert not caplog.text


@pytest.mark.parametrize("damage", ["empty", "truncated", "header", "renamed"])
def test_a_damaged_result_is_reported_and_recomputed(cli, store, damage):
    orchestrator.run_campaign({"run": {"M": 1, "N": [1, 2]}})
    other, path = sorted(store.glob("polynomials/*"))
    data = path.read_bytes()
    changed = {"empty": b"", "truncated": data[:-1], "header": data.replace(b'"N": 2', b'"N": 3')}
    path.write_bytes(changed.get(damage, other.read_bytes()))
    assert "damaged" in cli("status")[1]
    status, output, messages = cli("compute", 1, 2)
    assert (status, output) == (0, "Z(u, 1, 2) = 2*u^4 + 16*I*u^3 - 24*u^2 - 16*I*u + 8\n")
    assert messages.count("is damaged") == 1


def test_a_later_format_is_named_and_left_alone(cli, store):
    orchestrator.partition_function(1, 1)
    (path,) = store.glob("polynomials/*")
    body = path.read_bytes()[:-32].replace(b"store 1", b"store 2")
    path.write_bytes(body + hashlib.sha256(body).digest())
    assert "later release" in cli("compute", 1, 1)[2]
    assert path.read_bytes().startswith(body)


def test_a_full_disk_leaves_the_store_whole(cli, store, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    orchestrator.partition_function(1, 1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        status, _, messages = cli("compute", 1, 2)
    assert status == 1
    assert "No space left" in messages
    assert [entry.state for entry in orchestrator.status()] == ["done", "failed"]
    assert not list(store.rglob("*.partial"))
    assert orchestrator.partition_function(1, 2) == published(1, 2)


def test_a_store_of_release_1_2_opens_whole(store, monkeypatch, caplog):
    shutil.copytree(ROOT / "tests/fixtures/store-1.2", store)
    assert [entry.state for entry in orchestrator.status()] == ["done"] * 14
    ring, torus = {"state": "0011", "delta": "3/2"}, {"geometry": "torus"}
    written = {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    curves = orchestrator.spectral_curve("ring", 2, **ring), orchestrator.spectral_curve("closed", 2)
    assert [curve.standing for curve in curves] == ["proved"] * 2
    assert orchestrator.sum_over_solutions(FOLDER / "spin_one.toml", N=5).to_sympy() == -1_698_432  # from the series
    assert written == {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    monkeypatch.setattr(LocalPool, "run", lambda *_: pytest.fail("a stored result was computed again"))
    assert orchestrator.partition_function(2, 2, weights=list("abc"), **torus).to_flint()[0](1, 1, 1) == 18
    assert orchestrator.partition_function(1, 2, delta="free").to_sympy().subs({"u": 0, "delta": 1}) == 8
    assert (
        orchestrator.evaluate(1, 2, delta="free", at="1/2+i").to_sympy().subs("delta", 1)
        == 361 / sympy.S(8) - 57 * sympy.I
    )
    assert orchestrator.evaluate(4, 4, weights=(1, 1, 1), **torus).value == 2970
    assert len(orchestrator.zeros(2, 2, weights=(1, 1, "c"), **torus)) == 4
    assert orchestrator.partition_function(3, 2, twist=2, **torus).z[0] == brute_z(3, 2, 0, twist=2, **torus)
    assert orchestrator.partition_function(9, 2, geometry="ring", **ring).z[:2] == (1, 9)
    assert orchestrator.curves("ring", 1, state="neel").branches
    assert orchestrator.sum_over_solutions(FOLDER / "spin_one.toml").to_sympy(1) == -32
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_store_of_release_1_3_opens_whole(store, monkeypatch, caplog):
    shutil.copytree(ROOT / "tests/fixtures/store-1.3", store)
    assert [entry.state for entry in orchestrator.status()] == ["done"] * 9
    written = {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    for size, keywords in (((2, 512), {"channel": "open"}), ((4, 512), {"geometry": "torus"})):
        assert long_lengths.CHECK in orchestrator.partition_function(*size, method="groebner", **keywords).checks
    assert written == {path: path.stat().st_mtime_ns for path in store.glob("curves/*")}
    monkeypatch.setattr(LocalPool, "run", lambda *_: pytest.fail("a stored result was computed again"))
    assert orchestrator.special_points("open", 2)["u_c"] == pytest.approx(-1.09148664j)
    assert orchestrator.special_points("closed", 3)["u_e"] == pytest.approx(0.31783390 - 0.07939869j)
    sums = orchestrator.sum_over_solutions(variables="x", equations="x^2 - 3*x + 2", F="x", N=[-1, 2])
    assert (sums.to_sympy(-1), sums.to_sympy(2)) == (sympy.S(3) / 2, 5)
    assert orchestrator.sum_over_solutions(variables="x", equations="x^3 - 2").count == 3
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_a_result_is_computed_only_if_it_is_still_missing_under_the_lock(tmp_path):
    store, events = Store(tmp_path), []

    @contextlib.contextmanager
    def job(stored_meanwhile=()):
        events.append("lock")
        for name in stored_meanwhile:
            store.write(name, {}, "theirs")
        yield SimpleNamespace(save=store.write)

    def values(names, job, **keywords):
        def compute(_):
            events.append("compute")
            return [Record.of({}, "ours") for _ in names]

        events.clear()
        found = store.read_or_compute(names, job, compute, prepare=lambda: events.append("prepare"), **keywords)
        assert [record.value() for record in found] == [store.read(name).value() for name in names]
        return [record.value() for record in found]

    assert (values(["a"], job(["a"])), events) == (["theirs"], ["prepare", "lock"])
    assert (values(["a"], job()), events) == (["theirs"], [])
    assert (values(["a", "b"], job()), events) == (["theirs", "ours"], ["prepare", "lock", "compute"])
    assert values(["a"], job(), usable=lambda record: record.value() != "theirs") == ["ours"]


def test_a_stored_curve_from_singular_leaves_its_scripts_and_keeps_its_proof(tmp_path, monkeypatch):
    assert orchestrator.spectral_curve("closed", 3, prove=True).standing == "proved"
    monkeypatch.setattr(costs, "is_worth_proving", lambda sector: False)
    assert orchestrator.spectral_curve("closed", 3, keep_scripts=tmp_path / "scripts").standing == "proved"
    assert list((tmp_path / "scripts").glob("*.sing"))
