"""Return amplitudes of brickwork circuits."""

import json
from math import pi

import numpy as np
import pytest
from gmpy2 import mpz

import orchestrator
from orchestrator import CheckError, GaussianRational, evaluate, partition_function
from orchestrator.analysis.zeros.zeros import stray_zeros
from orchestrator.base.tasks import INLINE
from orchestrator.engine.pool import LocalPool
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.ring import model as ring_model
from orchestrator.models.families.ring.model import BrickworkRing
from tests.helpers.inline import run_here
from tests.helpers.support import ROOT

RESIDUES = json.loads((ROOT / "tests/fixtures/free_and_ring_residues.json").read_text())["ring"]
RING = {"geometry": "ring"}


def sector(N, state, delta):
    return model_of(state=state, delta=delta, **RING).channels[0].sectors(N)[0]


@pytest.mark.parametrize(
    ("row", "method"), [*((row, "lattice") for row in RESIDUES[:5]), *((row, "recurrence") for row in RESIDUES[:4])]
)
def test_reference_residues(row, method):
    """The benchmark `ring` takes the longer rows."""
    Z = partition_function(row["M"], row["N"], state=row["state"], delta=row["delta"], method=method, **RING)
    assert Z.residue(row["x"], row["p"]) == row["z"]
    assert ("spectral curve proved" in Z.checks) == (method == "recurrence")
    assert "the definition in the spin basis" in Z.checks


def test_the_unitary_amplitude():
    value = evaluate(1, 4, at="1/2", state="11110000", **RING).value
    assert value == GaussianRational.of("(12/25 + 16/25 i) (1/2 + i)^8")


@pytest.mark.parametrize(("state", "M"), [("11110000", 10), ("101010", 100), ("110100", 3), ("0001", 7), ("10", 1)])
def test_fsim_is_cirqs(cli, state, M):
    import cirq

    sites = cirq.LineQubit.range(len(state))
    bonds = [*range(0, len(sites), 2), *range(1, len(sites), 2)]
    step = cirq.Circuit(cirq.FSimGate(pi / 6, -0.4 * pi)(sites[j], sites[(j + 1) % len(sites)]) for j in bonds)
    expected = np.linalg.matrix_power(step.unitary(), M)[int(state, 2), int(state, 2)]
    words = ("--geometry=ring", "--state", state, "--fsim", "pi/6", "-0.4*pi", "--digits=20", "--format=json")
    found = json.loads(cli("evaluate", M, len(state) // 2, *words)[1])["decimal"]
    assert complex(*map(float, found)) == pytest.approx(expected, abs=1e-11)


def test_the_circuit_in_balls_agrees_with_the_exact_value():
    exact = evaluate(5, 3, at="2", delta="1/2", state="wall", **RING)
    enclosed = evaluate(5, 3, at="sqrt(4)", delta="cos(pi/3)", digits=30, state="wall", **RING)
    assert enclosed.decimals == exact.decimal(30)


@pytest.mark.parametrize(
    ("state", "delta", "orders"),
    [("neel", 1, [4, 8, 16, 32, 64]), ("wall", 1, [4, 13, 27, 141, 267]), ("wall", "5/4", [4, 14, 27, 142, 268])],
)
def test_the_orders_of_the_shortest_recurrences(state, delta, orders):
    assert [sector(N, state, delta).spectral.order for N in range(2, 7)] == orders


@pytest.mark.parametrize("N", [2, 4])
def test_the_proof_refuses_a_curve_with_one_wrong_digit(N):
    curve = building.build(INLINE, sector(N, "wall", "-2/3"))
    building.prove(INLINE, curve)
    changed = [*curve.cofactors[:2], [curve.cofactors[2][0] + mpz(1), *curve.cofactors[2][1:]], *curve.cofactors[3:]]
    with pytest.raises(CheckError):
        building.prove(INLINE, SpectralCurve(curve.sector, changed))


def test_a_wrong_gate_is_caught(monkeypatch):
    monkeypatch.setattr(LocalPool, "run", run_here)
    monkeypatch.setattr(ring_model, "X", 2 * ring_model.X)
    with pytest.raises(CheckError, match="definition"):
        partition_function(9, 3, state="110100", delta="7/3", method="lattice", **RING)


def test_a_wrong_phase_of_fsim_is_caught(monkeypatch):
    right = BrickworkRing.fsim
    monkeypatch.setattr(LocalPool, "run", run_here)
    monkeypatch.setattr(BrickworkRing, "fsim", lambda *given: (right(*given)[0], 1 / right(*given)[1]))
    with pytest.raises(CheckError, match="definition"):
        evaluate(9, 2, state="0001", fsim=(1, 1), digits=5, **RING)


@pytest.mark.parametrize(
    ("N", "state", "delta"),
    [pytest.param(4, "wall", "3/2", marks=pytest.mark.long), (4, "neel", "1/2"), (3, "110100", 1)],
)
def test_the_zeros_lie_on_the_curves(N, state, delta):
    curves = orchestrator.curves("ring", N, state=state, delta=delta)
    assert curves.branches
    assert not len(stray_zeros(orchestrator.zeros(64, N, state=state, delta=delta, **RING), curves))


def test_a_campaign_keeps_leading_zeros_and_verify_reads_them(cli, tmp_path):
    text = '[[run]]\ngeometry = "ring"\nM = 3\nN = "1..3"\nstate = ["0011", "Wall"]\nexport = ["text", "pari"]\n'
    (tmp_path / "c.toml").write_text(text)
    outcomes = orchestrator.run_campaign(tmp_path / "c.toml")
    assert [(o.N, o.parameters["state"]) for o in outcomes] == [(2, "0011"), (1, "wall"), (2, "wall"), (3, "wall")]
    assert all(orchestrator.verify(path) for outcome in outcomes for path in outcome.exports)
    for number in ("1100", "0011"):
        (tmp_path / "c.toml").write_text(text.replace('"0011"', number))
        assert "quote" in cli("farm", tmp_path / "c.toml")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compute 2 2 --geometry ring", "needs --state"),
        ("compute 2 2 --geometry ring --state 110", "3 digits, but at N = 2 the ring has 4 sites"),
        ("formula --ring 3 --state 1100", "the ring has 6 sites"),
        ("compute 2 2 --geometry ring --state 1102", "digits 0 and 1"),
        ("compute 2 2 --state neel", "the cylinder takes no --state"),
        ("compute 2 2 --geometry ring --state neel --magnons 2", "no --magnons"),
        ("compute 2 2 --geometry ring --state neel --method groebner", "overlap"),
        ("compute 2 9 --geometry ring --state neel --method recurrence", "sought up to"),
        ("evaluate 2 2 --fsim 1 1 --digits 5", "--fsim is for the ring"),
        ("evaluate 2 2 --geometry ring --state neel --fsim 1 1", "--digits"),
        ("evaluate 2 30 --geometry ring --state neel --fsim 1 1 --digits 5", "limited to N <= 12"),
        ("curves --ring 2 --state 1111", "an eigenvector"),
    ],
)
def test_refusals(cli, words, message):
    status, _, messages = cli(*words.split())
    assert (status, message in messages) == (2, True), messages
