"""Sums whose solutions are known, at the points and primes where something goes wrong."""

import copy
import json
import pickle
from dataclasses import replace
from itertools import islice
from math import prod

import pytest
import sympy
from sympy import I, Rational

import orchestrator
from orchestrator import sum_over_solutions
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.engine.pool import LocalPool
from orchestrator.singular import msolve
from orchestrator.singular.process import locate
from orchestrator.sums import parametrisation, sampling
from orchestrator.sums.reconstruction import primes_for
from tests.helpers.inline import run_here
from tests.helpers.support import run

x, y = sympy.symbols("x y")
ROOTS = {"parameter": "x", "variables": "y", "equations": "y^2 = x", "F": "(1 + I*y)/(x - 3)", "N": [2, 5]}
FIRST_PRIMES = list(islice(primes_for("", 29, 4), 5))


def over(roots, F, N, weight=1):
    return sum((sympy.sympify(weight) * F**N).subs(y, root) for root in roots)


def holds(found, roots, F, weight=1):
    return all(sympy.cancel(sympy.expand(found.to_sympy(N) - over(roots, F, N, weight))) == 0 for N in found.sums)


@pytest.mark.parametrize("N", [[0, 1, 2], [0, 1, 9]], ids=["binary powers", "characteristic polynomial"])
@pytest.mark.parametrize(
    ("roots", "F", "weight"),
    [
        ([x, 1 / x, 1 / x], y + 2, y),  # a double solution, and a pole
        ([x + I, 2 - x, Rational(1, 3)], 1 / (y - 5), (y + I) / (x - 1)),
        ([x, 0, 1], y, 1 / (y + 1)),  # F vanishes on a solution
        ([x, -x, 0], y, 1),  # the odd sums vanish
        ([x, 1, 2], sympy.Integer(0), 7),
        ([x / FIRST_PRIMES[0], 1, 2], y * FIRST_PRIMES[1] + 1, FIRST_PRIMES[3]),  # unlucky primes
        ([1 / (x - sampling.points_of(FIRST_PRIMES[0], 2)[1]), 1, 2], y, 1),  # a solution leaves at a point taken
        ([x - sampling.points_of(FIRST_PRIMES[0], 1)[0], 1, 2], 1 / y, 1),  # F is infinite at a point taken
    ],
)
def test_a_sum_over_known_roots(monkeypatch, roots, F, weight, N):
    monkeypatch.setattr(sampling, "primes_for", lambda _, *kind: primes_for("", *kind))
    equation = sympy.numer(sympy.together(sympy.prod(y - root for root in roots)))
    found = sum_over_solutions(parameter=x, variables=[y], equations=[equation], F=F, weight=weight, N=N)
    assert found.count == 3
    assert holds(found, roots, F, weight)
    assert all(f.denominator[-1] == (1, 0) for f in found.sums.values())


@pytest.mark.parametrize("N", [[-2, -1, 0, 3], [-7, -1, 0, 4]], ids=["binary powers", "characteristic polynomial"])
@pytest.mark.parametrize("weight", [x, y - I])
def test_negative_powers(N, weight):
    keys = {"parameter": x, "variables": y, "equations": (y - x) ** 2 * (y - 2), "weight": weight, "N": N}
    assert holds(sum_over_solutions(**keys, F=y / 3), [x, x, 2], y / 3, weight)
    with pytest.raises(orchestrator.InputError, match="F: it is 0 at a solution"):
        sum_over_solutions(**keys, F=y - 2)


def test_solutions_that_are_multiple_in_every_direction():
    equations = ["(a - 1)^2*(a + 3)", "(b - a)^2*(b - 5)"]
    found = sum_over_solutions(variables=["a", "b"], equations=equations, F="a + b", weight="1/b", N=2)
    points = [(a, b) for a in (1, 1, -3) for b in (a, a, 5)]
    assert (found.count, found.to_sympy()) == (9, sum(Rational((a + b) ** 2, b) for a, b in points))


