import json
from dataclasses import replace

import numpy as np
import pytest
from flint import acb, acb_poly, ctx

import orchestrator
from orchestrator.analysis.condensation import spectrum
from orchestrator.analysis.zeros.zeros import stray_zeros
from orchestrator.arithmetic.rationals import to_flint
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.locus import Locus
from tests.helpers.support import open_transfer


def branch_ends(curves):
    return np.array([branch.points[i] for branch in curves.branches for i in (0, -1)])


@pytest.mark.parametrize(
    ("channel", "width", "size"), [("open", 3, (3, 128)), ("closed", 4, (128, 4)), ("closed", 5, (96, 5))]
)
def test_zeros_lie_along_the_curves_and_would_show_a_missed_branch(shared_store, channel, width, size):
    curves, zeros = (
        orchestrator.curves(channel, width, results=shared_store),
        orchestrator.zeros(*size, results=shared_store),
    )
    assert not len(stray_zeros(zeros, curves))
    longest = max(curves.branches, key=lambda branch: len(branch.points))
    assert len(stray_zeros(zeros, replace(curves, branches=tuple(b for b in curves.branches if b is not longest))))
    for branch in curves.branches:
        points = np.array(branch.points)
        assert np.abs(np.diff(points))[np.abs(points[1:]) < 6].max(initial=0) <= 0.02
    assert all(min(abs(u + v.conjugate()) for v in curves.t_points) < 1e-6 for u in curves.t_points)
    ends = branch_ends(curves)
    assert all((np.abs(ends - u) < 1e-3).sum() == 3 for u in curves.t_points)


def test_branches_that_doubles_cannot_resolve_are_cut_far_out():
    curves = orchestrator.curves("closed", 6)
    loose = [u for u in branch_ends(curves) if min(abs(u - v) for v in curves.t_points + curves.end_points) > 1e-3]
    assert loose
    assert min(map(abs, loose)) > 20
    assert (len(curves.t_points), len(curves.end_points)) == (50, 2)


@pytest.mark.long
def test_three_branches_meet_at_each_t_point_even_where_the_moduli_part_slowly():
    curves = orchestrator.curves("open", 5)
    ends = branch_ends(curves)
    nearest = np.abs(ends[:, None] - curves.t_points)
    assert set(np.bincount(nearest.argmin(axis=1)[nearest.min(axis=1) < 0.02])) == {3}
    assert {side.sector for b in curves.branches for side in (b.left, b.right)} == {"K=0", "K=4", "K=5"}


def test_branches_are_equimodular_in_the_spin_basis(shared_store):
    curves = orchestrator.curves("open", 2, results=shared_store)

    def moduli(u):
        return np.sort(np.abs(np.linalg.eigvals(open_transfer(2, u).astype(complex))))[::-1]

    for branch in curves.branches:
        for u in branch.points[1:-1:40]:
            assert moduli(u)[2] == pytest.approx(moduli(u)[0], rel=1e-5), "two doublets dominate"
    assert all(moduli(u)[4] == pytest.approx(moduli(u)[0], rel=1e-6) for u in curves.t_points)
    assert curves.end_points == pytest.approx([curves.special["u_c"]], abs=1e-7)
    assert {(b.left.sector, b.right.sector) for b in curves.branches if b.points[1].imag == 0} == {("K=0", "K=2")}


def test_the_exact_representation_has_the_spectral_curves_eigenvalues(shared_store):
    curve = orchestrator.spectral_curve("closed", 7, results=shared_store)

    def ratios(representation, u):
        locus = Locus.of(PAPER.channel("closed"), 7, representation)
        sample = spectrum.Spectrum(locus.operators(), locus.plane).at(np.log(locus.plane.chart.w(u)))
        return np.exp(sample.logs[:4].real) * abs(u) ** 7

    for u in (2.3 - 3.5j, 0.4 + 0.1j, 1 - 1.7j, 6 - 2j):
        with ctx.workprec(600):
            roots = acb_poly([to_flint(c)(acb(-1j * u)) for c in curve.coefficients[::-1]]).roots(
                tol=1e-14, maxprec=2000
            )
        expected = sorted((abs(complex(root)) for root in roots), reverse=True)[:4]
        assert ratios("exact", u) == pytest.approx(expected, rel=1e-8)
    assert ratios("dihedral", 2.3 - 3.5j)[0] > ratios("exact", 2.3 - 3.5j)[0] * 1.0001, "the bubble"


@pytest.mark.parametrize("zeta", [1.2 + 2j, 0.1 + 1j, 0.002 + 2.5j])
def test_arnoldi_agrees_with_dense_eigenvalues(monkeypatch, zeta):
    sector = Locus.of(PAPER.channel("open"), 5).operators()[0]
    with monkeypatch.context() as patch:
        patch.setattr(spectrum, "dense", None)
        values, slopes = spectrum.leading_eigenvalues(sector, zeta)
    monkeypatch.setattr(spectrum, "_ARNOLDI_DIMENSION", 10**6)
    here, after, before = (spectrum.leading_eigenvalues(sector, zeta + step)[0] for step in (0, 1e-6, -1e-6))
    assert values[:4] == pytest.approx(here[:4], rel=1e-9)
    assert slopes[0] == pytest.approx(np.log(after[0] / before[0]) / 2e-6, rel=1e-6)


def test_leaving_out_sectors_that_are_far_behind_changes_no_dominant_eigenvalue():
    locus = Locus.of(PAPER.channel("closed"), 5, "spin-zero")
    found, source = locus.operators(), np.random.default_rng(1)
    remembering, shortened = spectrum.Spectrum(found, locus.plane), 0
    for zeta in source.uniform(-1.5, 1.5, 1500) + 1j * source.uniform(0, np.pi, 1500):
        ours, whole = remembering.at(zeta), spectrum.Spectrum(found, locus.plane).at(zeta)
        assert (ours.logs[0], ours.multiplicities[0]) == (whole.logs[0], whole.multiplicities[0])
        shortened += len(ours.logs) < len(whole.logs)
    assert shortened > 100


def test_degenerate_eigenvalues_count_once():
    curves = orchestrator.curves("closed", 5, representation="spin-zero")
    assert {side.multiplicity for b in curves.branches for side in (b.left, b.right)} >= {1, 2}


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")])
def test_plots_and_json(cli, shared_store, tmp_path, ending, start):
    words = ("--plot", tmp_path / f"c.{ending}", "--zeros", 4, "--format", "json", "--results", shared_store)
    output = json.loads(cli("curves", "--open", 2, *words)[1])
    assert {"channel", "size", "branches", "t_points", "end_points", "u_c", "u_star"} <= set(output)
    assert (tmp_path / f"c.{ending}").read_bytes().startswith(start)


def test_special_points_obey_the_limits_and_are_stored(store):
    with pytest.raises(orchestrator.TooLargeError, match="--max-time"):
        orchestrator.special_points("open", 5, max_time=0.01)
    with pytest.raises(orchestrator.TaskError, match="timeout"):
        orchestrator.special_points("open", 5, timeout=0.01)
    found = orchestrator.special_points("open", 2)
    assert (store / "condensation" / "open_2_points.sv").exists()
    assert orchestrator.special_points("open", 2, timeout=1e-6) == found
