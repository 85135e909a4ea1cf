"""Condensation curves and their special points, from the store or from workers."""

from contextlib import closing
from dataclasses import replace
from typing import Any

from orchestrator.analysis.condensation import checks
from orchestrator.analysis.condensation.joining import whole_plane
from orchestrator.analysis.condensation.result import Curves, SpecialPoints
from orchestrator.base.tasks import MEGABYTE, Cost, Task
from orchestrator.engine.executors import LocalPool
from orchestrator.engine.settings import Settings
from orchestrator.engine.workspace import Workspace
from orchestrator.farm import records
from orchestrator.farm.requests import split_keywords
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.locus import Locus
from orchestrator.text.choices import REPRESENTATIONS
from orchestrator.text.inputs import one_of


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
    return f"{records.shelf(locus.channel.model)}condensation/{locus.channel.name}_{locus.width}_{locus.representation}"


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
        found = replace(found, checks=checks.check(job, found))
        job.save(name, {"label": label, "channel": locus.channel.name, **model.parameters}, found.as_json())
    return found
