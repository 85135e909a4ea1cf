"""Z(a, b, c), Z(u, Delta) and irrational points, beside what we did not compute."""

import json
import pickle
from decimal import Decimal
from math import log

import pytest
import sympy
from flint import fmpz_poly, nmod

import orchestrator
from orchestrator import CheckError, GaussianRational, InputError, answers, evaluate, partition_function
from orchestrator.engine.pool import LocalPool
from orchestrator.models.interface.model import TakesWeights
from orchestrator.pipeline import free
from orchestrator.singular.process import locate
from orchestrator.text.inputs import EXPORT_ENDINGS
from tests.helpers.inline import run_here
from tests.helpers.support import ROOT, published, run

RESIDUES = json.loads((ROOT / "tests/fixtures/free_and_ring_residues.json").read_text())
TORUS, LETTERS = {"geometry": "torus"}, ("a", "b", "c")
ICE = (4, 18, 148, 2970, 143224, 16448400, 4484823396, 2901094068042)
"""OEIS A054759"""


def residue(Z, p, **point):
    """For a polynomial with real coefficients."""
    return Z.value_modulo({name: nmod(value, p) for name, value in point.items()}, nmod(0, p))


def free_fermions(M, N, a, b):
    """Each mode z is empty or filled. Those of an even number of fermions have z^M = -1, and the others z^M = 1."""
    empty, filled = fmpz_poly([a, -b]) ** N, fmpz_poly([b, a]) ** N
    even, odd = (fmpz_poly([constant, *[0] * (M - 1), 1]) for constant in (1, -1))
    signed = ((1, even, 1), (1, even, -1), (1, odd, 1), (-1, odd, -1))
    return sum(sign * modes.resultant(empty + parity * filled) for sign, modes, parity in signed) // 2


@pytest.mark.parametrize("size", range(1, 9))
def test_the_coefficients_count_ice_states(size):
    Z = partition_function(size, size, weights=LETTERS, **TORUS)
    assert sum(real for _, (real, _) in Z.terms) == ICE[size - 1]
    assert all(sum(e) == size**2 and e[2] % 2 == 0 and real > 0 == imag for e, (real, imag) in Z.terms)


@pytest.mark.parametrize(("M", "N", "count"), [(4, 3, 548), (4, 22, 499635602835227874), (5, 20, 31914171636394303392)])
def test_rows_4_and_5_of_oeis_a298119(M, N, count):
    assert evaluate(M, N, weights=(1, 1, 1), **TORUS).value == count


@pytest.mark.parametrize("method", ["lattice", "recurrence"])
@pytest.mark.parametrize(("M", "N"), [(1, 3), (3, 4), (5, 5), (6, 11)])
def test_the_free_fermion_line(M, N, method):
    Z = partition_function(M, N, weights=("a", 4, "c"), method=method, **TORUS)
    assert Z.to_flint()[0](3, 5) == free_fermions(M, N, 3, 4)
    assert evaluate(M, N, weights=(5, -12, 13), method=method, **TORUS).value == int(free_fermions(M, N, 5, -12))
    enclosed = evaluate(M, N, weights=(1, 1, "sqrt(2)"), digits=40, method=method, **TORUS)
    assert (enclosed.decimals[0], str(enclosed.decimals[1])) == (int(free_fermions(M, N, 1, 1)), "0")


@pytest.mark.parametrize("row", RESIDUES["torus_with_weights"][:3], ids=lambda row: f"{row['M']}-{row['N']}")
def test_reference_residues_at_weights(row):
    """The benchmark `free` takes the longer rows."""
    Z, weights = partition_function(row["M"], row["N"], weights=LETTERS, **TORUS), {name: row[name] for name in LETTERS}
    assert residue(Z, row["p"], **weights) == row["Z"]
    assert evaluate(row["M"], row["N"], weights=list(weights.values()), **TORUS).value.real % row["p"] == row["Z"]


@pytest.mark.parametrize("method", ["lattice", "recurrence"])
@pytest.mark.parametrize("row", RESIDUES["cylinder_with_free_delta"][:3], ids=lambda row: f"{row['M']}-{row['N']}")
def test_reference_residues_with_a_free_delta(row, method):
    Z, i = partition_function(row["M"], row["N"], delta="free", method=method), nmod(-1, row["p"]).sqrt()
    assert (
        Z.value_modulo({"u": i * row["x"], "delta": i * 0 + row["delta"]}, i)
        == (-1) ** (Z.M * Z.N) * row["z"] % row["p"]
    )


def test_delta_1_gives_the_paper_and_a_point_leaves_a_polynomial_in_delta():
    u, delta = sympy.symbols("u delta")
    Z = partition_function(2, 3, delta="FREE").to_sympy()
    assert (Z.subs(delta, 1) - published(2, 3).to_sympy()).expand() == 0
    assert (
        evaluate(2, 3, delta="free", at="1/2-i").to_sympy() - Z.subs(u, sympy.Rational(1, 2) - sympy.I)
    ).expand() == 0


