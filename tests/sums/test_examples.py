"""Each shipped example beside something that solves no Bethe equation."""

from fractions import Fraction
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
import sympy

import orchestrator
from orchestrator.cli.commands.sum import FOLDER
from tests.definitions import _torus, exact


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
