"""All solutions of a sector as balls, by the route that suits it, and their checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, takewhile

from flint import acb, acb_poly, arb

from orchestrator.algebra.session import Ring
from orchestrator.algebra.solver import certificates
from orchestrator.algebra.solver.continuation import SEARCH_BITS, precisions
from orchestrator.algebra.solver.labels import REPEATED, SINGULAR, Enclosure, Exactly, Isolated
from orchestrator.algebra.solver.relation import Relation
from orchestrator.algebra.system import System
from orchestrator.arithmetic.balls import precision
from orchestrator.base.tasks import begin_stage
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.models.interface.qsystem import Limit, Observed

# --- Checks a sector's solutions: each against Bethe's own equations, and all together against the model's definition.

_AGREEING_BITS = 40
"""A sum over the solutions must be known this well, or its comparison would show little."""


@dataclass(frozen=True)
class EnclosedSolution:
    """One solution before it is rounded for printing."""

    roots: list[acb]
    """The roots that are printed."""
    observed: Observed
    multiplicity: int
    labels: tuple[str, ...]


def check(system: System, solutions: Sequence[EnclosedSolution]) -> tuple[str, ...] | None:
    """Raise unless the solutions hold. Returns the checks in words, or None if the precision in force is too low."""
    if not all(_obeys_bethe_equations(system, solution) for solution in solutions):
        return None
    passed = ["Bethe's equations and the labels, from the roots"]
    weighted = [(solution.multiplicity, solution.observed) for solution in solutions]
    for words, ours, theirs in system.qsystem.sum_rules(system.sector.model.definition, weighted):
        if not ours.overlaps(theirs):
            raise CheckError(f"the {words} of {system.title} disagree with the definition in the spin basis")
        if not (ours - theirs).rad() * 2**_AGREEING_BITS < 1 + abs(theirs):
            return None
        passed.append(f"sums of the {words} against the definition in the spin basis")
    return tuple(dict.fromkeys(passed))


def all_roots(system: System, solution: EnclosedSolution) -> list[acb]:
    """The zeros of Q, with both of each pair where only one is printed."""
    return solution.roots + [-root for root in solution.roots if system.qsystem.mirrored]


def _obeys_bethe_equations(system: System, solution: EnclosedSolution) -> bool:
    """Raise unless the roots obey them. Returns False if the balls cannot rule out a label that the solution lacks."""
    roots = all_roots(system, solution)
    Q = acb_poly.from_roots(roots)
    equations = [system.qsystem.bethe_equation(root, Q) for root in roots]
    possible = {
        SINGULAR: any(factor.contains(0) for _, factors in equations for factor in factors),
        REPEATED: any(first.overlaps(second) for first, second in combinations(roots, 2)),
    }
    has_false_label = any(label in solution.labels and not may for label, may in possible.items())
    zeros = [zero for zero, _ in equations] + system.qsystem.further_equations(roots, solution.observed)
    if len(roots) != system.qsystem.degree or has_false_label or not all(zero.contains(0) for zero in zeros):
        raise CheckError(
            f"the roots of a solution of {system.title} disagree with Bethe's equations or with its labels"
        )
    return all(label in solution.labels for label, may in possible.items() if may)


# --- The choice of a route, and the limits of each.
# The numerical route finds simple solutions quickly. Where it cannot certify them all, as when some coincide, they come
# from the quotient ring, which is exact but far slower.

LIMIT = Limit(2100, "open M <= 6, closed N <= 13, or the torus with M <= 13, and M <= 15 at delta = 1")

_BITS_PER_DIGIT = 8
"""Boxes keep half of the working precision, and a digit takes 3.3 bits."""
_BITS_PER_SITE = 100
"""For each bit of the parameters, this is far more than cancels. A root of multiplicity m takes m times the bits."""
_EXACT_IS_QUICKER = {0: 1, 1: 50, 2: 65, 3: 50, 4: 42}
"""By the number of Q's unknowns: up to this many solutions, as measured on the open channel with short numbers."""
_SHORT_BITS = 12
_EXACT_SOLUTIONS, _EXACT_UNKNOWNS = 210, 7
"""At these the exact route takes minutes: for its univariate polynomial, or for Q's discriminant."""
_EXACT_BITS = 400_000
"""So it does where the square of the number of solutions, times the bits of the longest number given, is this."""