@pytest.mark.parametrize(
    "weights", [(1, 1, 1), (0, 2, 3), (2, 0, 1), (2, 3, 0), (0, 0, 0), ("i", "i", "1/2"), (3, 2, 1)]
)
@pytest.mark.parametrize("more", [{}, {"magnons": 2}, {"twist": "-2/3"}])
def test_no_weight_needs_special_care(weights, more):
    Z = partition_function(4, 6, weights=LETTERS, **TORUS, **more).to_sympy()
    expected = GaussianRational.of(
        Z.subs({n: sympy.sympify(str(w).upper()) for n, w in zip(LETTERS, weights, strict=True)})
    )
    for method in ("auto", "recurrence") if all(weights[:2]) else ("auto",):
        assert evaluate(4, 6, weights=weights, method=method, **TORUS, **more).value == expected


def test_ice_nears_liebs_constant(cli):
    found = json.loads(
        cli("evaluate", 8, 100, "--geometry=torus", "--weights", 1, 1, 1, "--digits=6", "--format=json")[1]
    )
    assert 0 < float(found["log_per_vertex"][0]) - 1.5 * log(4 / 3) < 0.01


@pytest.mark.parametrize(
    "keywords",
    [
        {"weights": LETTERS, **TORUS},
        {"weights": ("1/2+i", 1, "c"), **TORUS},
        {"delta": "free", "winding": "-1/3"},
        {"delta": "free", "at": "1-i/3"},
    ],
)
def test_each_export_is_read_back_and_a_changed_one_is_not(tmp_path, keywords):
    Z = partition_function(3, 4, **keywords)
    assert pickle.loads(pickle.dumps(Z)) == Z == partition_function(3, 4, **keywords)
    (exponents, (real, imag)), *others = Z.terms
    wrong = orchestrator.PartitionPolynomial(**vars(Z) | {"terms": ((exponents, (real + 1, imag)), *others)})
    for name in set(EXPORT_ENDINGS) - ({"mpsolve"} if len(Z.variables) > 1 else set()):
        for polynomial in (Z, wrong):
            orchestrator.export(polynomial, tmp_path / "Z", name)
            assert bool(orchestrator.verify(tmp_path / "Z")) == (polynomial is Z), name


def test_singular_and_pari_load_the_exports(tmp_path):
    Z = partition_function(4, 4, weights=LETTERS, **TORUS)
    for name in ("Z.sing", "Z.gp"):
        orchestrator.export(Z, tmp_path / name)
    assert run(locate(), "-q", tmp_path / "Z.sing", text="subst(Z, a, 1, b, 1, c, 1);") == "2970"
    assert run("gp", "-q", "-f", text=f'read("{tmp_path}/Z.gp"); print(substvec(Z, [a, b, c], [1, 1, 1]))') == "2970"


def test_verify_takes_a_pasted_polynomial():
    keywords = {"size": (2, 2), "weights": LETTERS, **TORUS}
    assert orchestrator.verify_text("2 (a^4 + b^4 + c^4) + 12 a^2 b^2", **keywords)
    with pytest.raises(InputError, match="x is no variable of this model, which has a, b, c"):
        orchestrator.verify_text("x", **keywords)


def test_the_zeros_in_the_one_free_variable(cli, tmp_path):
    status, output, _ = cli(
        "zeros", 2, 2, "--geometry=torus", "--weights", 1, 1, "c", "--format=json", "--plot", tmp_path / "f.svg"
    )
    found = json.loads(output)
    assert (status, found["variable"], len(found["zeros"])) == (0, "c", 4)
    assert [complex(float(z["re"]), float(z["im"])) ** 4 for z in found["zeros"]] == pytest.approx([-8] * 4)
    Z = evaluate(1, 2, delta="free", at="1+i").to_sympy()
    assert (
        max(abs(complex(Z.subs("delta", complex(z)))) for z in orchestrator.zeros(1, 2, delta="free", at="1+i")) < 1e-9
    )


def test_a_campaign_mixes_them_with_ordinary_sizes():
    runs = [
        {"M": 2, "N": [2, 4], "delta": ["free", 2], "export": "json"},
        {"M": 3, "N": 3, "weights": [1, 1, 1], **TORUS},
    ]
    outcomes = orchestrator.run_campaign({"run": runs})
    assert [outcome.error for outcome in outcomes] == [None] * 5
    assert all(orchestrator.verify(path) for outcome in outcomes for path in outcome.exports)
    assert not orchestrator.plan_campaign({"run": runs}).steps
    assert "Z(u, 2, 4; delta=free)" in [entry.label for entry in orchestrator.status()]


