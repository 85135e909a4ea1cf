"""Draws the manual's pictures into docs/: each lattice, and the ring's zeros. Run it with the Python of .venv."""

from pathlib import Path

import sixvertex
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orchestrator.analysis.plots import Panel, draw

DOCS = Path(__file__).resolve().parents[1] / "docs"
LINE, VERTEX, MARK = "0.35", "#0072B2", "#D55E00"


def brickwork(axes: Axes, sites: int, layers: int, is_periodic: bool) -> None:
    """Spins run upwards, and each gate is a crossing."""
    for layer in range(layers):
        idle = set(range(sites))
        for j in range(layer % 2 - 2 * is_periodic * (layer % 2), sites - (not is_periodic), 2):
            axes.plot([j, j + 1, float("nan"), j + 1, j], [layer, layer + 1, layer, layer, layer + 1], color=LINE, lw=1)
            axes.plot(j + 0.5, layer + 0.5, "o", color=VERTEX, ms=5)
            idle -= {j, j + 1}
        for j in idle:
            axes.plot([j, j], [layer, layer + 1], color=LINE, lw=1)


def glued(axes: Axes, *edges: tuple[list[float], list[float]]) -> None:
    for xs, ys in edges:
        axes.plot(xs, ys, "--", color="0.6", lw=1)


def cylinder(axes: Axes) -> None:
    brickwork(axes, 5, 4, is_periodic=False)
    glued(axes, ([-0.4, 4.4], [0, 0]), ([-0.4, 4.4], [4, 4]))
    axes.set_title("cylinder, M = 2, N = 2")


def fields(axes: Axes) -> None:
    cylinder(axes)
    axes.plot([4, 0, 4, 0], [0.5, 1.5, 2.5, 3.5], "s", color=MARK, ms=6)
    axes.set_title("with boundary fields")


def torus(axes: Axes) -> None:
    for k in range(4):
        axes.plot([k + 0.5] * 2, [0, 4], [0, 4], [k + 0.5] * 2, color=LINE, lw=1)
        axes.plot([j + 0.5 for j in range(4)], [k + 0.5] * 4, "o", color=VERTEX, ms=5)
        axes.plot(0.15, k + 0.5, "s", color=MARK, ms=6)
    glued(axes, ([0, 4, 4, 0, 0], [0, 0, 4, 4, 0]))
    axes.set_title("torus, M = N = 4, with a twist")


def ring(axes: Axes) -> None:
    brickwork(axes, 4, 4, is_periodic=True)
    glued(axes, ([-0.5, -0.5], [0, 4]), ([3.5, 3.5], [0, 4]))
    for j, spin in enumerate("1100"):
        for y in (-0.22, 4.2):
            axes.text(j, y, spin, color=MARK, ha="center", va="center")
    axes.set(title="ring, M = 2, N = 2, wall", xlim=(-0.55, 3.55))


if __name__ == "__main__":
    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, lattice in zip(figure.subplots(1, 4), (cylinder, fields, torus, ring), strict=True):
        lattice(axes)
        axes.set(aspect="equal", ylim=(-0.45, 4.45))
        axes.axis("off")
    figure.savefig(DOCS / "lattices.png", dpi=110)

    panels = []
    for delta, window in (("1/2", (-1.1, 1.1, -1.5, 0.7)), ("3/2", (-2.7, 2.7, -3, 2.4))):
        zeros = sixvertex.zeros(64, 4, geometry="ring", state="neel", delta=delta)
        curves = sixvertex.curves("ring", 4, state="neel", delta=delta)
        panels.append(Panel(f"neel, $M = 64$, $N = 4$, delta={delta}", curves, list(map(complex, zeros)), window))
    draw(DOCS / "ring.png", panels, dpi=120)
