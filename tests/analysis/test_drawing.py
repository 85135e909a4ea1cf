import sys

import matplotlib
import pytest

from orchestrator.analysis.plots import Panel, draw

SHOW_BACKEND = (
    "import os, orchestrator.analysis.plots, matplotlib;"
    "print(os.environ['MPLBACKEND'], dict.__getitem__(matplotlib.rcParams, 'backend') == os.environ['MPLBACKEND'])"
)


@pytest.mark.parametrize(("backend", "taken"), [("no_such_backend", False), ("svg", True)])
def test_any_backend_imports_and_a_real_one_stays_the_callers(spawn, backend, taken):
    process = spawn("-c", SHOW_BACKEND, command=[sys.executable], MPLBACKEND=backend)
    assert process.communicate() == (f"{backend} {taken}\n", "")


def test_a_plot_is_drawn_where_latex_is_asked_for_and_missing(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PATH", str(tmp_path))
    with matplotlib.rc_context({"text.usetex": True}):
        draw(tmp_path / "z.png", [Panel(f"never typeset before: {tmp_path.parent.name}", zeros=[1j, 2])], dpi=30)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "z.png").read_bytes().startswith(b"\x89PNG")
    assert "LaTeX failed" in caplog.text
