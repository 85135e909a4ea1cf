"""Runs a method in the test's own process, without the store and the checks."""

from functools import cache

from orchestrator.base.tasks import INLINE
from orchestrator.farm.requests import Request
from orchestrator.methods.method import CurveStore
from orchestrator.methods.recurrence.finding import building


@cache
def _curve(sector):
    return building.build(INLINE, sector)


def curves():
    return CurveStore(set(), _curve)


def inline_z(M, N, method, channel="auto", **parameters):
    """By the first route that fits."""
    request = Request.of(M, N, method, channel, **parameters)
    work = request.work(request.routes[0])
    return request.method_of(request.routes[0]).compute(INLINE, work, curves())[work.longest]
