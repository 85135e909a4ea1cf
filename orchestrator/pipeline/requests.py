"""What users ask for, and the routes by which it can be computed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

from orchestrator.errors import InputError
from orchestrator.keywords import split_keywords as split_keywords
from orchestrator.methods.method import Method, ModularMethod, Work
from orchestrator.methods.table import method_for
from orchestrator.models.catalogue import model_of
from orchestrator.models.families import CHANNELS
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import Model
from orchestrator.text.choices import METHODS, RECIPES
from orchestrator.text.inputs import one_of, whole_number


@dataclass(frozen=True, order=True)
class Route:
    method: str
    channel: str
    recipe: str = "tuned"

    def __str__(self) -> str:
        return f"{self.method}, {self.channel} channel" + (", paper's recipe" if self.recipe == "paper" else "")


def routes_of(model: Model) -> list[Route]:
    """All the model's routes. Only the groebner method has a choice of recipes."""
    channels = [channel.name for channel in model.channels]
    tuned = [Route(method, channel) for method, channel in product(METHODS, channels)]
    return tuned + [Route("groebner", channel, recipe) for recipe, channel in product(model.recipes[1:], channels)]


@dataclass(frozen=True)
class Request:
    M: int
    N: int
    method: str = "auto"
    channel: str = "auto"
    recipe: str = "auto"
    model: Model = PAPER

    @classmethod
    def of(
        cls,
        M: Any,
        N: Any,
        method: Any = "auto",
        channel: Any = "auto",
        recipe: Any = "auto",
        **parameters: Any,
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
        """The routes whose result answers this request."""
        return [
            route
            for route in routes_of(self.model)
            if self.method in ("auto", route.method)
            and self.channel in ("auto", route.channel)
            and self.recipe in ("auto", route.recipe)
        ]

    def method_of(self, route: Route) -> Method:
        return method_for(route.method, self.model.channel(route.channel))

    def obstacle(self, route: Route) -> str | None:
        """Why the route cannot answer it at any cost, if so."""
        method, work = self.method_of(route), self.work(route)
        if not isinstance(self.model, FreeModel):
            return method.obstacle(work)
        if not (isinstance(method, ModularMethod) and method.takes_one_prime(work)):
            return f"in the {route.channel} channel it works at one exact delta at a time"
        has_blocks = method.from_momenta and 0 not in self.model.weights[:2]
        if not self.model.variables and method.name != "lattice" and not has_blocks:
            return "it needs commuting transfer matrices, and weights a and b that are not 0"
        return None

    def work(self, route: Route) -> Work:
        channel = self.model.channel(route.channel)
        width, length = channel.width_and_length(self.M, self.N)
        return Work(channel, width, (length,), route.recipe)

    def __str__(self) -> str:
        return self.model.title(self.M, self.N)
