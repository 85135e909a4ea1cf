import re
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator import InputError, verify, verify_text
from orchestrator.singular.process import locate
from orchestrator.text.inputs import EXPORT_ENDINGS
from tests.helpers.support import published

PASTED = [
    "2 (u+2 i)^2",
    "Z = 2*u**2 + 8*I*u - 8;",
    "-8 + 8iu + 2u²",
    "```mathematica\n2 (u + 2 I)^2\n```",
    "Z[u_] := -8 + (8*I)*u + 2*u^2",
    "Out[3]= 2 (u + 2 I) (2 I + u)",
    "z(U,1,1) = 2U^2 + 8IU \u2212 8.",
    "u (2 u + 8 i) - 8 + u^7 - u^7",
    "2 u^4 + 1\\\n6 I u^3 - 2\\\n>   4 u^2 - 16 I u + 8",
    r"\begin{align} Z_{1,2}=&\,2 \left(u^4+8 i u^{3}\right."
    r" \\\nonumber &\,\left.-12 \cdot u^2-8 i u+4\right) \,, \end{align}",
]
UNREADABLE = {
    "2*u^2 +\n  8*x": "line 2, column 5",
    "2.0*u^2": "exact integers",
    "2/u": "only by constants",
    "2 u^2 + 8 i u - 1 0": "column 19",
    "u^-1": "whole exponent",
    "u^99999999": "limit",
    "(u^4000)^4000": "limit",
    "(" * 5000 + "u": "nest",
    "(u + 1": "text ends",
    "__import__('os')": "line 1, column 1",
    "": "text ends",
    "(*" * 100_000: "line 1",
    '{"coefficients": [[1, 2.5]]}': "pair of integers",
    '{"a": ' + "[" * 100_000: "nested",
    "Dense; Integer; Degree=1;\n1 0\n1 0\n7": "line 4",
    "{1, 2} . u^Range[0, 5]": "must end at 1",
}


@pytest.fixture(scope="module")
def long(shared_store):
    """Its coefficients have over 4300 digits."""
    return orchestrator.partition_function(4600, 1, method="recurrence", results=shared_store)


@pytest.mark.parametrize("format", EXPORT_ENDINGS)
def test_each_format_is_read_back_and_any_wrong_digit_is_caught(cli, tmp_path, format):
    path = tmp_path / f"Z{EXPORT_ENDINGS[format][0].upper()}"
    for target in (path, path.with_name(path.name + ".gz")):
        orchestrator.export(published(5, 6), target)
        assert cli("verify", target)[:1] == (0,)
    text = path.read_text()
    for encoding in ("utf-16", "utf-8-sig"):
        path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
        assert verify(path)
    for number in list(re.finditer(r"[0-9]{4,}", text))[::9]:
        at = number.end() - 2
        path.write_text(text[:at] + str((int(text[at]) + 1) % 10) + text[at + 1 :])
        assert cli("verify", path)[0] == 1


@pytest.mark.parametrize("text", PASTED)
def test_polynomials_as_pasted(text):
    assert verify_text(text)


@given(st.permutations(range(13)))
def test_terms_in_any_order(order):
    verdict = verify_text(" + ".join("({} + {} I) u^{}".format(*published(2, 3).coefficients[k], k) for k in order))
    assert (verdict.matches, verdict.M, verdict.N) == (True, 2, 3)


def test_other_sizes_conjugates_and_signs_are_not_z():
    assert "those of Z(u, 1, 1)" in str(verify_text("2 (u+2i)^2", (1, 2)))
    for text in ("Z(u,2,1) = 2 (u+2i)^2", "2 (u-2i)^2", "-2 (u+2i)^2", "2 (u+2i)^2 + u^3", "0"):
        assert not verify_text(text)


@pytest.mark.parametrize(("text", "message"), UNREADABLE.items(), ids=range(len(UNREADABLE)))
def test_unreadable_text_is_placed(text, message):
    with pytest.raises(InputError, match=rf"(?=line \d+, column \d+).*{message}"):
        verify_text(text)


@given(st.text("ui0123+-*^(){}[],. \\\n", max_size=12))
def test_any_text_gets_a_verdict_or_a_place(text):
    try:
        assert not verify_text(text, (3, 3))
    except InputError as error:
        assert str(error).startswith("line ")


@pytest.mark.parametrize("name", ["Z.json", pytest.param("Z.tex", marks=pytest.mark.long)])
def test_long_coefficients_round_trip(long, tmp_path, name):
    assert max(long.z).bit_length() > 14_400
    orchestrator.export(long, tmp_path / name)
    assert verify(tmp_path / name)


def output_of(*command, text=""):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=200).stdout.strip()


def test_pari_loads_a_long_export(long, tmp_path):
    orchestrator.export(long, tmp_path / "Z.gp")
    script = f'read("{tmp_path}/Z.gp"); print(subst(Z, u, 3*I) == 2*(5*I)^9200)'
    assert output_of("gp", "-q", "-f", "-s", "1G", text=script) == "1"


def test_singular_and_mpsolve_load_theirs(tmp_path):
    Z = published(6, 6)
    orchestrator.export(Z, tmp_path / "Z.sing")
    value = output_of(locate(), "-q", tmp_path / "Z.sing", text="short = 0; subst(Z, u, 3 + I); quit;")
    assert orchestrator.GaussianRational.of(value) == Z.evaluate("3+i")
    orchestrator.export(published(1, 2), tmp_path / "Z.pol")
    lines = output_of("mpsolve", "-Ga", "-o12", "-Ob", tmp_path / "Z.pol").splitlines()
    assert [abs(complex(published(1, 2)(complex(*map(float, line.split()))))) < 1e-6 for line in lines] == [True] * 4
