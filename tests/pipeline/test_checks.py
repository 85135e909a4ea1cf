"""Who checks a result, and how that work is cut."""

import pytest

from orchestrator.base.tasks import INLINE
from orchestrator.methods.lattice import costs, direct
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.pipeline import checkers, steps

OPEN = PAPER.channel("open")


@pytest.mark.parametrize(("product_seconds", "side"), [(1e-7, "Singular"), (1e-13, "lattice")])
def test_the_lattice_stands_in_only_if_it_is_cheaper(monkeypatch, product_seconds, side):
    monkeypatch.setattr(costs, "MATRIX_PRODUCT_SECONDS", product_seconds)
    (checker,) = steps.choose_checkers(Recurrence(), Work(OPEN, 7, (2048,)), seconds=1)
    assert checker.side == side


@pytest.mark.parametrize(
    ("parameters", "width", "count"),
    [({}, 3, 4), ({"geometry": "torus", "magnons": 2}, 6, 15), ({"geometry": "torus", "twist": 2, "magnons": 2}, 4, 5)],
)
def test_a_long_check_by_the_lattice_is_cut_by_sector_and_by_momentum(monkeypatch, parameters, width, count):
    class Counting(type(INLINE)):
        count = 0

        def map(self, tasks):
            self.count += len(tasks := list(tasks))
            return INLINE.map(tasks)

    monkeypatch.setattr(costs, "MATRIX_ENTRY_SECONDS", 10.0)
    monkeypatch.setattr(direct, "_ENTRIES_PER_TASK", 20)
    checker, runner = checkers.LatticeChecker(model_of(**parameters).channels[0], width), Counting()
    u, i = checker.random_point()
    found, _ = checker.values(INLINE, [2, 3], u, i)
    assert all(value == checker.channel.model.definition.value(*size, u, i) for size, value in found.items())
    checker.residues(runner, [2, 3], int(u / i), u.modulus())
    assert runner.count == count
