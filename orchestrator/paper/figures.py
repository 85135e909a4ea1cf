"""The six figures of section 7, one on the bubble at N = 7, and two on other models. Certified zeros judge them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from orchestrator.analysis.condensation.curves import Curves
from orchestrator.analysis.condensation.tracer import curves_name, find_curves, locus_of
from orchestrator.analysis.plots import Panel, draw
from orchestrator.analysis.window import Window
from orchestrator.analysis.zeros import approximation as zero_costs
from orchestrator.analysis.zeros.zeros import RADIUS, find_zeros, shorter_lattices, stray_zeros, zeros_name
from orchestrator.base.tasks import Cost
from orchestrator.engine.store import Store
from orchestrator.engine.workspace import Workspace
from orchestrator.models.interface.locus import Locus, magnons_of
from orchestrator.paper.published import Comparison
from orchestrator.pipeline.planning import Request

QUICK_LENGTH = 128

_DIGITS = 10
_DPI = 130
_WINDOWS = {"open": (-0.5, 9.0, -8.0, 0.6), "closed": (-0.4, 5.6, -5.0, 0.8), "torus": (-0.3, 3.3, -2.3, 1.3)}
_KNOT = (0.15, 1.95, -2.15, -0.95)
_BUBBLE_WINDOW = (0.7, 4.6, -4.8, -1.7)

Subject = tuple[Any, ...]
"""Channel, width, representation, and Delta if that is not 1."""


@dataclass(frozen=True)
class _Figure:
    name: str
    subjects: Sequence[Subject]
    with_zeros: bool = False
    windows: Sequence[Window] = ()
    """One for each panel, in place of the channel's."""
    inset: Window | None = None

    @property
    def loci(self) -> list[Locus]:
        return [locus_of(*subject[:3], delta=subject[3] if subject[3:] else None) for subject in self.subjects]


def _widths(channel: str, widths: range, representation: str = "exact") -> list[Subject]:
    return [(channel, width, representation) for width in widths]


_FIGURES = (
    _Figure("open-curves", _widths("open", range(2, 6)), inset=_KNOT),
    _Figure("open-zeros", _widths("open", range(2, 6)), with_zeros=True, inset=_KNOT),
    _Figure("closed-spin-zero", _widths("closed", range(3, 7), "spin-zero")),
    _Figure("closed-cyclic", _widths("closed", range(4, 8), "cyclic")),
    _Figure("closed-dihedral", _widths("closed", range(6, 8), "dihedral")),
    _Figure("closed-zeros", _widths("closed", range(4, 8)), with_zeros=True),
    _Figure("torus-zeros", _widths("torus", range(4, 11, 2)), with_zeros=True),
    _Figure(
        "delta-zeros",
        [("open", 3, "exact", delta) for delta in ("-1", "3/4", "5/4", "2")],
        with_zeros=True,
        windows=[(-0.6, 0.6, -1.1, 0.1), (-0.3, 2.0, -2.0, 0.3), (-0.5, 7.0, -3.2, 4.3), (-0.4, 3.8, -2.3, 1.9)],
    ),
)
_BUBBLE = _Figure("bubble", [("closed", 7, "dihedral"), ("closed", 7, "exact")], True, [_BUBBLE_WINDOW] * 2)


def _length(locus: Locus, quick: bool) -> int:
    """The paper's, or for another model one that is enough to follow the curves."""
    if quick or locus.channel.model.parameters:
        return QUICK_LENGTH
    return 2048 if locus.channel.name == "closed" and locus.width < 7 else 1024


def _request(locus: Locus, quick: bool) -> Request:
    return Request(*locus.channel.size(locus.width, _length(locus, quick)), model=locus.channel.model)


def _needs(quick: bool) -> tuple[list[Request], list[Locus]]:
    """Whose zeros, and which curves. The longest jobs come first."""
    figures = [*_FIGURES, _BUBBLE]
    requests = dict.fromkeys(_request(locus, quick) for figure in figures if figure.with_zeros for locus in figure.loci)
    loci = dict.fromkeys(locus for figure in figures for locus in figure.loci)
    return sorted(requests, key=lambda r: -r.model.degree(r.M, r.N)), sorted(loci, key=lambda locus: -locus.seconds)


def missing(store: Store, quick: bool) -> tuple[list[Request], dict[str, Cost]]:
    """The polynomials that the zeros not yet stored start from, and those zeros and the curves not yet stored."""
    requests, loci = _needs(quick)
    requests = [request for request in requests if not store.path(zeros_name(request, _DIGITS)).exists()]
    jobs = {f"zeros of {r}": zero_costs.estimate(r.model.degree(r.M, r.N), _DIGITS) for r in requests}
    jobs |= {f"curves, {l.title}": Cost(l.seconds) for l in loci if not store.path(curves_name(l)).exists()}
    return [lattice for request in requests for lattice in (*shorter_lattices(request), request)], jobs


def comparisons(workspace: Workspace, folder: Path, quick: bool) -> Iterator[Comparison]:
    """Finds the zeros of each request and the curves of each locus, and then draws and judges each figure."""

    def find(subject: Request | Locus) -> Any:
        if isinstance(subject, Locus):
            return find_curves(workspace, subject)
        return [complex(zero) for zero in find_zeros(workspace, subject, _DIGITS)]

    requests, loci = _needs(quick)
    subjects: list[Request | Locus] = [*requests, *loci]
    found = dict(zip(subjects, workspace.each(find, subjects), strict=True))

    def drawn(figure: _Figure) -> list[Panel]:
        panels = []
        for index, locus in enumerate(figure.loci):
            length = f", {locus.channel.length_name} = {_length(locus, quick)}" if figure.with_zeros else ""
            zeros = found[_request(locus, quick)] if figure.with_zeros else ()
            window = figure.windows[index] if figure.windows else _WINDOWS[locus.channel.name]
            panels.append(Panel(locus.title + length, found[locus], zeros, window, figure.inset))
        draw(folder / f"{figure.name}.png", panels, _DPI)
        return panels

    for figure in _FIGURES:
        yield (_judge_zeros if figure.with_zeros else _judge_curves)(figure, drawn(figure))
    panels = drawn(_BUBBLE)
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
    beyond = figure.loci[0].channel.model.parameters
    expected = "the zeros follow the curves" + (" (expected; the paper does not have this model)" if beyond else "")
    return Comparison(figure.name, ours, expected, method, not any(strays), f"{figure.name}.png")


def _judge_curves(figure: _Figure, panels: Sequence[Panel]) -> Comparison:
    """The paper gives its curves as pictures, so what is compared is what its text says of them."""
    found = [panel.curves for panel in panels if isinstance(panel.curves, Curves)]
    sides = [{side for branch in curves.branches for side in (branch.left, branch.right)} for curves in found]
    if found[0].channel == "open":
        ours = str([min(filter(None, map(magnons_of, pair))) for pair in sides])
        claim, theirs = "least K > 0 that dominates", str([2, 3, 4, 4])
    else:
        ours = "yes" if any(side.multiplicity > 1 for pair in sides for side in pair) else "no"
        claim, theirs = "a degenerate eigenvalue dominates", "no" if found[0].representation == "dihedral" else "yes"
    counts = ", ".join(str(len(curves.t_points)) for curves in found)
    texts = f"{claim}: {ours}; T-points: {counts}", f"{claim}: {theirs}"
    return Comparison(figure.name, *texts, "spectrum on link patterns", ours == theirs, f"{figure.name}.png")
