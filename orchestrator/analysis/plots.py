"""Draws curves and zeros. It uses no pyplot, so that the caller's figures and settings stay as they are."""

import contextlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, cycle
from typing import Any, Protocol

import numpy as np

from orchestrator.analysis.window import Window
from orchestrator.base.files import PathLike, replacing, require_picture
from orchestrator.errors import InputError, log


def _import_under_any_backend() -> None:
    """matplotlib does not import if MPLBACKEND names a module that is missing, as Jupyter's does for `!` commands.

    Files need no backend. One that exists is still set, for the caller's own figures.
    """
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except UnicodeDecodeError:
        raise InputError("matplotlib cannot read its matplotlibrc file, which must be UTF-8") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


_import_under_any_backend()

import matplotlib  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

# The palette of Okabe and Ito, which the colour-blind can tell apart.
_PLAIN_COLOUR = "#0072B2"
_OTHER_COLOURS = ("#009E73", "#CC79A7", "#000000", "#D55E00", "#56B4E9")
_ZERO_COLOUR = "#E69F00"
_PLAIN = "curve"
_WIDEST_VIEW = 8.0
_ASPECTS = 0.15, 1.3
"""The flattest and the tallest shape of a panel's place in the figure."""
_INSET = (0.43, 0.6, 0.41, 0.3)
"""Its left, bottom, width and height, as parts of its panel's."""


class Drawable(Protocol):
    """What a plot needs of `Curves`, whose module imports this one."""

    @property
    def t_points(self) -> Sequence[complex]: ...

    @property
    def end_points(self) -> Sequence[complex]: ...

    def strokes(self) -> list[tuple[str | None, Sequence[complex]]]: ...


@dataclass(frozen=True)
class Panel:
    title: str
    curves: Drawable | None = None
    zeros: Sequence[complex] = ()
    window: Window | None = None
    inset: Window | None = None
    """A part to show again, enlarged."""
    variable: str = "u"


def draw(path: PathLike, panels: Sequence[Panel], dpi: int = 300) -> None:
    """Panels in two columns, in the format of the file's ending.

    If the user's settings ask for LaTeX and that fails, they are drawn again with matplotlib's own lettering.
    """
    try:
        _draw_figure(path, panels, dpi)
    except Exception:  # each missing piece of TeX raises another kind
        if not matplotlib.rcParams["text.usetex"]:
            raise
        with matplotlib.rc_context({"text.usetex": False}):
            _draw_figure(path, panels, dpi)
        log.warning("text.usetex is set but LaTeX failed, so the plot is drawn without it")


def _draw_figure(path: PathLike, panels: Sequence[Panel], dpi: int) -> None:
    target, columns = require_picture(path), min(2, len(panels))
    rows, windows = -(-len(panels) // columns), [panel.window or _window(panel) for panel in panels]
    width = 7.0 if columns == 1 else 5.0
    aspect = np.clip(max((top - bottom) / (right - left) for left, right, bottom, top in windows), *_ASPECTS)
    figure = Figure(figsize=(width * columns, (0.88 * width * aspect + 0.8) * rows + 0.5), layout="constrained")
    colours = _colours(panels)
    for index, (panel, window) in enumerate(zip(panels, windows, strict=True)):
        _draw_panel(figure.add_subplot(rows, columns, index + 1), panel, window, colours)
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    entries = [lines[label] for label in (*colours, "T-point", "end-point", "zeros") if label in lines]
    if entries:
        style: dict[str, Any] = {"frameon": False, "fontsize": "small", "markerscale": 1.6}
        figure.legend(handles=entries, loc="outside lower center", ncols=3 * columns, **style)
    with replacing(target) as file:
        figure.savefig(file, format=target.suffix[1:].lower(), dpi=dpi)


def _colours(panels: Sequence[Panel]) -> dict[str, str]:
    """The colour of each legend. The panels share one legend, and so must share their colours."""
    legends = {legend for panel in panels if panel.curves for legend, _ in panel.curves.strokes() if legend}
    return {_PLAIN: _PLAIN_COLOUR} | dict(zip(sorted(legends), cycle(_OTHER_COLOURS)))


def _window(panel: Panel) -> Window:
    """Around the marked points, the bounded branches and the zeros, but not out to the few that lie far away."""
    points = [0, -1j, 1, *panel.zeros]
    if curves := panel.curves:
        bounded = (line for _, line in curves.strokes() if max(map(abs, line)) < _WIDEST_VIEW)
        points += [*curves.t_points, *curves.end_points, *chain.from_iterable(bounded)]
    near = np.array([point for point in points if abs(point) < _WIDEST_VIEW])
    reach = np.abs(near.real).max() + 0.4
    return -reach, reach, near.imag.min() - 0.4, near.imag.max() + 0.4


def _typeset(title: str) -> str:
    """A model's caption, such as `delta=3/2`, as one would print it."""
    return re.sub(r"(?<=\w)=", " = ", title).replace("delta", r"$\Delta$")


def _draw_panel(axes: Axes, panel: Panel, window: Window, colours: Mapping[str, str]) -> None:
    _draw_contents(axes, panel, window, colours)
    name = panel.variable.replace("delta", r"\Delta")
    axes.set(title=_typeset(panel.title), xlabel=rf"$\mathrm{{Re}}\,{name}$", ylabel=rf"$\mathrm{{Im}}\,{name}$")
    if panel.inset:
        inset = axes.inset_axes(_INSET, anchor="NE")
        _draw_contents(inset, panel, panel.inset, colours)
        inset.tick_params(labelsize="x-small", length=2, pad=1)
        left, right, bottom, top = panel.inset
        axes.fill([left, right, right, left], [bottom, bottom, top, top], fill=False, ec="0.4", lw=0.5)


def _draw_contents(axes: Axes, panel: Panel, window: Window, colours: Mapping[str, str]) -> None:
    """The zeros go underneath and are wider than the curves, so that both show where the zeros are dense."""

    def plot(points: Sequence[complex], *style: str, **more: Any) -> None:
        if len(points):
            axes.plot(np.real(points), np.imag(points), *style, **more)

    size = 6 if len(panel.zeros) < 200 else 5 if panel.curves else 3
    plot(panel.zeros, ".", color=_ZERO_COLOUR, ms=size, mew=0, label="zeros")
    if curves := panel.curves:
        for legend, points in sorted(curves.strokes(), key=lambda stroke: stroke[0] or ""):
            plot(points, color=colours[legend or _PLAIN], lw=0.8, label=legend or _PLAIN)
        for points, marker, label in ((curves.t_points, "x", "T-point"), (curves.end_points, "o", "end-point")):
            plot(points, marker, color="black", ms=3, mew=0.6, mfc="none", label=label)
    axes.set(xlim=window[:2], ylim=window[2:], aspect="equal")
