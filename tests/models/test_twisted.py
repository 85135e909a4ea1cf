"""The twisted torus, against reference residues, the brute force and exact diagonalisation."""

import json
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest
from gmpy2 import mpq

import orchestrator
from orchestrator.analysis.zeros.zeros import stray_zeros
from orchestrator.models.catalogue import model_of
from orchestrator.text.inputs import METHODS
from tests.helpers.definitions import brute_z
from tests.helpers.inline import inline_z
from tests.helpers.support import ROOT

RESIDUES = json.loads((ROOT / "tests/fixtures/twisted_residues.json").read_text())["residues"]


@pytest.mark.parametrize(
    "row",
    [pytest.param(row, marks=[pytest.mark.long] * (row["M"] * row["N"] > 2000)) for row in RESIDUES],
    ids=lambda row: f"{row['M']}-{row['N']}",
)
def test_reference_residues(row):
    z = inline_z(row["M"], row["N"], "recurrence", **row["options"])
    assert orchestrator.PartitionFunction(row["M"], row["N"], z, "", "").residue(row["x"], row["p"]) == row["z"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("M", "parameters"),
    [
        (4, {"twist": 2}),
        (5, {"twist": "-1/3", "magnons": 4}),
        (4, {"twist": 3, "delta": 0}),
        (6, {"twist": "2/3", "delta": "1/2", "magnons": 3}),
        (3, {"twist": -1, "delta": "3/2"}),
    ],
    ids=str,
)
def test_every_method_gives_the_brute_force(method, M, parameters):
    z = inline_z(M, 3, method, geometry="torus", **parameters)
    assert sum(Fraction(str(c)) * 7**k for k, c in enumerate(z)) == brute_z(M, 3, 7, "torus", **parameters)


def test_the_twist_1_is_the_torus_and_others_are_named_or_refused(cli):
    assert (
        cli("compute", 2, 2, "--geometry", "torus", "--twist", 1)[1] == cli("compute", 2, 2, "--geometry", "torus")[1]
    )
    assert (
        cli("compute", 1, 1, "--geometry", "torus", "--twist", -2)[1]
        == "Z(u, 1, 1; geometry=torus, twist=-2) = -5*u - 5/2*I\n"
    )
    for words, reason in (
        (("--twist", 2), "the cylinder takes no --twist"),
        (("--geometry", "torus", "--twist", 0), "must not be 0"),
        (("--geometry", "torus", "--twist", 2, "--channel", "transposed"), "has no transposed channel"),
        (("--geometry", "torus", "--twist", 2, "--delta", "5/4", "--method", "groebner"), "is a power of q"),
    ):
        status, _, messages = cli("compute", 2, 2, *words)
        assert (status, reason in messages) == (2, True)


def test_a_campaign_scans_the_twist_and_verify_reads_it_back():
    outcomes = orchestrator.run_campaign(
        {"run": {"M": 2, "N": 3, "geometry": "torus", "twist": [1, 2], "export": "pari"}}
    )
    assert [orchestrator.verify(outcome.exports[0]).parameters.get("twist") for outcome in outcomes] == [None, "2"]
    assert not orchestrator.verify(outcomes[1].exports[0], twist=3)


@pytest.mark.parametrize("delta", [1, 0, "1/2", "-1/2", "3/2"])
def test_the_twist_lifts_the_degeneracy_and_the_energies_are_the_chains(delta):
    M, K, twist, states = 6, 2, 2, list(map(frozenset, combinations(range(6), 2)))
    H = np.zeros((len(states), len(states)))
    for column, down in enumerate(states):
        for site in range(M):
            if len((bond := {site, (site + 1) % M}) & down) == 1:
                H[column, column] -= float(Fraction(delta)) / 2
                H[states.index(down ^ bond), column] += (
                    twist ** (2 if site in down else -2) if site == M - 1 else 1
                ) / 2
    ours = [complex(s.energy) for s in orchestrator.roots("torus", M, K, delta=delta, twist=twist)]
    assert np.poly(ours) == pytest.approx(np.poly(H), abs=1e-6)
    assert orchestrator.ideal("torus", M, K, delta=delta, twist=twist).dimension == 15


def test_the_formula_and_the_curves():
    assert orchestrator.formula("torus", 2, twist=2).radicals is not None
    curves, zeros = orchestrator.curves("torus", 4, twist=2), orchestrator.zeros(4, 48, geometry="torus", twist=2)
    assert curves.branches
    assert not len(stray_zeros(zeros, curves))


def test_a_branch_passes_a_saddle_so_flat_that_its_two_eigenvalues_count_as_one():
    curves = orchestrator.curves("torus", 3, delta=0, twist="13/10")
    assert not len(stray_zeros(orchestrator.zeros(3, 64, geometry="torus", delta=0, twist="13/10"), curves))


@pytest.mark.parametrize("twist", [None, 2])
def test_a_free_delta_gives_models_with_exact_twists(twist):
    model = model_of(geometry="torus", delta="free", twist=twist).at_delta(3)
    assert model == model_of(geometry="torus", delta=3, twist=twist)
    assert type(model.twist) is mpq
