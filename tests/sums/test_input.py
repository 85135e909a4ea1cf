"""What users write: other programs' spellings, other editors' files, and mistakes."""

import itertools
import re

import pytest

import orchestrator
from orchestrator.sums.problem import Problem

KEYS = {
    "parameter": "x",
    "variables": ["a"],
    "monic": {"Q": 1},
    "equations": ["a^2 = x/2 + I", "Q(a)"],
    "F": "a",
    "N": 2,
}
FILE = 'parameter = "x"\nvariables = ["a"]\nequations = ["a^2 = x"]  # für\nF = "a"\nN = "1..2"\n'


@pytest.mark.parametrize(
    "equations",
    [
        ["a^2 == x/2 + I", "Q[a] == 0"],
        ["Eq(a**2, x/2 + I)", "Eq(Q(a), 0)"],
        ["a^2 = (1/2)*x + I;", "Q0 + Q1*a = 0"],
        ["a a - 0.5 x - I", "Q(a)"],
        ["a² = x/2 + 1j", "Q(a)"],
    ],
)
def test_other_programs_spellings(equations):
    assert Problem.of(KEYS | {"equations": equations}) == Problem.of(KEYS)


@pytest.mark.parametrize(
    "data",
    [
        FILE.encode("utf-8-sig"),
        FILE.replace("\n", "\r\n").encode("utf-16"),
        FILE.replace("F =", "f =").encode(),
        f"```toml\n{FILE}```\n".encode(),
    ],
)
def test_the_file_reads_the_same_however_it_was_saved(cli, tmp_path, data):
    (tmp_path / "own.toml").write_bytes(data)
    assert cli("sum", tmp_path / "own.toml")[:2] == (0, "# 2 solutions\nS(1) = 0\nS(2) = 2*x\n")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"F": "a + b"}, "F: .*unknown name b"),
        ({"F": 'system("sh", "ls")'}, "F: cannot read"),
        ({"F": "a*v"}, "F: only an equation may have v"),
        ({"N": None}, "the key N is missing"),
        ({"F": "1/(a^2 - x/2 - I)"}, r"F: 1/\(a\^2 - x/2 - I\) is infinite or undefined at a solution"),
        ({"weight": "1/Q(a)"}, r"weight: 1/Q\(a\) is infinite"),
        ({"weight": "1/(a - a)"}, "weight: .*divides by zero"),
        ({"equations": ["Q(a)", "a^(1/2) = x"]}, "equations, item 2: "),
        ({"equations": ["sin(a) = x"]}, "unknown name sin"),
        ({"equations": ["a = x = 2"]}, "equations, item 1: cannot read"),
        ({"equations": ["Q(a)"]}, "infinitely many solutions.* dimension 1.*nonzero"),
        ({"equations": []}, "dimension 2"),
        ({"equations": ["a^60 = x", "Q0^60 = 2"]}, "3,600 solutions, and the limit is 3,000"),
        ({"equations": ["((a + x + Q0)^999)^999"]}, "past the limit"),
        ({"variables": ["a", "Q0"]}, "Q0 is given twice"),
        ({"variables": ["v"]}, "variables: v is taken"),
        ({"variables": ["a; quit"]}, "is no name"),
        ({"monic": {"Q": 100}}, "the limit is 60 unknowns"),
        ({"monic": ["Q"]}, "monic: it must be a table"),
        ({"N": 1.5}, "N must"),
        ({"N": 10**9}, "N is limited"),
        ({"solutions": True}, "give it a value with --at"),
        ({"at": 1, "parameter": None}, "there is no key parameter"),
        ({"equation": "a"}, "equation"),
    ],
)
def test_bad_input_names_the_key_and_the_cause(keys, message):
    with pytest.raises((orchestrator.InputError, orchestrator.TooLargeError), match=message):
        orchestrator.sum_over_solutions(**KEYS | keys)


def file_of(tmp_path, text):
    (tmp_path / "own.toml").write_text(text, encoding="utf-8")
    return tmp_path / "own.toml"


