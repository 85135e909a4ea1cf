"""`evaluate`: one value without the polynomial."""

import json
from decimal import Decimal

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator import GaussianRational
from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.rationals import Gaussian
from orchestrator.base.tasks import INLINE
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.store import Store
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.models.families import PARAMETERS
from orchestrator.pipeline.planning import Request
from tests.helpers.inline import curves, inline_z
from tests.helpers.support import checkpoints, published

MODELS = [
    {},
    {"magnons": 1},
    {"delta": "2/5"},
    {"delta": "3/2", "winding": "1/3"},
    {"delta": 0, "winding": 2},
    {"boundary": ("1/3", -2)},
    {"geometry": "torus"},
    {"geometry": "torus", "delta": "1/3"},
]
POINTS = ["0", "i", "-i", "-2i", "i/2", "-3i", "1", "1/3+2i"]
"""The first four are where some formula divides by zero, and the next two do that in other models."""


@pytest.mark.parametrize("parameters", MODELS, ids=str)
def test_every_route_gives_the_polynomials_value_at_every_kind_of_point(parameters):
    request, z = Request.of(2, 3, **parameters), inline_z(2, 3, "lattice", **parameters)
    for u in POINTS:
        x, tried = exact_point.x_of(GaussianRational.of(u)), set()
        for route in request.routes:
            method, work = request.step(route).method, request.step(route).work
            if not (method.obstacle(work) or method.pole(work, x)):
                assert method.value(INLINE, work, x, curves()) == exact_point.value_of_polynomial(x, z), (u, route)
                tried.add(route.method)
        assert tried >= {"lattice", "recurrence"}


@given(st.fractions(max_denominator=9), st.fractions(max_denominator=9), st.integers(1, 6))
def test_the_recurrence_at_random_points_against_the_paper(real, imag, N):
    u, request = GaussianRational.of(f"{real} + ({imag})*i"), Request.of(3, max(2, N), "recurrence", "open")
    z = Recurrence().value(INLINE, request.step(request.routes[0]).work, exact_point.x_of(u), curves())
    assert GaussianRational(z.real, z.imag) == GaussianRational.of(f"({published(3, request.N)(u)}) * (-1)^{request.N}")


@pytest.mark.parametrize("method", ["groebner", "recurrence", "lattice"])
@pytest.mark.parametrize("u", ["1/2+i", "-2i"])
def test_a_value_is_checked_from_the_other_side_and_stored(monkeypatch, method, u):
    found = orchestrator.evaluate(2, 4, at=u, method=method, channel="open")
    assert (found.value, found.method) == (published(2, 4)(u), method)
    at_a_pole = u == "-2i" and method != "groebner"
    assert found.checks[-1].startswith("lattice" if method == "groebner" or at_a_pole else "Singular")
    assert ("divide by zero" in found.checks[-1]) == at_a_pole
    monkeypatch.setattr(LocalPool, "run", lambda *_: pytest.fail("it was computed again"))
    assert orchestrator.evaluate(2, 4, at=u).checks == found.checks


def test_a_stored_polynomial_answers_and_no_polynomial_is_computed(cli, store):
    assert cli("evaluate", 2, 3, "--at", "i/2", "--method", "lattice")[1] == f"{published(2, 3)('i/2')}\n"
    assert [entry.label for entry in orchestrator.status()] == ["Z(u, 2, 3) at u = 1/2*i"]
    Z = orchestrator.partition_function(2, 3)
    assert "stored" in cli("evaluate", 2, 3, "--at", 5, "--dry-run")[1]
    assert orchestrator.evaluate(2, 3, at=5).checks == Z.checks
    assert len(list(store.glob("values/*"))) == 1


def test_a_wrong_value_is_never_given(monkeypatch, store):
    right = Recurrence.value
    monkeypatch.setattr(Recurrence, "value", lambda *arguments: right(*arguments) + Gaussian(0, 1))
    with pytest.raises(orchestrator.CheckError, match="disagrees with"):
        orchestrator.evaluate(2, 3, at="1+i", method="recurrence", channel="open")
    assert not list(store.glob("values/*"))


def test_an_interrupted_value_resumes(monkeypatch, store):
    run, seen, limit = LocalPool.run, [], [2]

    def counting(pool, task, cancelled):
        if len(seen) == limit[0]:
            raise KeyboardInterrupt
        seen.append((task.function, task.arguments))
        return run(pool, task, cancelled)

    monkeypatch.setattr(LocalPool, "run", counting)
    keywords = {"at": "1/3", "method": "recurrence", "channel": "open", "jobs": 1}
    with pytest.raises(KeyboardInterrupt):
        orchestrator.evaluate(3, 6, **keywords)
    assert (len(checkpoints(store)), [entry.state for entry in orchestrator.status()]) == (2, ["partial"])
    limit[0] = None
    assert orchestrator.evaluate(3, 6, **keywords).value == published(3, 6)("1/3")
    assert not any(task in seen[2:] for task in seen[:2])


