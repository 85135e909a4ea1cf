"""Curves of every model against its zeros, and tracing as tasks."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator.analysis.condensation import spectrum, whole_plane
from orchestrator.analysis.condensation.spectrum import Spectrum
from orchestrator.analysis.condensation.tracer import locus_of
from orchestrator.analysis.zeros.zeros import stray_zeros
from orchestrator.errors import TooLargeError
from orchestrator.models.interface.operators import applied


class Inline:
    def map(self, tasks):
        return [task.function(*task.arguments) for task in tasks]


def traced(channel, width, **parameters):
    return whole_plane.survey(Inline(), locus_of(channel, width, **parameters))


def without_branches_near(u, curves):
    return replace(curves, branches=tuple(b for b in curves.branches if np.abs(np.array(b.points) - u).min() > 0.05))


def simple_zeros(store, curves, length):
    size = curves.locus.channel.size(curves.size, length)
    return [zero for zero in orchestrator.zeros(*size, results=store, **curves.parameters) if zero.multiplicity == 1]


@pytest.mark.parametrize(
    ("channel", "width", "parameters"),
    [
        ("torus", 4, {}),
        pytest.param("torus", 5, {"delta": 0}, marks=pytest.mark.long),
        ("torus", 4, {"delta": "-3/2", "magnons": 2}),
        ("torus", 4, {"delta": "-11/10"}),  # its branches touch on the axis
        ("open", 2, {"delta": "3/2"}),
        ("open", 2, {"delta": -1}),
        pytest.param("open", 3, {"delta": "5/4"}, marks=pytest.mark.long),
        ("open", 2, {"delta": "1/2", "winding": 2}),
        ("open", 2, {"delta": 0, "winding": 1}),
        ("open", 2, {"winding": 1}),
        ("open", 2, {"boundary": (1, -1)}),
        pytest.param("open", 2, {"boundary": ("2/3", "-1/7")}, marks=pytest.mark.long),
        ("closed", 3, {"delta": "-3/2"}),
        ("closed", 3, {"delta": "1/5"}),
    ],
    ids=str,
)
def test_zeros_lie_along_the_curves_and_would_show_a_missed_branch(shared_store, channel, width, parameters):
    curves = traced(channel, width, **parameters)
    zeros = simple_zeros(shared_store, curves, 48)
    assert not len(stray_zeros(zeros, curves))
    sampled = (complex(zero) for zero in zeros[:: len(zeros) // 8])
    assert any(len(stray_zeros(zeros, without_branches_near(u, curves))) for u in sampled)

    # And no branch is false: midway along each, two eigenvalues lead.
    locus = curves.locus
    for branch in curves.branches:
        zeta = np.log(locus.plane.chart.w(branch.points[len(branch.points) // 2]))
        sample = Spectrum(locus.operators(), locus.plane).at(zeta)
        assert sample.gap(0, 1).real < 1e-3 * abs(sample.gap_slope(0, 1))


def assert_no_branch_is_lost(curves):
    """Branches stop only at marked points or far away, and one passes wherever the lattice's leading sector changes."""
    locus, points = curves.locus, np.concatenate([branch.points for branch in curves.branches])
    limits = [0, -1j, *curves.t_points, *curves.end_points]
    for u in (b.points[end] for b in curves.branches if b.points[0] != b.points[-1] for end in (0, -1)):
        assert abs(u) > 10 or min(abs(u - limit) for limit in limits) < 0.03

    circuits = [sector.lattice.circuit() for sector in locus.channel.lattice_terms(locus.width)]

    def leader(u):
        moduli = [np.abs(np.linalg.eigvals(applied(c, u / 1j, np.eye(c.dimension)))).max() for c in circuits]
        return np.argmax(np.array(moduli) > max(moduli) * (1 - 1e-13))

    line = 0.35 + 1j * np.arange(-2.01, 1, 0.04)
    changes = line[np.flatnonzero(np.diff(list(map(leader, line))))] + 0.02j
    assert len(changes)
    assert np.abs(points - changes[:, None]).min(axis=1).max() < 0.03


