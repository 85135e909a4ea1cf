"""Spreads the recurrence's primes over tasks, batch after batch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orchestrator.arithmetic.extension import extend_on
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.packed import PackedPolynomials
from orchestrator.base.tasks import Runner
from orchestrator.methods.method import CurveStore, Work
from orchestrator.methods.recurrence import costs
from orchestrator.methods.recurrence.polynomial import one_prime
from orchestrator.methods.recurrence.polynomial.batches import Batch, Unsettled, batches_of
from orchestrator.methods.recurrence.polynomial.one_prime import Assignment
from orchestrator.methods.residues import Integers
from orchestrator.models.interface.sector import Sector


def residues_by_length(
    runner: Runner, work: Work, curves: CurveStore, used: Sequence[Sector]
) -> dict[int, list[Integers]]:
    """z's cleared coefficients modulo each of that length's primes."""
    packed = tuple(
        PackedPolynomials.of(curves.obtain(s).cofactors).shared() if s in used else None for s in work.sectors
    )
    primes, plan = work.primes(work.longest), batches_of(work, used)
    counts = {length: len(work.primes(length)) for length in work.lengths}
    residues: dict[int, list[Integers]] = {length: [] for length in work.lengths}
    ends: list[list[Integers]] = [[] for _ in work.sectors]  # for each sector, a row for each prime until it is settled
    for batch in plan:
        # A shorter length needs only the first primes, so the chain sheds its lengths as the primes go on.
        parts = [replace(work, lengths=tuple(n for n in work.lengths if i < counts[n])) for i in batch.primes]
        assignments = _assignments(runner, batch, _wanted(batch, plan[-1]), ends, primes)
        cases = list(zip(primes[batch.primes.start :], parts, assignments, strict=False))
        cost = costs.batch_cost(parts[0], used, len(parts), [unsettled.width for unsettled in batch.unsettled])
        results = map_primes(runner, one_prime.polynomials, cases, packed, cost)
        for part, (totals, new_ends) in zip(parts, results, strict=True):
            for length, total in zip(part.lengths, totals, strict=True):
                residues[length].append(total)
            for rows, row in zip(ends, new_ends, strict=True):
                if len(row):
                    rows.append(row)
    return residues


def _assignments(
    runner: Runner, batch: Batch, wanted: Sequence[Unsettled], ends: Sequence[list[Integers]], primes: Sequence[int]
) -> list[tuple[Assignment, ...]]:
    """For each of the batch's primes, the assignment of each sector."""
    new_primes, by_sector = primes[batch.primes.start : batch.primes.stop], []
    for unsettled, later, rows in zip(batch.unsettled, wanted, ends, strict=True):
        by_sector.append(
            [Assignment(unsettled, known, later) for known in _known(runner, unsettled, rows, primes, new_primes)]
        )
    return [tuple(assignments[i] for assignments in by_sector) for i in range(len(new_primes))]


def _wanted(batch: Batch, last: Batch) -> list[Unsettled]:
    """The last batch knows the most. Nothing more is wanted of a sector that is settled."""
    return [
        final if unsettled.width and batch is not last else Unsettled.everything(unsettled.terms)
        for unsettled, final in zip(batch.unsettled, last.unsettled, strict=True)
    ]


def _known(
    runner: Runner, unsettled: Unsettled, rows: list[Integers], primes: Sequence[int], new_primes: Sequence[int]
) -> Integers:
    """[i] holds the ends modulo new_primes[i], from one row for each of the first primes."""
    if unsettled.width == unsettled.terms:
        return np.zeros((len(new_primes), 0), np.int64)
    return extend_on(
        runner, [unsettled.ends(row) for row in rows] if unsettled.width else rows, primes[: len(rows)], new_primes
    )
