"""Runs `roots` by one chosen route."""

from dataclasses import replace

from orchestrator.algebra.roots import rounded_solutions
from orchestrator.algebra.solver import solving
from orchestrator.algebra.solver.solving import Isolated
from orchestrator.algebra.system import System
from orchestrator.singular.process import locate


def solved_here(*sector, at=None, digits=15, **parameters):
    """In this process, where patches hold, and without the words that name the route."""
    system = System.of(*sector, *[None] * (3 - len(sector)), at, False, **parameters)
    return replace(rounded_solutions(system, digits, locate()), checks=())


def by_continuation(monkeypatch, *sector, **keywords):
    with monkeypatch.context() as patch:
        patch.setattr(solving, "_EXACT_IS_QUICKER", {0: 1})
        if sector != ("open", 1, 0):
            patch.delattr(solving, "Exactly")
        return solved_here(*sector, **keywords)


def exactly(monkeypatch, *sector, **keywords):
    with monkeypatch.context() as patch:
        patch.setattr(Isolated, "find", lambda relation: None)
        return solved_here(*sector, **keywords)
