"""Chooses each request's route by its cost, and groups the requests that share work into steps."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from math import hypot
from typing import Any

from orchestrator.arithmetic.kernels import COMPILE_SECONDS, cache_folder
from orchestrator.base.tasks import Cost
from orchestrator.engine.settings import Settings, pace, room_for_tasks, total_memory
from orchestrator.engine.store import Store
from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import MAX_DEGREE, Model
from orchestrator.pipeline import records
from orchestrator.pipeline.free import step_of
from orchestrator.pipeline.requests import Request, Route
from orchestrator.pipeline.steps import Step, begun_steps
from orchestrator.text.units import byte_size, duration

# --- Chooses the route of one request by its estimated cost, or says why it has none and what is feasible.

GROEBNER_SECONDS = 30.0
"""`auto` takes the groebner method, the paper's own, whenever it is as quick as this."""
KERNEL_LOADING_SECONDS = 1.5
"""What a route must save before it is worth loading the kernels, or at their first use compiling them."""

Pricing = Callable[[Request, Route], Cost]
"""Gives the cost of a route, with the memory of its coordinator."""


def choose_route(request: Request, price: Pricing, settings: Settings, quickest: bool = False) -> Route:
    """The request's route, or else a refusal. With `quickest`, `auto` has no preference for the groebner method."""

    def feasible(request: Request) -> dict[Route, float]:
        costs = {route: price(request, route) for route in _open_routes(request)}
        return {route: cost.seconds for route, cost in costs.items() if not settings.excess(cost)}

    if options := feasible(request):
        preferred = [r for r, seconds in options.items() if r.method == "groebner" and seconds < GROEBNER_SECONDS]
        candidates = options if quickest or not preferred else preferred
        loading = {route: KERNEL_LOADING_SECONDS * request.method_of(route).needs_kernels for route in options}
        return min(candidates, key=lambda route: options[route] + loading[route])
    if _narrow_routes(request) and not _open_routes(request):
        route = _narrow_routes(request)[0]
        raise InputError(
            f"the {route.method} method cannot give {request}: {request.obstacle(route)}. Leave --method out"
        )
    reason = _why_too_large(request, price, settings)
    raise TooLargeError(f"{request} is out of reach: {reason}. {_what_is_feasible(request, feasible)}")


def _narrow_routes(request: Request) -> list[Route]:
    """The request's routes within the fixed limits. The paper's recipe is taken only when it is asked for."""
    if request.model.degree(request.M, request.N) > MAX_DEGREE or not request.model.has_size(request.M, request.N):
        return []
    works = {route: request.work(route) for route in request.routes if route.recipe in ("tuned", request.recipe)}
    return [route for route, work in works.items() if work.width <= work.channel.max_width]


def _open_routes(request: Request) -> list[Route]:
    return [route for route in _narrow_routes(request) if not request.obstacle(route)]


def _why_too_large(request: Request, price: Pricing, settings: Settings) -> str:
    if request.model.degree(request.M, request.N) > MAX_DEGREE:
        return f"its degree is past the limit of {MAX_DEGREE:,}"
    if not (routes := _open_routes(request)):
        limits = (f"the {c} channel is limited to {c.width_name} <= {c.max_width}" for c in request.model.channels)
        return ", and ".join(limits)
    # Where some route is quick enough, memory alone stands in the way.
    costs = [price(request, route) for route in routes]
    quick = [cost for cost in costs if cost.seconds <= settings.max_seconds]
    best = min(quick, key=lambda cost: cost.memory + cost.held) if quick else min(costs, key=lambda cost: cost.seconds)
    return str(settings.excess(best))


def _what_is_feasible(request: Request, feasible: Callable[[Request], object]) -> str:
    def largest(sized: Callable[[int], Request]) -> int:
        low, high = 0, MAX_DEGREE
        while high - low > 1 + low // 50:
            middle = (low + high) // 2
            fits = not request.model.has_size(sized(middle).M, sized(middle).N) or feasible(sized(middle))
            low, high = (middle, high) if fits else (low, middle)
        return low if low and feasible(sized(low)) else 0

    found = {
        f"at M = {request.M}, N": largest(lambda n: replace(request, N=n)),
        f"at N = {request.N}, M": largest(lambda m: replace(request, M=m)),
        "M = N": largest(lambda n: replace(request, M=n, N=n)),
    }
    return "Feasible: " + ("; ".join(f"{words} up to {n}" for words, n in found.items() if n) or "no size") + "."


