"""LaTeX that fits the page. The tests that typeset it need pdflatex with amsmath."""

import re
import shutil
import subprocess
from dataclasses import replace
from math import comb

import pytest
from gmpy2 import mpz

import orchestrator
from orchestrator.formats.writers import pieces
from tests.helpers.support import published


@pytest.fixture(scope="module")
def long():
    """Its coefficients take several rows each, and all together two environments."""
    z = tuple(mpz(comb(340, k) << 341 - k) for k in range(341))  # z(x, M, 1) = 2 (x + 2)^(2M)
    return "".join(pieces(replace(published(1, 1), M=170, z=z), "latex"))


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
