"""What the API takes from other libraries, what it refuses, and what it leaves as it found it."""

import copy
import decimal
import pickle
import threading
from datetime import timedelta
from fractions import Fraction

import flint
import gmpy2
import numpy as np
import pytest
import sympy

import orchestrator
from orchestrator import GaussianRational, InputError
from orchestrator.engine.settings import read_seconds
from tests.helpers.support import ROOT, published


class SageRational:
    """Sage's integers and rationals have methods where other libraries have attributes."""

    def __init__(self, top, bottom=1):
        self.numerator, self.denominator = (lambda: top), (lambda: bottom)


class Talker:
    def __str__(self):
        return "2"

    __repr__ = __str__


THREE_HALVES = [
    *(1.5, 1.5 + 0j, Fraction(3, 2), decimal.Decimal("1.5"), "3/2", SageRational(3, 2)),
    *(np.float32(1.5), np.float64(1.5), np.longdouble(1.5), np.complex64(1.5), np.array(1.5)),
    *(sympy.Rational(3, 2), sympy.Float(1.5), (3 + 3 * sympy.I) / (2 + 2 * sympy.I), sympy.QQ(3, 2)),
    *(gmpy2.mpq(3, 2), gmpy2.mpfr(1.5), gmpy2.mpc(1.5), flint.fmpq(3, 2), flint.arb(1.5), flint.acb(1.5)),
]
NO_NUMBERS = [
    *(
        np.linspace(-2, -1, 3),
        np.array([2]),
        [2],
        (2,),
        {2},
        b"2",
        Talker(),
        True,
        np.True_,
        float("nan"),
        float("inf"),
    ),
    *(sympy.Symbol("i"), sympy.sqrt(2), sympy.oo, sympy.Matrix([2]), flint.nmod(2, 5), flint.arb(1) / 3),
    flint.fmpz_poly([2]),
]


@pytest.mark.parametrize("value", THREE_HALVES, ids=lambda value: type(value).__name__)
def test_the_numbers_of_other_libraries(value):
    assert GaussianRational.of(value) == Fraction(3, 2)
    assert isinstance(value, str) or read_seconds(value, "timeout") == 1.5
    assert "delta=3/2" in str(orchestrator.plan(1, 2, delta=value))


@pytest.mark.parametrize("value", [np.int8(3), gmpy2.mpz(3), flint.fmpz(3), sympy.Integer(3), np.array(3)], ids=repr)
def test_their_integers(value):
    assert str(orchestrator.plan(value, value, at=value)).startswith("Z(u, 3, 3) at u = 3")


def test_floats_are_their_decimals_and_spans_of_time_their_seconds():
    assert GaussianRational.of(np.float32(0.1)) == GaussianRational.of(0.1) == Fraction(1, 10)
    assert str(GaussianRational.of(np.complex128(0.1 - 2j))) == "1/10 - 2*i"
    assert read_seconds(timedelta(hours=1), "timeout") == 3600


@pytest.mark.parametrize("value", NO_NUMBERS, ids=lambda value: type(value).__name__)
def test_nothing_else_is_read_by_its_printed_text(value):
    for call in (
        published(1, 2),
        lambda value: orchestrator.plan(1, 2, delta=value),
        lambda value: orchestrator.plan(1, 2, timeout=value),
        lambda value: orchestrator.plan(value, 2),
        lambda value: orchestrator.plan(1, 2, scheduler=value),
        lambda value: orchestrator.verify(value),
        lambda value: orchestrator.verify_text(value),
        lambda value: orchestrator.export(value, "Z.txt"),
    ):
        with pytest.raises(InputError):
            call(value)


def test_any_sequence_is_a_list():
    def planned(**run):
        return [(r.M, r.N, r.model.parameters) for r in orchestrator.plan_campaign({"run": (run,)}).routes]

    deltas = [{"delta": delta} for delta in ("-2", "-3/2", "-1")]
    assert planned(M=1, N=2, delta=np.linspace(-2, -1, 3)) == [(1, 2, delta) for delta in deltas]
    assert planned(M=sympy.Tuple(1), N=np.arange(1, 3)) == [(1, 1, {}), (1, 2, {})]
    assert planned(M=1, N=1, boundary=np.array([0.5, 2])) == [(1, 1, {"boundary": ["1/2", "2"]})]
    assert orchestrator.verify_text("2*(u + 2*I)^2", size=np.array([1, 1]))


RESULTS = {
    "Z": lambda: orchestrator.partition_function(2, 2, delta="1/3"),
    "value": lambda: orchestrator.evaluate(2, 2, at="1+i"),
    "zeros": lambda: orchestrator.zeros(1, 2),
    "curves": lambda: orchestrator.curves("open", 1),
    "special points": lambda: orchestrator.special_points("open", 2),
    "formula": lambda: orchestrator.formula("closed", 2),
    "spectral curve": lambda: orchestrator.spectral_curve("closed", 3),
    "roots": lambda: orchestrator.roots("torus", 4, 1),
    "ideal": lambda: orchestrator.ideal("torus", 4, 2, delta=2),
    "plan": lambda: orchestrator.plan(3, 5, at="i"),
    "verdict": lambda: orchestrator.verify_text("u"),
    "outcomes": lambda: orchestrator.run_campaign({"run": {"M": 1, "N": 1}}),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_pickles_and_copies_whatever_the_caller_has_set_and_those_settings_stay(kind):
    with flint.ctx.workprec(7), decimal.localcontext(prec=2), gmpy2.context(precision=5), np.errstate(under="warn"):
        found = RESULTS[kind]()
        text = str(found)  # which fills its caches
        assert (flint.ctx.prec, decimal.getcontext().prec, gmpy2.get_context().precision) == (7, 2, 5)
    for twin in (pickle.loads(pickle.dumps(found)), copy.copy(found), copy.deepcopy(found)):
        assert twin == found
        assert str(twin) == text


def test_threads_leave_the_precision_alone():
    before, found = flint.ctx.prec, []
    threads = [
        threading.Thread(target=lambda d=digits: found.append(orchestrator.roots("torus", 6, 3, digits=d)))
        for digits in (20, 40, 60)
    ]
    for action in (threading.Thread.start, threading.Thread.join):
        list(map(action, threads))
    assert (flint.ctx.prec, list(map(len, found))) == (before, [5, 5, 5])


def test_pickles_of_release_1_1_0_load_and_work():
    old = pickle.loads((ROOT / "tests/fixtures/pickle-1.1.0").read_bytes())
    assert old["Z"] == published(2, 2)
    assert old["torus"] == orchestrator.partition_function(2, 3, geometry="torus", delta="1/3")
    assert old["fields"] == orchestrator.partition_function(1, 2, boundary=("2/3", "-1/7"), magnons=1)
    assert old["value"] == orchestrator.evaluate(2, 2, at="1+i/2", delta="3/2", winding=2)
    assert old["zeros"] == orchestrator.zeros(1, 2)
    assert str(old["formula"]) == str(orchestrator.formula("closed", 2))
    for name, sector, keywords in (
        ("open", ("open", 2, 1), {}),
        ("closed", ("closed", 3), {}),
        ("torus", ("torus", 3, 1), {}),
        ("field", ("open", 1, 1), {"boundary": (1, 2)}),
    ):
        assert old[f"{name} curve"].to_sympy() == orchestrator.spectral_curve(*sector, **keywords).to_sympy()
    assert old["solution"] == orchestrator.roots("torus", 4, 2)[0]
    for result in old.values():
        assert str(result) and (not hasattr(result, "as_json") or result.as_json())
