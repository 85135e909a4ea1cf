"""Draws curves and zeros. It uses no pyplot, so that the caller's figures and settings stay as they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from orchestrator.base.drawing import Axes, Figure, falls_back_from_tex
from orchestrator.base.files import PathLike, replacing, require_picture

# The palette of Okabe and Ito, which the colour-blind can tell apart.
_CURVE_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
_ZERO_COLOUR = "#D55E00"
_WIDEST_VIEW = 8.0

Window = tuple[float, float, float, float]
"""Left, right, bottom and top, in u."""


class Drawable(Protocol):
    """What a plot needs of condensation curves."""

    @property
    def t_points(self) -> Sequence[complex]: ...

    @property
    def end_points(self) -> Sequence[complex]: ...

    def strokes(self) -> list[tuple[int, str, Sequence[complex]]]:
        """Each polyline, after how unusual it is (0 for a plain curve) and its legend."""


@dataclass(frozen=True)
class Panel:
    title: str
    curves: Drawable | None = None
    zeros: Sequence[complex] = ()
    window: Window | None = None


@falls_back_from_tex
def draw(path: PathLike, panels: Sequence[Panel], dpi: int = 300) -> None:
    """Panels in two columns, in the format of the file's ending."""
    target, columns = require_picture(path), min(2, len(panels))
    rows, windows = -(-len(panels) // columns), [panel.window or _window(panel) for panel in panels]
    width = 7.0 if columns == 1 else 5.0
    aspect = max((top - bottom) / (right - left) for left, right, bottom, top in windows)
    figure = Figure(
        figsize=(width * columns, (0.88 * width * min(aspect, 1.3) + 0.8) * rows + 0.5), layout="constrained"
    )
    for index, (panel, window) in enumerate(zip(panels, windows, strict=True)):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, window)
    entries = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    if entries:
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "markerscale": 1.6}
        figure.legend(handles=list(entries.values()), loc="outside lower center", ncols=3 * columns, **style)
    with replacing(target) as file:
        figure.savefig(file, format=target.suffix[1:].lower(), dpi=dpi)


def _window(panel: Panel) -> Window:
    """Around the marked points and the zeros, but not out to the few that lie far away."""
    marked = [*panel.curves.t_points, *panel.curves.end_points] if panel.curves else []
    points = np.array([0, -2j, 2, *marked, *panel.zeros])
    points = points[np.abs(points) < _WIDEST_VIEW]
    reach = np.abs(points.real).max() + 0.4
    return -reach, reach, points.imag.min() - 0.4, points.imag.max() + 0.4


def _draw_panel(axes: Axes, panel: Panel, window: Window) -> None:
    if curves := panel.curves:
        for index, label, polyline in sorted(curves.strokes(), key=lambda stroke: stroke[0]):
            points = np.array(polyline)
            axes.plot(points.real, points.imag, color=_CURVE_COLOURS[index % len(_CURVE_COLOURS)], lw=0.9, label=label)
        for marked, marker, label in ((curves.t_points, "x", "T-point"), (curves.end_points, "o", "end-point")):
            if marked:
                points = np.array(marked)
                axes.plot(
                    points.real, points.imag, marker, color="black", ms=3, mew=0.6, mfc="none", label=label, zorder=4
                )
    if len(panel.zeros):
        points, size = np.array(panel.zeros), 5 if len(panel.zeros) < 200 else 3
        axes.plot(points.real, points.imag, ".", color=_ZERO_COLOUR, ms=size, mew=0, label="zeros", zorder=3)
    axes.set(xlim=window[:2], ylim=window[2:], aspect="equal", title=panel.title)
    axes.set(xlabel=r"$\mathrm{Re}\,u$", ylabel=r"$\mathrm{Im}\,u$")
