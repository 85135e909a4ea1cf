"""One value Z(u, M, N): planned, computed, checked and stored like a polynomial, but without it."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from orchestrator.answers.partition_function import MAX_VALUE_BITS, value_in_u
from orchestrator.answers.partition_value import PartitionValue
from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.engine.job import Job
from orchestrator.engine.settings import Settings
from orchestrator.engine.store import Store, log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import StoreError, TooLargeError
from orchestrator.methods.method import CurveStore
from orchestrator.pipeline import checks, records, running
from orchestrator.pipeline.planning import Plan, assemble_plan, choose_route, make_plan, polynomial_price
from orchestrator.pipeline.requests import Request, Route
from orchestrator.pipeline.steps import Recorder, Step, Storable
from orchestrator.text.numbers import GaussianRational

_LONGEST_LABEL = 40
_BYTES_PER_BIT = 2
"""The memory for each bit of the value, while the coordinator works on it."""


@dataclass(frozen=True, kw_only=True)
class ValueStep(Step):
    """It has one length."""

    u: GaussianRational

    @classmethod
    def of(cls, request: Request, route: Route, u: GaussianRational) -> ValueStep:
        work = request.work(route)
        return cls(route, work.width, work.lengths, request.model, u=u)

    @property
    def x(self) -> Gaussian:
        return exact_point.x_of(self.u)

    @property
    def name(self) -> str:
        return f"{super().name}_at_{hashlib.sha256(str(self.u).encode()).hexdigest()[:32]}"

    @property
    def label(self) -> str:
        point = str(self.u)
        return f"{super().label} at u = {point if len(point) <= _LONGEST_LABEL else point[:_LONGEST_LABEL] + '...'}"

    @property
    def result_names(self) -> list[str]:
        return [f"{records.shelf(self.model)}values/{self.name}"]

    @property
    def result_bytes(self) -> float:
        return self.work.value_bits(self.x) / 2

    def coordinator_memory(self, stored: Collection[str]) -> float:
        return 200 * MEGABYTE + _BYTES_PER_BIT * self.work.value_bits(self.x)

    def estimate(self, stored: Collection[str]) -> Cost:
        cost = self.method.value_estimate(self.work, self.x, stored)
        return cost + checks.estimate(self.method, self.work, cost.seconds, self.x) + Cost(0.02, disk=self.result_bytes)

    def _about(self) -> dict[str, Any]:
        return {}

    def _compute(self, job: Job, curves: CurveStore, record: Recorder) -> list[Storable]:
        method, work, (size,) = self.method, self.work, self.sizes
        seconds = method.value_estimate(work, self.x, curves.stored).seconds
        expected, z = job.together(
            [
                partial(checks.expectations, job, method, work, seconds, self.u),
                partial(method.value, job, work, self.x, curves),
            ]
        )
        found = self._value(z, (), {})
        passed = checks.compare({size: lambda _, i: found.value.residue(i)}, expected)[size]
        about = replace(found, **record(passed)).record() | {"label": self.label}
        return [(about, records.packed([z.real, z.imag]))]

    def load(self, store: Store) -> PartitionValue:
        if not (record := store.read(self.result_names[0])):
            raise StoreError(f"{self.label} vanished from the store {store.folder}; run the command again")
        z = Gaussian(*records.unpacked(record.value()))
        return self._value(z, tuple(record.about["checks"]), record.about["versions"])

    def _value(self, z: Gaussian, passed: tuple[str, ...], versions: dict[str, str | None]) -> PartitionValue:
        (M, N), route = self.sizes[0], self.route
        how = (route.method, route.channel, route.recipe, passed, versions)
        return PartitionValue(M, N, self.u, value_in_u(z, self.model.vertices(M, N)), *how, self.model)


def plan_value(
    request: Request, u: GaussianRational, settings: Settings, store: Store
) -> tuple[Plan, ValueStep | None]:
    """The plan for one value, and the step that gives it or has stored it, unless it comes from the polynomial."""
    x, curves = exact_point.x_of(u), records.stored_curves(store)
    if (
        exact_point.bits(x, request.model.bound(request.M, request.N), request.model.degree(request.M, request.N))
        > MAX_VALUE_BITS
    ):
        raise TooLargeError(f"the exact value would have over {MAX_VALUE_BITS:,} bits; shorten u")
    steps = {route: ValueStep.of(request, route, u) for route in request.routes}
    if not settings.keep_scripts:
        if stored := next((step for step in steps.values() if step.is_stored(store, settings.prove)), None):
            return assemble_plan({request: stored.route}, {}, {}, 0, settings), stored
        if records.stored_route(store, request, settings.prove):
            return make_plan([request], settings, store), None

    def price(request: Request, route: Route) -> Cost:
        step = ValueStep.of(request, route, u)
        if step.method.pole(step.work, x):
            return polynomial_price(curves, request, route)
        cost = step.estimate(curves)
        return replace(cost, held=step.coordinator_memory(curves))

    step = steps[choose_route(request, price, settings)]
    if reason := step.method.pole(step.work, x):
        log.info("the %s method finds the whole polynomial first, since %s", step.route.method, reason)
        return make_plan([replace(request, **vars(step.route))], settings, store), None
    cost = step.estimate(curves)
    return assemble_plan({request: step.route}, {step: cost}, {}, step.coordinator_memory(curves), settings), step


def obtain_value(workspace: Workspace, request: Request, u: GaussianRational) -> PartitionValue:
    plan, step = plan_value(request, u, workspace.settings, workspace.store)
    for error in running.carry_out(workspace, plan).values():
        raise error
    if step:
        return step.load(workspace.store)
    ((request, route),) = plan.routes.items()
    Z = running.load(workspace, request, route)
    return PartitionValue(Z.M, Z.N, u, Z.evaluate(u), Z.method, Z.channel, Z.recipe, Z.checks, Z.versions, Z.model)
