"""Each shipped example beside something that solves no Bethe equation."""

from collections import Counter
from fractions import Fraction
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
import sympy

import orchestrator
from orchestrator.cli.commands.sum import FOLDER
from tests.helpers.definitions import _torus, exact


def example(name, **keys):
    return orchestrator.sum_over_solutions(FOLDER / f"{name}.toml", **keys)


def on_site(operator, site, sites=4):
    return reduce(np.kron, [operator if k == site else np.eye(len(operator)) for k in range(sites)])


@pytest.mark.parametrize("N", [3, pytest.param(128, marks=pytest.mark.long)])
def test_the_papers_sector_is_what_the_lattice_gives(N):
    found = example("paper_sector", N=N)
    Z = orchestrator.partition_function(4, N, magnons=4, method="recurrence")
    assert found.count == 42
    assert found.sums[N] == (tuple((c, 0) for c in Z.z[: len(found.sums[N].numerator)]), ((1, 0),))
    assert not any(Z.z[len(found.sums[N].numerator) :])


def test_the_twisted_chain_is_the_trace_of_its_transfer_matrix():
    found = example("twisted")
    assert found.count == 20
    for N in (1, 2, 100):
        value = found.to_sympy(N).subs("x", sympy.Rational(3, 7))
        assert exact(value) == _torus(6, N, exact(Fraction(3, 7)), 2, 3, exact(2))


def test_two_magnons_are_the_highest_weights_but_the_singular_one():
    def moments(K):
        states = [frozenset(down) for down in combinations(range(8), K)]
        H = sympy.zeros(len(states))
        for row, state in enumerate(states):
            for bond in ({j, (j + 1) % 8} for j in range(8)):
                if len(state & bond) == 1:
                    H[row, row] -= sympy.Rational(1, 2)
                    H[row, states.index(state ^ bond)] += sympy.Rational(1, 2)
        return [(H**N).trace() for N in range(4)]

    found = example("two_magnons")
    expected = [two - one - (-1) ** N for N, (two, one) in enumerate(zip(moments(2), moments(1), strict=True))]
    assert (found.count, [found.to_sympy(N) for N in range(4)]) == (38, expected)


def test_the_spin_one_chain_has_the_energies_of_exact_diagonalisation():
    up = np.diag([2**0.5] * 2, 1)
    spins = [[on_site(s, site) for s in ((up + up.T) / 2, (up - up.T) / 2j, np.diag([1, 0, -1]))] for site in range(4)]
    bonds = [sum(a @ b for a, b in zip(spins[j], spins[j - 1], strict=True)) for j in range(4)]
    casimir, vectors = np.linalg.eigh(sum(sum(parts) @ sum(parts) for parts in zip(*spins, strict=True)))
    singlets = vectors[:, casimir < 1]
    energies = np.linalg.eigvalsh(singlets.conj().T @ sum(b - b @ b for b in bonds) @ singlets)

    found = example("spin_one", solutions=True)
    assert sorted(float(s.F.re) for s in found.solutions) == pytest.approx(energies)
    assert [int(found.to_sympy(N)) for N in range(5)] == pytest.approx([sum(energies**N) for N in range(5)])


def test_the_pairing_model_has_the_moments_of_its_hamiltonian():
    g, states = sympy.Symbol("g"), list(map(set, combinations(range(1, 5), 2)))
    H = sympy.Matrix([[2 * sum(a) - 2 * g if a == b else -g * len(a & b) for a in states] for b in states])
    found = example("pairing")
    assert [found.to_sympy(N) for N in (1, 2, 3)] == [(H**N).trace().expand() for N in (1, 2, 3)]


def test_the_command_writes_an_example_that_it_then_reads(cli, tmp_path):
    assert cli("sum", "--example", "pairing", "-o", tmp_path / "own.toml")[0] == 0
    status, output, messages = cli("sum", tmp_path / "own.toml", "--at", "1/2")
    assert (status, output.splitlines()[:2]) == (0, ["# 6 solutions at g = 1/2", "S(1) = 54"])
    assert "a random test" in messages


def test_the_papers_closed_formula_is_what_the_lattice_gives():
    found, u = example("paper_closed"), sympy.Symbol("u")
    assert found.count == 6
    for M in (1, 2, 3):
        Z = orchestrator.partition_function(M, 4, method="lattice").to_sympy()
        assert sympy.expand(found.to_sympy(M) - Z.subs(*Z.free_symbols, u)) == 0


def neel_moments(L):
    """Those of the energy in the singlet part of the symmetrised Néel state, in the spin basis."""

    def exchanges(state, pairs):
        found = Counter()
        for spins, amplitude in state.items():
            for j, k in pairs:
                found[spins ^ (1 << j | 1 << k) * ((spins >> j ^ spins >> k) & 1)] += amplitude
        return found

    def plus(state, factor, other):
        return {spins: state.get(spins, 0) + factor * other.get(spins, 0) for spins in {*state, *other}}

    neel = state = dict.fromkeys([int("01" * (L // 2), 2), int("10" * (L // 2), 2)], Fraction(1))
    for S in range(2, L // 2 + 1, 2):  # the total spin's square is the sum of all exchanges, less L (L - 4) / 4
        square = plus(exchanges(state, list(combinations(range(L), 2))), Fraction(L * (4 - L), 4), state)
        state = plus(state, Fraction(-1, S * (S + 1)), square)
    for N in range(4):
        yield sum(state[spins] for spins in neel) / 2 ** (N + 1)
        state = plus(exchanges(state, [(j, (j + 1) % L) for j in range(L)]), -L, state)


def test_the_neel_overlaps_give_the_moments_of_the_spin_basis():
    found = example("neel")
    assert (found.count, [found.to_sympy(N) for N in range(4)]) == (10, list(neel_moments(12)))
    moments = [Fraction(2, 9), -2, Fraction(132, 7), -184]
    assert [example("neel", set={"L": 16}).to_sympy(N) for N in range(4)] == moments


def test_the_grassmannians_curves_are_counted_by_the_quantum_pieri_rule():
    """The class of a box adds one to a diagram in the 2 x 3 rectangle, or takes q for a rim hook of four boxes."""
    found, q, product = example("grassmannian"), sympy.Symbol("q"), Counter({(0, 0): 1})
    for N in range(1, 17):
        before, product = product, Counter()
        for (a, b), c in before.items():
            product.update({(a + 1, b): c} if a < 3 else {(b - 1, 0): q * c} if b else {})
            product.update({(a, b + 1): c} if b < a else {})
        assert N not in found.sums or found.to_sympy(N) == product[3, 3]
    assert (found.count, list(found.sums)) == (10, [6, 11, 16])


def test_the_scattering_equations_give_the_sum_over_planar_cubic_trees():
    """The points 0, 1, x, y, z and infinity are in this order. An inner edge cuts off a run of the first five."""
    s = {(0, 2): 11, (1, 2): 34, (2, 3): 19, (2, 4): 85, (0, 3): 63, (1, 3): 5, (3, 4): 76, (0, 4): 98, (1, 4): 1}
    s[0, 1] = -sum(s.values())

    def trees(run):
        return sum(with_edge(run[:k]) * with_edge(run[k:]) for k in range(1, len(run)))

    def with_edge(run):
        return Fraction(trees(run), sum(map(s.get, combinations(run, 2)))) if len(run) > 1 else 1

    found = example("scattering")
    assert (found.count, found.to_sympy()) == (6, trees(range(5)))
