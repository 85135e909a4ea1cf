"""The cost of finding zeros, and the first stage of that: approximations in doubles."""

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray
from scipy.spatial import KDTree

from orchestrator.analysis.zeros.corrections import DOUBLES_SUFFICE_BITS, KERNEL_DEGREE, SHORT_BITS
from orchestrator.arithmetic.kernels import LANES
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task, task_seconds

# --- What finding zeros costs, in the nominal seconds of `base.tasks.Cost`. scripts/benchmarks/zeros.py tests the fit.

PAIR_SECONDS = 4e-9
"""The time for a pair of points in a compiled sweep of Aberth's iteration."""

_NODE_SECONDS = 3e-4
"""The time for the ball arithmetic of one correction."""
_COMPILED_STEP_SECONDS, _PLAIN_STEP_SECONDS = 2.5e-8, 1e-6
"""The time for a step of the evaluator, apart from its long products."""
_COMPILED_PRODUCT_SECONDS, _PLAIN_PRODUCT_SECONDS = 3e-12, 2e-11
"""The time for those products at a short node, for each unit of the degree, with which the cancellation grows."""
_EXACT_DIFFERENCE_SECONDS, _DIFFERENCE_BIT_SECONDS = 3e-5, 1.5e-8
"""The time for a pair of nodes that are too long to be subtracted in doubles, and for each of their bits."""
_CHART_SECONDS = 6e-8
"""The time for the change of variable, times the square of the degree."""
_CHART_BYTES = 2
"""Its memory, times the square of the degree."""

_ROUNDS, _USUAL_SWEEPS = 2.4, 6
"""The rounds of corrections and of Aberth's iteration, with the shorter lengths counted in."""
_SHORTER_CHARTS = 1.3
_START_SECONDS, _KERNEL_LOADING_SECONDS = 3.0, 4.0
_LOST_BITS = 24
"""A disc has twice the bits of its node, less about this many."""


def chart_cost(degree: int) -> Cost:
    return Cost(0.01 + _CHART_SECONDS * degree**2, 300 * MEGABYTE + _CHART_BYTES * degree**2)


def node_seconds(degree: int, bits: int = SHORT_BITS) -> float:
    """The time of one correction at a node with this many bits."""
    if bits == SHORT_BITS and degree >= KERNEL_DEGREE:
        step = _COMPILED_STEP_SECONDS + _COMPILED_PRODUCT_SECONDS * degree
    else:
        step = _PLAIN_STEP_SECONDS + _PLAIN_PRODUCT_SECONDS * degree * bits / SHORT_BITS
    if bits > DOUBLES_SUFFICE_BITS:
        step += _EXACT_DIFFERENCE_SECONDS + _DIFFERENCE_BIT_SECONDS * bits
    return _NODE_SECONDS + degree * step


def estimate(degree: int, digits: int) -> Cost:
    """Half of the nodes are evaluated. More digits take further rounds, each with twice the bits of the last."""
    chart, each_node, bits = chart_cost(degree), _ROUNDS * node_seconds(degree), SHORT_BITS
    while 2 * bits - _LOST_BITS < digits * 10 // 3:
        bits *= 2
        each_node += node_seconds(degree, bits)
    seconds = _SHORTER_CHARTS * chart.seconds + degree / 2 * each_node + _USUAL_SWEEPS * PAIR_SECONDS * degree**2
    overhead = _START_SECONDS + _KERNEL_LOADING_SECONDS * (degree >= KERNEL_DEGREE)
    return Cost(overhead + seconds, chart.memory)


# --- Approximate zeros in doubles. Nothing here is trusted: the certificate judges the outcome.

Points = NDArray[np.complex128]

_SWEEPS = 60
_PAIRS_PER_BLOCK = 2**15
_GUESS_BITS = (-40, 200)
"""First guesses have moduli between these powers of two."""


def in_plane(points: Points) -> NDArray[np.float64]:
    return np.column_stack([points.real, points.imag])


def _offsets_to_nearest(points: Points, chosen: NDArray[np.intp] | slice = slice(None)) -> Points:
    """From each of the chosen points to the nearest other one."""
    nearest = KDTree(in_plane(points), balanced_tree=False).query(in_plane(points[chosen]), k=2)[1][:, 1]
    return np.asarray(points[nearest] - points[chosen]) if len(points) > 1 else points[chosen] / 2


def neighbourly_order(points: Points) -> list[int]:
    """The indices, so arranged that most points are near the one before."""
    return list(KDTree(in_plane(points), leafsize=2).indices.tolist())


def first_guesses(coefficients: Sequence[mpz]) -> Points:
    """Points on the circles that the Newton polygon gives, which have about the moduli of the zeros."""
    sizes = np.array([c.bit_length() if c else -np.inf for c in coefficients])
    corner = int(np.isfinite(sizes).argmax())
    radii = [-np.inf] * corner
    while corner < len(sizes) - 1:
        slopes = (sizes[corner + 1 :] - sizes[corner]) / np.arange(1, len(sizes) - corner)
        edge = int(slopes.argmax()) + 1
        radii += [-slopes.max()] * edge
        corner += edge
    golden_angle = np.pi * (3 - np.sqrt(5))
    return np.asarray(2.0 ** np.clip(radii, *_GUESS_BITS) * np.exp(1j * golden_angle * np.arange(1, len(radii) + 1)))


