"""The public functions that compute partition functions. Each opens a workspace and closes it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

from orchestrator.answers.partition_function import PartitionFunction
from orchestrator.answers.partition_value import PartitionValue
from orchestrator.base.files import PathLike, require_folder, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.store import log
from orchestrator.engine.workspace import Workspace
from orchestrator.farm import records, running
from orchestrator.farm.campaign_file import read_campaign
from orchestrator.farm.planning import Plan, make_plan
from orchestrator.farm.requests import Request, split_keywords
from orchestrator.farm.status import Entry, entries
from orchestrator.farm.values import obtain_value, plan_value
from orchestrator.formats.writers import export
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.catalogue import channel_and_width
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.gaussian import GaussianRational


def partition_function(
    M: int, N: int, *, method: str = "auto", channel: str = "auto", recipe: str = "auto", **keywords: Any
) -> PartitionFunction:
    """Z(u, M, N): from the store, or computed, checked and stored.

    Without a keyword that chooses a model, it is the paper's, on the (2M+1) x 2N cylinder.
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
    at: Any,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Any,
) -> PartitionValue:
    """The exact Z at the Gaussian rational u = `at`: from the stored polynomial, or else computed by itself."""
    parameters, options = split_keywords(keywords)
    request, u = Request.of(M, N, method, channel, recipe, **parameters), GaussianRational.of(at)
    with Workspace(options) as workspace:
        return obtain_value(workspace, request, u)


def plan(
    M: int,
    N: int,
    *,
    at: Any = None,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Any,
) -> Plan:
    """What `partition_function` would do, or with `at` what `evaluate` would, with its estimated cost."""
    parameters, options = split_keywords(keywords)
    request, workspace = Request.of(M, N, method, channel, recipe, **parameters), Workspace(options)
    if at is not None:
        return plan_value(request, GaussianRational.of(at), workspace.settings, workspace.store)[0]
    result = make_plan([request], workspace.settings, workspace.store)
    for error in result.refused.values():
        raise error
    return result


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
