"""Who checks a result, and how that work is cut."""

import pytest

from orchestrator.base.tasks import INLINE
from orchestrator.farm import checks
from orchestrator.methods.lattice import costs
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.models.families.cylinder.model import PAPER
from tests.support import published

OPEN = PAPER.channel("open")


@pytest.mark.parametrize(("product_seconds", "side"), [(1e-7, "Singular"), (1e-13, "lattice")])
def test_the_lattice_stands_in_only_if_it_is_cheaper(monkeypatch, product_seconds, side):
    monkeypatch.setattr(costs, "MATRIX_PRODUCT_SECONDS", product_seconds)
    (checker,) = checks.choose(Recurrence(), Work(OPEN, 7, (2048,)), seconds=1)
    assert checker.side == side


def test_a_long_check_by_the_lattice_is_a_task_for_each_sector(monkeypatch):
    class Counting:
        def map(self, tasks):
            self.count = len(tasks)
            return INLINE.map(tasks)

    monkeypatch.setattr(costs, "MATRIX_ENTRY_SECONDS", 10.0)
    runner, x, p = Counting(), 12345, 2**31 - 1
    found = checks.LatticeChecker(OPEN, 3).residues(runner, [2, 3], x, p)
    assert found == [published(3, N).residue(x, p) for N in (2, 3)]
    assert runner.count == 4
