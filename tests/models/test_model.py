import pickle
import sys
from fractions import Fraction

import pytest
import sympy
from gmpy2 import mpq, mpz
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import GaussianRational, InputError, PartitionFunction
from orchestrator.models.families.cylinder.model import PAPER
from tests.helpers.support import ROOT, published

READINGS = {
    "3": (3, 0),
    "-1/2": (mpq(-1, 2), 0),
    "0.25": (mpq(1, 4), 0),
    "2i": (0, 2),
    "1-3/4i": (1, mpq(-3, 4)),
    " -I ": (0, -1),
    "3i/4 + .5": (mpq(1, 2), mpq(3, 4)),
    "(1+2j)": (1, 2),
    "1e-3": (mpq(1, 1000), 0),
    "010": (10, 0),
}


@pytest.mark.parametrize(("text", "parts"), READINGS.items())
def test_gaussian_rationals_as_typed(text, parts):
    value = GaussianRational.of(text)
    assert (value.real, value.imag) == parts


@pytest.mark.parametrize("text", ["", "x", "1/0", "1 2", "ii", "1+", "nan", "1e999999", "1;quit", "1,5"])
def test_malformed_points_are_refused(text):
    with pytest.raises(InputError):
        GaussianRational.of(text)


@given(st.fractions(max_denominator=99), st.fractions(max_denominator=99))
def test_evaluation_agrees_with_sympy(real, imag):
    point = sympy.Rational(real) + sympy.I * sympy.Rational(imag)
    value = published(2, 3).evaluate(point)
    expected = sympy.expand(published(2, 3).to_sympy().subs("u", point)).as_real_imag()
    assert (value.real, value.imag) == tuple(Fraction(part.p, part.q) for part in expected)
    assert GaussianRational.of(str(value)) == value


@given(st.integers(0, 12), st.sampled_from([-1, 1]))
def test_the_identities_catch_any_single_wrong_coefficient(index, change):
    z = list(published(2, 3).z)
    assert PAPER.broken_identity(2, 3, z) is None
    z[index] += change
    assert PAPER.broken_identity(2, 3, z)


def test_coefficients_of_over_4300_digits_print_everywhere():
    limit, digits = sys.get_int_max_str_digits(), "1" + "0" * 5000
    Z = PartitionFunction(1, 1, (mpz(digits), mpz(digits), mpz(2)), "lattice", "open")
    expression = Z.to_sympy()
    for text in (repr(Z.coefficients), str(Z.evaluate(0)), Z._repr_latex_(), str(expression), sympy.latex(expression)):
        assert digits in text
    assert digits in sympy.pretty(expression, wrap_line=False)
    assert expression.subs("u", 0) == -(10**5000)
    assert pickle.loads(pickle.dumps(Z)) == Z
    assert sys.get_int_max_str_digits() == limit


def test_pickles_of_release_1_0_0_load():
    Z, value = pickle.loads((ROOT / "tests/fixtures/pickle-1.0.0").read_bytes())
    assert (Z, Z("1/2+i"), Z.title) == (published(1, 2), value, "Z(u, 1, 2)")