# --- Gives each request a route, and groups the requests that share work into steps.

_LENGTHS_PER_STEP = 16
_STARTING_SECONDS = 3
_NOTABLE_SECONDS = 10


@dataclass(frozen=True)
class Plan:
    routes: dict[Request, Route]
    """The route of each request that is stored or will be computed."""
    steps: dict[Step, Cost]
    refused: dict[Request, InputError]
    nominal_wall_seconds: float
    """Nominal like the costs of `steps`, so that the choice of route is the same on every machine."""
    memory: float
    disk: float
    further: dict[str, Cost] = field(default_factory=dict)
    """By their labels, the jobs that follow the steps, such as zeros and curves."""
    nominal_serial_seconds: float = 0.0
    """The part of the wall time that more cores would not shorten."""
    idle_cores: int = 0
    """How many of the jobs will wait for memory, on average."""

    @property
    def nominal_cpu_seconds(self) -> float:
        return sum(cost.seconds for cost in (*self.steps.values(), *self.further.values()))

    def followed_by(self, further: dict[str, Cost], jobs: int) -> Plan:
        total = sum(further.values(), Cost())
        wall, memory = self.nominal_wall_seconds + total.seconds / jobs, max(self.memory, jobs * total.memory)
        return replace(self, further=further, nominal_wall_seconds=wall, memory=min(memory, total_memory()))

    @property
    def seconds(self) -> float:
        """Estimated wall time on this machine."""
        return pace() * self.nominal_wall_seconds

    @property
    def cpu_seconds(self) -> float:
        """Estimated CPU time on this machine."""
        return pace() * self.nominal_cpu_seconds

    @property
    def stored(self) -> list[Request]:
        computed = {(size, step.route, step.model) for step in self.steps for size in step.sizes}
        return [r for r, route in self.routes.items() if ((r.M, r.N), route, r.model) not in computed]

    def as_json(self) -> dict[str, Any]:
        def about(step: Step, cost: Cost) -> dict[str, Any]:
            figures = {"cpu_seconds": pace() * cost.seconds, "disk": round(cost.disk)}
            return {"sizes": step.sizes, **step.model.parameters, **vars(step.route), **figures}

        further = [{"label": label, "cpu_seconds": pace() * cost.seconds} for label, cost in self.further.items()]
        return {
            "steps": [about(step, cost) for step, cost in self.steps.items()],
            "stored": [[r.M, r.N, *([r.model.parameters] if r.model.parameters else [])] for r in self.stored],
            "refused": [{"M": r.M, "N": r.N, **r.model.parameters, "error": str(e)} for r, e in self.refused.items()],
            **({"further": further} if further else {}),
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "serial_seconds": pace() * self.nominal_serial_seconds,
            "idle_cores": self.idle_cores,
            "memory": round(self.memory),
            "disk": round(self.disk),
        }

    def __str__(self) -> str:
        lines = [f"{step.label}: {step.route}, {duration(pace() * c.seconds)} of CPU" for step, c in self.steps.items()]
        lines += [f"{label}: {duration(pace() * cost.seconds)} of CPU" for label, cost in self.further.items()]
        lines += [f"{request}: stored" for request in self.stored]
        lines += [f"refused: {error}" for error in self.refused.values()]
        if self.idle_cores:
            lines.append(f"memory leaves about {self.idle_cores} of the jobs' cores idle")
        if self.nominal_serial_seconds > max(_NOTABLE_SECONDS, self.nominal_wall_seconds / 4):
            lines.append(f"with any number of cores it takes {duration(pace() * self.nominal_serial_seconds)}")
        lines.append(
            f"estimated time {duration(self.seconds)} ({duration(self.cpu_seconds)} of CPU), "
            f"memory {byte_size(self.memory)}, disk {byte_size(self.disk)}"
        )
        return "\n".join(lines)