@pytest.mark.parametrize("N", [2, 3])
def test_no_input_is_made_of_the_primes_that_are_taken(N):
    """These are the largest primes that Singular and the kernels can take."""
    c = 536870909 * 536870869 * 536870849 * prod(kernel_primes(150))
    found = sum_over_solutions(variables=y, equations=c * y**2 + y - 1, F=y, N=N)
    assert (found.count, found.to_sympy()) == (2, Rational(1 + N * c, (-c) ** N))
    assert sum_over_solutions(variables=y, equations=y**2 - 1, F=1, weight=c, N=N).to_sympy() == 2 * c


def test_without_F_the_solutions_are_counted(cli, tmp_path):
    (path := tmp_path / "own.toml").write_text('parameter = "x"\nvariables = "y"\nequations = "y^3 = x"')
    assert cli("sum", path)[:2] == (0, "# 3 solutions\n")
    with pytest.raises(orchestrator.InputError, match="a sum needs the keys F and N"):
        sum_over_solutions(path).to_sympy()


@pytest.mark.parametrize(("unknowns", "degree"), [(3, 1300), (32, 2), (60, 2)])
def test_more_solutions_than_a_machine_integer_holds_are_refused(unknowns, degree):
    names = [f"a{k}" for k in range(unknowns)]
    with pytest.raises(orchestrator.TooLargeError, match="more than 10,000 solutions"):
        sum_over_solutions(variables=names, equations=[f"{a}^{degree} = 1" for a in names], F="a0", N=1)


def test_F_is_never_multiplied_out():
    names = [f"a{k}" for k in range(52)]
    equations = ["e = " + "+".join(names[:6]), *(f"{a}^2 = 1" for a in names[:6])]
    found = sum_over_solutions(variables=["e", *names[:6]], equations=equations, F="e^100", N=1)
    assert found.to_sympy() == 2 * (6**100 + 6 * 4**100 + 15 * 2**100)

    F = "((a^200-1)*(b^200-1)*(c^200-1)*(d^200-1))/((a-1)*(b-1)*(c-1)*(d-1))"
    found = sum_over_solutions(variables=list("abcd"), equations=[f"{a}^2 = 2" for a in "abcd"], F=F, N=1)
    assert found.to_sympy() == (2 * (2**100 - 1)) ** 4

    F = f"({'+'.join(names[:22])})^4 * ({'+'.join(names[22:])})^3"
    found = sum_over_solutions(variables=names, equations=["a0^2 = 1", *(f"{a} = 1" for a in names[1:])], F=F, N=1)
    assert found.to_sympy() == (22**4 + 20**4) * 30**3


@pytest.mark.skipif(not msolve.locate(), reason="no msolve here")
@pytest.mark.parametrize("last", ["c^2 = a*b - 7/2", "c^2 = a - I", "(c - a)^2"])
def test_msolve_alone_gives_the_same_long_sum(monkeypatch, tmp_path, last):
    keys = {"variables": list("abc"), "equations": ["a^2 + b = 3", "b^2 = a*c + 5", last], "F": "1/(9 + a + c)", "N": 7}
    expected = sum_over_solutions(**keys, results=tmp_path / "other")
    asked, run_msolve = [], msolve.run
    monkeypatch.setattr(LocalPool, "run", run_here)
    monkeypatch.setattr(sampling, "_MSOLVE_BOUNDS", range(100))
    monkeypatch.setattr(parametrisation, "_AT_ONCE_SECONDS", 0)
    monkeypatch.setattr(msolve, "run", lambda *words: asked.append(words[-1].split()[1]) or run_msolve(*words))
    assert sum_over_solutions(**keys) == expected
    assert asked
    assert ("0" in asked) == ("7/2" in last), "only simple solutions of real equations are found over the rationals"


def test_no_solutions_give_zero():
    found = sum_over_solutions(variables="a", equations=["a = 1", "a^2 = 2"], F="a", N=3, solutions=True)
    assert (found.count, found.to_sympy(), found.solutions) == (0, 0, ())