def test_an_interrupted_run_resumes(monkeypatch):
    right, seen, limit = LocalPool.run, [], [2]

    def counting(pool, task, cancelled):
        if len(seen) == limit[0]:
            raise KeyboardInterrupt
        seen.extend([repr(task.arguments)] if task.checkpoint else [])
        return right(pool, task, cancelled)

    monkeypatch.setattr(LocalPool, "run", counting)
    with pytest.raises(KeyboardInterrupt):
        partition_function(8, 8, weights=LETTERS, jobs=1, **TORUS)
    assert [entry.state for entry in orchestrator.status()] == ["partial"]
    limit[0] = None
    assert partition_function(8, 8, weights=LETTERS, jobs=1, **TORUS).to_flint()[0](1, 1, 1) == ICE[7]
    assert len(set(seen)) == len(seen) > 2


@pytest.mark.parametrize(
    ("at", "delta"), [("sqrt(2)", 1), ("1/3", "cos(pi/4)"), (sympy.exp(sympy.I * sympy.pi / 7), sympy.sqrt(3) / 2)]
)
def test_every_digit_at_an_irrational_point(at, delta):
    point = {"u": sympy.sympify(at), "delta": sympy.sympify(delta)}
    expected = partition_function(2, 3, delta="free").to_sympy().subs(point).n(60)
    found = evaluate(2, 3, at=at, delta=delta, digits=40)
    pairs = zip(
        (*found.decimals, *found.logarithm),
        (*expected.as_real_imag(), *(sympy.log(expected) / 12).n(60).as_real_imag()),
        strict=True,
    )
    assert all(abs(ours - Decimal(str(theirs))) <= Decimal(1).scaleb(ours.adjusted() - 39) for ours, theirs in pairs)


def test_a_value_that_cannot_be_told_from_zero():
    found = evaluate(1, 1, at="-2*i*sqrt(2)*cos(pi/4)", digits=5)
    assert (found.logarithm, found.decimals[0], found.decimals[0].adjusted() < -10) == (None, 0, True)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compute 2 2 --weights 1 1 c", "the cylinder takes no --weights"),
        ("compute 2 2 --geometry torus --weights c 1 1", "its own letter"),
        ("compute 2 2 --geometry torus --weights 1 1 c --delta 2", "neither --at nor --delta"),
        ("compute 2 2 --delta free --boundary 1 2", "no model on the cylinder combines"),
        ("compute 2 2 --delta free --method groebner", "one exact delta at a time"),
        ("compute 2 2 --delta free --format mpsolve", "mpsolve takes one variable"),
        ("compute 40 40 --delta free", "out of reach"),
        ("compute 2 2 --delta cos(pi/4)", "evaluate --digits"),
        ("compute 2 2 --geometry torus --weights 1 1 sqrt(2)", "evaluate --digits"),
        ("evaluate 2 2 --at sqrt(2)", "evaluate --digits"),
        ("evaluate 2 2 --at sqrt(2) --delta free", "evaluate --digits"),
        ("evaluate 2 2 --at 1/sin(pi) --digits 5", "undefined"),
        ("evaluate 2 2 --at tan(pi/3) --digits 5", "none of sqrt"),
        ("evaluate 2 2 --at 1 --geometry torus --weights 1 1 sqrt(2) --digits 5", "neither --at"),
        ("evaluate 2 2", "needs a point"),
        ("zeros 2 2 --delta free", "one free variable"),
        ("zeros 2 2 --at 1", "only with --delta free"),
        ("curves --torus 4 --weights 1 1 c", "need an exact delta"),
        ("roots --open 1 --magnons 1 --at 1 --delta free", "need an exact delta"),
    ],
)
def test_refusals(cli, words, message):
    status, _, messages = cli(*words.split())
    assert (status, message in messages) == (2, True), messages


@pytest.mark.parametrize(
    ("owner", "name", "change", "keywords"),
    [
        (free, "_in_weights", lambda table: table[::-1].copy(), {"weights": LETTERS}),
        (free, "_substituted", lambda terms: terms[1:], {"weights": (1, 1, "c")}),
        (answers, "times_power_of_i", lambda pair: pair[::-1], {"delta": "free"}),
        (TakesWeights, "weight_at", lambda weight: weight * weight, {"weights": (2, 0, 3)}),
    ],
)
def test_planted_faults_are_caught(monkeypatch, owner, name, change, keywords):
    right = getattr(owner, name)
    monkeypatch.setattr(LocalPool, "run", run_here)
    monkeypatch.setattr(owner, name, lambda *arguments: change(right(*arguments)))
    with pytest.raises(CheckError):
        partition_function(3, 3, **TORUS, **keywords)
