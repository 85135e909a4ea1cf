"""From a request to its answer: the request gets a route, a plan groups requests into steps, and those are run."""

from __future__ import annotations

import contextlib
import shutil
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, product
from math import hypot
from typing import Any

from orchestrator.arithmetic.kernels import COMPILE_SECONDS, cache_folder
from orchestrator.base.processes import return_freed_memory
from orchestrator.base.tasks import Cost
from orchestrator.engine.settings import Settings, pace, room_for_tasks, total_memory
from orchestrator.engine.store import Record, Store
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError, SixVertexError, StoreError, TooLargeError, log
from orchestrator.methods.table import load_kernels, load_methods
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import CHANNELS
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import MAX_DEGREE, FreeModel, Model
from orchestrator.pipeline import records
from orchestrator.pipeline.free import FreeStep
from orchestrator.pipeline.steps import Route, Step, begun_steps
from orchestrator.text.inputs import METHODS, RECIPES, byte_size, duration, one_of, whole_number


@dataclass(frozen=True)
class Request:
    """It asks for the polynomial. Its subclasses in `points.py` carry a point."""

    M: int
    N: int
    method: str = "auto"
    channel: str = "auto"
    recipe: str = "auto"
    model: Model = PAPER

    @classmethod
    def of(
        cls, M: Any, N: Any, method: Any = "auto", channel: Any = "auto", recipe: Any = "auto", **parameters: Any
    ) -> Request:
        model = model_of(**parameters)
        request = cls(
            whole_number(M, "M"),
            whole_number(N, "N"),
            one_of(method, "method", ("auto", *METHODS)),
            one_of(channel, "channel", ("auto", *CHANNELS)),
            one_of(recipe, "recipe", ("auto", *RECIPES)),
            model,
        )
        model.require_size(request.M, request.N)
        if request.channel != "auto":
            model.channel(request.channel)
        if request.recipe not in ("auto", *model.recipes):
            raise InputError("the paper's recipe is for the paper's model, the isotropic cylinder without fields")
        if not request.routes:
            raise InputError(f"the paper's recipe belongs to the groebner method, not to {request.method}")
        return request

    @property
    def routes(self) -> list[Route]:
        """The routes whose result answers this request. Only the groebner method has a choice of recipes."""
        channels = [channel.name for channel in self.model.channels if self.channel in ("auto", channel.name)]
        routes = [Route(method, channel) for method, channel in product(METHODS, channels)]
        routes += [Route("groebner", channel, recipe) for recipe, channel in product(self.model.recipes[1:], channels)]
        return [r for r in routes if self.method in ("auto", r.method) and self.recipe in ("auto", r.recipe)]

    def steps(self, route: Route) -> list[Step]:
        """The steps of this route whose result answers it, the most direct first."""
        width, length = self.model.channel(route.channel).width_and_length(self.M, self.N)
        if isinstance(self.model, FreeModel):
            return [FreeStep(route, width, (length,), model=self.model)]
        return [Step(route, width, (length,), self.model)]

    def step(self, route: Route) -> Step:
        """The step that computes it, by a route without an obstacle."""
        return next(step for step in self.steps(route) if not step.pole)

    @property
    def own_jobs(self) -> dict[str, Cost]:
        """By their labels, the jobs that `answer` runs. A request that has some needs no step."""
        return {}

    def stored(self, store: Store, prove: bool, routes: Iterable[Route]) -> tuple[Step, Record] | None:
        """The most direct intact result of these routes that answers it, with its step."""
        for step in chain(*zip(*map(self.steps, routes), strict=True)):
            if (record := store.read(step.result_names[0])) and step.accepts(record, prove):
                return step, record
        return None

    def result(self, workspace: Workspace, plan: Plan) -> tuple[Step, Record]:
        """What a plan has stored for it. A new result that needed no spectral curve says nothing of a proof."""
        store, routes = workspace.store, [plan.routes[self]]
        if not (found := self.stored(store, workspace.settings.prove, routes) or self.stored(store, False, routes)):
            raise StoreError(f"{self} vanished from the store {store.folder}; run the command again")
        return found

    def answer(self, workspace: Workspace, plan: Plan) -> Any:
        """What the user gets, once the plan is carried out."""
        step, record = self.result(workspace, plan)
        return step.polynomial(record)

    def __str__(self) -> str:
        return self.model.title(self.M, self.N)


# --- The route of one request, by its estimated cost; or why it has none, and what is feasible.

GROEBNER_DELAY_SECONDS, TABLES_DELAY_SECONDS = 1.0, 30.0
"""`auto` takes the groebner method, the paper's own, while that is at most so much slower than the fastest route."""
_LARGEST_IN_TABLES = 6
"""The paper's tables, which have the longer allowance, end at this M and N."""
KERNEL_LOADING_SECONDS = 1.5
"""What a route must save before it is worth loading the kernels, or at their first use compiling them."""
_OTHER_CORES, _SHORT_SPAN_SECONDS = 3, 30.0


