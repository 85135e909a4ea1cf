import json
from dataclasses import replace

import pytest

import orchestrator
from orchestrator.paper import published
from orchestrator.paper.reproduction import preview
from tests.helpers.support import ROOT, brute_force


def test_all_the_tables(cli, store):
    status, output, _ = cli("reproduce", "tables")
    report = json.loads((store / "report/report.json").read_text())
    assert (status, report["matches"]) == (0, True), output
    assert [len(section["comparisons"]) for section in report["sections"]] == [27, 7, 2, 4, 9, 18]
    page = (store / "report/report.html").read_text()
    assert "Slips in the paper" in page
    assert "http" not in page


def test_a_mismatch_gives_status_1(cli, monkeypatch, store):
    references = published.residues()
    references[3, 128] = references[2, 128]
    monkeypatch.setattr(published, "residues", lambda: references)
    narrow = [size for size in published.ancillary_sizes() if size[0] != 6 and size[1] != 7]
    monkeypatch.setattr(published, "ancillary_sizes", lambda: narrow)
    status, output, _ = cli("reproduce", "ancillary", "--quick")
    assert status == 1
    assert "6 of 7 match" in output
    assert "MISMATCH  Z(u, 3, 128)" in output
    committed = json.loads((ROOT / "results/paper/manifest.json").read_text())["polynomials"]
    assert len(committed) == 44
    assert all(row in committed for row in json.loads((store / "report/manifest.json").read_text())["polynomials"])


def test_the_ancillary_polynomials_from_the_bethe_equations(cli, monkeypatch, store):
    monkeypatch.setattr(published, "ancillary_sizes", lambda: [(3, 128, "open"), (3, 256, "open"), (128, 5, "closed")])
    status, output, _ = cli("reproduce", "ancillary", "--method", "groebner")
    assert status == 0
    assert (output.count("(groebner, open channel"), output.count("(groebner, closed channel")) == (2, 1)
    committed = json.loads((ROOT / "results/paper/manifest.json").read_text())["polynomials"]
    assert all(row in committed for row in json.loads((store / "report/manifest.json").read_text())["polynomials"])


def test_a_method_is_for_the_ancillary_set_alone():
    plans = {method: orchestrator.plan_reproduction("ancillary", method=method) for method in ("auto", "groebner")}
    assert [route.method for route in plans["auto"].routes.values()] == ["recurrence"] * 44
    assert [route.method for route in plans["groebner"].routes.values()] == ["groebner"] * 44
    with pytest.raises(orchestrator.InputError, match="not for the part tables"):
        orchestrator.reproduce("tables", method="groebner")


def test_the_printed_pairing_at_n_3_is_a_slip():
    exact = brute_force("closed", 2, 3, 0.3 + 0.4j)
    eigenvalues, weights = published.closed_3(0.3 + 0.4j)
    terms = published.closed_3_terms(0.3 + 0.4j, 2, eigenvalues)
    assert sum(term * weight for term, weight in zip(terms, weights, strict=True)) != pytest.approx(exact, rel=0.5)


def test_the_figures_of_the_narrowest_cylinders(monkeypatch, shared_store, tmp_path):
    from orchestrator.paper import figures

    monkeypatch.setattr(
        figures, "_FIGURES", [figures._Figure("zeros", [("open", 3, "exact"), ("closed", 4, "exact")], True)]
    )
    narrow = [("closed", 4, "dihedral"), ("closed", 4, "exact")]
    monkeypatch.setattr(figures, "_BUBBLE", replace(figures._BUBBLE, subjects=narrow))
    report = orchestrator.reproduce("figures", quick=True, report=tmp_path, results=shared_store)
    assert report.matches
    assert report.sections[0].comparisons[0].ours == "zeros off the curves: 0 of 768, 0 of 1024"
    assert (tmp_path / "report.html").read_text().count("data:image/png;base64") == 2


def test_the_torus_is_compared_with_its_authors_files_and_credits_them(cli, store):
    status, output, _ = cli("reproduce", "torus", "--quick")
    assert (status, "3 of 3 match" in output) == (0, True)
    assert "Jacobsen, Jiang and Zhang" in output.splitlines()[0]
    assert "Jacobsen, Jiang and Zhang" in (store / "report/report.html").read_text().partition("<h2")[0]


def test_a_preview_cuts_between_terms():
    text = "2*u^12 + 24*I*u^11 - 3240*u^10 + 8"
    assert {preview(text, length) for length in range(40)} == {
        "2*u^12 ...",
        "2*u^12 + 24*I*u^11 ...",
        "2*u^12 + 24*I*u^11 - 3240*u^10 ...",
        text,
    }


def test_a_dry_run_lists_polynomials_zeros_and_curves_and_writes_nothing(cli, store):
    plan = json.loads(cli("reproduce", "all", "--dry-run", "--format", "json")[1])
    assert any([6, 2048] in step["sizes"] for step in plan["steps"])
    assert sum(step.get("geometry") == "torus" and "magnons" in step for step in plan["steps"]) == 7
    assert {"zeros of Z(u, 2048, 6)", "curves, open, M = 5"} <= {job["label"] for job in plan["further"]}
    assert plan["cpu_seconds"] == pytest.approx(sum(job["cpu_seconds"] for job in plan["steps"] + plan["further"]))
    assert not store.exists()
