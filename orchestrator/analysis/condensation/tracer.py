"""`curves` and `special_points`: traced by the workers, checked against the lattice, and stored."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from orchestrator.analysis.condensation import whole_plane
from orchestrator.analysis.condensation.curves import Curves, SpecialPoints
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.settings import Settings
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError
from orchestrator.keywords import split_keywords
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.circuit import Circuit
from orchestrator.models.interface.locus import Locus, Plane, sector_label
from orchestrator.models.interface.operators import applied, applied_in_gauge
from orchestrator.models.interface.sector import Sector
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION, LatticeChecker
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import one_of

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
        return np.asarray(
            eigs(matrix, _LEADING, v0=np.cos(np.arange(D) ** 2), tol=_DISTINCT / 100, return_eigenvectors=False)
        )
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


def curves(channel: str, width: int, *, representation: str = "exact", **keywords: Any) -> Curves:
    """The whole locus for the open channel or the torus at M = width, or the closed channel at N = width."""
    parameters, options = split_keywords(keywords)
    locus = locus_of(channel, width, representation, **parameters)
    locus.require_curves()
    with Workspace(options) as workspace:
        return find_curves(workspace, locus)


def special_points(channel: str, width: int, **parameters: Any) -> SpecialPoints:
    """u_c and u_star of the open channel at M = width, or u_e of the closed channel at N = width."""
    task = points_task(channel, width, **parameters)
    # A worker's linear algebra has one thread, which is faster on matrices this small.
    with closing(LocalPool(Settings.of({}))) as pool:
        return SpecialPoints.from_json(pool.run(task, cancelled=lambda: False))


def locus_of(channel: str, width: int, representation: str = "exact", **parameters: Any) -> Locus:
    found, width = channel_and_width(channel, width, **parameters)
    return found.locus(width, one_of(representation, "representation", REPRESENTATIONS))


def points_task(channel: str, width: int, **parameters: Any) -> Task:
    """Its result is the JSON of `SpecialPoints`."""
    locus = locus_of(channel, width, **parameters)
    locus.require_points()
    return whole_plane.points_task(locus)


def curves_name(locus: Locus) -> str:
    """The name of these curves in the store."""
    channel = locus.channel
    return f"{records.folder_of(locus.channel.model)}condensation/{channel.name}_{locus.width}_{locus.representation}"


def find_curves(workspace: Workspace, locus: Locus) -> Curves:
    model, stem = locus.channel.model, f"{locus.channel.name}_{locus.width}_{locus.representation}"
    name = curves_name(locus)
    label = f"condensation curves {stem.replace('_', ' ')} {model.caption}".rstrip()
    if record := workspace.store.read(name):
        return Curves.from_json(record.value())
    workspace.settings.require_within_limits(f"tracing the {label}", Cost(locus.seconds, 300 * MEGABYTE))
    with workspace.job(records.with_model(model, f"condensation_{stem}"), label, locus.seconds) as job:
        if record := workspace.store.read(name):  # another command has finished it in the meantime
            return Curves.from_json(record.value())
        found = whole_plane.survey(job, locus)
        found = replace(found, checks=check(job, found))
        job.save(name, {"label": label, "channel": locus.channel.name, **model.parameters}, found.as_json())
    return found