def test_digits(cli):
    output = json.loads(cli("evaluate", 2, 3, "--at", "1/3+i", "--digits", 40, "--format", "json")[1])
    with mpmath.workdps(60):
        exact = mpmath.mpc(*map(mpmath.mpmathify, output["value"]))
        for name, expected in (("decimal", exact), ("log_per_vertex", mpmath.log(exact) / 12)):
            assert abs(mpmath.mpc(*output[name]) / expected - 1) < 1e-38
    assert cli("evaluate", 1, 1, "--at", 0, "--digits", 4)[1] == "Z = -8.000\nlog(Z) / 2 = 1.040 + 1.571*i\n"
    assert cli("evaluate", 1, 1, "--at", "-2i", "--digits", 4)[1] == "Z = 0\nlog(Z) / 2 = undefined\n"
    assert orchestrator.evaluate(1, 2, at="1e-40 - i", magnons=1).log_per_vertex(5)[0] != 0
    assert orchestrator.evaluate(1, 2, at="-i", magnons=1).log_per_vertex(5) == (Decimal(0), Decimal(0))


def test_the_plan_of_a_long_value_is_minutes_where_the_polynomial_is_far_more(store):
    value, polynomial = orchestrator.plan(7, 2048, at="i/2"), orchestrator.plan(7, 2048)
    assert value.nominal_cpu_seconds < min(1800, polynomial.nominal_cpu_seconds / 5)
    assert not store.exists()
    with pytest.raises(orchestrator.TooLargeError, match="shorten u"):
        orchestrator.evaluate(6, 2048, at="2^100000")


@pytest.mark.parametrize(
    ("size", "keywords"),
    [
        ((2, 2), {"geometry": "torus", "delta": 2, "at": "i/3"}),
        ((4, 2), {"boundary": ("2/3", "-1/7"), "at": "i/2"}),
        ((2, 3), {"boundary": (1, -1), "at": "i/2"}),  # the Bethe equations degenerate
        ((5, 4), {"at": "i/2", "method": "groebner", "channel": "open"}),
    ],
    ids=str,
)
def test_real_weights_need_no_i_modulo_their_primes(size, keywords):
    found = orchestrator.evaluate(*size, **keywords)
    assert found == orchestrator.evaluate(*size, **keywords | {"method": "lattice"})
    assert size != (2, 2) or str(found) == "236/27"


def test_no_option_of_a_model_has_the_name_of_another_field(store):
    """A model's parameters stand beside these fields in JSON and in the store, so one would take the other's place."""
    Z, plan = orchestrator.partition_function(2, 2), orchestrator.plan_campaign({"run": [{"M": [3, 99], "N": [2, 99]}]})
    enclosed = orchestrator.evaluate(2, 2, at="sqrt(2)", digits=3)
    outputs = [
        Z.record(),
        orchestrator.evaluate(2, 3, at=1).as_json(digits=3),
        enclosed.as_json().keys() - enclosed.parameters.keys(),
        *plan.as_json()["steps"],
        *plan.as_json()["refused"],
        *map(vars, orchestrator.run_campaign({"run": [{"M": 2, "N": 2}]})),
        vars(orchestrator.verify_text("u")),
        *(Store(store).read(name).about for name in Store(store).names("*/*")),
        ["coefficients", "terms", "variables", "fsim"],
    ]
    fields = {name for output in outputs for name in output}
    assert {"error", "cpu_seconds", "label", "shift", "digits"} < fields
    assert not fields & set(PARAMETERS)


@pytest.mark.parametrize("point", [{"at": 2}, {"at": "-2i"}, {"at": 2, "delta": "free"}], ids=str)
def test_prove_gives_an_answer_whether_or_not_a_spectral_curve_took_part(point):
    method = "lattice" if "delta" in point else "recurrence"
    found = orchestrator.evaluate(3, 2, method=method, channel="closed", prove=True, **point)
    assert "spectral curve checked" not in found.checks


def test_auto_avoids_a_long_task_where_a_route_for_many_cores_costs_little_more():
    chosen, serial = (orchestrator.plan(256, 12, at="i/2", method=method, jobs=32) for method in ("auto", "groebner"))
    assert [step.route.method for step in chosen.steps] == ["lattice"]
    assert serial.cpu_seconds < chosen.cpu_seconds
    assert serial.seconds > 4 * chosen.seconds
