"""Every family through every method, against brute force and against what others computed."""

import json
import re
from fractions import Fraction
from math import prod

import networkx
import numpy as np
import pytest
from flint import nmod
from gmpy2 import mpq, mpz
from hypothesis import example, given, settings
from hypothesis import strategies as st

import orchestrator
from orchestrator.arithmetic.primes import small_primes
from orchestrator.base.tasks import INLINE
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.operators import applied
from orchestrator.pipeline.planning import Request
from tests.helpers.definitions import brute_z
from tests.helpers.inline import curves, inline_z
from tests.helpers.support import ROOT

RESIDUES = json.loads((ROOT / "tests/fixtures/model_residues.json").read_text())["residues"]
LONG_RUNS = [(10, 1024), (5, 1024), (5, 64)]
"""These sizes take half a minute each, and are left to `scripts/benchmark residues`."""
QUICK_RESIDUES = [row for row in RESIDUES if (row["M"], row["N"]) not in LONG_RUNS]
"""`scripts/benchmark residues` runs the rows that are estimated at more."""
FAR = 10**9 + 7
"""Far beyond the coefficients of the smallest sizes, and a random point for the others."""

rationals = st.sampled_from([0, 1, -1, 2, -2, Fraction(1, 2), Fraction(-1, 2)]) | st.fractions(-4, 4, max_denominator=7)
cylinders = st.fixed_dictionaries({"delta": rationals}, optional={"winding": rationals})
with_fields = st.fixed_dictionaries({"boundary": st.tuples(rationals, rationals)})
tori = st.fixed_dictionaries({"geometry": st.just("torus"), "delta": rationals})


def value(z, x):
    return sum(c * mpq(x) ** k for k, c in enumerate(z))


@settings(max_examples=60)
@given(cylinders | with_fields | tori, st.integers(1, 2), st.integers(1, 4), st.none() | st.integers(0, 5))
@example({"boundary": (1, 1)}, 2, 3, None)
@example({"boundary": (2, -2)}, 2, 2, 4)
@example({"geometry": "torus", "delta": 1}, 2, 3, 2)
def test_all_methods_agree_with_the_definition_and_keep_their_bounds(parameters, M, N, magnons):
    M = 2 * M + N % 2 if "geometry" in parameters else M
    if magnons is not None and model_of(**parameters, magnons=magnons).has_size(M, 1):
        parameters = parameters | {"magnons": magnons}
    request = Request.of(M, N, **parameters)
    # Zero fields are the paper's model, whose sectors are link patterns.
    expected = brute_z(M, N, FAR, **request.model.parameters)
    bound = request.model.bound(M, N)
    for route in request.routes:
        method, work = request.step(route).method, request.step(route).work
        if route.recipe == "tuned" and not method.obstacle(work):
            z = list(method.compute(INLINE, work, curves())[work.longest])
            assert value(z, FAR) == expected, route
            assert request.model.broken_identity(M, N, z) is None
            cleared = [c * bound.whole_denominator * bound.step**k for k, c in enumerate(z)]
            assert all(c.denominator == 1 and abs(c) < 2 ** (bound.bits - 1) for c in cleared)


@pytest.mark.parametrize("method", ["groebner", "recurrence", "lattice"])
def test_the_table_of_tori(method):
    sizes = [(1, 1), (1, 4), (2, 2), (3, 5), (4, 3), (5, 1), (6, 6), (7, 4)]
    runs = [{"M": M, "N": N, "geometry": "torus", "channel": "torus", "method": method} for M, N in sizes]
    assert not any(outcome.error for outcome in orchestrator.run_campaign({"run": runs}))
    for M, N in sizes:
        Z = orchestrator.partition_function(M, N, geometry="torus", method=method)
        assert value(Z.z, FAR) == brute_z(M, N, FAR, geometry="torus")
        assert Z("3i") == orchestrator.GaussianRational.of(f"i^{M * N} * {brute_z(M, N, 3, geometry='torus')}")
        assert Z.checks[-1].startswith("lattice" if method == "groebner" else "Singular")


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, marks=[pytest.mark.long] * (row["M"] * row["N"] > 1000 or row["M"] == 12))
        for row in QUICK_RESIDUES
    ],
    ids=lambda row: f"{row['M']}-{row['N']}-{row['options']}",
)
def test_reference_residues(row):
    z = inline_z(row["M"], row["N"], "recurrence", "closed" if row["M"] > 100 else "auto", **row["options"])
    assert orchestrator.PartitionFunction(row["M"], row["N"], z, "", "").residue(row["x"], row["p"]) == row["z"]


@given(tori, st.sampled_from([1, 1, -2]), st.integers(1, 6), st.complex_numbers(max_magnitude=30))
@example({"geometry": "torus"}, 1, 5, 1)
@example({"geometry": "torus"}, 1, 1, 30)
def test_the_majorant_of_a_row_bounds_its_eigenvalues(parameters, twist, M, x):
    for sector in model_of(**parameters, twist=twist).channels[0].sectors(M):
        T = applied(sector.lattice.circuit(), complex(x), np.eye(sector.lattice.states))
        majorant = prod(float(a + b * abs(x)) ** power for a, b, power in sector.norm.majorant.factors)
        assert np.abs(np.linalg.eigvals(T)).max() <= majorant * (1 + 1e-9)


def test_ice_on_the_torus():
    """OEIS A054759"""
    leading = [inline_z(n, n, "recurrence", geometry="torus", delta="1/2")[n * n] for n in range(1, 7)]
    assert leading == [4, 18, 148, 2970, 143224, 16448400]


