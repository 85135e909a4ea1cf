"""Start systems: equations with the weights of a Q-system, and so with as many solutions, which are easy to find.

The unknowns are the coefficients of monic Q and P, from the top down. A coefficient's weight is its distance from
the top, and equation k collects the products of weight k.
"""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from orchestrator.algebra.solver.sparse import Terms
from orchestrator.algebra.solver.tracking import Array, Homotopy, follow

Start = tuple[list[Terms], Array]
"""The equations, and a row for each solution."""


def product_start(K: int, dual_degree: int, source: np.random.Generator) -> Start:
    """P Q is given, so each solution shares out its roots."""
    L = K + dual_degree
    roots = np.exp(2j * np.pi * (np.arange(L) + source.random(L) / 2) / L)
    shares = (np.isin(np.arange(L), chosen) for chosen in combinations(range(L), K))
    points = [[*_from_roots(roots[share]), *_from_roots(roots[~share])] for share in shares]
    return _bilinear(lambda a, b: 1, K, range(1, dual_degree + 1), _from_roots(roots)), np.array(points)


def wronski_start(K: int, dual_degree: int, source: np.random.Generator) -> Start:
    """P'Q - PQ' is given, and P has no term of Q's degree. The solutions come from a Pieri homotopy.

    Let Q and P end at the weights a and b. Then the last equation sets a multiple of the product of their last
    coefficients. Where that is zero, the solutions are those of (a-1, b) and of (a, b-1), which are known.
    """
    gap = dual_degree - K
    constants = np.exp(2j * np.pi * source.random(K + dual_degree - 1))

    def factor(a: int, b: int) -> float:
        return (gap + a - b) / gap

    solved = {(0, 0): np.zeros((1, 0), complex)}
    for a in range(K + 1):
        for b in range(0 if a else 1, gap + a):
            known = [
                np.insert(solved[shorter], position, 0, axis=1)
                for shorter, position in (((a - 1, b), a - 1), ((a, b - 1), a + b - 1))
                if shorter in solved
            ]
            start = _bilinear(factor, a, range(1, b + 1), [*constants[: a + b - 1], 0])
            goal = _bilinear(factor, a, range(1, b + 1), constants[: a + b])
            solved[a, b] = follow(Homotopy(start, goal), np.vstack(known)).points

    # So far P lacks its constant term. Subtracting a multiple of Q takes away its term of Q's degree instead.
    Q, P = np.hsplit(np.pad(solved[K, dual_degree - 1], ((0, 0), (0, 1))), [K])
    P[:, gap:] -= P[:, [gap - 1]] * Q
    weights = [b for b in range(1, dual_degree + 1) if b != gap]
    return _bilinear(factor, K, weights, constants), np.hstack([Q, np.delete(P, gap - 1, axis=1)])


def _bilinear(
    factor: Callable[[int, int], float], K: int, dual_weights: Sequence[int], constants: Sequence[complex] | Array
) -> list[Terms]:
    """Equation k says that the sum of factor(a, b) q_a p_b over a + b = k is the k-th constant."""
    q = {0: (), **{a: (a - 1,) for a in range(1, K + 1)}}
    p = {0: (), **{b: (index,) for index, b in enumerate(dual_weights, K)}}
    return [
        {(): -complex(constant)} | {q[a] + p[k - a]: factor(a, k - a) for a in q if k - a in p}
        for k, constant in enumerate(constants, 1)
    ]


def _from_roots(roots: Array) -> Array:
    return np.atleast_1d(np.poly(roots))[1:]