def choose_route(request: Request, curves: Collection[str], settings: Settings, quickest: bool = False) -> Route:
    """The request's route, given the names of the stored spectral curves; or else a refusal."""

    def feasible(request: Request) -> dict[Route, float]:
        costs = {route: request.step(route).estimate(curves) for route in _open_routes(request)}
        return {route: _weight(cost) for route, cost in costs.items() if not settings.excess(cost)}

    if options := feasible(request):
        steps = {route: request.step(route) for route in options}
        seconds = {r: options[r] + KERNEL_LOADING_SECONDS * step.method.needs_kernels for r, step in steps.items()}
        in_tables = request.model == PAPER and max(request.M, request.N) <= _LARGEST_IN_TABLES
        limit = min(seconds.values()) + (TABLES_DELAY_SECONDS if in_tables else GROEBNER_DELAY_SECONDS)
        preferred = [r for r in steps if r.method == "groebner" and seconds[r] <= limit and not steps[r].curves(curves)]
        return min(options if quickest or not preferred else preferred, key=seconds.__getitem__)
    if _narrow_routes(request) and not _open_routes(request):
        route = _narrow_routes(request)[0]
        obstacle = request.steps(route)[0].obstacle
        raise InputError(f"the {route.method} method cannot give {request}: {obstacle}. Leave --method out")
    reason = _why_too_large(request, curves, settings)
    raise TooLargeError(f"{request} is out of reach: {reason}. {_what_is_feasible(request, feasible)}")


def _weight(cost: Cost) -> float:
    """The seconds by which routes are compared. Most users have several cores, which a long task would leave idle."""
    return cost.seconds + _OTHER_CORES * max(0.0, cost.span - _SHORT_SPAN_SECONDS)


def _narrow_routes(request: Request) -> list[Route]:
    """The request's routes within the fixed limits. The paper's recipe is taken only when it is asked for."""
    if request.model.degree(request.M, request.N) > MAX_DEGREE or not request.model.has_size(request.M, request.N):
        return []
    works = {r: request.steps(r)[0].work for r in request.routes if r.recipe in ("tuned", request.recipe)}
    return [route for route, work in works.items() if work.width <= work.channel.max_width]


def _open_routes(request: Request) -> list[Route]:
    return [route for route in _narrow_routes(request) if not request.steps(route)[0].obstacle]


def _why_too_large(request: Request, curves: Collection[str], settings: Settings) -> str:
    if request.model.degree(request.M, request.N) > MAX_DEGREE:
        return f"its degree is past the limit of {MAX_DEGREE:,}"
    if not (routes := _open_routes(request)):
        limits = (f"the {c} channel is limited to {c.width_name} <= {c.max_width}" for c in request.model.channels)
        return ", and ".join(limits)
    # Where some route is quick enough, memory alone stands in the way.
    costs = [request.step(route).estimate(curves) for route in routes]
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


# --- The plan.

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
        time = f"{duration(self.seconds)} ({duration(self.cpu_seconds)} of CPU)"
        lines.append(f"estimated time {time}, memory {byte_size(self.memory)}, disk {byte_size(self.disk)}")
        return "\n".join(lines)


_Group = tuple[Step, int | None]
"""What lengths that can be computed together share: their step but for its lengths, and their chain."""


def _group(step: Step) -> _Group:
    return replace(step, lengths=()), step.chain


def make_plan(requests: Iterable[Request], settings: Settings, store: Store, quickest: bool = False) -> Plan:
    """The plan that answers these requests. With `quickest`, `auto` has no preference for the groebner method."""
    wanted, curves = list(dict.fromkeys(requests)), records.stored_curves(store)
    routes: dict[Request, Route] = {}
    refused: dict[Request, InputError] = {}
    further: dict[str, Cost] = {}
    groups: dict[_Group, set[int]] = defaultdict(set)
    # The largest go first, so that a shorter cylinder can join the chain of a longer one at no cost.
    for request in sorted(wanted, key=lambda request: -request.M * request.N):
        if request.own_jobs:
            further |= request.own_jobs
        elif not settings.keep_scripts and (stored := request.stored(store, settings.prove, request.routes)):
            routes[request] = stored[0].route
        else:
            try:
                route = _chain_to_join(request, groups) or choose_route(request, curves, settings, quickest)
            except InputError as error:
                refused[request] = error
                continue
            if reason := request.steps(route)[0].pole:
                log.info("the %s method finds the whole polynomial first, since %s", route.method, reason)
            routes[request], step = route, request.step(route)
            groups[_group(step)].update(step.lengths)
    steps = {}
    for step in _steps(groups, store):
        steps[step] = step.estimate(curves)
        curves.update(step.curves(curves))
    in_order = {request: routes[request] for request in wanted if request in routes}
    plan = replace(_timed(steps, curves, settings), routes=in_order, refused=refused)
    return plan.followed_by(further, jobs=1) if further else plan