def test_unknowns_that_are_all_given_outright():
    found = sum_over_solutions(variables=["a", "b"], equations=["a = 2", "b = a + 1"], F="a/b", N=2, solutions=True)
    assert (found.to_sympy(), complex(found.solutions[0].values["b"])) == (Rational(4, 9), 3)


def test_nonzero_drops_a_whole_curve():
    found = sum_over_solutions(
        variables=["a", "b"], equations=["(a - b)*(a - 2)", "(a - b)*(b - 3)"], nonzero="a - b", F="a*b", N=2
    )
    assert (found.count, found.to_sympy()) == (1, 36)


def test_sympy_functions_stand_for_monic_polynomials():
    Q, v, t = sympy.Function("Q"), sympy.Symbol("v"), sympy.Symbol("t", positive=True)
    found = sum_over_solutions(parameter=t, monic={Q: 1}, equations=sympy.Eq(Q(v) * Q(-v), t - v**2), F=Q(1), N=2)
    assert found.to_sympy() == 2 + 2 * t


def test_the_solutions_at_a_value_are_listed_to_the_digits_asked_for():
    found = sum_over_solutions(**ROOTS, at=2, solutions=True, digits=40)
    assert found.to_sympy(2) == -2
    assert [str(s.values["y"].re).lstrip("-") for s in found.solutions] == [str(sympy.sqrt(2).n(41))] * 2
    assert [complex(s.F) for s in found.solutions] == pytest.approx([-1 + 2**0.5 * 1j, -1 - 2**0.5 * 1j])
    (double,) = sum_over_solutions(**ROOTS, at=0, solutions=True).solutions
    assert double.multiplicity == 2


@pytest.mark.parametrize("zeros", [[1, 1, -2], [I, I, -I, 2 + I, 3], []])
def test_the_zeros_of_a_numerator(zeros):
    F = sympy.prod(x - zero for zero in zeros) * y / (x + 7)
    found = sum_over_solutions(parameter=x, variables=y, equations=y - 1, F=F, N=1).zeros(digits=20)
    listed = [complex(zero.re, zero.im) for zero in found for _ in range(zero.multiplicity)]
    assert listed == sorted(map(complex, zeros), key=lambda z: (z.real, z.imag))


def test_the_exports_hold_the_sum(tmp_path):
    found = sum_over_solutions(**ROOTS | {"weight": "I/3"})
    value = orchestrator.GaussianRational.of(found.to_sympy(5).subs(x, 5).expand())
    for name in ("S.txt", "S.json", "S.tex", "S.m", "S.sing", "S.gp"):
        orchestrator.export(found, tmp_path / name)
    in_singular = run(
        locate(), "-q", tmp_path / "S.sing", text="subst(S5numerator, x, 5) / subst(S5denominator, x, 5);"
    )
    in_pari = run("gp", "-q", "-f", text=f'read("{tmp_path}/S.gp"); print(subst(S5, x, 5))')
    assert [orchestrator.GaussianRational.of(text) for text in (in_singular, in_pari)] == [value] * 2
    assert json.loads((tmp_path / "S.json").read_text())["sums"][0] == {
        "N": 2,
        "numerator": [["0", "2/3"], ["0", "-2/3"]],
        "denominator": [["9", "0"], ["-6", "0"], ["1", "0"]],
    }
    assert sympy.cancel(sympy.sympify((tmp_path / "S.txt").read_text().split("S(5) =")[1]) - found.to_sympy(5)) == 0
    assert "S[2] = ({2/3*I, -2/3*I} . x^Range[0, 1]) / ({9, -6, 1} . x^Range[0, 2]);" in (tmp_path / "S.m").read_text()
    assert "S_{2} =" in (tmp_path / "S.tex").read_text()
    assert r"}{x^{2} - 6 x + 9}" in found._repr_latex_()
    assert pickle.loads(pickle.dumps(found)) == copy.deepcopy(found) == found


