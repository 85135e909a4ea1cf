"""The solutions in the paper's own equations, and Bethe vectors built from the B operator."""

from functools import reduce

import mpmath
import numpy as np
import pytest

import orchestrator
from orchestrator.engine.progress import Display
from tests.helpers.support import SWAP, apply_gate, brute_force, open_transfer

U = 0.75 - 0.25j


def scattering(a, b):
    return (a - b + 1j) / (a - b - 1j)


def driving(v, theta):
    return (v - theta + 0.5j) * (v + theta + 0.5j) / ((v - theta - 0.5j) * (v + theta - 0.5j))


@pytest.mark.parametrize(("M", "u"), [(2, U), (3, U), (2, 0), (2, -2j)])
def test_open_solutions_give_the_lattices_whole_spectrum(M, u):
    values = []
    for K in range(M + 1):
        for solution in orchestrator.roots("open", M, K, at=u):
            values += [complex(solution.eigenvalue)] * (2 * M + 2 - 2 * K) * solution.multiplicity
            roots = [complex(root) for root in solution.roots]
            for k, v in enumerate(roots if not solution.labels else []):
                right = np.prod([scattering(v, w) * scattering(v, -w) for j, w in enumerate(roots) if j != k])
                assert driving(v, u / 2) ** (2 * M + 1) == pytest.approx(right, rel=1e-6)
    T = open_transfer(M, u).astype(complex)
    for n in range(6):
        assert np.sum(np.array(values) ** n) == pytest.approx(np.trace(np.linalg.matrix_power(T, n)), rel=1e-9)
    assert max(np.abs(np.linalg.eigvals(T) - value).min() for value in values) < 1e-6


@pytest.mark.parametrize("N", [1, 2, 3, 4, 5])
def test_closed_solutions_solve_the_bethe_equations_and_sum_to_z(N):
    solutions = orchestrator.roots("closed", N, at=U)
    for solution in solutions:
        roots = [complex(root) for root in solution.roots]
        assert not solution.labels
        for k, v in enumerate(roots):
            right = np.prod([scattering(v, w) for j, w in enumerate(roots) if j != k])
            assert driving(v, (U + 1j) / 2) ** N == pytest.approx(right, rel=1e-6)
    for M in range(3):
        total = sum(complex(s.weight) * complex(s.eigenvalue) ** (2 * M + 1) for s in solutions)
        assert (-1) ** (M * N) * total == pytest.approx(brute_force("closed", M, N, U), rel=1e-9)


def test_singular_and_coinciding_solutions_are_labelled():
    (singular,) = [s for s in orchestrator.roots("closed", 2, at="-i") if s.labels]
    assert (singular.labels, [complex(root) for root in singular.roots]) == (("singular",), [-0.5j, 0.5j])
    found = orchestrator.roots("closed", 4, at=0)
    assert sum(s.multiplicity for s in found) == 6
    assert all(("coinciding" in s.labels) == (s.multiplicity > 1) == (s.weight is None) for s in found)
    assert len(found) < 6


def test_digits_are_right():
    with mpmath.workdps(220):
        root = max(mpmath.mpf(str(s.roots[0].re)) for s in orchestrator.roots("open", 1, 1, at=0, digits=200))
        assert abs(root - mpmath.sqrt(3) / 2) < mpmath.mpf(10) ** -200


def bethe_vector(roots, N, theta, dual=False):
    """B(u_1)...B(u_N)|0>, or <0|C...C transposed, with the auxiliary space as the last axis."""
    state = np.zeros([2] * (2 * N), complex)
    state.flat[0] = 1
    for v in roots:
        state = np.multiply.outer(state, [0, 1])
        for j in range(2 * N) if dual else reversed(range(2 * N)):
            state = apply_gate((v - 0.5j - (-1) ** j * theta) * np.eye(4) + 1j * SWAP, state, 2 * N, j)
        state = state[..., 0]
    return state


def kernel(a, v):
    return 2 * a / (v**2 + a**2)


@pytest.mark.parametrize("N", [1, 2, 3, 4])
def test_norm_overlap_and_parity_of_bethe_vectors(N):
    theta = -(U + 1j) / 2
    dimer = reduce(np.multiply.outer, [np.array([[0, 1], [-1, 0]])] * N)
    for solution in orchestrator.roots("closed", N, at=U):
        v = np.array([complex(root) for root in solution.roots])
        ket, bra = bethe_vector(v, N, theta), bethe_vector(v, N, theta, dual=True)
        assert pytest.approx((-1) ** N * ket, abs=1e-9 * np.abs(ket).max()) == ket.T

        differences = v[:, None] - v
        G = np.diag(N * (kernel(0.5, v - theta) + kernel(0.5, v + theta)) - kernel(1, differences).sum(1))
        G, apart = G + kernel(1, differences), differences[~np.eye(N, dtype=bool)]
        factors = np.prod((((v + theta) ** 2 + 0.25) * ((v - theta) ** 2 + 0.25)) ** N) * np.prod((apart - 1j) / apart)
        norm = (bra * ket).sum()
        assert norm == pytest.approx((-1) ** N * factors * np.linalg.det(G), rel=1e-7)

        # The roots are sorted, so j and N-1-j are a pair. det G = det G^- det G^+ (or det H).
        n = N // 2
        minus = np.linalg.det(G[:n, :n] - G[:n, ::-1][:, :n])
        ratio = np.linalg.det(G) / minus**2 / np.prod(v[:n] ** 2 * (v[:n] ** 2 + 0.25))
        assert (bra * dimer).sum() ** 2 / norm == pytest.approx((theta + 0.5j) ** (2 * N) * ratio, rel=1e-7)
        assert complex(solution.weight) == pytest.approx((1j * U / 4) ** N * ratio, rel=1e-7)


@pytest.mark.parametrize(
    ("sector", "keywords", "count"),
    [
        (("torus", 10, 5), {"digits": 40}, 42),  # some Q have a root at 0
        (("torus", 6, 3), {"digits": 200}, 5),
        (("torus", 8, 4), {"delta": -100}, 70),
        (("torus", 4, 2), {"delta": f"{2**999 + 1}/{2**999 - 1}"}, 6),
    ],
    ids=["a root at 0", "many digits", "close solutions", "a long delta"],
)
def test_hard_sectors_are_solved(sector, keywords, count):
    assert [solution.multiplicity for solution in orchestrator.roots(*sector, **keywords)] == [1] * count


def test_energies_rise_to_the_last_digit():
    energies = [solution.energy for solution in orchestrator.roots("torus", 8, 4, delta=1000)]
    assert energies == sorted(energies)


def test_the_fixed_root_of_an_odd_closed_chain_is_singular_beside_the_inhomogeneity():
    assert all("singular" in solution.labels for solution in orchestrator.roots("closed", 3, at="-2i"))


def test_the_timeout_bounds_the_numerical_route_and_the_limits_refuse_at_once():
    with pytest.raises(orchestrator.TaskError, match=r"did not finish within 0\.5 s; it was"):
        orchestrator.roots("torus", 15, 7, timeout=0.5)
    with pytest.raises(orchestrator.TooLargeError, match="for 1,430 solutions the limit is 209 digits"):
        orchestrator.roots("torus", 15, 7, digits=1000)


def test_progress_names_each_stage(monkeypatch):
    shown = []
    monkeypatch.setattr(Display, "label", property(lambda _: "", lambda _, label: shown.append(label)), raising=False)
    orchestrator.roots("torus", 10, 3, progress=True)
    assert {"following 75 paths", "deciding the labels"} <= set(shown)
