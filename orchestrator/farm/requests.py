"""What users ask for, and the routes by which it can be computed."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

from orchestrator.errors import InputError
from orchestrator.text.choices import CHANNELS, METHODS, RECIPES
from orchestrator.text.inputs import one_of, whole_number


@dataclass(frozen=True, order=True)
class Route:
    method: str
    channel: str
    recipe: str = "tuned"

    @property
    def from_bethe_equations(self) -> bool:
        """Otherwise the route starts from link patterns."""
        return self.method == "groebner" or (self.method, self.channel) == ("recurrence", "closed")

    def __str__(self) -> str:
        return f"{self.method}, {self.channel} channel" + (", paper's recipe" if self.recipe == "paper" else "")


ROUTES = (
    *(Route(method, channel) for method, channel in product(METHODS, CHANNELS)),
    *(Route("groebner", channel, "paper") for channel in CHANNELS),
)


@dataclass(frozen=True)
class Request:
    M: int
    N: int
    method: str = "auto"
    channel: str = "auto"
    recipe: str = "auto"

    @classmethod
    def of(cls, M: Any, N: Any, method: Any = "auto", channel: Any = "auto", recipe: Any = "auto") -> Request:
        request = cls(
            whole_number(M, "M"),
            whole_number(N, "N"),
            one_of(method, "method", ("auto", *METHODS)),
            one_of(channel, "channel", ("auto", *CHANNELS)),
            one_of(recipe, "recipe", ("auto", *RECIPES)),
        )
        if not request.routes:
            raise InputError(f"the paper's recipe belongs to the groebner method, not to {request.method}")
        return request

    @property
    def routes(self) -> list[Route]:
        """Those whose result answers this request."""
        return [
            route
            for route in ROUTES
            if self.method in ("auto", route.method)
            and self.channel in ("auto", route.channel)
            and self.recipe in ("auto", route.recipe)
        ]

    def __str__(self) -> str:
        return f"Z(u, {self.M}, {self.N})"