def require_feasible(system: System) -> None:
    """Raise if neither route can serve the sector, as far as that shows without trying."""
    system.require_within(LIMIT)
    if system.qsystem.max_sites < system.qsystem.L and not _can_be_exact(system):
        limits = f"on more than {system.qsystem.max_sites} sites the limit is two magnons and {_exact_limit(system)}"
        raise TooLargeError(f"{system.title} would not finish: {limits} solutions")


def is_quick(system: System) -> bool:
    """Whether the exact route takes about a second at most."""
    most = _EXACT_IS_QUICKER.get(system.qsystem.unknowns, 0)
    return system.sector.dimension <= most and system.height_bits <= _SHORT_BITS and _can_be_exact(system)


def solve(
    system: System, digits: int, singular: str, seconds: float | None = None
) -> tuple[list[EnclosedSolution], tuple[str, ...], int]:
    """The solutions, good to this many decimal places; their checks in words; and the precision that they took.

    `seconds` limits each wait for Singular.
    """
    relation, count = Relation(system.qsystem), system.sector.dimension
    route = _route(system, relation, singular, seconds)
    first = max(SEARCH_BITS, _BITS_PER_DIGIT * (digits + 5))
    last = system.qsystem.L * (first + _BITS_PER_SITE * system.height_bits)
    for bits in takewhile(lambda bits: bits <= 2 * last, precisions(count, first)):
        begin_stage(f"sharpening {count:,} solutions to {bits:,} bits")
        with precision(bits):
            found = _balls(relation, route.enclosures() or [], digits)
            if sum(ball.multiplicity for ball in found) == count and (passed := check(system, found)):
                return found, (route.proof, *passed), bits
    raise TooLargeError(f"the solutions of {system.title} are not resolved at the limit of {bits:,} bits")


def _route(system: System, relation: Relation, singular: str, seconds: float | None) -> Isolated | Exactly:
    is_numerical = system.qsystem.unknowns and system.qsystem.max_sites >= system.qsystem.L and not is_quick(system)
    if is_numerical and (isolated := Isolated.find(relation)):
        return isolated
    if not _can_be_exact(system):
        raise TooLargeError(
            f"{system.title} would not finish: some solutions coincide, or lie too close or too far out to be "
            f"followed, and the exact route is limited to {_exact_limit(system)} solutions here"
        )
    begin_stage("finding the Groebner basis")
    with Ring(system, singular, lambda: seconds) as ring:
        begin_stage("solving the quotient ring exactly")
        return Exactly(relation, ring)


def _can_be_exact(system: System) -> bool:
    return system.sector.dimension <= _exact_limit(system) and system.qsystem.unknowns <= _EXACT_UNKNOWNS


def _exact_limit(system: System) -> int:
    return min(_EXACT_SOLUTIONS, system.qsystem.limit.solutions, int((_EXACT_BITS / system.height_bits) ** 0.5))


def _balls(relation: Relation, enclosures: list[Enclosure], digits: int) -> list[EnclosedSolution]:
    """The solutions, as far as the first for which the precision in force does not suffice."""
    qsystem, found = relation.qsystem, []
    for enclosure in enclosures:
        P, Q = relation.polynomials(enclosure.box)
        if not all(z.is_finite() for z in enclosure.box):
            break
        roots = qsystem.bethe_roots(certificates.zeros(Q, REPEATED in enclosure.labels))
        observed = qsystem.observe(P, Q, enclosure.multiplicity == 1)
        radii = (z.rad() for z in (*roots, *observed.values()) if isinstance(z, acb | arb))
        if not all(radius < arb(10) ** -(digits + 1) for radius in radii):
            break
        roots.sort(key=lambda z: (certificates.rounded(z.real, digits), certificates.rounded(z.imag, digits)))
        printed = roots[len(roots) // 2 :] if qsystem.mirrored else roots
        found.append(EnclosedSolution(printed, observed, enclosure.multiplicity, enclosure.labels))
    return found
