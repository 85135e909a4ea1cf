"""An export of a sum keeps the user's names, and every part of the answer."""

import json
import warnings
from dataclasses import replace

import pytest

import orchestrator
from orchestrator.singular.process import locate
from tests.helpers import support

NAMES = [
    "q",
    "E",
    "O",
    "S",
    "S2",
    "i",
    "h_1",
    "\u03ba",
    "\u039b",
    "\u03b3",
    "\u03c0",
    "twist",
    "det",
    "quit",
    "\u00e9",
    "\u044f",
]


@pytest.fixture(scope="module")
def twice_x(shared_store):
    return orchestrator.sum_over_solutions(
        parameter="x", variables="y", equations="y^2 = x", F="y", N=2, results=shared_store
    )


def text_of(found, format):
    with warnings.catch_warnings(action="ignore"):
        return "".join(found.pieces(format))


def run(command, text):
    return support.run(*command, text=text).split()


@pytest.mark.parametrize(
    ("name", "format", "written"),
    [
        ("\u03ba", "latex", r"2 \kappa"),
        ("\u039b", "latex", r"2 \Lambda"),
        ("h_1", "latex", "2 h_{1}"),
        ("twist", "latex", r"2 \mathit{twist}"),
        ("\u03ba", "mathematica", r"\[Kappa]^Range"),
        ("\u039b", "mathematica", r"\[CapitalLambda]^Range"),
        ("twist", "mathematica", " twist^Range"),
        ("J", "mathematica", " J^Range"),
        ("h_1", "mathematica", " h$1^Range"),
        ("\u03ba", "pari", "'kappa)"),
        ("\u03b3", "singular", "2*gamma;"),
        ("\u03ba", "text", "2*\u03ba"),
    ],
)
def test_the_parameter_keeps_its_name(twice_x, name, format, written):
    with warnings.catch_warnings(action="error"):
        assert written in "".join(replace(twice_x, parameter=name).pieces(format))


@pytest.mark.parametrize(
    ("name", "format", "written"),
    [("E", "mathematica", "E$"), ("\u03b3", "pari", "gamma_"), ("det", "singular", "det_")],
)
def test_a_name_that_the_program_has_is_marked_with_a_warning(twice_x, name, format, written):
    with pytest.warns(UserWarning, match="may mean something else"):
        assert f"with {written} for the parameter" in "".join(replace(twice_x, parameter=name).pieces(format))


@pytest.mark.parametrize("name", NAMES)
def test_the_programs_load_every_name(twice_x, name):
    found = replace(twice_x, parameter=name, sums={2: twice_x.sums[2], -2: twice_x.sums[2]})
    ask = "count; subst(S2numerator + Sm2numerator, var(1), 5); quit;"
    assert run([locate(), "-q", "--no-rc"], text_of(found, "singular") + ask) == ["2", "20"]
    ask = "print(count); print(subst(S2 + Sm2, variable(S2), 5))"
    assert run(["gp", "-q", "-f"], text_of(found, "pari") + ask) == ["2", "20"]


def test_every_format_has_the_solutions_and_the_point(shared_store):
    found = orchestrator.sum_over_solutions(
        parameter="x", variables="y", equations="y^2 = x", F="y", N=2, at=2, solutions=True, results=shared_store
    )
    for format in ("text", "json", "latex", "mathematica", "singular", "pari"):
        assert "-1.41421356" in text_of(found, format)
        assert format == "json" or "2 solutions at x = 2" in text_of(found, format)
    assert run(["gp", "-q", "-f"], text_of(found, "pari") + "print(S2)") == ["4"]
    assert run([locate(), "-q", "--no-rc"], text_of(found, "singular") + "S2numerator; quit;") == ["4"]


def test_no_option_of_a_model_takes_the_place_of_a_field(cli):
    cli("compute", 2, 2, "--geometry", "ring", "--state", "wall")
    (entry,) = (entry for entry in json.loads(cli("status", "--format", "json")[1])["entries"] if entry["M"])
    assert (entry["state"], entry["geometry"], entry["parameters"]["state"]) == ("done", "ring", "wall")
