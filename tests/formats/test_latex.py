"""LaTeX that fits the page. The tests that typeset it need pdflatex with amsmath."""

import re
import shutil
import subprocess

import pytest

import orchestrator
from orchestrator.formats.writers import pieces
from tests.support import published


@pytest.fixture(scope="module")
def long(shared_store):
    """Its coefficients take several rows each, and all together two environments."""
    return "".join(pieces(orchestrator.partition_function(170, 1, method="recurrence", results=shared_store), "latex"))


def test_long_numbers_are_broken_and_read_back(long):
    assert long.count(r"\begin{align*}") == 2
    assert max(len(re.findall("[0-9]", row)) for row in long.splitlines()) <= 60
    assert orchestrator.verify_text(long)
    assert not orchestrator.verify_text(long.replace("1\\backslash", "2\\backslash", 1))


def test_nothing_runs_off_the_page(long, tmp_path, shared_store):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    displays = [
        long,
        "".join(pieces(published(6, 6), "latex")),
        orchestrator.formula("closed", 3, results=shared_store).as_latex(),
        orchestrator.ideal("closed", 5).as_latex(),
        orchestrator.ideal("open", 2, 2, at="123456789/987654323 + i").as_latex(),
    ]
    body = "\n".join(displays)
    source = rf"\documentclass[11pt]{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "all.tex").write_text(source)
    subprocess.run(["pdflatex", "-interaction=batchmode", "all"], cwd=tmp_path, check=True, capture_output=True)
    log = (tmp_path / "all.log").read_text()
    assert "Overfull" not in log
    assert int(re.search(r"\((\d+) pages", log)[1]) > 20
