"""Partition functions and spectral curves in the store."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

from gmpy2 import mpq, mpz

from orchestrator.answers.partition_function import PartitionFunction, PartitionPolynomial
from orchestrator.arithmetic.rationals import Rational, simplest
from orchestrator.engine.job import Job
from orchestrator.engine.store import Record, Store, log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.methods.recurrence import building, costs, proof
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import Channel, Model
from orchestrator.models.interface.sector import Sector
from orchestrator.pipeline.requests import Request, Route
from orchestrator.version import __version__

SHELVES = ("*/*", "models/*/*/*")
"""The patterns that the names of all stored results match."""
_COFACTORS = "_cofactors"


def shelf(model: Model) -> str:
    """What the names of a model's results start with. Release 1.0.0 looks only at the paper's."""
    return f"models/{model.name}/" if model.parameters else ""


def with_model(model: Model, name: str) -> str:
    """The name of a job or of an exported file."""
    return f"{name}_{model.name}" if model.parameters else name


def polynomial_name(M: int, N: int, route: Route, model: Model = PAPER) -> str:
    return f"{shelf(model)}polynomials/M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}"


def answers(store: Store, name: str, needs_proof: bool = False, quiet: bool = False) -> bool:
    """Whether an intact result is stored under this name, and from a proved curve if that is needed."""
    record = store.read(name, quiet)
    return bool(record and (not needs_proof or "spectral curve proved" in record.about["checks"]))


def stored_route(store: Store, request: Request, prove: bool = False) -> Route | None:
    """A route by which an intact answer to the request is stored. With `prove`, none from an unproved curve."""
    for route in request.routes:
        needs_proof = prove and request.method_of(route).needs_proof(request.work(route))
        if answers(store, polynomial_name(request.M, request.N, route, request.model), needs_proof):
            return route
    return None


def polynomial_in(record: Record, request: Request, route: Route) -> Any:
    """The `PartitionFunction`, or a free model's `PartitionPolynomial`."""
    how = (route.method, route.channel, route.recipe, tuple(record.about["checks"]), record.about["versions"])
    if isinstance(request.model, FreeModel):
        terms = tuple((tuple(map(int, row[:-2])), cast(Any, unpacked(row[-2:]))) for row in record.value())
        return PartitionPolynomial(request.M, request.N, terms, *how, request.model)
    return PartitionFunction(request.M, request.N, unpacked(record.value()), *how, request.model)


def packed(numbers: Sequence[Rational]) -> list[Any]:
    """The numbers as the store holds them: a fraction is the pair of its numerator and denominator."""
    return [[c.numerator, c.denominator] if isinstance(c, mpq) else c for c in numbers]


def unpacked(stored: Sequence[Any]) -> tuple[Rational, ...]:
    return tuple(simplest(mpq(*c)) if isinstance(c, list) else mpz(c) for c in stored)


def stored_curves(store: Store) -> set[str]:
    return {name.removeprefix("curves/").removesuffix(_COFACTORS) for name in store.names("curves/*")}


def obtain_curve(workspace: Workspace, job: Job, sector: Sector) -> SpectralCurve:
    """The stored curve if it passes its check again, or else a new one. It is proved where due, and stored.

    A curve with known factors is stored without them, under a name that release 1.0.0 does not read.
    One that it stored with them stays so.
    """
    name, curve = f"curves/{sector.name}", None
    with workspace.exclusive(f"curve_{sector.name}"):
        is_whole = not sector.curve.known_factors.thresholds or workspace.store.path(name).exists()
        name += "" if is_whole else _COFACTORS
        if record := workspace.store.read(name):
            stored = (SpectralCurve.from_stored if is_whole else SpectralCurve)(sector, record.value())
            try:
                building.check(job, stored)
                curve, about = replace(stored, has_proof=record.about.get("standing") == "proved"), record.about
            except CheckError as error:
                log.warning("%s, so it is computed again", error)
        if is_new := curve is None:
            curve = building.build(job, sector)
            singular = workspace.executor.singular_version() if sector.curve.equations else None
            about = {
                "label": f"spectral curve {sector.name}",
                "versions": {"sixvertex": __version__, "singular": singular},
            }
        assert curve
        if is_due := curve.standing != "proved" and (
            workspace.settings.prove or (is_new and costs.is_worth_proving(sector))
        ):
            proof.prove(job, curve)
            curve = replace(curve, has_proof=True)
        if is_new or is_due:
            job.save(name, about | {"standing": curve.standing}, curve.stored if is_whole else curve.cofactors)
        return curve


def curve_by_itself(workspace: Workspace, channel: Channel, sector: Sector) -> SpectralCurve:
    """`obtain_curve` in a job of its own, within the limits of time and memory."""
    if sector.is_trivial:
        return SpectralCurve.trivial(sector)
    label = f"spectral curve {sector.name}"
    if sector.width > channel.max_width:
        raise TooLargeError(f"the {label} is out of reach: widths are limited to {channel.max_width}")
    if sector.curve_obstacle:
        raise TooLargeError(f"the {label} is out of reach: {sector.curve_obstacle}")
    cost = costs.building_cost(sector)
    workspace.settings.require_within_limits(f"the {label}", replace(cost, held=6 * costs.curve_bytes(sector)))
    with workspace.job(sector.name, label, cost.seconds) as job:
        return obtain_curve(workspace, job, sector)
