"""Spreads the recurrence's primes over tasks, stage after stage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orchestrator.arithmetic.extension import extend_on
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.base.tasks import Runner
from orchestrator.methods.method import Curves, Work
from orchestrator.methods.recurrence import costs, modular
from orchestrator.methods.recurrence.stages import Stage, Window, stages
from orchestrator.methods.residues import Integers
from orchestrator.models.sector import Sector


def residues_by_length(runner: Runner, work: Work, curves: Curves, used: Sequence[Sector]) -> dict[int, list[Integers]]:
    """z's cleared coefficients modulo each of that length's primes."""
    packed = tuple(
        PackedPolynomials.of(curves.obtain(s).cofactors).shared() if s in used else None for s in work.sectors
    )
    primes, plan = work.primes(work.longest), stages(work, used)
    counts = {length: len(work.primes(length)) for length in work.lengths}
    residues: dict[int, list[Integers]] = {length: [] for length in work.lengths}
    ends: list[list[Integers]] = [[] for _ in work.sectors]
    for stage in plan:
        own = primes[stage.primes.start : stage.primes.stop]
        known = [_known(runner, window, rows, primes, own) for window, rows in zip(stage.windows, ends, strict=True)]
        wanted = _wanted(stage, plan[-1])
        cases = []
        for row, (i, p) in enumerate(zip(stage.primes, own, strict=True)):
            # A shorter length needs only the first primes, so the chain sheds its lengths as the primes go on.
            lengths = tuple(length for length in work.lengths if i < counts[length])
            shares = [
                modular.Share(w, table[row], then) for w, table, then in zip(stage.windows, known, wanted, strict=True)
            ]
            cases.append((p, replace(work, lengths=lengths), shares))
        cost = costs.stage_cost(cases[0][1], used, len(own), [window.width for window in stage.windows])
        for (_, part, _), (totals, new_ends) in zip(
            cases, map_primes(runner, modular.polynomials, cases, packed, cost), strict=True
        ):
            for length, total in zip(part.lengths, totals, strict=True):
                residues[length].append(total)
            for rows, new in zip(ends, new_ends, strict=True):
                rows += [new] if len(new) else []
    return residues


def _wanted(stage: Stage, last: Stage) -> list[Window]:
    """The last stage knows the most. Nothing more is wanted of a sector that is settled."""
    return [
        final if window.width and stage is not last else Window.everything(window.terms)
        for window, final in zip(stage.windows, last.windows, strict=True)
    ]


def _known(runner: Runner, window: Window, rows: list[Integers], primes: Sequence[int], own: Sequence[int]) -> Integers:
    """[i] is the window's ends modulo own[i], from one row for each of the first primes."""
    if window.width == window.terms:
        return np.zeros((len(own), 0), np.int64)
    return extend_on(runner, [window.ends(row) for row in rows] if window.width else rows, primes[: len(rows)], own)
