"""The part of the plane of u that a plot shows."""

from collections.abc import Sequence
from typing import Any

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.errors import InputError
from orchestrator.text.inputs import exactly, shown

Window = tuple[float, float, float, float]
"""Left, right, bottom and top."""

_FARTHEST, _NARROWEST = 10**6, 1e-6


def window_of(edges: Sequence[Any] | None) -> Window | None:
    """The window from four real numbers, or texts such as `-3/2`. None leaves the choice to the plot."""
    if edges is None:
        return None
    four = exactly(4, edges, "the window must be four numbers: left, right, bottom and top")
    left, right, bottom, top = map(_edge, four)
    if min(right - left, top - bottom) < _NARROWEST:
        raise InputError(
            "the window is LEFT RIGHT BOTTOM TOP, with right above left and top above bottom by at least 1e-6; "
            f"it is empty at {left:g} {right:g} {bottom:g} {top:g}"
        )
    return left, right, bottom, top


def _edge(value: Any) -> float:
    typed = shown(value.strip() if isinstance(value, str) else value)
    problem = InputError(f"the window's edges must be real numbers within ±1e6, not {typed}")
    try:
        number = GaussianRational.of(value)
    except InputError:
        raise problem from None
    if number.imag or abs(number.real) > _FARTHEST:
        raise problem
    return float(number.real)
