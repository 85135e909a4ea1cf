"""The six figures of section 7, and a seventh on the bubble at N = 7. Each is judged by certified zeros."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from orchestrator.analysis.agreement import RADIUS, stray_zeros
from orchestrator.analysis.condensation.api import find_curves
from orchestrator.analysis.condensation.result import Curves
from orchestrator.analysis.plots import Panel, Window, draw
from orchestrator.analysis.zeros.api import find_zeros
from orchestrator.engine.workspace import Workspace
from orchestrator.farm.requests import Request
from orchestrator.models.cylinder import size_of
from orchestrator.paper.comparison import Comparison, Section

QUICK_LENGTH = 128

_DPI = 130
_WINDOWS = {"open": (-0.5, 9.0, -8.0, 0.6), "closed": (-0.4, 5.6, -5.0, 0.8)}
_BUBBLE_WIDTH = 7
_BUBBLE = (0.7, 4.6, -4.8, -1.7)

Locus = tuple[str, int, str]
"""Channel, width and representation."""


@dataclass(frozen=True)
class _Figure:
    name: str
    loci: Sequence[Locus]
    with_zeros: bool = False


def _loci(channel: str, widths: range, representation: str = "exact") -> list[Locus]:
    return [(channel, width, representation) for width in widths]


_FIGURES = (
    _Figure("open-curves", _loci("open", range(2, 6))),
    _Figure("open-zeros", _loci("open", range(2, 6)), with_zeros=True),
    _Figure("closed-spin-zero", _loci("closed", range(3, 7), "spin-zero")),
    _Figure("closed-cyclic", _loci("closed", range(4, 8), "cyclic")),
    _Figure("closed-dihedral", _loci("closed", range(6, 8), "dihedral")),
    _Figure("closed-zeros", _loci("closed", range(4, 8)), with_zeros=True),
)


def figures(workspace: Workspace, folder: Path, quick: bool) -> list[Section]:
    return [Section.timed("Figures (section 7)", _comparisons(workspace, folder, quick))]


def _size(locus: Locus, quick: bool) -> tuple[int, int]:
    channel, width, _ = locus
    return size_of(channel, width, QUICK_LENGTH if quick else 2048 if channel == "closed" and width < 7 else 1024)


def _comparisons(workspace: Workspace, folder: Path, quick: bool) -> Iterator[Comparison]:
    bubble = [("closed", _BUBBLE_WIDTH, name) for name in ("dihedral", "exact")]
    wanted = {locus for figure in _FIGURES for locus in figure.loci} | set(bubble)
    loci = sorted(wanted, key=lambda locus: (locus[0] != "open", -locus[1], locus))  # the slowest first
    curves = dict(zip(loci, workspace.each(lambda locus: find_curves(workspace, *locus), loci), strict=True))
    sizes = [_size(locus, quick) for figure in _FIGURES if figure.with_zeros for locus in figure.loci]
    found = workspace.each(lambda size: [complex(z) for z in find_zeros(workspace, Request(*size), 10)], sizes)
    zeros = dict(zip(sizes, found, strict=True))

    def panel(locus: Locus, with_zeros: bool, window: Window) -> Panel:
        M, N = _size(locus, quick)
        length = (f", N = {N}" if locus[0] == "open" else f", M = {M}") * with_zeros
        return Panel(curves[locus].title + length, curves[locus], zeros[M, N] if with_zeros else (), window)

    for figure in _FIGURES:
        panels = [panel(locus, figure.with_zeros, _WINDOWS[locus[0]]) for locus in figure.loci]
        draw(folder / f"{figure.name}.png", panels, _DPI)
        yield (_judge_zeros if figure.with_zeros else _judge_curves)(figure, panels)
    panels = [panel(locus, True, _BUBBLE) for locus in bubble]
    draw(folder / "bubble.png", panels, _DPI)
    dihedral, exact = (_strays(panel) for panel in panels)
    yield Comparison(
        "bubble",
        f"{dihedral} zeros off the dihedral curve, {exact} off the exact one",
        "zeros miss the dihedral curve for -5 < Im u < -2",
        f"certified zeros with |u| < {RADIUS:g}",
        exact == 0 and (dihedral > 0 or quick),
        "bubble.png",
    )


def _strays(panel: Panel) -> int:
    assert isinstance(panel.curves, Curves)
    return len(stray_zeros(panel.zeros, panel.curves))


def _judge_zeros(figure: _Figure, panels: Sequence[Panel]) -> Comparison:
    strays = [_strays(panel) for panel in panels]
    ours = "zeros off the curves: " + ", ".join(f"{n} of {len(p.zeros)}" for n, p in zip(strays, panels, strict=True))
    method = f"certified zeros with |u| < {RADIUS:g}"
    return Comparison(figure.name, ours, "the zeros follow the curves", method, not any(strays), f"{figure.name}.png")


def _judge_curves(figure: _Figure, panels: Sequence[Panel]) -> Comparison:
    """The paper gives its curves as pictures, so what is compared is what its text says of them."""
    found = [panel.curves for panel in panels if isinstance(panel.curves, Curves)]
    sides = [{side for branch in curves.branches for side in (branch.left, branch.right)} for curves in found]
    if found[0].channel == "open":
        ours = str([min(int(s.sector[2:]) for s in own if s.sector != "K=0") for own in sides])
        claim, theirs = "least K > 0 that dominates", str([2, 3, 4, 4])
    else:
        ours = "yes" if any(side.multiplicity > 1 for own in sides for side in own) else "no"
        claim, theirs = "a degenerate eigenvalue dominates", "no" if found[0].representation == "dihedral" else "yes"
    counts = ", ".join(str(len(curves.t_points)) for curves in found)
    texts = f"{claim}: {ours}; T-points: {counts}", f"{claim}: {theirs}"
    return Comparison(figure.name, *texts, "spectrum on link patterns", ours == theirs, f"{figure.name}.png")
