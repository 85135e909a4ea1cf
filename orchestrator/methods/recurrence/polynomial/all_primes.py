"""Spreads the recurrence's primes over tasks, stage after stage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orchestrator.arithmetic.extension import extend_on
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.base.tasks import Runner
from orchestrator.methods.method import Curves, Work
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.polynomial import one_prime
from orchestrator.methods.recurrence.polynomial.batches import Stage, Window, stages
from orchestrator.methods.recurrence.polynomial.one_prime import Share
from orchestrator.methods.residues import Integers
from orchestrator.models.interface.sector import Sector


def residues_by_length(runner: Runner, work: Work, curves: Curves, used: Sequence[Sector]) -> dict[int, list[Integers]]:
    """z's cleared coefficients modulo each of that length's primes."""
    packed = tuple(
        PackedPolynomials.of(curves.obtain(s).cofactors).shared() if s in used else None for s in work.sectors
    )
    primes, plan = work.primes(work.longest), stages(work, used)
    counts = {length: len(work.primes(length)) for length in work.lengths}
    residues: dict[int, list[Integers]] = {length: [] for length in work.lengths}
    ends: list[list[Integers]] = [[] for _ in work.sectors]  # for each sector, a row for each prime until it is settled
    for stage in plan:
        # A shorter length needs only the first primes, so the chain sheds its lengths as the primes go on.
        parts = [replace(work, lengths=tuple(n for n in work.lengths if i < counts[n])) for i in stage.primes]
        shares = _shares(runner, stage, _wanted(stage, plan[-1]), ends, primes)
        cases = list(zip(primes[stage.primes.start :], parts, shares, strict=False))
        cost = costs.stage_cost(parts[0], used, len(parts), [window.width for window in stage.windows])
        results = map_primes(runner, one_prime.polynomials, cases, packed, cost)
        for part, (totals, new_ends) in zip(parts, results, strict=True):
            for length, total in zip(part.lengths, totals, strict=True):
                residues[length].append(total)
            for rows, row in zip(ends, new_ends, strict=True):
                if len(row):
                    rows.append(row)
    return residues


def _shares(
    runner: Runner, stage: Stage, wanted: Sequence[Window], ends: Sequence[list[Integers]], primes: Sequence[int]
) -> list[tuple[Share, ...]]:
    """For each of the stage's primes, the share of each sector."""
    own, by_sector = primes[stage.primes.start : stage.primes.stop], []
    for window, later, rows in zip(stage.windows, wanted, ends, strict=True):
        by_sector.append([Share(window, known, later) for known in _known(runner, window, rows, primes, own)])
    return [tuple(shares[i] for shares in by_sector) for i in range(len(own))]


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