@pytest.mark.parametrize(
    ("channel", "width", "parameters"),
    [
        pytest.param("torus", 5, {"delta": 0, "twist": "6/5"}, id="branches that leave a T-point side by side"),
        pytest.param("torus", 5, {"twist": "11/10"}, id="strips as thin as rounding"),
        pytest.param("torus", 5, {"delta": -8, "twist": "6/5"}, id="a loop through several tiles"),
        pytest.param("open", 1, {"boundary": ("1/20", "-1/10")}, id="a sector that overtakes near the hub"),
        pytest.param("open", 1, {"boundary": ("-2/7", "199993/700000")}, id="end-points that almost coincide"),
        pytest.param("open", 2, {"boundary": (1, "-1.000001")}, id="sectors that almost coincide"),
        pytest.param("open", 3, {"boundary": ("1/20", "-1/30")}, id="a saddle at a border", marks=pytest.mark.long),
    ],
)
def test_no_branch_is_lost_where_many_nearly_coincide(channel, width, parameters):
    assert_no_branch_is_lost(traced(channel, width, **parameters))


def test_fields_that_are_opposite_to_any_number_of_digits_keep_the_branches_between_k_and_l_minus_k():
    def between(second_field):
        branches = traced("open", 1, boundary=(1, second_field)).branches
        return np.concatenate([b.points for b in branches if {b.left.sector, b.right.sector} == {"K=1", "K=2"}])

    distances = np.abs(between("-0.999")[:, None] - between("-0." + "9" * 30))
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 0.02


RATIONALS = st.fractions(-3, 3, max_denominator=4)


@given(
    st.one_of(
        st.tuples(st.just("torus"), st.fixed_dictionaries({"delta": RATIONALS})),
        st.tuples(st.just("open"), st.fixed_dictionaries({"delta": RATIONALS, "winding": st.just(2)})),
        st.tuples(st.just("open"), st.fixed_dictionaries({"boundary": st.tuples(RATIONALS, RATIONALS)})),
    )
)
def test_the_dominant_eigenvalues_are_those_of_the_exact_lattice(case):
    """A ratio of two, since the operators drop a common factor."""
    channel, parameters = case
    locus, x = locus_of(channel, 4 if channel == "torus" else 2, **parameters), 0.3 - 0.7j
    exact = []
    for sector in locus.channel.lattice_terms(locus.width):
        exact += np.abs(np.linalg.eigvals(applied(sector.lattice.circuit(), x, np.eye(sector.lattice.states)))).tolist()
    first = max(exact)
    second = max(modulus for modulus in exact if modulus < first * (1 - 1e-7))
    sample = Spectrum(locus.operators(), locus.plane).at(np.log(locus.plane.chart.w(1j * x)))
    assert sector.applications * sample.gap(0, 1).real == pytest.approx(np.log(first / second), rel=1e-6)


@pytest.mark.parametrize(("delta", "winding"), [(0, 1), (0, "1/2"), ("1/2", "1/2"), ("-1/2", "3/2"), (1, 1)])
def test_no_eigenvalue_that_counts_has_the_total_weight_zero(delta, winding):
    locus = locus_of("open", 4, delta=delta, winding=winding)
    squares = [np.linalg.eigvals(operator.at(0.3 + 1.1j)[0]) ** 2 for operator in locus.operators()]
    weights = [float(sector.multiplicity) for sector in locus.channel.sectors(4)[::-1]]
    assert len(squares) == (4 if winding == 1 else 5), "U_5(1/2) = 0"
    weights, squares = np.repeat(weights, list(map(len, squares))), np.concatenate(squares)
    assert np.abs((np.abs(squares[:, None] - squares) < 1e-9) @ weights).min() > 1e-3


def test_tiles_give_the_curves_that_one_search_gives(monkeypatch):
    found = []
    for seconds in (0, 1e9):
        monkeypatch.setattr(whole_plane, "_TILED_SECONDS", seconds)
        found.append(traced("open", 3))
    tiled, whole = found
    assert len(tiled.branches) == len(whole.branches) == 30
    assert tiled.t_points == pytest.approx(whole.t_points, rel=1e-5)


