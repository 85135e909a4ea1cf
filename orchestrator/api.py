"""The public functions that compute partition functions. Each opens a workspace and closes it again."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack, overload

from orchestrator.answers import EnclosedValue, PartitionFunction, PartitionPolynomial, PartitionValue
from orchestrator.base.files import PathLike, require_folder, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError, log
from orchestrator.formats.writers import export, require_format
from orchestrator.keywords import Common, RequestKeywords, WidthKeywords, lists_keywords, split_keywords
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.catalogue import channel_and_width
from orchestrator.pipeline import records
from orchestrator.pipeline.campaigns import Entry, entries, read_campaign
from orchestrator.pipeline.planning import Plan, Request, carry_out, make_plan, obtain
from orchestrator.pipeline.points import request_at
from orchestrator.text.inputs import EXPORT_ENDINGS


@overload
def partition_function(
    M: int, N: int, *, weights: Iterable[Any], **keywords: Unpack[Common]
) -> PartitionPolynomial: ...
@overload
def partition_function(
    M: int, N: int, *, delta: Literal["free"], at: Any = None, **keywords: Unpack[Common]
) -> PartitionPolynomial: ...
@overload
def partition_function(M: int, N: int, *, delta: Any = None, **keywords: Unpack[Common]) -> PartitionFunction: ...
@lists_keywords
def partition_function(M: int, N: int, **keywords: Unpack[RequestKeywords]) -> PartitionFunction | PartitionPolynomial:
    """Z(u, M, N): from the store, or computed, checked and stored.

    Without a keyword that chooses a model, it is the paper's, on the (2M+1) x 2N cylinder. It is a
    `PartitionFunction`, or with `weights` or a free `delta` a `PartitionPolynomial`.
    An explicit method, channel or recipe is never answered by a result that another one stored.
    """
    parameters, options = split_keywords(keywords, route=True)
    request = Request.of(M, N, **parameters)
    with Workspace(options) as workspace:
        return next(obtain(workspace, [request]))


@overload
def evaluate(M: int, N: int, *, fsim: Iterable[Any], digits: int, **keywords: Unpack[Common]) -> EnclosedValue: ...
@overload
def evaluate(M: int, N: int, *, at: Any, delta: Literal["free"], **keywords: Unpack[Common]) -> PartitionPolynomial: ...
@overload
def evaluate(M: int, N: int, *, at: Any, delta: Any = None, **keywords: Unpack[Common]) -> PartitionValue: ...
@overload
def evaluate(
    M: int, N: int, *, at: Any, delta: Any = None, digits: int | None, **keywords: Unpack[Common]
) -> PartitionValue | EnclosedValue: ...
@overload
def evaluate(
    M: int, N: int, *, weights: Iterable[Any], digits: int | None = None, **keywords: Unpack[Common]
) -> PartitionValue | EnclosedValue | PartitionPolynomial: ...
@lists_keywords
def evaluate(
    M: int, N: int, *, fsim: Iterable[Any] | None = None, digits: int | None = None, **keywords: Unpack[RequestKeywords]
) -> PartitionValue | EnclosedValue | PartitionPolynomial:
    """Z at u = `at`, or at `weights`, or the amplitude of the ring's circuit of gates `fsim`.

    It is a `PartitionValue`, from the stored polynomial or computed by itself; a `PartitionPolynomial` if a variable
    is left free; or with an irrational argument an `EnclosedValue`, to `digits` significant digits.
    """
    parameters, options = split_keywords(keywords, route=True)
    if fsim is None and parameters.get("at") is None and parameters.get("weights") is None:
        raise InputError("evaluate needs a point: --at U, or --weights A B C")
    request = request_at(M, N, fsim=fsim, digits=digits, **parameters)
    with Workspace(options) as workspace:
        return next(obtain(workspace, [request]))


@lists_keywords
def plan(M: int, N: int, *, fsim: Iterable[Any] | None = None, **keywords: Unpack[RequestKeywords]) -> Plan:
    """What `partition_function` would do, or at a point what `evaluate` would, with its estimated cost."""
    parameters, options = split_keywords(keywords, route=True)
    request = request_at(M, N, fsim=fsim, **parameters)
    workspace = Workspace(options)
    found = make_plan([request], workspace.settings, workspace.store)
    if found.refused:
        raise found.refused[request]
    return found


@lists_keywords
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


@lists_keywords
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
        failed = carry_out(workspace, steps, lambda step: log.info("stored %s", step.label))
        outcomes = []
        for request, formats in wanted.items():
            route, paths = steps.routes.get(request), []
            if route and formats and request not in failed:
                Z = request.answer(workspace, steps)
                stem = records.with_model(Z.model, f"Z_M{Z.M}_N{Z.N}")
                paths = [folder / (stem + EXPORT_ENDINGS[name][0]) for name in sorted(formats)]
                for path in paths:
                    export(Z, path)
            problem = str(failed[request]) if request in failed else None
            method, channel = (route.method, route.channel) if route else (None, None)
            written = tuple(map(str, paths))
            outcomes.append(Outcome(request.M, request.N, method, channel, problem, written, request.model.parameters))
        return outcomes


@lists_keywords
def status(**options: Unpack[Options]) -> list[Entry]:
    """What is done, running, partial, failed or damaged in the store."""
    return entries(Workspace(options).store)


@lists_keywords
def spectral_curve(channel: str, width: int, K: int | None = None, **keywords: Unpack[WidthKeywords]) -> SpectralCurve:
    """det(1 - t A(x)) for sector K of a channel. The width is N in the closed channel, and otherwise M."""
    parameters, options = split_keywords(keywords)
    magnons = parameters.pop("magnons", None)
    chosen, width = channel_and_width(channel, width, **parameters)
    sector = chosen.chosen_sector(width, magnons if K is None else K)
    with Workspace(options) as workspace:
        return records.curve_by_itself(workspace, chosen, sector)
