import json
import signal

import pytest
import sympy

import orchestrator
from orchestrator import InputError, QuotientRing
from orchestrator.methods.groebner.scripts import Scripts
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.singular.process import run_script

s0, s1, s2, u = sympy.symbols("s0 s1 s2 u")
POINT = sympy.Rational(1, 2) + sympy.I


@pytest.fixture(scope="module")
def ring():
    with QuotientRing("open", 2, 2, at=POINT) as ring:
        yield ring


@pytest.mark.parametrize("sector", [("open", 2, 2), ("open", 3, 2), ("closed", 4), ("closed", 5)])
def test_the_free_basis_specialises_to_that_at_a_point(sector):
    free, fixed = orchestrator.ideal(*sector), orchestrator.ideal(*sector, at=POINT)
    assert free.constant_count is True
    assert set(free.leading_monomials) == set(fixed.leading_monomials)
    with QuotientRing(*sector, at=POINT) as ring:
        assert all(ring.normal_form(f.subs(u, POINT)) == 0 for f in free.basis + free.conditions + fixed.basis)
        assert ring.monomial_basis == free.monomial_basis


def test_the_printed_basis_at_n_3(cli):
    output = json.loads(cli("ideal", "--closed", 3, "--paper", "--format", "json")[1])
    assert (output["dimension"], output["variables"]) == (3, ["s0", "s1", "s2"])
    assert set(output["leading_monomials"]) == {"s0", "s2", "s1^3"}
    assert any(g.startswith("192*s1^3 + 192*s1^2*u^2 - 208*s1^2") for g in output["basis"])


def test_sums_and_matrices_agree_with_the_roots(ring):
    function = (s0**3 + sympy.I * s1) / (2 + s0 * s1)
    values = []
    for solution in orchestrator.roots("open", 2, 2, at=POINT):
        a, b = (complex(root) ** 2 for root in solution.roots)
        values.append(complex(function.subs({s0: a * b, s1: -a - b})))
    assert complex(ring.sum(function)) == pytest.approx(sum(values))
    assert ring.sum("(s0^3 + I*s1) / (2 + s0*s1)") == ring.companion_matrix(function).trace() == ring.sum(function)
    assert (ring.companion_matrix(s0) * ring.companion_matrix(1 / s0)).expand() == sympy.eye(5)
    assert ring.normal_form(ring.normal_form(function) * (2 + s0 * s1)) == ring.normal_form(s0**3 + sympy.I * s1)


@pytest.mark.parametrize(
    "function",
    [
        s2,
        u,
        sympy.sqrt(s0),
        s0 / 2.5,
        sympy.Symbol("s0; quit"),
        "system('sh')",
        "s0 +",
        "9^9^9",
        "(9^99999)^99999",
        None,
    ],
    ids=str,
)
def test_only_rational_functions_of_the_variables_are_taken(ring, function):
    with pytest.raises(InputError):
        ring.sum(function)
    assert ring.sum(1) == 5


def test_a_denominator_that_vanishes_on_one_solution():
    with QuotientRing("closed", 3, at="-i") as ring, pytest.raises(InputError, match="vanishes on a solution"):
        ring.sum(1 / (4 * s1 - 1))


def test_the_ring_works_after_a_timeout_and_after_ctrl_c():
    def interrupt(*_):
        raise KeyboardInterrupt

    with QuotientRing("open", 3, 3, at="1/3") as ring:
        expected = ring.sum(s0**2)
        ring.timeout = 1e-9
        with pytest.raises(orchestrator.SingularError, match="did not finish"):
            ring.sum(s0**50)
        ring.timeout = None
        assert ring.sum(s0**2) == expected
        previous = signal.signal(signal.SIGALRM, interrupt)
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            ring.sum((s0 + s1 + s2) ** 3000)
        signal.signal(signal.SIGALRM, previous)
        assert ring.sum(s0**2) == expected
    with pytest.raises(InputError, match="closed"):
        ring.sum(1)


@pytest.mark.parametrize("N", [2, 3, 4, 5, 6])
def test_the_gaudin_determinants_confirm_the_tuned_formula(N):
    points = [(5, (1, 2, 7))]
    tuned, paper = (Scripts(PAPER.channel("closed").sector(N, N), recipe) for recipe in ("tuned", "paper"))
    values = [
        s.read(run_script(s.task(points, mirrored=False).script.text), points, mirrored=False) for s in (tuned, paper)
    ]
    assert values[0] == values[1]