ENERGY = 'parameter = "t"\nvariables = ["E"]\nF = "E"\nN = 2\n'
A, B = (f"({' + '.join(f'{letter}{k}' for k in range(count))})" for letter, count in (("a", 22), ("b", 30)))
MANY = f"variables = {re.findall('[ab][0-9]+', A + B)}\nN = 1\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ENERGY + 'equations = ["E^2 = t^2 + V^2"]', "unknown name V"),
        (ENERGY + 'equations = ["E^2 = t^2 + 4J^2"]', "unknown name J"),
        (ENERGY + r'equations = ["E^2 = \nu"]', r"line 5: .*backslash of \\nu .*single quotes"),
        (ENERGY + 'equations = ["""E^2 =\n\\lambda"""]', r"line 6: .*backslash of \\lambda .*single quotes"),
        (ENERGY + 'equations = ["E^2 = 1E-4"]', "1E-4 may be a number or have the factor E"),
        (ENERGY + 'equations = ["E^2 =\n t"]', "triple quotes"),
        (ENERGY + "equations = ['E^2 =\n t']", "triple quotes"),
        (ENERGY + 'equations = ["E = t"]\nweight = 1e99999999999999999999', "number is too large"),
        (ENERGY + 'equations = ["E = t"]\n[define]\nL = 2\nweight = 3', r"below the header \[define\].* weight"),
        (ENERGY.replace('"t"', '["s", "t"]') + "equations = []", "parameter: there can be only one"),
        ('[monic]\nQ = 1\nequations = ["Q(v) = v"]\nF = "Q0"\nN = 1', r"below the header \[monic\].* equations"),
        ('equations = ["Q(v) = v"]\n[monic]\nQ = 1\nF = "Q0"\nN = 1', r"below the header \[monic\].* F "),
        ('monic = { Q = 1 }\nequations = ["Q(u) = u"]', "unknown name u; the variable of an identity is v"),
        ("a." * 100_000 + "a = 1", "at most 20 parts"),
        (MANY + f'equations = ["{A}^4 * {B}^3"]\nF = 1', "item 1: .* limit of 40,000,000 operations at once"),
        (MANY + f'equations = ["{A}^3 * {B}^2"]\nF = 1', "item 1: .* limit of 200,000 terms"),
        (ENERGY + 'equations = ["(E^50)^50"]', "its degree is past the limit of 2,000"),
        (ENERGY + 'equations = ["E = ((9^999)^999)^999"]', "limit of 8,388,608 bits"),
    ],
    ids=itertools.count(),
)
def test_a_fault_in_a_file_is_refused_with_its_cause(cli, tmp_path, text, cause):
    status, output, message = cli("sum", file_of(tmp_path, text))
    assert (status, output) == (2, "")
    assert re.search(cause, message), message


@pytest.mark.parametrize(
    ("text", "last_line"),
    [
        (ENERGY + 'equations = ["E^2 = 1e-4"]', "S(2) = 1/5000"),
        (ENERGY + 'equations = ["E^2 = 2j"]', "S(2) = 4*I"),
        (ENERGY + 'equations = ["E^2 =\\n t"]  # "\\nu"', "S(2) = 2*t"),
        (ENERGY.replace('"t"', '"nu"') + r"equations = ['E^2 = \nu']", "S(2) = 2*nu"),
        (
            "variables = ['lambda', 'Lambda']\nequations = ['lambda^2 = 2', 'Lambda = 1 + lambda']\n"
            "F = '\\Lambda'\nN = 1",
            "S(1) = 2",
        ),
    ],
    ids=itertools.count(),
)
def test_a_file_means_what_it_says(cli, tmp_path, text, last_line):
    assert cli("sum", file_of(tmp_path, text))[1].splitlines()[-1] == last_line


@pytest.mark.parametrize("F", ["2*\nu", "\theta", "\frac{1}{2}", "\beta"])
def test_a_backslash_that_python_has_taken_is_named(F):
    with pytest.raises(orchestrator.InputError, match="control character"):
        Problem.of({"variables": ["u", "nu", "heta", "eta"], "equations": [], "F": F, "N": 1})


def test_a_wrong_constant_in_a_wronskian_is_named(cli, tmp_path):
    text = (
        'monic = { P = 2, Q = 1 }\nequations = ["P(v + 1/2)*Q(v - 1/2) - P(v - 1/2)*Q(v + 1/2) = 2*v^2"]\nF = 1\nN = 1'
    )
    status, output, message = cli("sum", file_of(tmp_path, text))
    assert (status, output) == (0, "# 0 solutions\nS(1) = 0\n")
    assert "equations, item 1: the coefficient of v^2 says that 1 = 2" in message


@pytest.mark.parametrize(("flag", "stream"), [("--dry-run", 1), ("--verbose", 2)])
def test_the_formulas_are_shown_as_they_were_understood(cli, tmp_path, flag, stream):
    text = ENERGY + "define = ['k = 1']\nequations = ['E² - 1e-4 t^k']\nweight = '3/4i * E E'"
    shown = cli("sum", file_of(tmp_path, text), flag, "--set", "k=2")[stream]
    for line in ("define: k = 2", "equations, item 1: E^2 - (1/10000)*t^k = 0", "F: E", "weight: 3/4*I*E*E"):
        assert line + "\n" in shown


@pytest.mark.long
def test_definitions_that_double_the_work_are_refused():
    define = ["f0(z) = z^2", *(f"f{k + 1}(z) = f{k}(z + a) + f{k}(z*x)" for k in range(60))]
    with pytest.raises(orchestrator.TooLargeError, match="limit of 500,000 operations"):
        Problem.of(KEYS | {"define": define, "F": "f60(a)"})


@pytest.mark.parametrize(
    ("keys", "digest"),
    [
        ({}, "465a5f7d96f87bbaefb835487e5a1ab4"),
        ({"F": "1/a + 1/a^2", "weight": "1/(2*x)"}, "4bf7706cee4c40b6feffd81e4148d9c4"),
        ({"F": "Q(x + I)/(2*I*Q(x))"}, "b578cd7b68c0c55a38063b2c95cdff17"),
        ({"F": "1/(a + I/2) - 1/(a - I/2)"}, "761d8629aacd54a83651b27b6aa58029"),
        (
            {"equations": ["a^2/(x^2 - 1) = 1/(x - 1)", "Q(v) = v - a"], "nonzero": ["2*a", "a/x"]},
            "b4c3c78812a152262de28dd31f1659a8",
        ),
    ],
)
def test_a_problem_keeps_the_checksum_under_which_release_1_2_stored_its_sums(keys, digest):
    assert Problem.of(KEYS | keys).digest == digest
