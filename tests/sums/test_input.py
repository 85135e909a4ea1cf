"""What users write: other programs' spellings, other editors' files, and mistakes."""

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
    [FILE.encode("utf-8-sig"), FILE.replace("\n", "\r\n").encode("utf-16"), FILE.replace("F =", "f =").encode()],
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
        ({"F": "1/(a^2 - x/2 - I)"}, "F: it is infinite or undefined at a solution"),
        ({"weight": "1/Q(a)"}, "weight: it is infinite"),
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
