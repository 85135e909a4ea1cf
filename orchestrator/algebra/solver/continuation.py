"""All solutions of a Q-system by homotopy continuation: followed from a start system, and then certified."""

import cmath
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, takewhile
from math import prod
from typing import Any, NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

from orchestrator.algebra.solver import certificates
from orchestrator.algebra.solver.certificates import BallPolynomials, Box, Certifier, Relation, Terms, jacobian
from orchestrator.arithmetic.rationals import precision
from orchestrator.base.tasks import begin_stage

# --- Follows many solutions at once from one polynomial system to another, in floating point.
# Nothing here is trusted: certificates.py proves what it finds.

Array = NDArray[Any]
"""With one row, or one entry, for each path."""

TOLERANCE = 1e-2
"""The relative error allowed in a prediction."""
_FIRST_STEP = 0.05
_MAX_STEPS, _MAX_REJECTIONS = 1000, 40
_CONTRACTION = 0.1
"""A second Newton step must be this much shorter than the first, or the prediction may be near another path."""
_SETTLING_TIME = 3.0
"""Before this time, a path that stands still has not arrived."""


class Homotopy:
    """The equations goal + e^-time (start - goal) = 0. Time is logarithmic, since paths may turn late."""

    dtype: type = complex
    noise = 1e-6
    """Relative changes below this may be rounding errors."""
    standstill = 1e-5
    """A path has arrived once its relative speed is below this."""

    def __init__(self, start: Sequence[Terms], goal: Sequence[Terms]) -> None:
        self._values = certificates.FloatPolynomials([*start, *goal])
        self._jacobians = certificates.FloatPolynomials(jacobian(start) + jacobian(goal))

    def solve(self, points: Array, times: Array, velocity: bool = False) -> Array:
        """Newton's step, or else the derivative of the paths by time."""
        share, n = np.exp(-times)[:, None], points.shape[1]
        start, goal = np.hsplit(self._values(points), 2)
        right = share * (start - goal) if velocity else -goal - share * (start - goal)
        start, goal = np.hsplit(self._jacobians(points), 2)
        matrices = (goal + share * (start - goal)).reshape(-1, n, n)
        try:
            return np.linalg.solve(matrices, right[..., None])[..., 0]
        except np.linalg.LinAlgError:
            return np.full_like(points, np.nan)


class PreciseHomotopy(Homotopy):
    """Follows ill-conditioned paths, at twenty times the cost, with points that are arrays of FLINT's numbers."""

    dtype = object

    def __init__(self, start: Sequence[Terms], goal: Sequence[Terms]) -> None:
        # A double solution leaves half of the bits, and a path must stand still well above the noise.
        self.noise, self.standstill = 2 ** (-0.39 * ctx.prec), 2 ** (-0.155 * ctx.prec)
        self._systems = [(BallPolynomials(system), BallPolynomials(jacobian(system))) for system in (start, goal)]

    def solve(self, points: Array, times: Array, velocity: bool = False) -> Array:
        pairs = zip(points.tolist(), np.exp(-times).tolist(), strict=True)
        return np.array([self._solve([acb(z).mid() for z in point], share, velocity) for point, share in pairs], object)

    def _solve(self, point: list[acb], share: float, velocity: bool) -> list[acb]:
        (start, by_start), (goal, by_goal) = ((f(point), J(point)) for f, J in self._systems)
        right = (start - goal) * share if velocity else -goal - (start - goal) * share
        matrix = acb_mat(len(point), len(point), (by_goal + (by_start - by_goal) * share).entries())
        return list(matrix.solve(right, nonstop=True, algorithm="approx").entries())


class Paths(NamedTuple):
    """Where each path ended or stalled."""

    points: Array
    times: Array
    arrived: Array


@np.errstate(all="ignore")
def follow(homotopy: Homotopy, points: Array, times: Array | None = None, tolerance: float = TOLERANCE) -> Paths:
    """Predict by Runge-Kutta and correct by Newton, with a step size for each path."""
    count = len(points)
    times = np.zeros(count) if times is None else times.copy()
    paths = Paths(points.astype(homotopy.dtype), times, np.zeros(count, bool))
    steps, rejections, active = np.full(count, _FIRST_STEP), np.zeros(count, int), np.arange(count)
    for _ in range(_MAX_STEPS):
        if not len(active):
            break
        z, time, step = paths.points[active], paths.times[active], steps[active]
        guess, velocity = _predict(homotopy, z, time, step)
        first = homotopy.solve(guess, time + step)
        second = homotopy.solve(guess + first, time + step)
        error = _relative(first, z)
        strain = np.maximum(error / tolerance, _relative(second, z) / (_CONTRACTION * error + homotopy.noise))
        good = strain < 1
        paths.points[active[good]] = (guess + first + second)[good]
        paths.times[active[good]] += step[good]
        # The strain grows with the fifth power of the step, and the next one aims at a sixth of what is allowed.
        steps[active] *= np.where(good, np.clip((6 * strain) ** -0.2, 0.5, 2), 0.5)
        paths.arrived[active] = good & (time > _SETTLING_TIME) & (_relative(velocity, z) < homotopy.standstill)
        rejections[active] += ~good
        active = active[~paths.arrived[active] & (rejections[active] < _MAX_REJECTIONS)]
    return paths


def _predict(homotopy: Homotopy, z: Array, time: Array, step: Array) -> tuple[Array, Array]:
    """The points and their velocities one step later."""
    h = step[:, None]
    k1 = homotopy.solve(z, time, velocity=True)
    k2 = homotopy.solve(z + h / 2 * k1, time + step / 2, velocity=True)
    k3 = homotopy.solve(z + h / 2 * k2, time + step / 2, velocity=True)
    k4 = homotopy.solve(z + h * k3, time + step, velocity=True)
    return z + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4), k4


def _relative(change: Array, z: Array) -> Array:
    return (np.abs(change.astype(complex)) / (1 + np.abs(z.astype(complex)))).max(axis=1)


# --- Start systems: equations with the weights of a Q-system, and so with as many solutions, which are easy to find.
# The unknowns are the coefficients of monic Q and P, from the top down. A coefficient's weight is its distance from
# the top, and equation k collects the products of weight k.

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


# --- All solutions of a Q-system, found in floating point and certified in balls.
# The equations' parts of top weight vanish only at zero. So by Bézout's theorem there are D solutions, counted with
# multiplicity, and D disjoint boxes with one solution in each prove that none is missing.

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
            if not certificates.overlapping(found.boxes):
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
            if len(boxes) == count and not certificates.overlapping(boxes):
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
    for k in certificates.overlapping(boxes):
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