@dataclass(frozen=True)
class _Group:
    """Lengths that can be computed together."""

    model: Model
    route: Route
    width: int
    chain: int | None

    @classmethod
    def of(cls, request: Request, route: Route) -> _Group:
        work = request.work(route)
        is_alone = isinstance(request.model, FreeModel)
        return cls(
            request.model, route, work.width, work.longest if is_alone else request.method_of(route).chain(work.longest)
        )


def make_plan(requests: Iterable[Request], settings: Settings, store: Store, quickest: bool = False) -> Plan:
    """The plan that answers these requests. With `quickest`, `auto` has no preference for the groebner method."""
    wanted, curves = list(dict.fromkeys(requests)), records.stored_curves(store)
    price = partial(polynomial_price, curves)
    routes: dict[Request, Route] = {}
    refused: dict[Request, InputError] = {}
    groups: dict[_Group, set[int]] = defaultdict(set)
    # The largest go first, so that a shorter cylinder can join the chain of a longer one at no cost.
    for request in sorted(wanted, key=lambda request: -request.M * request.N):
        if not settings.keep_scripts and (stored := records.stored_route(store, request, settings.prove)):
            routes[request] = stored
            continue
        try:
            route = _chain_to_join(request, groups) or choose_route(request, price, settings, quickest)
        except InputError as error:
            refused[request] = error
            continue
        routes[request] = route
        groups[_Group.of(request, route)].add(request.work(route).longest)
    steps, held = {}, 0.0
    for step in _steps(groups, store):
        steps[step] = step.estimate(curves)
        held = max(held, step.coordinator_memory(curves))
        curves.update(step.curves(curves))
    in_order = {request: routes[request] for request in wanted if request in routes}
    return assemble_plan(in_order, steps, refused, held, settings)


def assemble_plan(
    routes: dict[Request, Route],
    steps: dict[Step, Cost],
    refused: dict[Request, InputError],
    held: float,
    settings: Settings,
) -> Plan:
    """`held` is the coordinator's memory. Each job is taken to have a core, and on a cluster memory enough."""
    total, room = sum(steps.values(), Cost()), room_for_tasks()
    compiles = any(step.method.needs_kernels for step in steps) and not cache_folder().exists()
    serial = _STARTING_SECONDS * bool(steps) + COMPILE_SECONDS * compiles + total.serial
    shared, cores = total.seconds - total.serial, float(settings.jobs)
    if total.byte_seconds and not settings.on_cluster:
        cores = max(1.0, min(cores, room * shared / total.byte_seconds))
    # The tasks take at least the greater of these two times, and at most their sum.
    seconds = serial + min(shared, hypot(shared / cores, total.span))
    memory = held + (0 if settings.on_cluster else min(settings.jobs * total.memory, max(room, total.memory)))
    least, idle = serial + min(shared, total.span), round(settings.jobs - cores)
    return Plan(routes, steps, refused, seconds, min(memory, total_memory()), total.disk, {}, least, idle)


def _chain_to_join(request: Request, groups: Collection[_Group]) -> Route | None:
    candidates = (_Group.of(request, route) for route in request.routes)
    return next((group.route for group in candidates if group.chain and group in groups), None)


def polynomial_price(curves: Collection[str], request: Request, route: Route) -> Cost:
    work = request.work(route)
    step = step_of(route, work.width, work.lengths, request.model)
    cost = step.estimate(curves)
    return replace(cost, held=step.coordinator_memory(curves))


def _steps(groups: dict[_Group, set[int]], store: Store) -> Iterator[Step]:
    """The smallest first. A step that was cut off while it stored its results is taken up as it was."""
    begun = [step for step, error in begun_steps(store) if not error]
    for group, wanted in reversed(groups.items()):
        for step in begun:
            is_alike = (step.model, step.route, step.width) == (group.model, group.route, group.width)
            if is_alike and set() < _missing(store, step) <= wanted:
                wanted = wanted - set(step.lengths)
                yield step_of(**vars(step))
        lengths = sorted(wanted)
        for start in range(0, len(lengths), _LENGTHS_PER_STEP):
            yield step_of(group.route, group.width, tuple(lengths[start : start + _LENGTHS_PER_STEP]), group.model)


def _missing(store: Store, step: Step) -> set[int]:
    named = zip(step.lengths, step.result_names, strict=True)
    return {length for length, name in named if not store.path(name).exists()}
