"""Between the two ways of filling the lanes: with eight polynomials, or with eight points.

Transforms in x want the polynomials side by side. The steps in t want a *stack*, of the shape (groups, terms, LANES),
which holds a short sequence for each point. `places[side, i]` is the term of the stack at which polynomial i
stands, or negative if it has none. With two sides the points go in opposite pairs, and a pair shares one sequence,
in which the values at its second point are multiplied by `sign`, 1 or -1.
"""

from orchestrator.arithmetic.kernels import LANES
from orchestrator.arithmetic.kernels.lanes import ONE, Modulus, Rows, kernel, load, splat, store, transpose
from orchestrator.arithmetic.kernels.transform import Table, evaluate


@kernel
def evaluate_into(
    stack: Rows, places: Table, sign: int, first: int, rows: Rows, ends: Table, work: Rows, w: Table, m: Modulus
) -> None:
    """Fill the stack with values. The g-th LANES of polynomials end before rows[ends[g]].

    `work` has a row for each point, and LANES more.
    """
    sides, start, tile, values = len(places), 0, work[:LANES], work[LANES:]
    for g in range(len(ends)):
        evaluate(values, first, rows[start:], ONE, ends[g] - start, w, m)
        start = ends[g]
        for side in range(sides):
            terms, is_negated = places[side, LANES * g :], side and sign < 0
            for group in range(len(stack)):
                transpose(tile, values, sides * LANES * group + side, sides)
                for i in range(LANES):
                    if terms[i] >= 0:
                        store(stack[group], terms[i], splat(0.0) - load(tile, i) if is_negated else load(tile, i))


@kernel
def gather(values: Rows, stack: Rows, places: Table, sign: int, g: int, tile: Rows) -> None:
    """The way back: the values of the g-th LANES of polynomials at the first len(values) points."""
    sides = len(places)
    for group in range(len(values) // (sides * LANES)):
        for side in range(sides):
            for i in range(LANES):
                term = places[side, LANES * g + i]
                row = load(stack[group], term) if term >= 0 else splat(0.0)
                store(tile, i, splat(0.0) - row if side and sign < 0 else row)
            transpose(tile, tile, 0, 1)
            for lane in range(LANES):
                store(values, sides * (LANES * group + lane) + side, load(tile, lane))