def _chain_to_join(request: Request, groups: Collection[_Group]) -> Route | None:
    steps = (request.steps(route)[0] for route in request.routes)
    return next((step.route for step in steps if step.chain and _group(step) in groups), None)


def _steps(groups: dict[_Group, set[int]], store: Store) -> Iterator[Step]:
    """The smallest first. A step that was cut off while it stored its results is taken up as it was."""
    begun = [step for step, error in begun_steps(store) if not error]
    for (shared, _), wanted in reversed(groups.items()):
        for step in (step for step in begun if replace(step, lengths=()) == shared):
            named = zip(step.lengths, step.result_names, strict=True)
            if set() < {length for length, name in named if not store.path(name).exists()} <= wanted:
                wanted = wanted - set(step.lengths)
                yield step
        lengths = sorted(wanted)
        for start in range(0, len(lengths), _LENGTHS_PER_STEP):
            yield replace(shared, lengths=tuple(lengths[start : start + _LENGTHS_PER_STEP]))


def _timed(steps: dict[Step, Cost], curves: Collection[str], settings: Settings) -> Plan:
    """The plan of these steps alone. Each job is taken to have a core, and on a cluster memory enough."""
    total, room = sum(steps.values(), Cost()), room_for_tasks()
    compiles = any(step.needs_kernels(curves) for step in steps) and not cache_folder().exists()
    serial = _STARTING_SECONDS * bool(steps) + COMPILE_SECONDS * compiles + total.serial
    shared, cores = total.seconds - total.serial, float(settings.jobs)
    if total.byte_seconds and not settings.on_cluster:
        cores = max(1.0, min(cores, room * shared / total.byte_seconds))
    # The tasks take at least the greater of these two times, and at most their sum.
    seconds = serial + min(shared, hypot(shared / cores, total.span))
    memory = total.held + (0 if settings.on_cluster else min(settings.jobs * total.memory, max(room, total.memory)))
    least, idle = serial + min(shared, total.span), round(settings.jobs - cores)
    return Plan({}, steps, {}, seconds, min(memory, total_memory()), total.disk, {}, least, idle)


# --- Carrying a plan out.


def obtain(workspace: Workspace, requests: Sequence[Request], quickest: bool = False) -> Iterator[Any]:
    """The answers, one at a time, once the missing results are computed."""
    plan = complete(workspace, requests, quickest)
    return (request.answer(workspace, plan) for request in requests)


def complete(workspace: Workspace, requests: Sequence[Request], quickest: bool = False) -> Plan:
    """Make the plan and carry it out. Raises unless that stores all that the requests need."""
    plan = make_plan(requests, workspace.settings, workspace.store, quickest)
    if errors := plan.refused or carry_out(workspace, plan):
        raise next(iter(errors.values()))
    return plan


def carry_out(
    workspace: Workspace, plan: Plan, finished: Callable[[Step], None] = lambda step: None
) -> dict[Request, SixVertexError]:
    """Run every step, whatever happens to the others. Returns the requests that failed."""
    failed: dict[Step, SixVertexError] = {}

    def run(step: Step, cost: Cost) -> None:
        try:
            step.run(workspace, cost.seconds)
        except (InputError, StoreError):
            raise  # no other size would fare better
        except SixVertexError as error:
            failed[step] = error
            if len(step.lengths) > 1:  # some of the lengths may still work alone
                for single in (replace(step, lengths=(length,)) for length in step.lengths):
                    run(single, single.estimate(records.stored_curves(workspace.store)))
                _discard(workspace, step)
        else:
            return_freed_memory()
            finished(step)

    for remark in dict.fromkeys(request.model.remark for request in plan.routes if request.model.remark):
        log.warning("%s", remark)
    if plan.steps:
        curves = records.stored_curves(workspace.store)
        # Short work may get by without the kernels.
        needs_kernels = any(step.needs_kernels(curves) for step in plan.steps)
        is_long = plan.nominal_cpu_seconds > KERNEL_LOADING_SECONDS
        workspace.executor.prepare(load_kernels if needs_kernels and is_long else load_methods)
        workspace.executor.singular_version()
        workspace.expect(plan.nominal_cpu_seconds)
        workspace.each(lambda step: run(step, plan.steps[step]), plan.steps)
    # A step's results may all have been stored by another step, or just before a crash.
    for step, _ in begun_steps(workspace.store):
        found = (workspace.store.read(name, quiet=True) for name in step.result_names)
        if all(step.accepts(record, workspace.settings.prove) for record in found):
            _discard(workspace, step)
    steps = {request: request.step(route) for request, route in plan.routes.items() if failed}
    return {**plan.refused, **{request: failed[step] for request, step in steps.items() if step in failed}}


def _discard(workspace: Workspace, step: Step) -> None:
    """Drop its checkpoints, unless it is running."""
    with contextlib.suppress(OSError), workspace.store.lock(step.name).acquire(blocking=False):
        shutil.rmtree(workspace.store.folder / "jobs" / step.name, ignore_errors=True)
