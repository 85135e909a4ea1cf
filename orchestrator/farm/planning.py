"""Chooses a route for each request by its estimated cost, and groups the requests that share work."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

from orchestrator.arithmetic.kernels import COMPILE_SECONDS, cache_folder
from orchestrator.base.tasks import Cost
from orchestrator.engine.settings import Settings, pace, total_memory
from orchestrator.engine.store import Store
from orchestrator.errors import TooLargeError
from orchestrator.farm import records
from orchestrator.farm.requests import Request, Route
from orchestrator.farm.steps import Step, begun_steps
from orchestrator.methods.recurrence.method import odd_part
from orchestrator.models.cylinder import MAX_DEGREE, MAX_WIDTH, size_of
from orchestrator.text.units import byte_size, duration

GROEBNER_SECONDS = 30.0
"""`auto` takes the groebner method, the paper's own, whenever it is as quick as this."""
_LENGTHS_PER_STEP = 16


@dataclass(frozen=True)
class Plan:
    routes: dict[Request, Route]
    """For each request that is stored or will be computed."""
    steps: dict[Step, Cost]
    refused: dict[Request, TooLargeError]
    nominal_wall_seconds: float
    """Nominal like the costs of `steps`, so that the choice of route is the same on every machine."""
    memory: float
    disk: float

    @property
    def nominal_cpu_seconds(self) -> float:
        return sum(cost.seconds for cost in self.steps.values())

    @property
    def seconds(self) -> float:
        """Estimated wall time on this machine."""
        return pace() * self.nominal_wall_seconds

    @property
    def cpu_seconds(self) -> float:
        """Estimated CPU time on this machine."""
        return pace() * self.nominal_cpu_seconds

    def as_json(self) -> dict[str, Any]:
        computed = {(size, step.route) for step in self.steps for size in step.sizes}
        return {
            "steps": [
                {"sizes": step.sizes, **vars(step.route), "cpu_seconds": pace() * c.seconds, "disk": round(c.disk)}
                for step, c in self.steps.items()
            ],
            "stored": [[r.M, r.N] for r, route in self.routes.items() if ((r.M, r.N), route) not in computed],
            "refused": [{"M": r.M, "N": r.N, "error": str(error)} for r, error in self.refused.items()],
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "memory": round(self.memory),
            "disk": round(self.disk),
        }

    def __str__(self) -> str:
        lines = [f"{step.label}: {step.route}, {duration(pace() * c.seconds)} of CPU" for step, c in self.steps.items()]
        lines += [f"Z(u, {M}, {N}): stored" for M, N in self.as_json()["stored"]]
        lines += [f"refused: {error}" for error in self.refused.values()]
        lines.append(
            f"estimated time {duration(self.seconds)} ({duration(self.cpu_seconds)} of CPU), "
            f"memory {byte_size(self.memory)}, disk {byte_size(self.disk)}"
        )
        return "\n".join(lines)


def make_plan(requests: Iterable[Request], settings: Settings, store: Store, quickest: bool = False) -> Plan:
    """With `quickest`, `auto` has no preference for the groebner method."""
    curves = records.stored_curves(store)
    routes, refused = dict.fromkeys(requests, Route("", "")), {}
    groups: dict[tuple[Route, int, int], set[int]] = defaultdict(set)
    # The largest go first, so that a shorter cylinder can join the chain of a longer one at no cost.
    for request in sorted(routes, key=lambda request: -request.M * request.N):
        route = None if settings.keep_scripts else records.stored_route(store, request)
        if not route:
            route = next((r for r in request.routes if r.method == "recurrence" and _group(request, r) in groups), None)
            try:
                route = route or _choose(request, curves, settings, quickest)
            except TooLargeError as error:
                refused[request] = error
                del routes[request]
                continue
            groups[_group(request, route)].add(size_of(route.channel, request.M, request.N)[1])
        routes[request] = route
    steps, memory = {}, 0.0
    for step in _steps(groups, store):
        steps[step] = cost = step.estimate(curves)
        memory = max(memory, step.coordinator_memory(curves) + settings.jobs * cost.memory)
        curves.update(step.curves(curves))
    total = sum(steps.values(), Cost())
    compiles = any(step.route.method != "groebner" for step in steps) and not cache_folder().exists()
    seconds = total.seconds / settings.jobs + 2 * bool(steps) + COMPILE_SECONDS * compiles
    return Plan(routes, steps, refused, seconds, min(memory, total_memory()), total.disk)


