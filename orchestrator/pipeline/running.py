"""Carries out a plan."""

import contextlib
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from orchestrator.base.processes import return_freed_memory
from orchestrator.engine.store import Record, log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError, SixVertexError, StoreError
from orchestrator.methods.table import load_kernels, load_methods
from orchestrator.models.interface.model import Model
from orchestrator.pipeline import records
from orchestrator.pipeline.planning import KERNEL_LOADING_SECONDS, Plan, make_plan
from orchestrator.pipeline.requests import Request, Route
from orchestrator.pipeline.steps import Step, begun_steps

Key = tuple[Model, int, int, Route]


def obtain(workspace: Workspace, requests: Sequence[Request], quickest: bool = False) -> Iterator[Any]:
    """The stored answers, one at a time, once the missing ones are computed."""
    return (records.polynomial_in(*stored) for stored in obtain_records(workspace, requests, quickest))


def obtain_records(
    workspace: Workspace, requests: Sequence[Request], quickest: bool = False
) -> Iterator[tuple[Record, Request, Route]]:
    """As `obtain`, with the arguments of `polynomial_in` in the place of each answer."""
    plan = make_plan(requests, workspace.settings, workspace.store, quickest)
    for error in (plan.refused or carry_out(workspace, plan)).values():
        raise error
    return ((_record(workspace, request, plan.routes[request]), request, plan.routes[request]) for request in requests)


def load(workspace: Workspace, request: Request, route: Route) -> Any:
    return records.polynomial_in(_record(workspace, request, route), request, route)


def _record(workspace: Workspace, request: Request, route: Route) -> Record:
    record = workspace.store.read(records.polynomial_name(request.M, request.N, route, request.model))
    if not record:
        raise StoreError(f"{request} vanished from the store {workspace.store.folder}; run the command again")
    return record


def carry_out(
    workspace: Workspace, plan: Plan, finished: Callable[[Step], None] = lambda step: None
) -> dict[Request, SixVertexError]:
    """Run every step, whatever happens to the others. Returns the requests that failed."""
    failed: dict[Key, SixVertexError] = {}
    for remark in dict.fromkeys(request.model.remark for request in plan.routes if request.model.remark):
        log.warning("%s", remark)
    if plan.steps:
        # Short work may get by without the kernels.
        needs_kernels = any(step.method.needs_kernels for step in plan.steps)
        is_long = plan.nominal_cpu_seconds > KERNEL_LOADING_SECONDS
        workspace.executor.prepare(load_kernels if needs_kernels and is_long else load_methods)
        workspace.executor.singular_version()
        workspace.expect(plan.nominal_cpu_seconds)
        for failures in workspace.each(
            lambda step: _run(workspace, step, plan.steps[step].seconds, finished), plan.steps
        ):
            failed |= failures
    _clear_leftovers(workspace)
    keys = {request: (request.model, request.M, request.N, route) for request, route in plan.routes.items()}
    return {**plan.refused, **{request: failed[key] for request, key in keys.items() if key in failed}}


def _run(
    workspace: Workspace, step: Step, seconds: float, finished: Callable[[Step], None]
) -> dict[Key, SixVertexError]:
    try:
        step.run(workspace, seconds)
    except (InputError, StoreError):
        raise  # no other size would fare better
    except SixVertexError as error:
        if len(step.lengths) == 1:
            return {(step.model, *step.sizes[0], step.route): error}
        # Some of the lengths may still work alone.
        failed: dict[Key, SixVertexError] = {}
        for single in (replace(step, lengths=(length,)) for length in step.lengths):
            failed |= _run(workspace, single, single.estimate(records.stored_curves(workspace.store)).seconds, finished)
        _discard(workspace, step)
        return failed
    return_freed_memory()
    finished(step)
    return {}


def _clear_leftovers(workspace: Workspace) -> None:
    """Drop the checkpoints of steps whose results are all stored: by another step, or just before a crash."""
    for step, _ in begun_steps(workspace.store):
        if step.is_stored(workspace.store, workspace.settings.prove):
            _discard(workspace, step)


def _discard(workspace: Workspace, step: Step) -> None:
    with contextlib.suppress(OSError), workspace.store.lock(step.name).acquire(blocking=False):
        shutil.rmtree(workspace.store.folder / "jobs" / step.name, ignore_errors=True)
