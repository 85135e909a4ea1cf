"""Number-theoretic transforms, and the two ways of filling their lanes."""

import numpy as np
from numpy.typing import NDArray

from orchestrator.arithmetic.kernels import LANES, lanes
from orchestrator.arithmetic.kernels.compiling import kernel
from orchestrator.arithmetic.kernels.lanes import ONE, Lanes, Modulus, Rows, load, mul, reduce, splat, store

# --- Transforms of any length, in bit-reversed order.
# The table `w` has w[0] = 1, w[2b]^2 = w[b] and w[2b+1]^2 = -w[b], all tight; `v` holds the inverses.
# Point 2b is w[b] and point 2b+1 is -w[b]. For n a power of two, the points bn, ..., bn+n-1 form
# *block* b of size n, and are the roots of t^n - (point b). Any other length is cut into blocks by
# its binary digits, so the cost grows smoothly and shorter ranges of points are prefixes of longer ones.
# Bounds are in units of p; see lanes.py. In a butterfly the longest chain of products is written first:
# the CPU looks only a few dozen instructions ahead, and the order is worth a fifth of the time.

Table = NDArray

_SHORTEST_BLOCK = 16
"""Shorter blocks cost more to start than they save."""


@kernel
def largest_block(count: int) -> int:
    return 1 << 63 - lanes.leading_zeros(count)


@kernel
def _over(index: int, size: int) -> int:
    """index // size for a power of two: a division would cost as much as a small transform."""
    return index >> lanes.trailing_zeros(size)


@kernel
def _roots(w: Table, block: int) -> tuple[Lanes, Lanes, Lanes]:
    """Those that split a block, and then its two halves. An unsigned index spares the test for a negative one."""
    return splat(w[np.uint64(block)]), splat(w[np.uint64(2 * block)]), splat(w[np.uint64(2 * block + 1)])


