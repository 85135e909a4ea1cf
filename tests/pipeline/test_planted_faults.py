"""A wrong piece of physics that both derivations share must not get past the checks."""

from dataclasses import replace
from decimal import Decimal

import pytest
from flint import fmpq_poly

import orchestrator
from orchestrator import CheckError, answers
from orchestrator.algebra.ideals import Ideal
from orchestrator.algebra.solver.certificates import Relation
from orchestrator.analysis.condensation import whole_plane
from orchestrator.analysis.formulas import series
from orchestrator.analysis.zeros import zeros as zeros_api
from orchestrator.engine.pool import LocalPool
from orchestrator.models import weights
from orchestrator.models.families.cylinder.model import OpenSector
from orchestrator.models.families.cylinder.qsystems import ClosedQSystem, PairedQSystem
from orchestrator.models.families.torus.model import row_circuit
from orchestrator.models.families.torus.qsystems import XXXQSystem
from tests.helpers.inline import run_here


@pytest.fixture(autouse=True)
def tasks_run_here(monkeypatch):
    """So that the faults reach them."""
    monkeypatch.setattr(LocalPool, "run", run_here)
    row_circuit.cache_clear()
    yield
    row_circuit.cache_clear()


def spoil(monkeypatch, owner, name, change):
    right = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments, **keywords: change(right(*arguments, **keywords)))


@pytest.mark.parametrize("size", [(2, 3), (5, 40)])
def test_a_multiplicity_of_the_widest_sector_alone(monkeypatch, size):
    right = OpenSector.multiplicity.fget
    monkeypatch.setattr(OpenSector, "multiplicity", property(lambda s: right(s) + (size[0] == s.K)))
    with pytest.raises(CheckError, match="definition"):
        orchestrator.evaluate(*size, at="i/2", method="recurrence", winding=3)


def test_a_gate_where_the_bethe_equations_degenerate(monkeypatch):
    monkeypatch.setattr(weights, "c_squared", lambda delta: fmpq_poly([1, -1, -1]))
    with pytest.raises(CheckError, match="definition"):
        orchestrator.partition_function(6, 6, geometry="torus", delta="1/2")


def test_the_phase_from_z_to_Z(monkeypatch):
    Z = orchestrator.partition_function(1, 1)
    spoil(monkeypatch, answers, "times_power_of_i", lambda pair: (pair[0], -pair[1]))
    with pytest.raises(CheckError, match="disagrees"):
        orchestrator.partition_function(2, 3)
    with pytest.raises(CheckError, match="coefficients"):
        Z(2)


def test_the_map_of_the_zeros_to_u(monkeypatch):
    spoil(monkeypatch, zeros_api, "in_decimals", lambda zeros: [replace(z, im=z.im + Decimal("1e-6")) for z in zeros])
    with pytest.raises(CheckError, match="coefficients"):
        orchestrator.zeros(2, 3)


@pytest.mark.parametrize(
    ("owner", "name", "change"),
    [
        (series, "_power_sums", lambda f: f + series._t**2),
        (series, "_cardano", lambda values: [-value for value in values]),
    ],
    ids=["generating function", "closed form"],
)
def test_a_part_of_a_formula(monkeypatch, owner, name, change):
    spoil(monkeypatch, owner, name, change)
    with pytest.raises(CheckError):
        orchestrator.formula(*(("open", 2) if name == "_power_sums" else ("closed", 3)))


@pytest.mark.parametrize(
    ("sector", "owner", "name", "change"),
    [
        (("open", 2, 2), PairedQSystem, "bethe_roots", lambda roots: [2 * root for root in roots]),
        (("closed", 3), ClosedQSystem, "_weight", lambda weight: -weight),
        (("torus", 6, 3), XXXQSystem, "observe", lambda seen: seen | {"energy": seen["energy"] + 1}),
        (("torus", 6, 3), XXXQSystem, "observe", lambda seen: seen | {"momentum": 0}),
        (("torus", 6, 3), XXXQSystem, "observe", lambda seen: seen | {"eigenvalue": -seen["eigenvalue"]}),
        (("torus", 5, 2), XXXQSystem, "poles", lambda poles: [poles[0] * 0]),
    ],
    ids=["roots", "weights", "energies", "momenta", "eigenvalues", "labels"],
)
def test_a_quantity_of_roots(monkeypatch, sector, owner, name, change):
    spoil(monkeypatch, owner, name, change)
    with pytest.raises(CheckError):
        orchestrator.roots(*sector, at=2)


@pytest.mark.parametrize(("sector", "keywords"), [(("closed", 3), {"at": 2}), (("torus", 6, 2), {"delta": "3/2"})])
def test_the_sign_of_the_dual_polynomial_which_no_trace_sees(monkeypatch, sector, keywords):
    terms = Relation.terms
    monkeypatch.setattr(Relation, "terms", lambda *both: {key: -c for key, c in terms(*both).items()})
    with pytest.raises(orchestrator.CheckError, match="disagree"):
        orchestrator.roots(*sector, **keywords)


@pytest.mark.parametrize("width", [4, 9], ids=["by its own solutions", "by a narrower sector"])
def test_an_ideal_and_its_ring(monkeypatch, width):
    spoil(monkeypatch, Ideal, "_primitive", lambda f: f + 1)
    with pytest.raises(CheckError):
        orchestrator.ideal("torus", width, 2)
    spoil(monkeypatch, orchestrator.QuotientRing, "_number", lambda number: number + 1)
    with pytest.raises(CheckError), orchestrator.QuotientRing("torus", width, 2) as ring:
        ring.sum("s0")


def test_the_map_of_the_curves_to_u(monkeypatch):
    def moved(curves):
        return replace(
            curves, branches=[replace(b, points=[u + 0.3 - 0.2j for u in b.points]) for b in curves.branches]
        )

    spoil(monkeypatch, whole_plane, "survey", moved)
    with pytest.raises(CheckError, match="transfer matrix"):
        orchestrator.curves("open", 2)
