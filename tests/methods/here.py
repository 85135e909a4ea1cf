"""Runs the recurrence method in the test's own process, with or without its curves."""

from orchestrator.base.tasks import INLINE
from orchestrator.methods.method import lift_each
from orchestrator.methods.recurrence.all_primes import residue_tables
from tests.inline import curves


def computed_here(work, with_curves=True):
    used = [sector for sector in work.sectors if with_curves and not sector.is_trivial]
    tables = residue_tables(INLINE, work, curves(), used)
    return {n: list(z) for n, z in lift_each(INLINE, work, tables, work.primes(work.longest)).items()}
