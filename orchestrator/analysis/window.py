"""The part of the plane of u that a plot shows."""

from collections.abc import Sequence
from typing import Any

from orchestrator.errors import InputError
from orchestrator.text.gaussian import GaussianRational

Window = tuple[float, float, float, float]
"""Left, right, bottom and top."""

_FARTHEST, _NARROWEST = 10**6, 1e-6


def window_of(edges: Sequence[Any] | None) -> Window | None:
    """From four real numbers, or texts such as `-3/2`. None leaves the choice to the plot."""
    if edges is None:
        return None
    if isinstance(edges, str | bytes) or not hasattr(edges, "__len__") or len(edges) != 4:
        raise InputError("the window must be four numbers: left, right, bottom and top")
    left, right, bottom, top = map(_edge, edges)
    if min(right - left, top - bottom) < _NARROWEST:
        raise InputError(
            "the window is LEFT RIGHT BOTTOM TOP, with right above left and top above bottom by at least 1e-6; "
            f"it is empty at {left:g} {right:g} {bottom:g} {top:g}"
        )
    return left, right, bottom, top


def _edge(value: Any) -> float:
    problem = InputError(f"the window's edges must be real numbers within ±1e6, not {str(value).strip()[:60]!r}")
    try:
        number = GaussianRational.of(value)
    except InputError:
        raise problem from None
    if number.imag or abs(number.real) > _FARTHEST:
        raise problem
    return float(number.real)
