"""Functions of roots: their values beside plain loops over known roots, their refusals, and their check."""

import json
from fractions import Fraction

import pytest
import sympy

import orchestrator
from orchestrator import sum_over_solutions
from orchestrator.engine.pool import LocalPool
from orchestrator.sums import summation, towers
from tests.helpers.inline import run_here
from tests.helpers.known_solutions import KnownSystem


def with_roots(roots, F, **keys):
    """One solution, whose Q is the product of these factors."""
    Q = sympy.expand(sympy.sympify(roots))
    return sum_over_solutions(
        **{"monic": {"Q": sympy.degree(Q)}, "equations": f"Q(v) = {roots}", "F": F, "N": 1} | keys
    )


@pytest.mark.parametrize("seed", range(24))
def test_a_drawn_formula_has_the_sum_over_the_known_solutions(seed):
    system = KnownSystem.of(seed, parameter=seed % 4 == 0)
    found = sum_over_solutions(**system.keys)
    assert found.count == len(system.values)
    for N, function in found.sums.items():
        top, bottom = (sum(Fraction(str(c)) / 3**k for k, (c, _) in enumerate(f)) for f in function)
        assert top / bottom == system.sum(N)


@pytest.mark.parametrize(
    ("Q", "F", "value"),
    [
        ("v^5 - v - 1", "prod((y - z)^2 for y < z in roots(Q))", 2869),  # the discriminant
        ("v^5 - v - 1", "det(1 + y*z + (y*z)^2 + (y*z)^3 + (y*z)^4 for y, z in roots(Q))", 2869),
        ("v^5 - v - 1", "sum(y^4/prod(y - z for z in roots(Q) if z != y) for y in roots(Q))", 1),
        ("(v - 2)^3", "sum(sum(y*z for z in roots(Q) if z != y) for y in roots(Q))", 24),
        ("(v - 2)^3", "det(y*delta(y, z) + 1 for y, z in roots(Q))", 20),
        (
            "(v - 1)*(v - 2)*(v - 3)",
            "sum(det(delta(y, z)*(y + delta(w, y)) for y, z in roots(Q)) for w in roots(Q))",
            29,
        ),
        ("v^4 - 5*v^2 + 3", "det(delta(y, z) + y*z for y, z in paired_roots(Q))", 6),
        ("v^4 - 5*v^2 + 3", "prod(y for y in paired_roots(Q))^2", 3),
        ("v^6 - v^2 - 1", "prod(2 - y for y in paired_roots(Q)) * prod(2 + y for y in paired_roots(Q))", 59),
    ],
)
def test_functions_of_roots_that_are_known(Q, F, value):
    assert with_roots(Q, F).to_sympy() == value


@pytest.mark.parametrize(
    ("Q", "weight", "message"),
    [
        ("v^3 - v", "sum(1/(y - 1) for y in roots(Q))", r"1/\(y - 1\) is infinite"),
        ("(v - 1)^2", "prod(1/(y - z)^2 for y < z in roots(Q))", r"1/\(y - z\)\^2 is infinite"),
        ("v^3 - 2", "prod(y - z for y < z in roots(Q))", r"prod\(y - z for .* not symmetric"),
        ("v^3 - 2", "sum(y for y < z in roots(Q))", "not symmetric"),
        ("v^2 - v - 1", "sum(y^2 for y in paired_roots(Q))", "Q is not even"),
        ("v^2 - 2", "sum(y for y in paired_roots(Q))", r"sum\(y for .* depends on which root"),
        ("v^8 - 2", "prod(y for y in paired_roots(Q))", "depends on which root"),
        ("v^4 - 2", "det(1/(y - z + 5) for y, z in paired_roots(Q))", r"det\(.* depends on which root"),
        ("v^4 - 2", "det(y*delta(y, z) + y for y, z in paired_roots(Q))", "depends on which root"),
        ("v^4 - 2", "sum(y*z for y < z in paired_roots(Q))", "depends on which root"),
    ],
)
def test_a_formula_without_one_finite_value_is_refused_by_its_part(Q, weight, message):
    with pytest.raises(orchestrator.InputError, match=f"weight: .*{message}"):
        with_roots(Q, "1", weight=weight)


def test_a_jacobian_whose_entries_all_vanish_somewhere():
    equations = ["a^2 - a + b^2 - b + c^2 - c", "a^3 - a + b^2*(b - 1)", "c^2*(c - 1) + a*b*(a - 1)"]
    keys = {"variables": list("abc"), "N": [1, 2]}
    rows = sympy.Matrix(list(map(sympy.sympify, equations))).jacobian(sympy.symbols("a b c"))
    expected = sum_over_solutions(**keys, equations=equations, F=rows.det().expand())
    assert sum_over_solutions(**keys, equations=equations, F="jacobian").sums == expected.sums


def test_the_roots_are_listed_with_their_multiplicity(cli, tmp_path):
    (path := tmp_path / "own.toml").write_text('monic = { Q = 4 }\nequations = "Q(v) = (v^2 + 2)*(v - 1/3)^2"')
    (solution,) = json.loads(cli("sum", path, "--solutions", "--digits", 30, "--format", "json")[1])["solutions"]
    zero, third, root = "0", "0." + "3" * 30, str(sympy.sqrt(2).n(31)).rstrip("0")
    assert solution["roots"] == {"Q": [[zero, f"-{root}"], [zero, root], [third, zero], [third, zero]]}
    assert "  root of Q   0.333+0i\n" in cli("sum", path, "--solutions", "--digits", 3)[1]


def test_the_check_says_so_where_it_cannot_afford_the_roots_of_all_solutions(monkeypatch):
    """Q splits at a = 0. At another solution it does so once in 12! primes."""
    monkeypatch.setattr(summation, "_EFFORT", 12)
    equations = ["a*(a^5 - a - 1)", "Q(v) = v^12 + a*(v + 3)"]
    found = sum_over_solutions(
        variables="a", monic={"Q": 12}, equations=equations, F="sum(y^12 for y in roots(Q))", N=4
    )
    assert found.to_sympy() == 36**4 * 4
    assert "the roots of 1 of the 6" in found.checks[-1]


FAULTS = {
    "trace": (towers.Extension, lambda right: lambda ring, value: right(ring, value) + ring.one),
    "_norm": (towers, lambda right: lambda value, trace, count, one: right(value, trace, count - 1, one)),
    "_determinant": (towers, lambda right: lambda rows, one: right(rows[::-1], one)),
    "_over_pairs": (towers, lambda right: lambda *arguments: right(*arguments) * 2),
    "binary_power": (towers, lambda right: lambda base, exponent: right(base, exponent + 1)),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_algebra_is_caught(monkeypatch, store, name):
    monkeypatch.setattr(LocalPool, "run", run_here)
    owner, spoil = FAULTS[name]
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    F = "prod(y + z + 1 for y < z in roots(Q)) + det(delta(y, z)*y + y*z + 2 for y, z in roots(Q))"
    with pytest.raises(orchestrator.CheckError, match="each solution by itself"):
        with_roots("v^3 - v^2 - 3", F)
    assert not list(store.glob("sums/*"))
