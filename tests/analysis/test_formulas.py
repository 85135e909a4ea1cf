import json

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator.text.symbolic import polynomial_expression, u
from tests.by_name import size_of
from tests.support import brute_force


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
        expected = brute_force("closed", *size_of(channel, width, length), point)
        assert complex(found.radicals.xreplace(values).evalf(30)) == pytest.approx(expected, rel=1e-8, abs=1e-8)

    check()


@pytest.mark.parametrize(("channel", "width", "order"), [("open", 2, 10), ("closed", 3, 3), ("closed", 4, 6)])
def test_recurrence_and_generating_function(shared_store, channel, width, order):
    found, t = orchestrator.formula(channel, width, results=shared_store), sympy.Symbol("t")
    Z = [(-1) ** (width * n) * brute_force(channel, *size_of(channel, width, n), 2, 1) for n in range(order + 3)]
    c = [polynomial_expression(coefficients).subs(u, 2 * sympy.I) for coefficients in found.recurrence]
    assert len(c) == order + 1
    assert all(sum(c[k] * Z[n - k] for k in range(order + 1)) == 0 for n in range(order, order + 3))
    top, bottom = sympy.fraction(sympy.together(found.generating_function.subs(u, 2 * sympy.I)))
    assert sympy.rem(sympy.expand(bottom * sum(z * t**n for n, z in enumerate(Z)) - top), t ** len(Z)) == 0
    assert (found.closed_form is None) == (order > 3)
    assert len(json.loads(json.dumps(found.as_json()))["recurrence"]) == order + 1
