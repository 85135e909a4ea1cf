import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.methods.lattice.direct import lattice_residues
from orchestrator.methods.method import Work
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.states import link_patterns
from tests.helpers.support import brute_force


@pytest.mark.parametrize(("sites", "arcs"), [(5, 2), (7, 1), (7, 3), (9, 3), (8, 4)])
def test_temperley_lieb_relations(sites, arcs):
    patterns, E = link_patterns(sites, arcs), []
    for bond in range(sites - (sites != 2 * arcs)):
        target, weight = patterns.generator(bond)
        E.append(np.eye(len(patterns), dtype=int)[target].T * weight)
    for j, e in enumerate(E):
        assert e.any()
        assert (e @ e == 2 * e).all()
        for k, f in enumerate(E):
            assert (e @ f @ e == e).all() if (j - k) % sites in (1, sites - 1) else (e @ f == f @ e).all()


@given(st.integers(1, 2), st.integers(1, 4), st.integers(-(10**9), 10**9))
def test_both_channels_equal_the_spin_basis(M, N, x):
    p = 2**31 - 1
    expected = [brute_force("open", M, N, x, 1) % p]
    for work in (Work(PAPER.channel("open"), M, (N,)), Work(PAPER.channel("closed"), N, (M,))):
        assert lattice_residues(work, x, p) == expected
