"""Runs a method in the test's own process, without the store and the checks."""

from functools import cache

from orchestrator.base.tasks import INLINE
from orchestrator.engine.workers import Call, perform
from orchestrator.methods.method import CurveStore, lift_each
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence.polynomial import residue_tables
from orchestrator.pipeline.planning import Request


@cache
def _curve(sector):
    return building.build(INLINE, sector)


def curves():
    return CurveStore(set(), _curve)


def inline_z(M, N, method, channel="auto", **parameters):
    """By the first route that fits."""
    request = Request.of(M, N, method, channel, **parameters)
    work = request.step(request.routes[0]).work
    return list(request.step(request.routes[0]).method.compute(INLINE, work, curves())[work.longest])


def run_here(_pool, task, _cancelled):
    """In the place of `LocalPool.run`, so that a fault planted in this process reaches the tasks."""
    return perform(Call.of(task), {})


def computed_here(work, with_curves=True):
    """By the recurrence, with or without its spectral curves."""
    used = [sector for sector in work.sectors if with_curves and not sector.is_trivial]
    tables = residue_tables(INLINE, work, curves(), used)
    return {n: list(z) for n, z in lift_each(INLINE, work, tables, work.primes(work.longest)).items()}
