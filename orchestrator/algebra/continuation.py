"""All solutions of a Q-system, found in floating point and certified in balls.

The equations' parts of top weight vanish only at zero. So by Bézout's theorem there are D solutions, counted with
multiplicity, and D disjoint boxes with one solution in each prove that none is missing.
"""

from __future__ import annotations

import cmath
from collections.abc import Sequence
from math import prod

import numpy as np
from flint import acb, arb, ctx

from orchestrator.algebra.certificates import Box, Certifier, overlapping
from orchestrator.algebra.relation import Relation
from orchestrator.algebra.sparse import Terms
from orchestrator.algebra.starts import product_start, wronski_start
from orchestrator.algebra.tracking import TOLERANCE, Array, Homotopy, PreciseHomotopy, follow
from orchestrator.arithmetic.balls import precision

SEARCH_BITS = 256
_ATTEMPTS = 3
_DETOUR = 1.1
"""The start system is turned by this angle, since a path through real systems would meet multiple solutions."""


def isolate(relation: Relation) -> list[Box] | None:
    """Disjoint boxes round all solutions. None if some coincide, or are too close to be told apart."""
    qsystem = relation.qsystem
    start_system = wronski_start if qsystem.dual_lacks_a_term else product_start
    with precision(SEARCH_BITS):
        goal, units = _balanced(relation)
        for attempt in range(_ATTEMPTS):
            start, points = start_system(qsystem.unknowns, qsystem.dual_degree, np.random.default_rng(attempt))
            turn = cmath.exp(1j * _DETOUR * (-1) ** attempt)
            boxes = _continue([{m: turn * c for m, c in f.items()} for f in start], goal, points)
            if boxes is None:
                return None
            if not overlapping(boxes):
                return [_times(box, units) for box in boxes]
    return None


def sharpen(relation: Relation, boxes: list[Box]) -> list[Box] | None:
    """Boxes from `isolate`, shrunk to the precision in force."""
    if ctx.prec <= SEARCH_BITS:
        return boxes
    equations, units = _balanced(relation)
    certifier, inverses = Certifier(equations), [1 / unit for unit in units]
    sharper = []
    for old in (_times(box, inverses) for box in boxes):
        box = certifier.enclose(old)
        if not box or not all(outer.contains(inner) for outer, inner in zip(old, box, strict=True)):
            return None
        sharper.append(_times(box, units))
    return sharper


def _continue(start: list[Terms], goal: list[Terms], points: Array) -> list[Box] | None:
    """A box at the end of each path. They may overlap, where a path has jumped to another."""
    certifier, precise = Certifier(goal), PreciseHomotopy(start, goal)
    paths = follow(Homotopy(start, goal), points)
    boxes = []
    for k, point in enumerate(paths.points):
        box = certifier.enclose(point.tolist()) if paths.arrived[k] else None
        # A path that doubles could not finish goes on precisely, from where it stalled or else from its start.
        box = box or certifier.enclose(follow(precise, paths.points[[k]], paths.times[[k]]).points[0].tolist())
        if not (box := box or _retrace(precise, certifier, points[k])):
            return None
        boxes.append(box)
    for k in overlapping(boxes):
        boxes[k] = _retrace(precise, certifier, points[k]) or boxes[k]
    return boxes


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
