"""All solutions of a Q-system, found in floating point and certified in balls.

The equations' parts of top weight vanish only at zero. So by Bézout's theorem there are D solutions, counted with
multiplicity, and D disjoint boxes with one solution in each prove that none is missing.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from math import prod

import numpy as np
from flint import acb, arb, ctx

from orchestrator.algebra.solver.certificates import Box, Certifier, overlapping
from orchestrator.algebra.solver.relation import Relation
from orchestrator.algebra.solver.sparse import Terms
from orchestrator.algebra.solver.starts import product_start, wronski_start
from orchestrator.algebra.solver.tracking import TOLERANCE, Array, Homotopy, Paths, PreciseHomotopy, follow
from orchestrator.arithmetic.balls import precision
from orchestrator.base.activity import begin_stage

SEARCH_BITS = 256
_PATH_BITS = (SEARCH_BITS, 4 * SEARCH_BITS)
"""A path that doubles cannot finish is followed at each of these in turn."""
_MOST_BITS, _MOST_BITS_IN_ALL = 2**19, 2**23
"""The limits on the precision, and on its product with the number of solutions. Each takes minutes."""
_GUESSING_WORK = 2**29
"""So does a Q-system's own search, where the square of the number of solutions times the precision is this."""
_HARD_PATHS = 0.05
"""Where doubles fail on a greater share of the paths, a Q-system's own search is quicker than following them."""
_ATTEMPTS = 3
_DETOUR = 1.1
"""The start system is turned by this angle, since a path through real systems would meet multiple solutions."""


@dataclass(frozen=True)
class Boxes:
    """Each holds one solution, a simple one. They were certified at this precision."""

    boxes: list[Box]
    bits: int


def precisions(count: int, first: int) -> Iterator[int]:
    """The precisions to try on this many solutions: the first, and its doubles within the limits."""
    yield first
    while (first := 2 * first) <= min(_MOST_BITS, _MOST_BITS_IN_ALL // count):
        yield first


def isolate(relation: Relation) -> Boxes | None:
    """Disjoint boxes round all solutions. None if some coincide, or cannot be told apart within the limits."""
    qsystem = relation.qsystem
    start_system = wronski_start if qsystem.dual_lacks_a_term else product_start
    for attempt in range(_ATTEMPTS):
        start, points = start_system(qsystem.unknowns, qsystem.dual_degree, np.random.default_rng(attempt))
        turn = cmath.exp(1j * _DETOUR * (-1) ** attempt)
        found = _continue(relation, [{m: turn * c for m, c in f.items()} for f in start], points)
        if found is None:
            break
        with precision(found.bits):
            if not overlapping(found.boxes):
                return found
    return _from_guesses(relation, len(points)) if qsystem.guesses else None


def sharpen(relation: Relation, found: Boxes) -> list[Box] | None:
    """The boxes shrunk to the precision in force, or None if that does not suffice."""
    if ctx.prec <= found.bits:
        return found.boxes
    equations, units = _balanced(relation)
    certifier, inverses = Certifier(equations), [1 / unit for unit in units]
    sharper = []
    for old in (_times(box, inverses) for box in found.boxes):
        box = certifier.enclose(old)
        if not box or not all(outer.contains(inner) for outer, inner in zip(old, box, strict=True)):
            return None
        sharper.append(_times(box, units))
    return sharper


def _from_guesses(relation: Relation, count: int) -> Boxes | None:
    """Certifies the Q-system's own guesses, at ever higher precision."""
    assert relation.qsystem.guesses
    for bits in precisions(count, 2 * SEARCH_BITS):
        if count**2 * bits > _GUESSING_WORK:
            break
        begin_stage(f"taking {count:,} solutions from the transfer matrix, with {bits:,} bits")
        with precision(bits):
            if not _is_accurate(relation):
                continue
            equations, units = _balanced(relation)
            certifier, inverses = Certifier(equations), [1 / unit for unit in units]
            guesses = (relation.completed([half])[0] for half in relation.qsystem.guesses())
            boxes = list(takewhile(bool, (certifier.enclose(_times(guess, inverses)) or [] for guess in guesses)))
            if len(boxes) == count and not overlapping(boxes):
                return Boxes([_times(box, units) for box in boxes], bits)
    return None


def _continue(relation: Relation, start: list[Terms], points: Array) -> Boxes | None:
    """A box at the end of each path. They may overlap, where a path has jumped to another."""
    begin_stage(f"following {len(points):,} paths")
    with precision(SEARCH_BITS):
        if not _is_accurate(relation):
            return None
        goal, units = _balanced(relation)
        paths, certifier = follow(Homotopy(start, goal), points), Certifier(goal)
        ends = zip(paths.points.tolist(), paths.arrived, strict=True)
        boxes = [(arrived and certifier.enclose(point)) or [] for point, arrived in ends]
    if relation.qsystem.guesses and boxes.count([]) > _HARD_PATHS * len(boxes):
        return None
    for bits in _PATH_BITS:
        with precision(bits):
            goal, _ = _balanced(relation)
            if _finish_precisely(PreciseHomotopy(start, goal), Certifier(goal), points, paths, boxes):
                return Boxes([_times(box, units) for box in boxes], bits)
    return None


def _finish_precisely(
    precise: PreciseHomotopy, certifier: Certifier, points: Array, paths: Paths, boxes: list[Box]
) -> bool:
    """Fill in the missing boxes: from where each path stalled, or else from its start. False at the first failure."""
    if ctx.prec > SEARCH_BITS:
        boxes[:] = [(box and certifier.enclose(box)) or [] for box in boxes]
    for k in (k for k, box in enumerate(boxes) if not box):
        begin_stage(f"following {boxes.count([]):,} hard paths with {ctx.prec:,} bits")
        box = certifier.enclose(follow(precise, paths.points[[k]], paths.times[[k]]).points[0].tolist())
        if not (box := box or _retrace(precise, certifier, points[k])):
            return False
        boxes[k] = box
    for k in overlapping(boxes):
        boxes[k] = _retrace(precise, certifier, points[k]) or boxes[k]
    return True


def _is_accurate(relation: Relation) -> bool:
    """Whether the equations keep half of the precision in force. Long parameters make their terms cancel."""
    coefficients = (c for f in relation.in_balls() for c in f.values())
    return all(c.is_finite() and c.rel_accuracy_bits() > ctx.prec // 2 for c in coefficients)


def _retrace(precise: PreciseHomotopy, certifier: Certifier, point: Array) -> Box | None:
    return certifier.enclose(follow(precise, point[None], tolerance=TOLERANCE / 100).points[0].tolist())


def _balanced(relation: Relation) -> tuple[list[Terms], list[arb]]:
    """The equations, with y in a power of two that is about the distance between roots; and the unknowns' units."""
    equations, weights = relation.in_balls(), relation.weights
    missing = [{monomial: k - sum(weights[j] for j in monomial) for monomial in f} for k, f in enumerate(equations, 1)]
    sizes = [
        float(abs(c).upper().log()) / lack[monomial]
        for f, lack in zip(equations, missing, strict=True)
        for monomial, c in f.items()
        if lack[monomial]
    ]
    unit = arb(2) ** round((max(sizes, default=0) - np.log(len(weights))) / np.log(2))
    balanced: list[Terms] = [
        {monomial: c / unit ** lack[monomial] for monomial, c in f.items()}
        for f, lack in zip(equations, missing, strict=True)
    ]
    return balanced, [unit**weight for weight in weights]


def _times(box: Box, factors: Sequence[arb]) -> list[acb]:
    return list(map(prod, zip(box, factors, strict=True)))
