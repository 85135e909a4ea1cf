"""Runs the recurrence method in the test's own process, with or without its curves."""

from orchestrator.base.tasks import INLINE
from orchestrator.methods.lifting import lift
from orchestrator.methods.recurrence.polynomial.all_primes import residues_by_length
from tests.inline import curves


def computed_here(work, with_curves=True):
    used = [sector for sector in work.sectors if with_curves and not sector.is_trivial]
    residues = residues_by_length(INLINE, work, curves(), used)
    return {n: lift(INLINE, rows, work.primes(n), work.bound(n)) for n, rows in residues.items()}
