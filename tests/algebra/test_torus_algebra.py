"""The periodic chain: published bases, and the roots against exact diagonalisation."""

import json
from fractions import Fraction
from itertools import combinations
from unittest.mock import ANY

import numpy as np
import pytest
import sympy

import orchestrator
from orchestrator.text.symbolic import parse_expression
from tests.helpers.routes import by_continuation
from tests.helpers.support import ROOT

PUBLISHED = json.loads((ROOT / "tests/fixtures/torus_bases.json").read_text())


def published(kind, sector):
    ours = orchestrator.ideal("torus", *map(int, sector.split()), paper=True)
    return ours, [parse_expression(text, ours.variables).doit() for text in PUBLISHED[kind][sector].split(",")]


@pytest.mark.parametrize("sector", PUBLISHED["bases"])
def test_the_published_bases(sector):
    ours, theirs = published("bases", sector)
    assert [sympy.expand(g / sympy.LC(g, *ours.variables, order="grevlex")) for g in ours.basis] == theirs


@pytest.mark.parametrize("sector", PUBLISHED["monomials"])
def test_the_published_standard_monomials(sector):
    ours, theirs = published("monomials", sector)
    assert set(ours.monomial_basis) == set(theirs)


def diagonalised(M, K, delta):
    """The energies of the states with K spins down, by momentum."""
    states = [frozenset(down) for down in combinations(range(M), K)]
    H, shift = np.zeros((2, len(states), len(states)))
    for column, state in enumerate(states):
        shift[states.index(frozenset((site + 1) % M for site in state)), column] = 1
        for bond in ({site, (site + 1) % M} for site in range(M)):
            if len(state & bond) == 1:
                H[column, column] -= delta / 2
                H[states.index(state ^ bond), column] += 1 / 2
    phases = np.exp(2j * np.pi * np.arange(M) / M)
    powers = [np.linalg.matrix_power(shift, n) for n in range(M)]
    spaces = (np.linalg.eigh(sum(power / phase**n for n, power in enumerate(powers)) / M) for phase in phases)
    return [list(np.linalg.eigvalsh(V[:, w > 0.5].conj().T @ H @ V[:, w > 0.5])) for w, V in spaces]


@pytest.mark.parametrize(
    ("M", "K", "delta"),
    [
        (2, 1, "1"),
        (8, 4, "1"),
        (7, 3, "1"),
        (6, 3, "3/2"),
        (7, 3, "-1/3"),
        (6, 2, "-5/4"),
        (4, 2, "3/5"),
        (7, 2, "1/2"),
        (5, 2, "0"),
    ],
)
def test_momenta_and_energies_are_those_of_the_chain(M, K, delta):
    """At delta = 1 the sectors below K hold the descendants."""
    found = [s for k in range(0 if delta == "1" else K, K + 1) for s in orchestrator.roots("torus", M, k, delta=delta)]
    for momentum, energies in enumerate(diagonalised(M, K, float(Fraction(delta)))):
        ours = [float(s.energy) for s in found if s.momentum == momentum for _ in range(s.multiplicity)]
        assert sorted(ours) == pytest.approx(energies, abs=1e-10)


def test_singular_solutions_are_labelled_and_the_others_solve_the_bethe_equations(monkeypatch):
    """Two of those at (9, 3) have no symmetry that would explain them."""
    found = by_continuation(monkeypatch, "torus", 9, 3)
    assert [s.labels for s in found if s.labels] == [("singular",)] * 2
    for solution in found:
        v = np.array(list(map(complex, solution.roots)))
        assert bool(solution.labels) == (0.5j in v) == (-0.5j in v)
        if not solution.labels:
            phases, apart = (v + 0.5j) / (v - 0.5j), v[:, None] - v
            assert phases**9 == pytest.approx(-np.prod((apart + 1j) / (apart - 1j), axis=1), rel=1e-6)
            assert np.prod(phases) == pytest.approx(np.exp(2j * np.pi * solution.momentum / 9))
            assert float(solution.energy) == pytest.approx(-np.sum(0.5 / (v**2 + 0.25)))


def test_the_xxz_roots_solve_the_documented_bethe_equations():
    found = orchestrator.roots("torus", 5, 2, delta="3/2")
    q = complex(sympy.sympify(found.as_json()["q"]))
    for solution in found:
        w = np.array(list(map(complex, solution.roots)))
        scattering = (q * q * w[:, None] - w) / (w[:, None] - q * q * w)
        phases = (q * w - 1 / q) / (w - 1)
        assert phases**5 == pytest.approx(-np.prod(scattering, axis=1))
        assert np.prod(phases) == pytest.approx(np.exp(2j * np.pi * solution.momentum / 5))


def test_the_command_line(cli):
    text = cli("roots", "--torus", 4, "--magnons", 2, "--digits", 3)[1]
    assert text.splitlines()[0] == "torus_M4_K2 (geometry=torus)"
    assert "(singular)\n  root        0-0.5i\n  root        0+0.5i\n  momentum    pi\n  energy      -1" in text
    found = json.loads(cli("roots", "--torus", 4, "--magnons", 2, "--format", "json")[1])
    assert [(s["momentum"], s["energy"], s["eigenvalue"]) for s in found["solutions"]] == [
        (0, "-3", None),
        (2, "-1", None),
    ]
    answer = cli("ideal", "--torus", 4, "--magnons", 2, "--sum", "s0", "--format", "json")[1]
    assert json.loads(answer) == {"sum": "1/6", "geometry": "torus", "checks": ANY}
    assert r"$\pi$ & $-1$ & singular" in cli("roots", "--torus", 4, "--magnons", 2, "--format", "latex")[1]
