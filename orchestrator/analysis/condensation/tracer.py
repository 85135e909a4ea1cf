"""`curves` and `special_points`: traced by the workers, checked against the lattice, and stored."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from orchestrator.analysis.condensation import whole_plane
from orchestrator.analysis.condensation.curves import Curves, SpecialPoints
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.store import Record
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError
from orchestrator.keywords import WidthKeywords, lists_keywords, split_keywords
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.locus import Locus, Plane, sector_label
from orchestrator.models.interface.operators import applied, applied_in_gauge
from orchestrator.models.interface.sector import Sector
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION, LatticeChecker
from orchestrator.text.inputs import REPRESENTATIONS, one_of

# --- Compares the curves, as they are printed, with the lattice's own transfer matrix, of which the tracer knows
# nothing. This is a numerical test at one point. It shows a wrong gate or a wrong map to u, and not a missing branch.

_EQUIMODULAR = 1e-4
"""The largest relative gap between two moduli on a branch. Its points are good to about 1e-5 in u."""
_DISTINCT = 1e-6
"""The least relative gap between two eigenvalues that are not copies of one."""
_NEAR_A_LINE, _FAR = 0.05, 6
_LEADING = 12
"""So many eigenvalues of a large sector are found, since the very first may not contribute to Z."""
_DENSE_DIMENSION = 500
_TRIES = 3
"""A point may lie where doubles cannot resolve the matrix's eigenvalues."""


