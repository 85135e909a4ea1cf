"""Puts a formula together from the spectral curves of a channel's sectors."""

from dataclasses import replace
from math import prod
from typing import Any

import sympy

from orchestrator.analysis.formulas import checks, radicals, series
from orchestrator.analysis.formulas.result import Formula
from orchestrator.engine.store import log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import TooLargeError
from orchestrator.farm.records import curve_by_itself, with_model
from orchestrator.farm.requests import split_keywords
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.interface.model import Channel

MAX_ORDER = 165
"""The limit for one sector. Beyond it the formula would take gigabytes."""
MAX_EXPANDED_ORDER = 126
MAX_FACTORED_ORDER = 21
"""Wider sectors are not factored. That would take longer than all the rest, and would seldom lead to radicals."""
_CHECK_SECONDS = 0.5


def formula(channel: str, width: int, **keywords: Any) -> Formula:
    """Z for every N at M = width, or for every M at N = width in the closed channel."""
    parameters, options = split_keywords(keywords)
    chosen, width = channel_and_width(channel, width, **parameters)
    _require_feasible(chosen, width)
    if chosen.model.remark:
        log.warning("%s", chosen.model.remark)
    with Workspace(options) as workspace:
        return find_formula(workspace, chosen, width)


def find_formula(workspace: Workspace, channel: Channel, width: int) -> Formula:
    sectors = channel.sectors(width)
    curves = [curve_by_itself(workspace, channel, sector) for sector in sectors]
    vertices, n = channel.model.vertices(*channel.size(width, 1)), sympy.Symbol(channel.length_name)
    if any(sector.has_ends for sector in sectors):
        (curve,) = curves
        fractions = [series.by_length(curve)]
        z, definitions = radicals.closed_form([series.by_step(curve)], curve.sector.steps * n)
        closed_form = z and (sympy.I**vertices) ** n * z
    elif all(sector.curve.order <= MAX_FACTORED_ORDER for sector in sectors):
        fractions = series.irreducible_traces(curves)
        closed_form, definitions = radicals.closed_form(
            fractions, n, vertices, channel.commutes and channel.splitting(width)[1] == 1
        )
    else:
        fractions, closed_form, definitions = [series.by_length(curve) for curve in curves], None, []
    pairs = [(series.in_u(f.numerator, vertices), series.in_u(f.denominator, vertices)) for f in fractions]
    recurrence = _recurrence(fractions, vertices)
    found = Formula(channel.name, width, pairs, recurrence, definitions, closed_form, channel.model)
    name = with_model(channel.model, f"formula_{channel.name}_{width}")
    with workspace.job(name, "checking the formula", _CHECK_SECONDS) as job:
        return replace(
            found, checks=(*(words for curve in curves for words in curve.checks), *checks.check(job, found))
        )


def _recurrence(fractions: list[series.Fraction], vertices: int) -> series.Series | None:
    """An eigenvalue that is zero shows in a numerator alone, and adds a vanishing coefficient."""
    order = sum(max(f.order, series.degree_in_t(f.numerator) + 1) for f in fractions)
    if order > MAX_EXPANDED_ORDER:
        return None
    coefficients = series.in_u(prod((f.denominator for f in fractions), start=series.ONE), vertices)
    return coefficients + [[]] * (order + 1 - len(coefficients))


def _require_feasible(channel: Channel, width: int) -> None:
    def is_feasible(candidate: int) -> bool:
        return candidate <= channel.max_width and all(
            sector.curve.order <= MAX_ORDER for sector in channel.sectors(candidate)
        )

    if not is_feasible(width):
        widths = [
            candidate
            for candidate in range(1, channel.max_width + 1)
            if channel.model.has_size(*channel.size(candidate, 1)) and is_feasible(candidate)
        ]
        feasible = f"{channel.width_name} <= {widths[-1]} is feasible" if widths else "no width is feasible"
        cause = "is out of reach" if width > channel.max_width else "would take gigabytes"
        raise TooLargeError(f"the formula {cause}; in the {channel} channel, {feasible}")