def test_a_trace_resumes_with_another_number_of_jobs(monkeypatch, store, shared_store):
    from orchestrator.engine.pool import LocalPool

    run, started = LocalPool.run, []

    def counted(pool, task, cancelled):
        started.append(task)
        if len(started) == 20 and pool.threads == 1:
            raise TooLargeError("the machine went down")
        return run(pool, task, cancelled)

    monkeypatch.setattr(whole_plane, "_TILED_SECONDS", 0)
    monkeypatch.setattr(LocalPool, "run", counted)
    with pytest.raises(TooLargeError):
        orchestrator.curves("open", 2, jobs=1)
    done = started[:19]
    started.clear()
    resumed = orchestrator.curves("open", 2, jobs=2)
    assert started
    assert not any(task in done for task in started)
    assert np.hstack([b.points for b in resumed.branches]) == pytest.approx(
        np.hstack([b.points for b in traced("open", 2).branches]), abs=1e-6
    )


def test_the_blocks_near_a_hub_have_the_sectors_eigenvalues():
    whole, centre = locus_of("open", 4).operators()[1], np.exp(0.1 + 3j)
    blocks = spectrum.split(whole, centre, 0.15)
    assert len(blocks) == 9
    ours, theirs = (
        np.concatenate([spectrum.dense(own.at(centre + 0.15j)[0])[0] for own in parts]) for parts in (blocks, [whole])
    )
    assert len(ours) == len(theirs)
    assert np.abs(ours[:, None] - theirs).min(axis=0).max() < 1e-12
    assert spectrum.split(whole, centre, 2.0) == [whole], "the series diverge"


def test_parameters_are_in_the_title_the_json_and_the_store(cli, store):
    status, text, _ = cli("curves", "--torus", 3, "--delta", "-1/2")
    assert status == 0
    assert text.startswith("# torus, M = 3, delta=-1/2: ")
    data = json.loads(cli("curves", "--torus", 3, "--delta", "-0.5", "--format", "json")[1])
    assert (data["channel"], data["geometry"], data["delta"]) == ("torus", "torus", "-1/2")
    names = [path.relative_to(store).as_posix() for path in store.rglob("*.sv")]
    assert names == ["models/torus_deltam1o2/condensation/torus_3_exact.sv"]


def test_printed_curves_repeat_no_point_and_have_no_negative_zero(cli, shared_store):
    text = cli("curves", "--open", 2, "--delta", "2/2", "--results", shared_store)[1]
    assert text.startswith("# open, M = 2: ")
    assert "-0.00000000" not in text
    lines = text.splitlines()
    assert all(before != after for before, after in pairwise(lines))


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("--open 3 --delta 1/2", "--winding 2"),
        ("--open 3 --winding 0", "z = 0"),
        ("--closed 3 --delta 0", "z = 0"),
        ("--closed 3 --delta -1/2", "all eigenvalues but one"),
        ("--closed 3 --winding 3", "no closed channel"),
        ("--closed 3 --boundary 1 1", "no closed channel"),
        ("--torus 4 --representation cyclic", "closed channel"),
        ("--torus 4 --points", "paper's model alone"),
        ("--torus 4 --delta 11", "|delta| <= 10"),
        ("--torus 40", "M <= 12"),
        ("--open 5 --boundary 1 2", "M <= 4"),
        ("--open 2 --window 0 1 0 1", "--window needs --plot"),
        ("--open 2 --plot c.png --window 1 -1 0 1", "empty"),
        ("--open 2 --plot c.png --window 0 nan 0 1", "real numbers"),
        ("--open 2 --plot c.png --window 0 2i 0 1", "real numbers"),
    ],
)
def test_what_cannot_be_served_is_refused_before_any_work(cli, store, monkeypatch, tmp_path, words, reason):
    monkeypatch.chdir(tmp_path)
    status, _, message = cli("curves", *words.split())
    assert status
    assert reason in message
    assert not store.exists()
