"""Between the two ways of filling the lanes: with eight polynomials, or with eight points.

Transforms in x want the polynomials side by side. The steps in t want a *stack*, of the shape (groups, terms, LANES),
which holds a short sequence for each point. `places[side, i]` is the term of the stack at which polynomial i
stands, or negative if it has none. With two sides the points go in opposite pairs, and a pair shares one sequence,
in which the values at its second point are multiplied by `sign`.
"""

import numpy as np

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.kernels.lanes import ONE, Modulus, Rows, kernel
from orchestrator.arithmetic.kernels.transform import Table, evaluate


@kernel
def evaluate_into(
    stack: Rows, places: Table, sign: float, first: int, rows: Rows, ends: Table, values: Rows, w: Table, m: Modulus
) -> None:
    """Fill the stack with values at len(values) points. The g-th LANES of polynomials end before rows[ends[g]]."""
    sides, start = len(places), 0
    for g in range(len(ends)):
        evaluate(values, first, rows[start:], ONE, ends[g] - start, w, m)
        start = ends[g]
        for group in range(len(stack)):
            for side in range(sides):
                own, factor = values[sides * LANES * group + side :], sign if side else 1.0
                for i in range(LANES):
                    term = places[side, LANES * g + i]
                    if term >= 0:
                        row = stack[group, term]
                        for lane in range(LANES):
                            row[lane] = factor * own[np.uint64(sides * lane), i]


@kernel
def gather(values: Rows, stack: Rows, places: Table, sign: float, g: int) -> None:
    """The way back: the values of the g-th LANES of polynomials at the first len(values) points."""
    sides = len(places)
    for group in range(len(values) // (sides * LANES)):
        for side in range(sides):
            own, factor = values[sides * LANES * group + side :], sign if side else 1.0
            for i in range(LANES):
                term = places[side, LANES * g + i]
                row = stack[group, max(term, 0)]
                for lane in range(LANES):
                    own[np.uint64(sides * lane), i] = factor * row[lane] if term >= 0 else 0.0
