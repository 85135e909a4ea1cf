"""The paper's polynomials, counts, bases, closed forms, dimensions and special points, each computed afresh."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy
from flint import acb

from orchestrator.algebra.ideals import ideal
from orchestrator.analysis.condensation.curves import SpecialPoints
from orchestrator.analysis.condensation.tracer import locus_of
from orchestrator.analysis.condensation.whole_plane import points_task
from orchestrator.analysis.formulas.formula import Formula, closed_form_at, find_formula
from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import precision
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.engine.workspace import Workspace
from orchestrator.methods.groebner.scripts import Scripts
from orchestrator.models.families.cylinder import locus as representations
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.equations import PRIME_BITS
from orchestrator.models.states import link_patterns
from orchestrator.paper import published
from orchestrator.paper.published import Comparison, Section
from orchestrator.pipeline import planning
from orchestrator.pipeline.planning import Request
from orchestrator.singular.process import tagged
from orchestrator.text.notation import PLAIN, terms
from orchestrator.text.symbolic import parse_expression, plain, u

POINT_TOLERANCE = 2e-6
"""The tables give six decimals, of which the last can be off by one."""

OTHER_TABLES = Cost(seconds=35, memory=800 * MEGABYTE)
"""Measured: all but the polynomials, which is computed afresh each time."""

_OPEN, _CLOSED = PAPER.channels
_OPEN_WIDTHS = range(1, 7)
_CLOSED_WIDTHS = range(1, 11)
_SAMPLE_POINTS = (0.3 + 0.4j, -1.25 - 0.5j, 2 - 3j)
_SAMPLE_LENGTHS = (1, 2, 3, 4)
_SAMPLE_TOLERANCE = 1e-9
"""The printed forms are evaluated in doubles."""


def requests(channel: str) -> list[Request]:
    """The printed polynomials."""
    return [Request(M, N, "groebner", channel, "tuned") for M, N in published.polynomials()]


def sections(workspace: Workspace, channel: str) -> list[Section]:
    workspace.settings.require_within_limits("the reproduction of the tables", OTHER_TABLES)
    return [
        Section.timed("Partition functions (section 2 and the last appendix)", _polynomials(workspace, channel)),
        Section.timed("Numbers of solutions (sections 3 and 4)", _counts(workspace)),
        Section.timed("Groebner bases with u free (section 5)", _bases(workspace)),
        Section.timed("Closed forms (section 6)", _closed_forms(workspace)),
        Section.timed("Dimensions of link-pattern representations (section 7)", _dimensions()),
        Section.timed("Special points of the curves (section 7)", _points(workspace)),
    ]


def _polynomials(workspace: Workspace, channel: str) -> Iterator[Comparison]:
    expected = published.polynomials()
    for Z in planning.obtain(workspace, requests(channel)):
        texts = (" ".join(terms(coefficients, PLAIN)) for coefficients in (Z.coefficients, expected[Z.M, Z.N]))
        ours, theirs = texts
        yield Comparison(f"Z(u, {Z.M}, {Z.N})", ours, theirs, f"Singular, {Z.channel} channel", ours == theirs)


def _counts(workspace: Workspace) -> Iterator[Comparison]:
    x, p = random_point(PRIME_BITS)
    sectors = [sector for M in _OPEN_WIDTHS for sector in _OPEN.sectors(M)[1:]]
    sectors += [_CLOSED.sector(N, N) for N in _CLOSED_WIDTHS]
    tasks = [Scripts(sector).task([(x, (1,))], p, mirrored=False) for sector in sectors]
    with workspace.job("paper_counts", "numbers of solutions", sum(task.seconds for task in tasks)) as job:
        outputs = zip(sectors, job.map(tasks), strict=True)
        found = {sector: int(tagged(rows, "dimension")[0][1]) for sector, rows in outputs}
    method = "Singular, at a random u modulo a prime"
    for M in _OPEN_WIDTHS:
        ours = [ideal("open", M, 0, singular=workspace.settings.singular).dimension]
        ours += [found[sector] for sector in _OPEN.sectors(M)[1:]]
        yield _open_counts(M, ours, method)
    ours = [found[_CLOSED.sector(N, N)] for N in _CLOSED_WIDTHS]
    yield _lists("closed N = 1..10", ours, published.data("paper_algebra")["closed_counts"], method)


def _open_counts(M: int, ours: list[int], method: str) -> Comparison:
    """The paper gives a formula for these, and no table."""
    theirs = [published.open_count(M, K) for K in range(M + 1)]
    return replace(_lists(f"open M = {M}, K = 0..{M}", ours, theirs, method), published=published.OPEN_COUNT)


def _lists(item: str, ours: list[int], theirs: list[int], method: str) -> Comparison:
    return Comparison(item, ", ".join(map(str, ours)), ", ".join(map(str, theirs)), method, ours == theirs)


def _bases(workspace: Workspace) -> Iterator[Comparison]:
    for N, texts in published.data("paper_algebra")["bases"].items():
        found = ideal("closed", int(N), paper=True, singular=workspace.settings.singular)
        printed = [sympy.expand(parse_expression(text, (*found.variables, u)).doit()) for text in texts]
        ours, theirs = ("; ".join(sorted(map(plain, basis))) for basis in (found.basis, printed))
        yield Comparison(f"closed N = {N}", ours, theirs, "Singular, in the paper's order", ours == theirs)


def _closed_forms(workspace: Workspace) -> Iterator[Comparison]:
    for name, width, where, printed in published.PRINTED:
        channel = PAPER.channel(name)
        derived = find_formula(workspace, channel, width)
        definitions = (f"{symbol} = {plain(value)}" for symbol, value in derived.definitions)
        ours = "; ".join([plain(derived.radicals), *definitions])
        samples = {v: [_value(derived, v, n) for n in _SAMPLE_LENGTHS] for v in _SAMPLE_POINTS}
        if printed:
            pairs = [(z, printed(v, n)) for v in samples for z, n in zip(samples[v], _SAMPLE_LENGTHS, strict=True)]
            method = "from the spectral curve; both are evaluated at three u and four lengths"
        else:
            pairs = [pair for v in samples for pair in _unpaired_weights(v, samples[v])]
            method = (
                "from the spectral curve; at three u it has the printed eigenvalues, and the printed weights as a set. "
                "Their printed pairing is a slip, and is not compared"
            )
        matches = all(abs(a - b) < _SAMPLE_TOLERANCE * abs(b) for a, b in pairs)
        yield Comparison(f"{name} {channel.width_name} = {width}", ours, where, method, matches)


def _unpaired_weights(point: complex, ours: list[complex]) -> Iterator[tuple[complex, complex]]:
    """Pairs of our number and the paper's at closed N = 3, which do not depend on which weight goes with which root.

    Three lengths of our Z give the weight of each printed eigenvalue. A fourth length tests those eigenvalues.
    """
    eigenvalues, weights = published.closed_3(point)
    *first, last = (published.closed_3_terms(point, M, eigenvalues) for M in _SAMPLE_LENGTHS)
    fitted = np.linalg.solve(first, ours[:-1])
    yield ours[-1], complex(fitted @ last)
    yield from zip(np.poly(fitted), np.poly(weights), strict=True)


def _value(formula: Formula, point: complex, length: int) -> complex:
    with precision(200):
        return complex(closed_form_at(formula, acb(point), length))


def _dimensions() -> Iterator[Comparison]:
    method = "link patterns, counted"
    for M in _OPEN_WIDTHS:
        ours = [len(link_patterns(2 * M + 1, K)) for K in range(M + 1)]
        yield _open_counts(M, ours, method)
    for name, theirs in published.data("paper_algebra")["dimensions"].items():
        yield _lists(f"{name}, N = 1..10", [representations.dimension(N, name) for N in _CLOSED_WIDTHS], theirs, method)


def _points(workspace: Workspace) -> Iterator[Comparison]:
    table = published.data("paper_points")
    sizes = [("open", int(M)) for M in table["u_c"]] + [("closed", int(N)) for N in table["u_e"]]
    tasks = [points_task(locus_of(*size)) for size in sizes]
    with workspace.job("paper_points", "special points", sum(task.seconds for task in tasks)) as job:
        found = list(map(SpecialPoints.from_json, job.map(tasks)))
    for name in ("u_c", "u_star", "u_e"):
        for points in (points for points in found if name in points.points):
            ours, theirs = points[name], complex(*table[name][str(points.size)])
            matches = ours is not None and abs(ours - theirs) <= POINT_TOLERANCE
            texts = ("none" if ours is None else f"{ours:.8f}".replace("j", "i"), f"{theirs:.6f}".replace("j", "i"))
            yield Comparison(f"{name}({points.size})", *texts, "spectrum on link patterns", matches)
