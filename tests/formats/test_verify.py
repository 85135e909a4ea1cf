"""Verdicts on what other programs print.

fixtures/printouts/captured has the real output of Maxima 5.46, PARI/GP 2.15, Macaulay2 1.21, Singular 4.3, Sage
(passagemath 10.8) and SymPy for Z(u, M, 1) = 2 (u + 2i)^(2M), and the exports of Z(u, 2, 3) by release 1.0.0.
The files in samples, and the dialects below, are written after the programs' conventions.
"""

import json
import re
import textwrap

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from orchestrator import InputError, verify, verify_text
from orchestrator.formats.header import Claim, claim_of_text
from tests.helpers.support import ROOT, published

PRINTOUTS = ROOT / "tests/fixtures/printouts"
SAMPLES = {
    "comment_names_other_size.m": "is Z(u, 1, 2)",
    "ipython_out.txt": "is Z(u, 1, 1)",
    "mathematica_fullform.m": "InputForm",
    "mathematica_imaginaryI.txt": "is Z(u, 1, 1)",
    "mathematica_list_of_results.m": "one result a file",
    "mathematica_out_inputform.txt": "is Z(u, 1, 1)",
    "mathematica_outputform_2d.txt": "InputForm",
    "mathematica_terminal_wrap.txt": "is Z(u, 1, 1)",
    "maxima_wrapped.txt": "is Z(u, 1, 2)",
    "maxima_wrong_polynomial.txt": "is NOT Z(u, 1, 1)",
    "pari_history_label_wrapped.txt": "is Z(u, 1, 1)",
    "pdf_flat_exponents.txt": "is Z(u, 1, 1)",
    "singular_default_short.txt": "is Z(u, 1, 1)",
    "two_results_two_lines.m": "one result a file",
    "variable_z.txt": "is Z(u, 1, 1), with z for u",
}
Z = "2*u^2+8*I*u-8"
RIGHT = [
    f"In[1]:= Expand[2 (u + 2 I)^2] //\n   InputForm\n\nOut[1]//InputForm= {Z}\n\nIn[2]:= ",
    f"> lprint(Z);\n{Z}\n> ",
    f"> result := {Z}:",
    f"sage: R.<u> = K[]\nsage: Z.expand()\n{Z}\nsage: ",
    f"? Z\n%7 = {Z}\n? quit",
    f"\\\\ from the cluster\nf(u) = {Z}; \\\\ checked",
    f"-- from the cluster\nans = {Z}",
    f"(%o7) f(u):={Z}",
    f"# Z(u, 3, 3)\n% Z(u, 4, 4)\n// Z(u, 5, 5)\n{Z} # checked",
    f"{Z} // by two methods",
    f"\\[ \\mathcal{{Z}}_{{1,1}}(u) = {Z} % checked\n\\]",
    "ring r = (0,i),x,dp; minpoly = i2+1; short = 0;\npoly p = 2x2+8ix-8;",
    "2*x1^2 + 8*I*x1 - 8",
    r"2\lambda^2 + 8i\lambda - 8",
    r"2 \[Lambda]^2 + 8 I \[Lambda] - 8",
    "2*xi^2 + 8j*xi - 8",
    "2*u^2 + 8*I*u\n- 8",
    "2*u^2 + 8*I*u - (8)",
    f"\x1b[0;31m%1 = \x1b[0m{Z}",
    '```json\n{"coefficients": [[-8, 0], [0, 8], [2, 0]]}\n```\n',
    "2*u^2 + 8*I*u -\n  8\n(* the end *)",
    "(32*z^2)/16 + 24/3*I*z - 16/2",
    "(16/2I)*u + 6/3*u2 - 8",
    r"\frac{4}{2} u^{2} - \frac{8 u}{i} - 2^{-1} \cdot 16",
    "(2+2*I)*(u+2*I)^2/(1+I)",
    '{"coefficients": [["-16/2", 0], ["0/3", "+24/3"], [2, 0]]}',
    "Dense; Rational; Degree=2;\n-16/2 0\n0 8\n4/2 0",
    "2*u^\\\n2+8*I*u-8",
]
AMBIGUOUS = {
    f"{Z}\n%pi": "found '%'",
    f"{Z}\n% + u^5": "found '%'",
    f"{Z} % 7": "found '%'",
    f"{Z} + %1": "found '%'",
    f"{Z} // Conjugate": "postfix",
    f"{Z}//2": "postfix",
    f"{Z} #^5": "found '#'",
    f"{Z} -- u^5": "comment",
    f"{Z} \\\\[u^5]": "found '['",
    f"{Z}$ +u^5$": "one result",
    f"${Z}$ \\\\ $+u^5$": "one result",
    f"u^{{5}} = {Z}": "found '='",
    f"Z(u, 1, 1; spin=3/2) = {Z}": "spin",
    f"{Z};\n{Z};": "one result",
    f"{Z}\nu^3": "one result",
    f"{Z}\n(u+1)": "one result",
    f"[{Z}, 1]": "one result",
    f"a = {Z}\nb = 1": "one result",
    f"%1 = u^5\n%2 = {Z}": "one result",
    f"(%i1) (%o1) u^5\n(%i2) (%o2) {Z}": "one result",
    f"In[1]:= a\nOut[1]= u^5\nIn[2]:= b\nOut[2]= {Z}": "one result",
    f">>> u**5\n{Z}": "one result",
    f"> {Z}\n> -u^5": "one result",
    "2*u^2+8*I*u-4\n-4": "second result",
    "2 (u+2i)^2\n-2 (u+2i)^6": "second result",
    f"\\begin{{align}} {Z} \\end{{align}} \\begin{{align}} +u^5 \\end{{align}}": "one result",
    f"{Z}     (2)": "equation's number",
    f"u^5 + x = {Z}": "second variable",
    f"{Z} + O(u^3)": "second variable",
    "2*u^2+8*I*U-8": "second variable",
    "2*j^2+8*I*j-8": "rename",
    "2*Pi^2+8*I*Pi-8": "neither",
    "2*u[1]^2+8*I*u[1]-8": "index",
    "sqrt(4)*u^2": "function",
    "2u^2 + 8iu3": "lost in copying",
    "2(u + 2i)2": "lost in copying",
    "2 u 2 + 8 i u - 8": "lost in copying",
    "2*u^2 + <<1>> - 8": "shortened",
    "2*u^2 + ... - 8": "shortened",
    "2*u^2 + 8[+++]": "shortened",
    "1/2u": "ambiguous",
    "4/2 u^2": "ambiguous",
    "u/2i": "ambiguous",
    "3/4iu": "ambiguous",
    "u^2/u": "only by constants",
    "u/(2-2)": "divides by zero",
    "u^(1/2)": "whole exponent",
    "0.5*u": "exact",
    '{"coefficients": [["1/0", 0]]}': "integers or fractions",
    "2.*u^2+8*I*u-8": "exact",
    "Poly(2*u**2 - 8, u, modulus=7)": "expected",
    '{"coefficients": [[1, 0]], "Coefficients": [[2, 0]]}': "twice",
    "1\\\n2 + \\\n ?": "line 3, column 2",
}


