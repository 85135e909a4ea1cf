"""Partition functions and spectral curves in the store."""

from orchestrator.engine.job import Job
from orchestrator.engine.store import Store, log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.farm.requests import Request, Route
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence.curve import CurveShape, SpectralCurve
from orchestrator.models.cylinder import MAX_WIDTH, PartitionFunction
from orchestrator.version import __version__


def polynomial_name(M: int, N: int, route: Route) -> str:
    return f"polynomials/M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}"


def stored_route(store: Store, request: Request) -> Route | None:
    """A route by which an intact answer to the request is stored."""
    return next((r for r in request.routes if store.read(polynomial_name(request.M, request.N, r))), None)


def load_polynomial(store: Store, M: int, N: int, route: Route) -> PartitionFunction | None:
    record = store.read(polynomial_name(M, N, route))
    if not record:
        return None
    checks, versions = tuple(record.about["checks"]), record.about["versions"]
    return PartitionFunction(M, N, tuple(record.value()), route.method, route.channel, route.recipe, checks, versions)


def save_polynomial(job: Job, Z: PartitionFunction) -> None:
    job.save(polynomial_name(Z.M, Z.N, Route(Z.method, Z.channel, Z.recipe)), Z.record(), Z.z)


def stored_curves(store: Store) -> set[str]:
    return {name.removeprefix("curves/") for name in store.names("curves/*")}


def obtain_curve(workspace: Workspace, job: Job, shape: CurveShape) -> SpectralCurve:
    """The stored curve if it passes its check again, or else a new one, which is stored."""
    name = f"curves/{shape.name}"
    with workspace.exclusive(f"curve_{shape.name}"):
        if record := workspace.store.read(name):
            curve = SpectralCurve(shape, record.value())
            try:
                building.check(job, curve)
                return curve
            except CheckError as error:
                log.warning("%s, so it is computed again", error)
        curve = building.build(job, shape)
        singular = workspace.executor.singular_version() if shape.channel == "closed" else None
        versions = {"sixvertex": __version__, "singular": singular}
        job.save(name, {"label": f"spectral curve {shape.name}", "versions": versions}, curve.stored)
        return curve


def curve_by_itself(workspace: Workspace, shape: CurveShape) -> SpectralCurve:
    """`obtain_curve` in a job of its own, within the limits of time and memory."""
    label = f"spectral curve {shape.name}"
    if shape.width > MAX_WIDTH[shape.channel]:
        raise TooLargeError(f"the {label} is out of reach: widths are limited to {MAX_WIDTH[shape.channel]}")
    cost = building.estimate(shape)
    workspace.settings.require_within_limits(f"the {label}", cost.seconds, cost.memory + 6 * building.size(shape))
    with workspace.job(shape.name, label, cost.seconds) as job:
        return obtain_curve(workspace, job, shape)
