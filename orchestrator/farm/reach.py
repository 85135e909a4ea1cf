"""Chooses the route of one request by its estimated cost, or says why it has none and what is feasible."""

from collections.abc import Callable
from dataclasses import replace

from orchestrator.base.tasks import Cost
from orchestrator.engine.settings import Settings
from orchestrator.errors import InputError, TooLargeError
from orchestrator.farm.requests import Request, Route
from orchestrator.models.interface.model import MAX_DEGREE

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