@kernel
def _fold(out: Rows, size: int, block: int, f: Rows, stride: int, terms: int, w: Table, m: Modulus) -> None:
    """out = f modulo t^size - (point block), at most 2.7: the fixed point of r -> 1/2 + r/16 + 2."""
    c = splat(-w[block // 2] if block % 2 else w[block // 2])
    start = max(terms - 1, 0) & -size
    for i in range(terms - start):
        store(out, i, load(f, (start + i) * stride))
    for i in range(terms - start, size):
        store(out, i, splat(0.0))
    while start:
        start -= size
        for i in range(size):
            store(out, i, mul(load(out, i), c, m) + load(f, (start + i) * stride))


@kernel
def _forward(a: Rows, size: int, block: int, w: Table, m: Modulus) -> None:
    """Inputs up to B <= 3 leave a radix-4 pass at most 1.54 + 0.13 B < 2, and a radix-2 pass under 1.2."""
    parts = 1
    if size == 1:
        store(a, 0, reduce(load(a, 0), m))
    if size & 0x2AAAAAAA:  # an odd number of levels
        size, parts, root = size // 2, 2, splat(w[block])
        for i in range(size):
            y, x = mul(load(a, i + size), root, m), reduce(load(a, i), m)
            store(a, i, x + y)
            store(a, i + size, x - y)
    while size > 1:
        size //= 4
        for part in range(parts):
            root, left, right = _roots(w, block * parts + part)
            for i in range(4 * size * part, 4 * size * part + size):
                x3, x1 = mul(load(a, i + 3 * size), root, m), load(a, i + size)
                y1, y3 = mul(x1 + x3, left, m), mul(x1 - x3, right, m)
                x2, x0 = mul(load(a, i + 2 * size), root, m), reduce(load(a, i), m)
                y0, y2 = x0 + x2, x0 - x2
                store(a, i, y0 + y1)
                store(a, i + size, y0 - y1)
                store(a, i + 2 * size, y2 + y3)
                store(a, i + 3 * size, y2 - y3)
        parts *= 4


@kernel
def _backward(a: Rows, size: int, block: int, v: Table, m: Modulus) -> None:
    """`size` times the inverse of `_forward`.

    A sum of four loose inputs is at most 8, which `mul` takes with a tight root. No output of a pass exceeds 1.5.
    """
    step = 1
    while 4 * step <= size:
        parts = _over(size, 4 * step)
        for part in range(parts):
            root, left, right = _roots(v, block * parts + part)
            for i in range(4 * step * part, 4 * step * part + step):
                x0, x1, x2, x3 = load(a, i), load(a, i + step), load(a, i + 2 * step), load(a, i + 3 * step)
                y1, y3 = mul(x0 - x1, left, m), mul(x2 - x3, right, m)
                y0, y2 = x0 + x1, x2 + x3
                store(a, i + 2 * step, mul(y0 - y2, root, m))
                store(a, i, reduce(y0 + y2, m))
                store(a, i + step, y1 + y3)
                store(a, i + 3 * step, mul(y1 - y3, root, m))
        step *= 4
    if step < size:
        root = splat(v[block])
        for i in range(step):
            x, y = load(a, i), load(a, i + step)
            store(a, i, reduce(x + y, m))
            store(a, i + step, mul(x - y, root, m))


@kernel
def evaluate(out: Rows, first: int, f: Rows, stride: int, terms: int, w: Table, m: Modulus) -> None:
    """out[j] = the polynomial f[0] + f[stride] t + ... of `terms` terms, at point first + j.

    A block much longer than the polynomial would begin by transforming zeros, so it is cut.
    """
    longest, done = largest_block(max(terms + terms // 3, _SHORTEST_BLOCK)), 0
    while done < len(out):
        size = min(longest, largest_block(len(out) - done))
        while (first + done) & size - 1:
            size //= 2
        _fold(out[done:], size, _over(first + done, size), f, stride, terms, w, m)
        _forward(out[done:], size, _over(first + done, size), w, m)
        done += size


@kernel
def interpolate(a: Rows, first: int, scratch: Rows, w: Table, v: Table, m: Modulus) -> None:
    """The inverse of `evaluate`, in place, times the size of the largest block.

    With r the remainder on a block t^n = c, f = r + (t^n - c) g. All later blocks have t^n = -c,
    so there g = (r - f) / 2c. `scratch` needs len(a) / 2 rows, and `first` is a multiple of a power
    of two that is at least len(a).
    """
    count = len(a)
    largest, half = largest_block(count), splat((1.0 - m[0]) / 2)
    done = 0
    while done < count:
        size = largest_block(count - done)
        _backward(a[done:], size, _over(first + done, size), v, m)
        if done:
            for i in range(done, done + size):
                store(a, i, mul(load(a, i), splat(_over(largest, size)), m))
        earlier = 0
        while earlier < done:
            n = largest_block(count - earlier)
            factor = reduce(mul(splat(v[_over(first + earlier, 2 * n)]), half, m), m)
            _fold(scratch, size, _over(first + done, size), a[earlier:], ONE, n, w, m)
            for i in range(size):
                store(a, done + i, mul(load(scratch, i) - load(a, done + i), factor, m))
            earlier += n
        done += size
    done -= count & -count
    while done:
        n = done & -done
        done -= n
        c = splat(w[_over(first + done, 2 * n)])
        for i in range(done, count - n):
            store(a, i, reduce(load(a, i) - mul(load(a, i + n), c, m), m))


@kernel
def evaluate_many(out: Rows, first: int, rows: Rows, ends: Table, w: Table, m: Modulus) -> None:
    """out[g] = the values of the g-th polynomial, whose coefficients end before rows[ends[g]]."""
    start = 0
    for g in range(len(out)):
        evaluate(out[g], first, rows[start:], ONE, ends[g] - start, w, m)
        start = ends[g]


@kernel
def across_lanes(a: Rows, first: int, roots: Table, backward: bool, tile: Rows, m: Modulus) -> None:
    """The last three levels of one polynomial's transform, or LANES times their inverse.

    Row i holds the remainder on block first + i of size LANES, and gets the values there. `tile` has
    LANES + 1 rows, in which the lanes stand for LANES rows of `a`, and the last holds their roots.
    """
    for start in range(0, len(a), LANES):
        count = min(LANES, len(a) - start)
        for i in range(count):
            for j in range(LANES):
                tile[j, i] = a[start + i, j]
        for level in range(3):
            half = 1 << level if backward else LANES // 2 >> level
            parts = _over(LANES // 2, half)
            for part in range(parts):
                for i in range(count):
                    tile[LANES, i] = roots[(first + start + i) * parts + part]
                root = load(tile, LANES)
                for j in range(2 * half * part, 2 * half * part + half):
                    x, y = reduce(load(tile, j), m), load(tile, j + half)
                    y = reduce(y, m) if backward else mul(y, root, m)
                    store(tile, j, x + y)
                    store(tile, j + half, mul(x - y, root, m) if backward else x - y)
        for i in range(count):
            for j in range(LANES):
                a[start + i, j] = tile[j, i]


# --- Between the two ways of filling the lanes: with eight polynomials, or with eight points.
# Transforms in x want the polynomials side by side. The steps in t want a *stack*, of the shape (groups, terms, LANES),
# which holds a short sequence for each point. `places[member, i]` is the term of the stack at which polynomial i
# stands, or negative if it has none. With two members the points go in opposite pairs. A pair shares a sequence,
# in which the values at its second point are multiplied by `sign`, 1 or -1.


@kernel
def evaluate_into(
    stack: Rows, places: Table, sign: int, first: int, rows: Rows, ends: Table, work: Rows, w: Table, m: Modulus
) -> None:
    """Fill the stack with values. The g-th LANES of polynomials end before rows[ends[g]].

    `work` has a row for each point, and LANES more.
    """
    members, start, tile, values = len(places), 0, work[:LANES], work[LANES:]
    for g in range(len(ends)):
        evaluate(values, first, rows[start:], ONE, ends[g] - start, w, m)
        start = ends[g]
        for member in range(members):
            terms, is_negated = places[member, LANES * g :], member and sign < 0
            for group in range(len(stack)):
                lanes.transpose(tile, values, members * LANES * group + member, members)
                for i in range(LANES):
                    if terms[i] >= 0:
                        store(stack[group], terms[i], splat(0.0) - load(tile, i) if is_negated else load(tile, i))


@kernel
def gather(values: Rows, stack: Rows, places: Table, sign: int, g: int, tile: Rows) -> None:
    """The way back: the values of the g-th LANES of polynomials at the first len(values) points."""
    members = len(places)
    for group in range(len(values) // (members * LANES)):
        for member in range(members):
            for i in range(LANES):
                term = places[member, LANES * g + i]
                row = load(stack[group], term) if term >= 0 else splat(0.0)
                store(tile, i, splat(0.0) - row if member and sign < 0 else row)
            lanes.transpose(tile, tile, 0, 1)
            for lane in range(LANES):
                store(values, members * (LANES * group + lane) + member, load(tile, lane))
