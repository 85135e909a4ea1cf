import json

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.text.symbolic import polynomial_expression, u
from tests.helpers.definitions import brute_z
from tests.helpers.support import brute_force


@pytest.mark.parametrize(("channel", "width"), [("open", 1), ("closed", 1), ("closed", 2), ("closed", 3)])
def test_closed_forms_hold_everywhere_and_on_every_branch(shared_store, channel, width):
    found = orchestrator.formula(channel, width, results=shared_store)

    @given(st.complex_numbers(max_magnitude=4), st.integers(1, 4), st.integers(0, 5))
    def check(point, length, branch):
        point, values = point + 0.0123 + 0.0456j, {}
        values |= {u: sympy.Float(point.real, 60) + sympy.I * sympy.Float(point.imag, 60), found.length: length}
        for symbol, value in found.definitions:
            turns = {"R": sympy.Rational(branch, 2), "C": sympy.Rational(branch, 3)}.get(symbol.name, 0)
            values[symbol] = (value.xreplace(values) * sympy.exp(2 * sympy.pi * sympy.I * turns)).evalf(60)
        expected = brute_force("closed", *PAPER.channel(channel).size(width, length), point)
        assert complex(found.radicals.xreplace(values).evalf(30)) == pytest.approx(expected, rel=1e-8, abs=1e-8)

    check()


@pytest.mark.parametrize(("channel", "width", "order"), [("open", 2, 10), ("closed", 3, 3), ("closed", 4, 6)])
def test_recurrence_and_generating_function(shared_store, channel, width, order):
    found, t = orchestrator.formula(channel, width, results=shared_store), sympy.Symbol("t")
    Z = [
        (-1) ** (width * n) * brute_force(channel, *PAPER.channel(channel).size(width, n), 2, 1)
        for n in range(order + 3)
    ]
    c = [polynomial_expression(coefficients).subs(u, 2 * sympy.I) for coefficients in found.recurrence]
    assert len(c) == order + 1
    assert all(sum(c[k] * Z[n - k] for k in range(order + 1)) == 0 for n in range(order, order + 3))
    top, bottom = sympy.fraction(sympy.together(found.generating_function.subs(u, 2 * sympy.I)))
    assert sympy.rem(sympy.expand(bottom * sum(z * t**n for n, z in enumerate(Z)) - top), t ** len(Z)) == 0
    assert (found.closed_form is None) == (order > 3)
    assert len(json.loads(json.dumps(found.as_json()))["recurrence"]) == order + 1


MODELS = [
    ("torus", 1, {}, True),
    ("torus", 5, {}, True),
    ("torus", 6, {"magnons": 2}, True),
    ("torus", 4, {"delta": "3/2"}, True),
    ("torus", 5, {"delta": "-2/3"}, True),
    ("torus", 6, {"delta": "3/2", "magnons": 2}, True),
    ("torus", 4, {"delta": 0}, True),
    ("torus", 3, {"delta": -1}, True),
    ("transposed", 3, {"delta": "1/2"}, True),
    ("open", 1, {"delta": "3/2", "winding": "-1/3"}, True),
    ("open", 2, {"delta": "1/4"}, False),
    ("open", 2, {"delta": "1/2"}, True),
    ("open", 2, {"delta": 0, "winding": 2}, False),
    ("open", 2, {"magnons": 0}, True),
    ("open", 1, {"delta": 0}, True),
    ("open", 1, {"boundary": ("2/3", "-1/7")}, True),
    ("open", 1, {"boundary": (1, -1)}, True),
    ("closed", 3, {"delta": "-3/4"}, True),
    ("closed", 2, {"delta": -1}, True),
    ("closed", 3, {"delta": "-1/2"}, True),
]


@pytest.mark.parametrize(("channel", "width", "parameters", "has_radicals"), MODELS, ids=str)
def test_the_formulas_of_other_models(shared_store, channel, width, parameters, has_radicals):
    found, x = orchestrator.formula(channel, width, **parameters, results=shared_store), sympy.Rational(3, 7)

    def at_x(series):
        return [sympy.expand(polynomial_expression(c).subs(u, sympy.I * x)) for c in series]

    c, Z = at_x(found.recurrence), [0] * (len(found.recurrence) + 3)
    for top, bottom in ((at_x(P), at_x(Q)) for P, Q in found.fractions):
        share = []
        for n in range(len(Z)):
            earlier = sum(q * value for q, value in zip(bottom[1:], reversed(share), strict=False))
            share.append(sympy.expand((top[n] if n < len(top) else 0) - earlier))
            Z[n] += share[n]
    assert all(sympy.expand(sum(c[k] * Z[n - k] for k in range(len(c)))) == 0 for n in range(len(c) - 1, len(Z)))
    for n in (1, 2, 3):
        M, N = found.model.channel(channel).size(width, n)
        z = brute_z(M, N, "3/7", geometry=found.model.geometry, **parameters)
        assert Z[n] == sympy.I ** found.model.vertices(M, N) * sympy.Rational(str(z))

    assert (found.radicals is not None) == has_radicals
    for branch in range(6 * has_radicals):
        values = {u: sympy.I * x, found.length: len(Z) - 1}
        for symbol, value in found.definitions:
            turns = {"R": sympy.Rational(branch, 2), "C": sympy.Rational(branch, 3)}.get(symbol.name[0], 0)
            values[symbol] = (value.xreplace(values) * sympy.exp(2 * sympy.pi * sympy.I * turns)).evalf(40).expand()
        assert complex(sympy.N(found.radicals.xreplace(values), 30)) == pytest.approx(complex(Z[-1]), rel=1e-12, abs=0)
    assert found.as_json().items() >= found.model.parameters.items()


def test_a_formula_reads_as_a_person_writes_it(cli, shared_store):
    lines = cli("formula", "--open", 1, "--results", shared_store)[1].splitlines()
    assert {"P0 = 4", "Q0 = 1 - (u^2 + 2*I*u - 1)*t", "P1 = 4 + (2*u^2 + 4)*t", "c0 = 1"} <= set(lines)
    lines = cli("formula", "--open", 1, "--delta", "1/2", "--results", shared_store)[1].splitlines()
    assert lines[:2] == ["delta = 1/2", "Z(u, 1, N) = (-1)^N"]
    assert "Q0 = 1 + t" in lines
    lines = cli("formula", "--torus", 5, "--results", shared_store)[1].splitlines()
    assert lines[1].startswith("Z(u, 5, N) = 6*lambda1^N + 4*lambda2^N + 4*lambda3^N")
    assert lines[1].endswith(" + 2*lambda10^N")


def test_a_formula_that_is_too_wide_is_refused_at_once():
    with pytest.raises(orchestrator.TooLargeError, match="M <= 11 is feasible"):
        orchestrator.formula("torus", 12)
