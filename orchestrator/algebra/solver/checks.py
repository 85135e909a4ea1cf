"""Checks a sector's solutions: each against Bethe's own equations, and all together against the model's definition."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from flint import acb, acb_poly

from orchestrator.algebra.solver.labels import REPEATED, SINGULAR
from orchestrator.algebra.system import System
from orchestrator.errors import CheckError
from orchestrator.models.interface.qsystem import Observed

_AGREEING_BITS = 40
"""A sum over the solutions must be known this well, or its comparison would show little."""


@dataclass(frozen=True)
class EnclosedSolution:
    """One solution before it is rounded for printing."""

    roots: list[acb]
    """The roots that are printed."""
    observed: Observed
    multiplicity: int
    labels: tuple[str, ...]


def check(system: System, solutions: Sequence[EnclosedSolution]) -> tuple[str, ...] | None:
    """Raise unless the solutions hold. Returns the checks in words, or None if the precision in force is too low."""
    if not all(_obeys_bethe_equations(system, solution) for solution in solutions):
        return None
    passed = ["Bethe's equations and the labels, from the roots"]
    weighted = [(solution.multiplicity, solution.observed) for solution in solutions]
    for words, ours, theirs in system.qsystem.sum_rules(system.sector.model.definition, weighted):
        if not ours.overlaps(theirs):
            raise CheckError(f"the {words} of {system.title} disagree with the definition in the spin basis")
        if not (ours - theirs).rad() * 2**_AGREEING_BITS < 1 + abs(theirs):
            return None
        passed.append(f"sums of the {words} against the definition in the spin basis")
    return tuple(dict.fromkeys(passed))


def all_roots(system: System, solution: EnclosedSolution) -> list[acb]:
    """The zeros of Q, with both of each pair where only one is printed."""
    return solution.roots + [-root for root in solution.roots if system.qsystem.mirrored]


def _obeys_bethe_equations(system: System, solution: EnclosedSolution) -> bool:
    """Raise unless the roots obey them. Returns False if the balls cannot rule out a label that the solution lacks."""
    roots = all_roots(system, solution)
    Q = acb_poly.from_roots(roots)
    equations = [system.qsystem.bethe_equation(root, Q) for root in roots]
    possible = {
        SINGULAR: any(factor.contains(0) for _, factors in equations for factor in factors),
        REPEATED: any(first.overlaps(second) for first, second in combinations(roots, 2)),
    }
    has_false_label = any(label in solution.labels and not may for label, may in possible.items())
    zeros = [zero for zero, _ in equations] + system.qsystem.further_equations(roots, solution.observed)
    if len(roots) != system.qsystem.degree or has_false_label or not all(zero.contains(0) for zero in zeros):
        raise CheckError(
            f"the roots of a solution of {system.title} disagree with Bethe's equations or with its labels"
        )
    return all(label in solution.labels for label, may in possible.items() if may)
