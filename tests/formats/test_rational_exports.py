"""Exports of polynomials with rational coefficients, read back and loaded by the programs that they are for."""

from dataclasses import replace

import pytest
import sympy
from gmpy2 import mpq, mpz
from hypothesis import example, given
from hypothesis import strategies as st

from orchestrator import GaussianRational, export
from orchestrator.formats.header import ModularPoint
from orchestrator.formats.verification import read_polynomial
from orchestrator.formats.writers import pieces
from orchestrator.singular.process import locate
from orchestrator.text.inputs import EXPORT_ENDINGS
from orchestrator.text.notation import LATEX, PLAIN, terms
from orchestrator.text.symbolic import polynomial_expression, u
from tests.helpers.support import published, run

POLYNOMIALS = {
    "0": [],
    "3/16": [("3/16", 0)],
    "2147483647 - I": [(2**31 - 1, -1)],
    "-u^4 + I*u^2 + u - 1": [(-1, 0), (1, 0), (0, 1), (0, 0), (-1, 0)],
    "-1/2*u + 2147483648/3*I*u - 1/3000000000*I": [(0, "-1/3000000000"), ("-1/2", "2147483648/3")],
}


def exact(pairs):
    return tuple((mpq(real), mpq(imag)) for real, imag in pairs)


def holding(pairs):
    """A result with these coefficients, whatever its model would give."""
    coefficients = exact(pairs or [(0, 0)])
    Z = replace(published(1, 1), z=(1,) * len(coefficients))
    vars(Z)["coefficients"] = coefficients
    return Z


@pytest.mark.parametrize(("text", "pairs"), POLYNOMIALS.items())
def test_terms_are_written_as_a_person_would(text, pairs):
    assert " ".join(terms(exact(pairs), PLAIN)) == text
    assert polynomial_expression(exact(pairs)) == sympy.sympify(text)


def test_fractions_in_latex_and_long_ones_in_sympy():
    assert " ".join(terms(exact([(0, -1), (0, "3/16")]), LATEX)) == r"\frac{3}{16} i u - i"
    assert str(polynomial_expression([(mpq(1, mpz(10) ** 5000), mpq(0))])) == "1/1" + "0" * 5000


@pytest.mark.parametrize("format", EXPORT_ENDINGS)
@given(st.lists(st.tuples(st.fractions(), st.fractions()), max_size=6))
@example([])
@example([(mpq(7**200, 3**150), mpq(-(7**30), 3**40))] * 3)
def test_each_format_is_read_back(format, pairs):
    p, i, point = 1_000_000_009, 430_477_711, 12345
    assert i * i % p == p - 1
    value = sum((real + i * imag) * point**k for k, (real, imag) in enumerate(exact(pairs))) + mpq(0)
    reading = read_polynomial("".join(pieces(holding(pairs), format)), ModularPoint(mpz(p), mpz(point), mpz(i)))
    assert reading.value == value.numerator * pow(value.denominator, -1, p) % p


@pytest.mark.parametrize("program", ["singular", "pari"])
@pytest.mark.parametrize(("text", "pairs"), POLYNOMIALS.items())
def test_singular_and_pari_load_them(tmp_path, program, text, pairs):
    path = tmp_path / "Z"
    export(holding(pairs), path, program)
    if program == "singular":
        value = run(locate(), "-q", path, text="short = 0; subst(Z, u, 3 + I); quit;")
    else:
        value = run("gp", "-q", "-f", text=f'read("{path}"); print(subst(Z, u, 3 + I))')
    assert GaussianRational.of(value) == GaussianRational.of(sympy.sympify(text).subs(u, 3 + sympy.I))


def test_mpsolve_finds_the_root_of_a_rational_export(tmp_path):
    export(holding([("-1/4", "3/8"), ("1/2", 0)]), tmp_path / "Z.pol")
    root = run("mpsolve", "-Ga", "-o12", "-Ob", tmp_path / "Z.pol")
    assert complex(*map(float, root.split())) == pytest.approx(0.5 - 0.75j)