@pytest.mark.parametrize(("M", "N"), [(1, 3), (1, 4), (2, 3)])
def test_the_tutte_polynomial_of_stacked_rings_with_a_hub(M, N):
    graph = networkx.cartesian_product(networkx.path_graph(M), networkx.cycle_graph(N))
    graph.add_edges_from(("hub", (0, j)) for j in range(N))
    tutte = networkx.tutte_polynomial(graph)
    for n in (3, Fraction(-2, 3)):
        z = inline_z(M, N, "lattice", delta=Fraction(n) / 2)
        assert 4 ** (M * N) * value(z, "-1/2") == n * mpq(str(tutte.subs({"x": n + 1, "y": n + 1})))


@pytest.mark.parametrize(
    "parameters",
    [{"delta": "1.0"}, {"delta": "3/3", "winding": 2}, {"boundary": ("0", "-0.0")}, {"geometry": "Cylinder"}],
)
def test_the_defaults_however_spelled_are_the_papers_model(parameters):
    assert model_of(**parameters) == PAPER
    orchestrator.partition_function(1, 1)
    assert not orchestrator.plan(1, 1, **parameters).steps


def test_whole_coefficients_stay_whole_and_degenerate_values_name_their_check():
    Z = orchestrator.partition_function(2, 2, delta="-1/2", winding="4/3")
    assert (
        Z
        == orchestrator.partition_function(2, 2, delta=-0.5, winding=Fraction(4, 3))
        != orchestrator.partition_function(2, 2)
    )
    z = orchestrator.partition_function(1, 2, boundary=("1/2", 3)).z
    assert [type(c) for c in z] == [mpz if c.denominator == 1 else mpq for c in z]
    assert {type(c) for c in z} == {mpz, mpq}
    assert "standing in for Singular, since at delta = -1/2" in Z.checks[-1]


@pytest.mark.parametrize(("delta", "z"), [(0, 0), ("1/2", 1)])
def test_a_trivial_markov_trace_points_to_the_trace_over_spins(cli, delta, z):
    status, output, messages = cli("compute", 40, 3, "--delta", delta)
    assert (status, output) == (0, f"Z(u, 40, 3; delta={delta}) = {z}\n")
    assert "--winding 2" in messages


BAD = {
    "compute 4 4 --geometry torus --channel closed": "the torus has no closed channel",
    "compute 5 4 --geometry torus --magnons 3": "the sectors are K = 0 to 2",
    "compute 2 2 --geometry torus --winding 2": "the torus takes no --winding",
    "compute 2 2 --geometry torus --boundary 0 0": "the torus takes no --boundary",
    "compute 2 2 --geometry torus --recipe paper": "for the paper's model",
    "compute 2 2 --delta 2 --boundary 1 -1": "no model on the cylinder combines --delta with --boundary",
    "compute 2 2 --boundary 1 2 --weights 1 1 1": "the cylinder takes no --weights",
    "compute 2 2 --winding 3 --channel closed": "has no closed channel",
    "compute 2 2 --magnons 1 --channel closed": "has no closed channel",
    "compute 2 2 --magnons 3": "K = 3 is more than M = 2",
    "compute 2 2 --magnons -1": "magnons must be a whole number, 0 or more",
    "compute 2 2 --delta sqrt(2)": "delta must be an exact rational number",
    "compute 2 2 --delta i": "delta must be an exact rational number",
    "compute 2 2 --delta 1e400": "too long",
    "compute 5 20000 --delta 1e-200": "out of reach",
    "compute 2 2 --boundary 1": "expected 2 arguments",
    "compute 30 30 --geometry torus": "Feasible",
    "evaluate 2 2 --at 1 --digits 0": "digits must be",
}


@pytest.mark.parametrize(("line", "message"), BAD.items())
def test_what_no_model_defines_gets_one_clear_line(cli, line, message):
    status, output, messages = cli(*line.split())
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert message in messages


def test_negative_values_work_as_typed(cli):
    output = json.loads(cli("compute", 1, 1, "--boundary", "-1", "-1/2", "--magnons", 0, "--format", "json")[1])
    assert (output["boundary"], output["magnons"]) == (["-1", "-1/2"], 0)
    assert output["coefficients"] == [["-1", "0"], ["0", "1/2"], ["-3/2", "0"], ["0", "1/2"], ["-1/2", "0"]]


@pytest.mark.parametrize(
    "parameters",
    [
        *({}, {"delta": "1/2", "winding": "-1/3"}, {"delta": 0, "magnons": 1}, {"boundary": ("2/3", "-1/7")}),
        *(
            {"boundary": ("2/3", 0), "magnons": 3},
            {"geometry": "torus", "delta": "1/3"},
            {"geometry": "torus", "magnons": 0},
        ),
    ],
    ids=str,
)
def test_the_definition_that_checks_every_answer_is_the_brute_force(parameters):
    definition = model_of(**parameters).definition
    p = next(p for p in map(int, small_primes(31, 2000)) if definition.works_modulo(p))
    i = nmod(-1, p).sqrt()
    for M, N in ((1, 1), (1, 4), (2, 1), (2, 3), (3, 2)):
        z = brute_z(M, N, 5, **parameters)
        assert definition.value(M, N, 5 * i, i) * z.denominator == i ** definition.vertex_count(M, N) * z.numerator


def test_no_geometry_imports_from_another():
    paths = list((ROOT / "orchestrator/models/families").glob("*/*.py"))
    named = {(path.parent.name, name) for path in paths for name in re.findall(r"families\.(\w+)", path.read_text())}
    assert named == {(path.parent.name, path.parent.name) for path in paths}