def outcome(text):
    try:
        return str(verify_text(text))
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(("name", "answer"), SAMPLES.items())
def test_samples(cli, name, answer):
    status, output, messages = cli("verify", PRINTOUTS / "samples" / name)
    assert answer in output + messages
    assert status == (1 if "NOT" in answer else 0 if answer.startswith("is") else 2)


@pytest.mark.parametrize("path", sorted((PRINTOUTS / "captured").iterdir()), ids=lambda path: path.name)
def test_real_output(path):
    text = path.read_text(encoding="utf-8")
    if path.stem.endswith("_2d"):
        assert "two-dimensional" in outcome(text)
    elif path.stem == "pari_linewrap":  # it breaks numbers and leaves no mark
        assert "must end in a backslash" in outcome(text)
    else:
        assert verify(path)
        digit = [number.end() - 1 for number in re.finditer("[1-9][0-9]+", text.partition("\n(%o1) done")[0])][-2]
        assert "is NOT" in outcome(text[:digit] + str(9 - int(text[digit])) + text[digit + 1 :])


@pytest.mark.parametrize("text", RIGHT)
def test_prompts_labels_comments_and_names(text):
    assert outcome(text).startswith("this is Z(u, 1, 1)")


@pytest.mark.parametrize(("text", "cause"), AMBIGUOUS.items())
def test_nothing_is_dropped_or_glued(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        verify_text(text)


def test_a_label_gives_size_and_parameters_and_a_title_only_parameters():
    label, parameters = "Z(u, 2, 3; a=b, c=-3/2, d=1, -1/7)", {"a": "b", "c": "-3/2", "d": "1, -1/7"}
    assert claim_of_text("", label) == Claim((2, 3), parameters)
    assert claim_of_text(f"(* {label} by sixvertex 2 *)", "Z") == Claim(None, parameters)
    assert claim_of_text(f"(* not {label} *)", "Z") == Claim()
    assert "unknown parameter 'a'" in outcome(f"{label} = 1")


def test_a_comment_never_swallows_the_next_line():
    assert "is NOT" in outcome(f"{Z} # see C:\\\n + u^5")


def test_a_verdict_says_how_the_text_was_read(cli, tmp_path):
    (tmp_path / "Z.txt").write_text("2x2+8ix-9")
    status, output, _ = cli("verify", tmp_path / "Z.txt", "--format", "json")
    assert (status, json.loads(output)["variable"]) == (1, "x")
    assert "read as a sum of 3 terms in x, of degree at most 2, with x2 for x^2" in outcome("2x2+8ix-9")


@given(st.fractions(max_denominator=9), st.fractions(max_denominator=9))
def test_a_shifted_variable(real, imag):
    shift = sympy.Rational(real) + sympy.I * sympy.Rational(imag)
    text = str(sympy.expand(published(1, 2).to_sympy().subs("u", sympy.Symbol("z") - shift)))
    assert verify_text(text, shift=shift)
    assert not verify_text(text, (1, 2), shift=shift + 1)


def test_the_shift_on_the_command_line(cli, tmp_path):
    path = tmp_path / "Z.m"
    path.write_text("-9/2 + (6*I)*z + 2*z^2")
    assert "is Z(u, 1, 1), with z for u + 1/2*i:" in cli("verify", path, "--shift", "i/2")[1]
    assert "is NOT Z(u, M, N) for any M and N, with z for u - 1/2*i:" in cli("verify", path, "--shift=-i/2")[1]
    assert cli("verify", path, "--shift", "half")[0] == 2


def at_spaces(line_break):
    return lambda text, width: line_break.join(textwrap.wrap(text, width, break_long_words=False))


def anywhere(line_break):
    return lambda text, width: line_break.join(text[k : k + width] for k in range(0, len(text), width))


# The frame, a real and an imaginary term, and the way that lines break.
DIALECTS = {
    "mathematica": ("Out[2]//InputForm= {}", "{c}*{u}^{k}", "({c}*I)*{u}^{k}", at_spaces(" \n \n>   ")),
    "notebook": ("{}", "{c} {u}^{k}", r"{c} \[ImaginaryI] {u}^{k}", at_spaces(" \\\n")),
    "maple": ("p := {};", "{c}*{u}^{k}", "{c}*I*{u}^{k}", anywhere("\\\n")),
    "maxima": ("(%o3) {}$", "{c}*{u}^{k}", "%i*{c}*{u}^{k}", at_spaces("\n ")),
    "pari": ("%1 = {}", "{c}*{u}^{k}", "{c}*I*{u}^{k}", at_spaces("\n")),
    "macaulay2": ("o2 = {}\n\no2 : R", "{c}*{u}^{k}", "{c}*ii*{u}^{k}", at_spaces("\n     ")),
    "singular": ("_[1]={}", "{c}*{u}{k}", "({c}i)*{u}{k}", at_spaces("\n")),
    "sage": ("sage: Z\n{}", "{c}*{u}^{k}", "{c}*I*{u}^{k}", at_spaces("\n")),
    "sympy": ("Out[5]: {}", "{c}*{u}**{k}", "{c}*I*{u}**{k}", at_spaces(" \\\n")),
}


@pytest.mark.parametrize("dialect", DIALECTS)
@given(
    size=st.sampled_from([(1, 1), (1, 2), (2, 3)]),
    name=st.sampled_from("uxzt"),
    width=st.integers(20, 90),
    descending=st.booleans(),
    extra=st.tuples(st.integers(0, 14), st.booleans(), st.integers(-99, 99).filter(bool)),
    place=st.integers(0, 13),
)
def test_z_passes_and_no_change_of_one_term_does(dialect, size, name, width, descending, extra, place):
    frame, *forms, wrap = DIALECTS[dialect]

    def printed(terms):
        words = [("- " if c < 0 else "+ ") + forms[part].format(c=abs(c), u=name, k=k) for k, part, c in terms]
        return frame.format(wrap(" ".join(words).removeprefix("+ "), width))

    terms = [(k, k % 2, sum(pair)) for k, pair in enumerate(published(*size).coefficients)][:: -1 if descending else 1]
    verdict = verify_text(printed(terms))
    assert (verdict.matches, (verdict.M, verdict.N), verdict.variable) == (True, size, name)
    place %= len(terms)
    k, part, c = terms[place]
    assert not verify_text(printed([*terms[:place], (k, part, c + extra[2]), *terms[place + 1 :]]))
    assert not outcome(printed([*terms[:place], extra, *terms[place:]])).startswith("this is Z")


TORUS_TERMS = "Z = {4, 0, -24, 48*I, 24} . u^Range[0, 4]"
TORUS_TITLE = "Z(u, 2, 2; geometry=torus, delta=2) by sixvertex 1.1.0: groebner, torus channel"


def test_a_title_with_other_spaces_or_letter_case_is_read():
    assert verify(ROOT / "tests/fixtures/no_break_spaces.m")
    for title in (TORUS_TITLE.upper(), TORUS_TITLE.replace(" ", "\t"), TORUS_TITLE.replace(" ", "  ")):
        assert verify_text(f"(* {title} *)\n{TORUS_TERMS}")
    assert verify_text(f"(* {TORUS_TITLE} *)\n{TORUS_TERMS.replace('Z =', 'Z[u_, 2, 2] =')}")


@pytest.mark.parametrize(
    "text",
    [
        f"(* from the run of Monday *)\n(* {TORUS_TITLE} *)\n{TORUS_TERMS}",
        f"{TORUS_TERMS}\n(* {TORUS_TITLE} *)",
        f"(* {TORUS_TITLE.replace('geometry=', 'geometry: ')} *)\n{TORUS_TERMS}",
        f"(* {TORUS_TITLE.replace(', delta', f',{chr(10)} delta')} *)\n{TORUS_TERMS}",
        f"(* {TORUS_TITLE.partition(' by')[0]} *)\n{TORUS_TERMS}",
    ],
)
def test_a_title_that_cannot_be_read_never_leads_to_a_verdict_of_not_Z(text):
    with pytest.raises(InputError, match="cannot read the title"):
        verify_text(text)
    assert verify_text(text, (2, 2), geometry="torus", delta=2)


def test_letter_case_counts_in_a_name():
    assert "in J" in outcome("2*J^2 + 8*I*J - 9")
    assert "second variable" in outcome("2*u^2 + 8*J*u - 8")
    assert "second variable" in outcome(r"2 \lambda^2 + 8 i \Lambda - 8")


@pytest.mark.parametrize(
    ("first", "second", "cause"), [("delta", "U", "no variable"), ("Delta", "delta", "second name")]
)
def test_letter_case_counts_among_the_names_of_a_model(first, second, cause):
    with pytest.raises(InputError, match=cause):
        verify_text(f"Z(u, 1, 1; delta=free) = {first} + {second}")