def _group(request: Request, route: Route) -> tuple[Route, int, int]:
    width, length = size_of(route.channel, request.M, request.N)
    return route, width, odd_part(length) if route.method == "recurrence" else 0


def _steps(groups: dict[tuple[Route, int, int], set[int]], store: Store) -> Iterable[Step]:
    """The smallest first. A step that was cut off while it stored its results is taken up as it was."""
    begun = [step for step, error in begun_steps(store) if not error]
    for (route, width, _), wanted in reversed(groups.items()):
        for step in begun:
            if (step.route, step.width) == (route, width) and set() < _missing(store, step) <= wanted:
                wanted = wanted - set(step.lengths)
                yield step
        lengths = sorted(wanted)
        for start in range(0, len(lengths), _LENGTHS_PER_STEP):
            yield Step(route, width, tuple(lengths[start : start + _LENGTHS_PER_STEP]))


def _missing(store: Store, step: Step) -> set[int]:
    paths = (store.path(records.polynomial_name(*size, step.route)) for size in step.sizes)
    return {length for length, path in zip(step.lengths, paths, strict=True) if not path.exists()}


def _choose(request: Request, curves: Collection[str], settings: Settings, quickest: bool) -> Route:
    def feasible(request: Request) -> dict[Route, float]:
        return {route: need[0] for route, need in _needs(request, curves).items() if not settings.excess(*need)}

    if options := feasible(request):
        quick = {r: s for r, s in options.items() if r.method == "groebner" and s < GROEBNER_SECONDS}
        return min(options if quickest else quick or options, key=options.__getitem__)
    if 2 * request.M * request.N > MAX_DEGREE:
        reason = f"its degree 2MN is past the limit of {MAX_DEGREE:,}"
    elif not (needs := _needs(request, curves)):
        reason = f"the open channel is limited to M <= {MAX_WIDTH['open']}, the closed to N <= {MAX_WIDTH['closed']}"
    else:
        reason = str(settings.excess(*min(needs.values(), key=lambda need: (need[1] > total_memory(), need))))
    raise TooLargeError(f"{request} is out of reach: {reason}. {_what_is_feasible(request, feasible)}")


def _needs(request: Request, curves: Collection[str]) -> dict[Route, tuple[float, float]]:
    """The seconds and the memory of each route that is within the fixed limits."""
    needs = {}
    for route in request.routes if 2 * request.M * request.N <= MAX_DEGREE else ():
        width, length = size_of(route.channel, request.M, request.N)
        if width <= MAX_WIDTH[route.channel] and (route.recipe == "tuned" or request.recipe == "paper"):
            step = Step(route, width, (length,))
            cost = step.estimate(curves)
            needs[route] = (cost.seconds, cost.memory + step.coordinator_memory(curves))
    return needs


def _what_is_feasible(request: Request, feasible: Callable[[Request], Any]) -> str:
    def largest(sized: Callable[[int], Request]) -> int:
        low, high = 0, MAX_DEGREE
        while high - low > 1 + low // 50:
            middle = (low + high) // 2
            low, high = (middle, high) if feasible(sized(middle)) else (low, middle)
        return low

    found = {
        f"at M = {request.M}, N": largest(lambda n: replace(request, N=n)),
        f"at N = {request.N}, M": largest(lambda m: replace(request, M=m)),
        "M = N": largest(lambda n: replace(request, M=n, N=n)),
    }
    return "Feasible: " + ("; ".join(f"{words} up to {n}" for words, n in found.items() if n) or "no size") + "."
