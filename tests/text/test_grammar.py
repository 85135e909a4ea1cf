"""Numbers and functions as people type them."""

import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import GaussianRational, InputError, QuotientRing, TooLargeError
from orchestrator.text.symbolic import parse_expression
from tests.helpers.support import published

NUMBERS = {
    "(3*I)/4": "3/4*i",
    "(1+I)/2": "1/2 + 1/2*i",
    "1/(1+I)": "1/2 - 1/2*i",
    "1-3/4 i": "1 - 3/4*i",
    "1+2": "3",
    "2^3": "8",
    "-2**-2": "-1/4",
    "(1+i)²": "2*i",
    "2(1 \u2212 %i)": "2 - 2*i",
    "1/2/3": "1/6",
    r"\frac{i}{2}": "1/2*i",
    "1.E+2 + 2.j": "100 + 2*i",
}
REFUSED = {
    "1/2(1+i)": "ambiguous",
    "1/(i-i)": "divides by zero",
    "2^(1/2)": "whole exponent",
    "2^3^2": "operator",
    "(9^99999)^99999": "limit",
    "sqrt(2)": "sqrt",
    "4J": "'J' is neither a number nor i",
    "+".join(["9^1000000"] * 50): "bits in all",
    r"1\frac{1}{2}": "operator",
    "(" * 200 + "1": "nest",
}


@pytest.fixture(scope="module")
def ring():
    with QuotientRing("open", 2, 2, at="1/2") as ring:
        yield ring


@pytest.mark.parametrize(("text", "value"), NUMBERS.items())
def test_a_number_means_the_same_as_a_point_and_in_a_function(ring, text, value):
    assert str(GaussianRational.of(text)) == str(GaussianRational.of(ring.normal_form(text))) == value


@pytest.mark.parametrize(("text", "cause"), REFUSED.items(), ids=range(len(REFUSED)))
def test_a_refused_number_has_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        GaussianRational.of(text)


def test_points_from_other_programs():
    assert str(published(1, 1)("(3*I)/4")) == "-121/8"
    assert published(1, 1)("(1+I)/2") == -12 + 5j
    assert GaussianRational.of(1 / (1 + sympy.I)) == 0.5 - 0.5j
    assert GaussianRational.of(10**5000 + sympy.I).real == 10**5000
    assert GaussianRational.of("1 + j2") == GaussianRational.of("1+i 4/2") == 1 + 2j


@given(
    st.recursive(
        st.sampled_from(["I", "2", "7", "(1+I)"]),
        lambda inner: st.builds(
            str.format, st.sampled_from(["{}+{}", "{} - {}", "{}*-{}", "({})/3/I*{}", "-({})**2*({})"]), inner, inner
        ),
        max_leaves=8,
    )
)
def test_precedence_agrees_with_sympy(text):
    expected = sympy.expand(sympy.sympify(text))
    value = GaussianRational.of(text)
    assert (value.real, value.imag) == tuple(mpq(str(part)) for part in expected.as_real_imag())
    assert sympy.expand(parse_expression(text, []).doit()) == expected


def test_long_sums_and_long_integers(ring):
    assert ring.sum("+".join(["s0"] * 1200)) == ring.sum("1200 s_0")
    assert ring.sum("1" + "0" * 5000) == 5 * 10**5000


@pytest.mark.parametrize("text", ["(s0^70000)^70000", "(1 + 2*s0^400)^-400", "((s0^50)^50)^50"])
def test_nested_powers_count_together(ring, text):
    with pytest.raises(TooLargeError, match="nested"):
        ring.sum(text)


@pytest.mark.parametrize("text", ["S0", "s0 + J", "s0 + j", "4j^2"])
def test_an_undeclared_name_has_no_meaning_in_a_function(ring, text):
    with pytest.raises(InputError, match="not a variable of the ring"):
        ring.sum(text)


def test_a_denominator_that_cancels_still_counts_in_a_function(ring):
    with pytest.raises(InputError):
        ring.sum("(s0 - s0)/(s0 - s0)")


def test_a_power_of_a_long_number_is_refused(ring):
    with pytest.raises(TooLargeError, match="bits"):
        ring.sum("1e10000^100000")
