"""What an editor, a type checker and `help()` show of the public functions."""

import inspect
import os
import pydoc
import re
import subprocess
import sys

import pytest
import sixvertex

from orchestrator.engine.settings import Options
from orchestrator.keywords import FamilyKeywords, ModelKeywords
from orchestrator.models.families import OPTIONS, PARAMETERS
from tests.helpers.support import ROOT

CALLS = {
    "partition_function(2, 3)": "PartitionFunction",
    "partition_function(2, 3, geometry='torus', delta='1/2', twist=2, method='lattice', jobs=2)": "PartitionFunction",
    "partition_function(2, 3, delta='free', at=1)": "PartitionPolynomial",
    "partition_function(2, 3, geometry='torus', weights=(1, 1, 'c'))": "PartitionPolynomial",
    "evaluate(2, 3, at='i/2', boundary=(1, -1))": "PartitionValue",
    "evaluate(2, 3, at=1, delta='free')": "PartitionPolynomial",
    "evaluate(2, 3, at='sqrt(2)', digits=9)": "PartitionValue | EnclosedValue",
    "evaluate(2, 3, geometry='ring', state='wall', fsim=(1, 2), digits=9)": "EnclosedValue",
    "evaluate(2, 3, geometry='torus', weights=[1, 1, 1])": "PartitionValue | EnclosedValue | PartitionPolynomial",
    "plan(2, 3, at=1, winding=2)": "Plan",
    "plan_campaign('c.toml', max_time='1h')": "Plan",
    "run_campaign({'run': []}, exports='out', prove=True)": "list[Outcome]",
    "status(results='store')": "list[Entry]",
    "spectral_curve('open', 2, 1, delta=2)": "SpectralCurve",
    "verify('Z.m', (2, 3), magnons=1)": "Verdict",
    "verify_text('u', shift='i/2', delta=2)": "Verdict",
    "export(sixvertex.partition_function(2, 3), 'Z.m')": "None",
    "zeros(2, 3, digits=20, delta='free', at=1)": "Zeros",
    "curves('torus', 3, twist=2, progress=True)": "Curves",
    "special_points('open', 2, delta=2)": "SpecialPoints",
    "formula('open', 1, magnons=1, timeout=9)": "Formula",
    "ideal('open', 2, 1, delta=2)": "Ideal",
    "roots('open', 2, 1, at=1, boundary=(1, 2))": "Solutions",
    "QuotientRing('torus', 4, 2, twist=2)": "QuotientRing",
    "sum_over_solutions(variables='y', equations='y^2 = 2', F='y', N=2, jobs=1)": "SumOverSolutions",
    "plan_sum('sum.toml', at=1, N=2)": "SumPlan",
    "reproduce('tables', quick=True, jobs=1)": "Report",
    "plan_reproduction('all', results='store')": "Plan",
}
"""A user's calls, with the types of their results."""
FUNCTIONS = {call.partition("(")[0] for call in CALLS}


def test_the_calls_cover_every_public_function():
    assert {name for name in sixvertex.__all__ if inspect.isfunction(getattr(sixvertex, name))} < FUNCTIONS


def test_the_typed_keywords_are_those_that_the_families_declare():
    assert set(FamilyKeywords.__annotations__) == {"geometry", *OPTIONS}
    assert set(ModelKeywords.__annotations__) == set(PARAMETERS)


@pytest.mark.parametrize("call", CALLS)
def test_help_lists_every_keyword(call):
    function = getattr(sixvertex, call.partition("(")[0])
    parameters = inspect.signature(function).parameters
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values())
    text = pydoc.render_doc(function)
    assert all(keyword in parameters and f"{keyword}: " in text for keyword in re.findall(r"(\w+)=", call))


def test_the_listed_defaults_are_the_real_ones():
    arguments = inspect.signature(sixvertex.plan).bind(2, 3)
    arguments.apply_defaults()
    assert {*PARAMETERS, *Options.__annotations__} < set(arguments.kwargs)
    assert sixvertex.plan(2, 3, **arguments.kwargs) == sixvertex.plan(2, 3)


def test_mypy_knows_each_result_and_refuses_a_misspelt_keyword(tmp_path):
    pytest.importorskip("mypy")
    right = [f"reveal_type(sixvertex.{call})" for call in CALLS]
    misspelt = [f"sixvertex.{call.removesuffix(')')}, detla=2)" for call in CALLS]
    lines = ["import sixvertex", "assert sixvertex.__version__", *right, *misspelt]
    (tmp_path / "script.py").write_text("\n".join(lines))
    # The two packages stand side by side, as in an install. Leaving out the libraries saves most of the time.
    (tmp_path / "orchestrator").symlink_to(ROOT / "orchestrator")
    (tmp_path / "sixvertex").symlink_to(ROOT / "orchestrator/sixvertex")
    flags = ["--strict", "--follow-imports=silent", "--no-site-packages", "--disable-error-code=func-returns-value"]
    command = [sys.executable, "-m", "mypy", *flags, f"--cache-dir={os.devnull}", "script.py"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    revealed = [re.sub(r"\w+\.", "", name) for name in re.findall('Revealed type is "(.*)"', output)]
    assert dict(zip(CALLS, revealed, strict=True)) == CALLS
    refused = {int(line) for line in re.findall(r"script.py:(\d+): error", output)}
    assert [lines[number - 1] for number in sorted(refused)] == misspelt
