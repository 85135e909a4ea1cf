"""The worked study of the manual, and the notebook that `scripts/make-notebook` makes of it."""

import jupytext

from tests.helpers.support import ROOT


def cells(name):
    return [(cell.cell_type, cell.source) for cell in jupytext.read(ROOT / "docs" / name).cells]


def test_the_notebook_has_the_cells_of_the_page():
    assert cells("study.ipynb") == cells("study.md")


def test_the_study_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(source for kind, source in cells("study.md") if kind == "code"), names)
    assert [sum(zero.multiplicity for zero in found) for found in names["zeros"].values()] == [128] * 3
    assert len(list(tmp_path.glob("zeros-*.png"))) == 3
    assert (bool(names["verdict"]), names["verdict"].parameters) == (True, {"delta": "3/4"})
