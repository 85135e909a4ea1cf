"""The public functions that compute partition functions. Each opens a workspace and closes it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

from gmpy2 import mpq

from orchestrator.answers.partition_value import PartitionValue
from orchestrator.base.files import PathLike, require_folder, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.store import log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError
from orchestrator.formats.writers import export, require_format
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.catalogue import channel_and_width, model_of
from orchestrator.models.interface.free import FreeModel
from orchestrator.pipeline import records, running
from orchestrator.pipeline.campaigns import read_campaign
from orchestrator.pipeline.irrational import IrrationalRequest, has_irrational
from orchestrator.pipeline.planning import Plan, make_plan
from orchestrator.pipeline.requests import Request, split_keywords
from orchestrator.pipeline.status import Entry, entries
from orchestrator.pipeline.values import obtain_value, plan_value
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.inputs import digit_count
from orchestrator.text.numbers import NEEDS_DIGITS, GaussianRational


def partition_function(
    M: int, N: int, *, method: str = "auto", channel: str = "auto", recipe: str = "auto", **keywords: Any
) -> Any:
    """Z(u, M, N): from the store, or computed, checked and stored.

    Without a keyword that chooses a model, it is the paper's, on the (2M+1) x 2N cylinder. It is a
    `PartitionFunction`, or with `weights` or a free `delta` a `PartitionPolynomial`.
    An explicit method, channel or recipe is never answered by a result that another one stored.
    """
    parameters, options = split_keywords(keywords)
    request = Request.of(M, N, method, channel, recipe, **parameters)
    with Workspace(options) as workspace:
        return next(running.obtain(workspace, [request]))


def evaluate(
    M: int,
    N: int,
    *,
    at: Any = None,
    fsim: Any = None,
    digits: int | None = None,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Any,
) -> Any:
    """Z at u = `at`, or at `weights`, or the amplitude of the ring's circuit of gates `fsim`.

    It is a `PartitionValue`, from the stored polynomial or computed by itself; a `PartitionPolynomial` if a variable
    is left free; or with an irrational argument an `EnclosedValue`, to `digits` significant digits.
    """
    parameters, options = split_keywords(keywords)
    if at is None and fsim is None and parameters.get("weights") is None:
        raise InputError("evaluate needs a point: --at U, or --weights A B C")
    request = _request(M, N, (method, channel, recipe), at, fsim, parameters)
    with Workspace(options) as workspace:
        if isinstance(request, IrrationalRequest):
            if digits is None:
                raise InputError(f"Z is not exact at this point{NEEDS_DIGITS}")
            return request.obtain(workspace, digit_count(digits))
        if not isinstance(request.model, FreeModel):
            return obtain_value(workspace, request, GaussianRational.of(at))
        Z = next(running.obtain(workspace, [request]))
    if Z.variables:
        return Z
    value = GaussianRational(*map(mpq, Z.coefficients[0]))
    return PartitionValue(Z.M, Z.N, None, value, Z.method, Z.channel, Z.recipe, Z.checks, Z.versions, Z.model)


def plan(
    M: int,
    N: int,
    *,
    at: Any = None,
    fsim: Any = None,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Any,
) -> Plan:
    """What `partition_function` would do, or at a point what `evaluate` would, with its estimated cost."""
    parameters, options = split_keywords(keywords)
    request, workspace = _request(M, N, (method, channel, recipe), at, fsim, parameters), Workspace(options)
    if isinstance(request, IrrationalRequest):
        result = request.plan(workspace)
    elif at is None or isinstance(request.model, FreeModel):
        result = make_plan([request], workspace.settings, workspace.store)
    else:
        result = plan_value(request, GaussianRational.of(at), workspace.settings, workspace.store)[0]
    for error in result.refused.values():
        raise error
    return result


def _request(
    M: Any, N: Any, route: tuple[str, ...], at: Any, fsim: Any, parameters: dict[str, Any]
) -> Request | IrrationalRequest:
    """The point belongs to the model where that has no Delta of its own."""
    if fsim is not None or has_irrational(at, parameters):
        return IrrationalRequest.of(M, N, route, at, fsim, parameters)
    is_free = isinstance(model_of(**parameters), FreeModel)
    return Request.of(M, N, *route, **parameters, at=at if is_free else None)


def plan_campaign(campaign: PathLike | Mapping[str, Any], **options: Unpack[Options]) -> Plan:
    """What `run_campaign` would do."""
    workspace = Workspace(options)
    return make_plan(read_campaign(campaign), workspace.settings, workspace.store)


@dataclass(frozen=True)
class Outcome:
    """How one size of a campaign ended. `error` is None if it is in the store."""

    M: int
    N: int
    method: str | None
    channel: str | None
    error: str | None
    exports: tuple[str, ...] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The model's parameters. The paper's has none."""


def run_campaign(
    campaign: PathLike | Mapping[str, Any], *, exports: PathLike | None = None, **options: Unpack[Options]
) -> list[Outcome]:
    """Compute every size of a campaign, with shared work done once. A size that fails stops no other.

    `campaign` is a TOML file or a mapping of the same shape. Exported files go to the folder
    `exports`, by default the one of that name in the store.
    """
    wanted = read_campaign(campaign)
    with Workspace(options) as workspace:
        folder = user_path(exports or workspace.store.folder / "exports")
        for request, formats in wanted.items():
            for name in formats:
                require_format(name, request.model.variables)
        if any(wanted.values()):
            folder = require_folder(folder, "the folder of exports")
        steps = make_plan(wanted, workspace.settings, workspace.store)
        for error in steps.refused.values():
            log.warning("%s", error)
        failed = running.carry_out(workspace, steps, lambda step: log.info("stored %s", step.label))
        outcomes = []
        for request, formats in wanted.items():
            route, paths = steps.routes.get(request), []
            if route and formats and request not in failed:
                Z = running.load(workspace, request, route)
                stem = records.with_model(Z.model, f"Z_M{Z.M}_N{Z.N}")
                paths = [folder / (stem + EXPORT_ENDINGS[name][0]) for name in sorted(formats)]
                for path in paths:
                    export(Z, path)
            problem = str(failed[request]) if request in failed else None
            method, channel = (route.method, route.channel) if route else (None, None)
            written = tuple(map(str, paths))
            outcomes.append(Outcome(request.M, request.N, method, channel, problem, written, request.model.parameters))
        return outcomes


def status(**options: Unpack[Options]) -> list[Entry]:
    """What is done, running, partial, failed or damaged in the store."""
    return entries(Workspace(options).store)


def spectral_curve(channel: str, width: int, K: int | None = None, **keywords: Any) -> SpectralCurve:
    """det(1 - t A(x)) for sector K of a channel. The width is N in the closed channel, and otherwise M."""
    parameters, options = split_keywords(keywords)
    magnons = parameters.pop("magnons", None)
    chosen, width = channel_and_width(channel, width, **parameters)
    sector = chosen.chosen_sector(width, magnons if K is None else K)
    with Workspace(options) as workspace:
        return records.curve_by_itself(workspace, chosen, sector)
