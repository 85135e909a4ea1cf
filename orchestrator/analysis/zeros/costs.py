"""What finding zeros costs, in the nominal seconds of `base.tasks.Cost`. scripts/benchmarks/zeros.py tests the fit."""

from orchestrator.analysis.zeros.corrections import DOUBLES_SUFFICE_BITS
from orchestrator.analysis.zeros.values import KERNEL_DEGREE, SHORT_BITS
from orchestrator.base.tasks import MEGABYTE, Cost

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

_ROUNDS, _SWEEPS = 2.4, 6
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
    seconds = _SHORTER_CHARTS * chart.seconds + degree / 2 * each_node + _SWEEPS * PAIR_SECONDS * degree**2
    overhead = _START_SECONDS + _KERNEL_LOADING_SECONDS * (degree >= KERNEL_DEGREE)
    return Cost(overhead + seconds, chart.memory)