def check(runner: Runner, curves: Curves) -> tuple[str, ...]:
    """Raise unless two eigenvalues are equimodular at a point of a long branch. Returns the checks, in words."""
    if not curves.branches:
        return ()
    locus = curves.locus
    checker = LatticeChecker(locus.channel.model.channel(curves.channel), locus.width)
    checker.values(runner, (), *checker.random_point())
    sectors = locus.channel.sectors(locus.width)
    samples = {b.points[len(b.points) // 3]: b for b in sorted(curves.branches, key=lambda b: -len(b.points))}
    telling = [u for u in samples if not _shows_little(locus.plane, u)]
    for u in (telling or list(samples))[:_TRIES]:
        named = [s for s in sectors if sector_label(s.K) in (samples[u].left.sector, samples[u].right.sector)]
        if all(runner.map([Task(has_equimodular_pair, (named or sectors, u), 0, checkpoint=False)])):
            return DEFINITION, f"two of the lattice's eigenvalues are equimodular at u = {u:z.6f}".replace("j", "i")
    raise CheckError(f"the curves of {curves.title} disagree with the lattice's transfer matrix")


def _shows_little(plane: Plane, u: complex) -> bool:
    """Whether a symmetry, or the nearness of infinity, makes eigenvalues about equimodular there in any case."""
    is_on_line = plane.line and abs(abs(plane.chart.w(u)) - 1) < _NEAR_A_LINE
    return is_on_line or abs(u.real) < _NEAR_A_LINE or abs(u) > _FAR


def has_equimodular_pair(sectors: Sequence[Sector], u: complex) -> bool:
    """Whether two different eigenvalues of these sectors have the same modulus at u."""
    values = np.concatenate([_eigenvalues(sector.lattice.circuit(), u / 1j) for sector in sectors])
    moduli = np.abs(values)
    differ = np.abs(values[:, None] - values) > _DISTINCT * moduli
    return bool((differ & (np.abs(moduli[:, None] - moduli) < _EQUIMODULAR * moduli)).any())


def _eigenvalues(circuit: Circuit, x: complex) -> NDArray[np.complex128]:
    D, times = circuit.dimension, partial(applied, circuit, x)
    if (has_momenta := circuit.shift is not None and not circuit.ends) or D <= _DENSE_DIMENSION:
        blocks = _momentum_blocks(circuit, x) if has_momenta else [times(np.eye(D))]
        values = np.concatenate(list(map(np.linalg.eigvals, blocks)))
        return np.asarray(values[np.argsort(-np.abs(values))[: _LEADING * (1 + (circuit.ends is not None))]], complex)
    matrix = LinearOperator((D, D), lambda vector: times(vector.reshape(D, 1)), dtype=complex)
    try:
        start = np.cos(np.arange(D) ** 2)
        return np.asarray(eigs(matrix, _LEADING, v0=start, tol=_DISTINCT / 100, return_eigenvectors=False))
    except ArpackNoConvergence as partly:
        return np.asarray(partly.eigenvalues)


def _momentum_blocks(circuit: Circuit, x: complex) -> Iterator[NDArray[np.complex128]]:
    """The matrix on the waves of each momentum, from its columns at one state of each orbit."""
    orbits, sizes, order = circuit.orbits, circuit.orbit_sizes, len(circuit.orbits)
    columns = applied_in_gauge(circuit, x, np.equal.outer(np.arange(circuit.dimension), orbits[0])) * sizes
    for k, block in enumerate(np.fft.ifft(columns[orbits], axis=0)):
        fits = k * sizes % order == 0
        yield block[fits][:, fits]


# --- Condensation curves and their special points, from the store or from workers.


@lists_keywords
def curves(channel: str, width: int, *, representation: str = "exact", **keywords: Unpack[WidthKeywords]) -> Curves:
    """The whole locus for the open channel or the torus at M = width, or the closed channel at N = width."""
    parameters, options = split_keywords(keywords)
    locus = locus_of(channel, width, representation, **parameters)
    locus.require_curves()
    with Workspace(options) as workspace:
        return find_curves(workspace, locus)


@lists_keywords
def special_points(channel: str, width: int, **keywords: Unpack[WidthKeywords]) -> SpecialPoints:
    """u_c and u_star of the open channel at M = width, or u_e of the closed channel at N = width."""
    parameters, options = split_keywords(keywords)
    locus = locus_of(channel, width, **parameters)
    locus.require_points()
    task = whole_plane.points_task(locus)
    with Workspace(options) as workspace:
        found = _obtain(workspace, locus, "points", task.seconds, lambda runner: next(iter(runner.map([task]))))
    return SpecialPoints.from_json(found)


def locus_of(channel: str, width: int, representation: str = "exact", **parameters: Any) -> Locus:
    found, width = channel_and_width(channel, width, **parameters)
    return Locus.of(found, width, one_of(representation, "representation", REPRESENTATIONS))


def curves_name(locus: Locus, kind: str = "") -> str:
    """The name of these curves in the store, or of another kind of result on them."""
    stem = f"{locus.channel.name}_{locus.width}_{kind or locus.representation}"
    return f"{records.folder_of(locus.channel.model)}condensation/{stem}"


def find_curves(workspace: Workspace, locus: Locus) -> Curves:
    def trace(runner: Runner) -> dict[str, Any]:
        found = whole_plane.survey(runner, locus)
        return replace(found, checks=check(runner, found)).as_json()

    return Curves.from_json(_obtain(workspace, locus, locus.representation, locus.seconds, trace))


def _obtain(workspace: Workspace, locus: Locus, kind: str, seconds: float, find: Callable[[Runner], Any]) -> Any:
    """The JSON of a result: from the store, or else found within the limits."""
    channel, model = locus.channel.name, locus.channel.model
    label = f"condensation curves {channel} {locus.width} {kind} {model.caption}".rstrip()

    def compute(job: Job) -> list[Record]:
        job.expect(0, "how many branches there are")
        return [Record.of({"label": label, "channel": channel, **model.parameters}, find(job))]

    job = workspace.job(records.with_model(model, f"condensation_{channel}_{locus.width}_{kind}"), label, seconds)
    limits = partial(workspace.settings.require_within_limits, f"tracing the {label}", Cost(seconds, 300 * MEGABYTE))
    return workspace.store.read_or_compute([curves_name(locus, kind)], job, compute, prepare=limits)[0].value()