def doubled(zeros: Points, count: int) -> Points:
    """`count` first guesses for a lattice twice as long: each zero splits in two along its curve."""
    step = _offsets_to_nearest(zeros) / 4
    step = np.where(zeros.imag == 0, np.where(step.imag == 0, 1, 1j) * np.abs(step), step)
    guesses = np.concatenate([zeros + step, zeros - step])
    if len(guesses) < count:
        chosen = np.linspace(0, len(zeros) - 1, count - len(guesses)).astype(int)
        turns = np.exp(1j * np.arange(1, len(chosen) + 1))
        guesses = np.concatenate([guesses, zeros[chosen] + step[chosen] * turns / 2])
    upper, real = guesses[guesses.imag > 0], guesses[guesses.imag == 0]
    mirrored = np.concatenate([upper, upper.conj(), real])
    return mirrored if len(mirrored) == count else guesses[:count]


def symmetric(zeros: Points) -> Points:
    """The zeros as exact conjugate pairs and reals, which halves the evaluations, if they are near enough to that."""
    distance, partner = KDTree(in_plane(zeros)).query(in_plane(zeros.conj()))
    indices = np.arange(len(zeros))
    paired = (partner[partner] == indices) & (distance < np.abs(_offsets_to_nearest(zeros)) / 4)
    return np.where(paired, (zeros + zeros[partner].conj()) / 2, zeros)


def solve_secular(runner: Runner, nodes: Points, weights: Points) -> Points:
    """The zeros of 1 + sum of weights / (w - nodes), by Aberth's iteration.

    With the Weierstrass corrections as weights this function is the polynomial itself, in a form
    that doubles can evaluate as long as the nodes are spread like the zeros.
    """
    spacing = np.abs(_offsets_to_nearest(nodes))
    # The turn breaks the mirror symmetry, which would otherwise keep real guesses real.
    zeros = nodes - weights * np.minimum(1, spacing / (3 * np.abs(weights) + 1e-300)) * np.exp(0.2j)
    active = np.flatnonzero(zeros != nodes)
    for _ in range(_SWEEPS):
        if not len(active):
            break
        seconds = len(active) * len(nodes) * PAIR_SECONDS
        if len(nodes) < KERNEL_DEGREE:
            steps = _aberth_steps(nodes, weights, zeros, active)
        else:
            parts = np.array_split(active, 2 * int(seconds / 2 / task_seconds(seconds) + 1) if seconds > 0.02 else 1)
            tasks = (Task(_aberth_steps, (nodes, weights, zeros, part), seconds / len(parts)) for part in parts)
            steps = np.concatenate(list(runner.map(tasks)))
        zeros[active] -= steps
        # The convergence is cubic, so after a step this small the error is that of the doubles.
        active = active[np.abs(steps) > 1e-6 * np.abs(_offsets_to_nearest(zeros, active))]
    return zeros


def are_settled(zeros: Points, weights: Points) -> bool:
    """Whether the corrections that led to these zeros were smaller than their spacing."""
    return bool((np.abs(weights) < np.abs(_offsets_to_nearest(zeros))).all())


def _aberth_steps(nodes: Points, weights: Points, zeros: Points, active: NDArray[np.intp]) -> Points:
    if len(nodes) >= KERNEL_DEGREE:
        sums, blocks = _compiled_sums, [active]
    else:
        sums, blocks = _sums, np.array_split(active, len(active) * len(nodes) // _PAIRS_PER_BLOCK + 1)
    with np.errstate(all="ignore"):
        to_nodes, first, second, to_zeros = np.hstack([sums(nodes, weights, zeros, block) for block in blocks])
        step = 1 / (to_nodes - second / (1 + first) - to_zeros)
    return np.where(np.abs(step) < 1e6 * (1 + np.abs(zeros[active])), step, 0)


def _sums(nodes: Points, weights: Points, zeros: Points, active: NDArray[np.intp]) -> Points:
    """The four sums of `kernels.complex_points.cauchy_sums` at the active zeros."""
    to_nodes, to_zeros = 1 / (zeros[active, None] - nodes), zeros[active, None] - zeros
    to_zeros[np.arange(len(active)), active] = np.inf
    return np.array([to_nodes.sum(axis=1), to_nodes @ weights, to_nodes**2 @ weights, (1 / to_zeros).sum(axis=1)])


def _compiled_sums(nodes: Points, weights: Points, zeros: Points, active: NDArray[np.intp]) -> Points:
    from orchestrator.arithmetic.kernels.complex_points import cauchy_sums

    points = np.resize(zeros[active], (-(-len(active) // LANES), LANES))
    real, imag = np.empty((2, len(points), 4, LANES))
    cauchy_sums(real, imag, points.real.copy(), points.imag.copy(), nodes, weights, zeros)
    return np.asarray(np.concatenate(real + 1j * imag, axis=1)[:, : len(active)])
