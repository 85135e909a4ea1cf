"""Runs the recurrence method in this process, so that a test can patch it."""

from functools import partial

from orchestrator.arithmetic.remainders import combine_on
from orchestrator.base.tasks import Shared
from orchestrator.methods.method import Curves
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence.farming import residues_by_length


class Here:
    def map(self, tasks):
        return (t.function(*(a.value if isinstance(a, Shared) else a for a in t.arguments)) for t in tasks)


def computed_here(work, with_curves=True):
    used = [sector for sector in work.sectors if with_curves and not sector.is_trivial]
    residues = residues_by_length(Here(), work, Curves(set(), partial(building.build, Here())), used)
    return {n: work.bound(n).restore(combine_on(Here(), rows, work.primes(n))) for n, rows in residues.items()}