def test_a_stored_sum_needs_no_singular_and_an_edited_file_gets_its_own(cli, tmp_path, monkeypatch):
    path, text = tmp_path / "own.toml", 'variables = ["y"]\nequations = ["y^2 = 2"]\nF = "y"\nN = 4\n'
    path.write_text(text)
    assert "2 solutions; by F's characteristic polynomial" in cli("sum", path, "--dry-run")[1]
    assert "S(4) = 8" in cli("sum", path)[1]
    for old, new, line in (("= 2", "= 3", "S(4) = 18"), ("N = 4", "N = 6", "S(6) = 16"), ('F = "y', 'F = "2*y', "128")):
        path.write_text(text.replace(old, new))
        assert line in cli("sum", path)[1]
    path.write_text("# a comment\n" + text)
    monkeypatch.setattr(LocalPool, "run", None)
    assert "S(4) = 8" in cli("sum", path)[1]
    assert "stored" in cli("sum", path, "--dry-run")[1]
    assert "sum " in cli("status")[1]


def test_kept_scripts_run_alone_and_hold_none_of_the_users_names(tmp_path):
    keys = {"parameter": "quit", "variables": ["ring", "system"], "equations": ["ring^2 = quit", "system^2 = ring"]}
    assert sum_over_solutions(**keys, F="system", N=4, keep_scripts=tmp_path / "kept").to_sympy() == 4 * sympy.Symbol(
        "quit"
    )
    scripts = list((tmp_path / "kept").rglob("*.sing"))
    assert not any("system" in path.read_text().split("// A system")[1] for path in scripts)
    assert "@ point 0 4" in run(locate(), "-q", scripts[0])


def test_an_interrupted_sum_resumes(monkeypatch):
    right, seen, limit = LocalPool.run, [], [6]

    def counting(pool, task, cancelled):
        if task.checkpoint and len(seen) == limit[0]:
            raise KeyboardInterrupt
        seen.extend([task.script.name] if task.checkpoint and task.script else [])
        return right(pool, task, cancelled)

    monkeypatch.setattr(LocalPool, "run", counting)
    keys = ROOTS | {"F": "(x^9 + y)*10^30", "N": 2, "jobs": 1}
    with pytest.raises(KeyboardInterrupt):
        sum_over_solutions(**keys)
    limit[0] = None
    assert sum_over_solutions(**keys).to_sympy() == 2 * 10**60 * (x**18 + x)
    assert len(set(seen)) == len(seen) > 6


@pytest.mark.parametrize(
    ("old", "new"), [("= t * B", "= (t + 1) * B"), ("w, x), 2)", "w, x + 1), 2)"), ("1, z(1)", "1, 2*z(1)")]
)
def test_a_fault_in_singular_is_caught(faulty_singular, store, old, new):
    faulty = faulty_singular(old, new, only_if="ideal wanted")
    with pytest.raises(orchestrator.CheckError, match="does not satisfy the equations"):
        sum_over_solutions(**ROOTS | {"F": "x + y", "N": 2}, singular=faulty, jobs=1)
    assert not list(store.glob("sums/*"))


@pytest.mark.skipif(not msolve.locate(), reason="no msolve here")
def test_msolve_gives_the_same_sum(monkeypatch, caplog):
    keys = {"parameter": "x", "variables": ["a", "b"], "equations": ["a^2 + b^2 = x", "a*b = 1"], "F": "a + b", "N": 2}
    probe = sampling.Sampler._probe

    def with_f4(sampler):
        solver, *rest = probe(sampler)
        return replace(solver, program="f4"), *rest

    monkeypatch.setattr(sampling.Sampler, "_probe", with_f4)
    assert sum_over_solutions(**keys).to_sympy() == 4 * x + 8
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_the_command_gives_the_zeros_as_text_and_as_json(cli, tmp_path):
    (path := tmp_path / "own.toml").write_text(
        'parameter = "x"\nvariables = "y"\nequations = "y = 2"\nF = "x - y"\nN = 1'
    )
    assert cli("sum", path, "--zeros", 3)[1] == "# re im radius multiplicity\n2 0 0 3\n"
    found = json.loads(cli("sum", path, "--zeros", 3, "--format", "json")[1])
    assert found == {"N": 3, "digits": 15, "zeros": [{"re": "2", "im": "0", "radius": "0", "multiplicity": 3}]}
