"""The keywords that the public functions share, as an editor, a type checker and `help()` see them.

A function takes `**keywords: Unpack[...]` with one of these classes, and `lists_keywords` spells that out at run time.
A number has the type `Any`, since it may come from any library or be a text. The families declare what their options
mean, and a test holds these names to theirs.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict, TypeVar, cast, get_args, get_type_hints

from orchestrator.engine.settings import Options
from orchestrator.models.families import PARAMETERS

PublicFunction = TypeVar("PublicFunction", bound=Callable[..., Any])
_DEFAULTS = {bool: False, str: "auto"}


class KeywordsBesideDelta(TypedDict, total=False):
    """Delta stands apart, since the type of a result may depend on it."""

    geometry: str | None
    winding: Any
    boundary: Iterable[Any] | None
    twist: Any
    state: str | None


class FamilyKeywords(KeywordsBesideDelta, total=False):
    """They choose a family and the values of its options."""

    delta: Any


class ExactModelKeywords(FamilyKeywords, total=False):
    """They choose a model whose only variable is u."""

    magnons: int | None


class ModelKeywords(ExactModelKeywords, total=False):
    """They choose any model."""

    weights: Iterable[Any] | None
    at: Any


class RouteKeywords(TypedDict, total=False):
    """They choose how a result is computed. Each is "auto" unless it is given."""

    method: str
    channel: str
    recipe: str


class WidthKeywords(ExactModelKeywords, Options):
    """For a function that computes at one width of a channel."""


class SizeKeywords(ModelKeywords, Options):
    """For a function that computes at one size M, N."""


class RequestKeywords(RouteKeywords, SizeKeywords):
    """For one that also offers a choice of routes."""


class Common(RouteKeywords, KeywordsBesideDelta, Options, total=False):
    """Those of a request on which the type of the result does not depend."""

    magnons: int | None


def lists_keywords(function: PublicFunction) -> PublicFunction:
    """Makes the function's signature name each key of its `**keywords: Unpack[...]`, with its type and default."""
    signature = inspect.signature(function, eval_str=True)
    *named, rest = signature.parameters.values()
    listed = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=_DEFAULTS.get(kind), annotation=kind)
        for name, kind in get_type_hints(get_args(rest.annotation)[0]).items()
    ]
    vars(function)["__signature__"] = signature.replace(parameters=named + listed)
    return function


def split_keywords(keywords: Mapping[str, Any], route: bool = False) -> tuple[dict[str, Any], Options]:
    """The keywords that choose a model, and a `route` if asked, and the others, which must be options of the engine."""
    names = {*PARAMETERS, *(RouteKeywords.__annotations__ if route else ())}
    parameters = {name: value for name, value in keywords.items() if name in names}
    return parameters, cast(Options, {name: value for name, value in keywords.items() if name not in parameters})
