"""`ideal`, `roots` and `QuotientRing` in every model, against the lattice and against one another."""

import json
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import orchestrator
from orchestrator import InputError, QuotientRing
from tests.helpers.definitions import brute_z
from tests.helpers.routes import by_continuation

FIELDS = {"boundary": ("2/3", "-1/7")}


def assert_spectrum(channel, M, K, x, **parameters):
    """The power sums of the eigenvalues are the lattice's traces."""
    found = orchestrator.roots(channel, M, K, at=f"{x}*i", **parameters)
    geometry, unit = ("torus", 1j**M) if channel == "torus" else ("cylinder", (-1) ** M)
    values = np.array([complex(s.eigenvalue) / unit for s in found for _ in range(s.multiplicity)])
    for N in range(5):
        trace = float(brute_z(M, N, x, geometry, magnons=K, **parameters))
        assert np.sum(values**N) == pytest.approx(trace, abs=1e-11 * (1 + np.sum(abs(values) ** N)))


@pytest.mark.parametrize(
    ("channel", "M", "K", "x", "parameters"),
    [
        ("torus", 6, 3, "2/3", {}),
        ("torus", 5, 2, "-3", {"delta": "-2"}),
        ("torus", 4, 2, "1/2", {"delta": "1/3"}),
        ("open", 3, 3, "2/3", {"delta": "3/2"}),
        ("open", 2, 2, "2", {"delta": "-1/3", "winding": 2}),
        ("open", 2, 2, "-3/2", {"delta": "3/2"}),  # where the eigenvalue's formula reads 0/0
        ("open", 2, 2, "-1", {"delta": "3/2"}),
        ("open", 2, 2, "3", {"delta": -1}),
        ("open", 2, 2, "-2/3", {"delta": -1}),
        ("open", 2, 1, "-1/2", {"delta": -1}),
        ("open", 3, 2, "3", FIELDS),
        ("open", 2, 4, "1/2", FIELDS),
        ("open", 2, 5, "1/2", FIELDS),
        ("open", 2, 2, "-2", FIELDS),
        ("open", 2, 2, "-1", FIELDS),
        ("open", 1, 1, "0", {"boundary": (0, 1)}),
    ],
    ids=str,
)
def test_the_eigenvalues_are_the_lattices(channel, M, K, x, parameters):
    assert_spectrum(channel, M, K, x, **parameters)


rationals = st.fractions(-3, 3, max_denominator=3)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from(["torus", "deformed", "fields"]), st.integers(0, 2), rationals, rationals, rationals)
def test_any_parameters_give_the_spectrum_or_a_reason(family, K, x, first, second):
    assume(first or second)
    parameters = {"boundary": (first, second)} if family == "fields" else {"delta": first}
    try:
        assert_spectrum(*(("torus", 4) if family == "torus" else ("open", 2)), K, x, **parameters)
    except InputError as error:
        assert "Bethe roots go to infinity" in str(error)
        assert (1 / first + 1 / second) % 2 == 0 if family == "fields" else 2 * first in (0, 1, -1, -2)


@pytest.mark.parametrize(
    ("sector", "keywords", "paired"),
    [
        (("torus", 7, 3), {}, False),
        (("torus", 7, 2), {"delta": "3/2"}, False),
        (("torus", 5, 2), {"delta": "5/4"}, False),
        (("open", 3, 2), {"delta": "-1/3", "at": "1+i"}, False),
        (("open", 3, 2), {**FIELDS, "at": "1+i"}, True),
    ],
    ids=str,
)
def test_the_ideal_has_the_roots_for_solutions(monkeypatch, sector, keywords, paired):
    """The templates and the relation that continuation solves are written apart."""
    found, ideal = by_continuation(monkeypatch, *sector, **keywords), orchestrator.ideal(*sector, **keywords)
    q = {sympy.Symbol("q"): sympy.sympify(found.as_json().get("q", "0"))}
    Qs = [np.poly(np.array(list(map(complex, s.roots))) ** (1 + paired))[:0:-1] for s in found]
    condition = sympy.lambdify([ideal.variables], ideal.conditions[0].subs(q))
    assert max(abs(condition(Q)) for Q in Qs) < 1e-6 * abs(condition(Qs[0] + 0.1))
    with QuotientRing(*sector, **keywords) as ring:
        total = complex(ring.sum("s1^2 / (7 + s0)").subs(q).evalf(30))
    assert total == pytest.approx(sum(Q[1] ** 2 / (7 + Q[0]) for Q in Qs))


@pytest.mark.parametrize("parameters", [{"delta": "3/2"}, FIELDS], ids=str)
def test_the_free_basis_specialises_to_that_at_a_point(parameters):
    free = orchestrator.ideal("open", 2, 2, **parameters)
    assert free.constant_count is True
    with QuotientRing("open", 2, 2, at="2-i", **parameters) as ring:
        assert all(ring.normal_form(g.subs("u", 2 - sympy.I)) == 0 for g in free.basis)
        assert ring.monomial_basis == free.monomial_basis


def test_the_xxz_ring_has_q_in_the_place_of_i():
    with QuotientRing("torus", 4, 1, delta=Fraction(3, 2)) as ring:
        assert (ring.normal_form("q + 1/q"), ring.sum("q^2")) == (3, 12 * sympy.Symbol("q") - 4)
        with pytest.raises(InputError, match="q but not I"):
            ring.sum("I*s0")


@pytest.mark.parametrize("command", ["ideal", "roots"])
def test_results_carry_the_parameters(cli, command):
    line = (command, "--open", 1, "--magnons", 1, "--at", 1, "--delta", "-3/2", "--winding", 2)
    found = json.loads(cli(*line, "--format", "json")[1])
    assert (found["delta"], found["winding"]) == ("-3/2", "2")
    assert all("delta=-3/2, winding=2" in cli(*line, "--format", name)[1].split("\n")[0] for name in ("text", "latex"))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("roots --open 2 --magnons 1 --at 1 --delta 1/2", "root of unity"),
        ("ideal --torus 4 --magnons 1 --delta 0", "root of unity"),
        ("roots --torus 4 --magnons 1 --delta -1", "root of unity"),
        ("roots --open 2 --magnons 1 --at 1 --boundary 1 1", "resonant"),
        ("ideal --closed 3 --delta 2", "overlap"),
        ("ideal --open 2 --magnons 1 --delta 2 --paper", "no basis has been published"),
        ("roots --open 2 --magnons 1", "--at"),
        ("ideal --closed 2 --sum s0", "--at"),
        ("roots --torus 5 --magnons 3", "K = 3 is more than"),
        ("roots --torus 20 --magnons 9", "would not finish"),
        ("roots --open 7 --magnons 3 --at 1", "more than 13 sites"),
        ("ideal --torus 16 --magnons 7", "would not finish"),
    ],
)
def test_what_cannot_be_served_is_refused_with_the_reason(cli, line, reason):
    status, _, error = cli(*line.split())
    assert status == 2 and reason in error
