"""Every physical solution of a sector: Bethe roots, labels and eigenvalues, in ball arithmetic.

Continuation finds simple solutions quickly. Where it cannot certify them all, as when some coincide, they come
from the quotient ring, which is exact but far slower.
"""

from __future__ import annotations

from typing import Any, Unpack

from flint import acb, arb

from orchestrator.algebra import balls
from orchestrator.algebra.continuation import SEARCH_BITS
from orchestrator.algebra.labels import REPEATED, Enclosure, Exactly, Isolated
from orchestrator.algebra.quotient import QuotientRing
from orchestrator.algebra.relation import Relation
from orchestrator.algebra.solutions import Approximation, Solution, Solutions
from orchestrator.algebra.system import ModelOptions, System
from orchestrator.arithmetic.balls import precision
from orchestrator.base.files import PathLike
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.models.qsystem import Limit
from orchestrator.singular.binary import find_singular
from orchestrator.text.inputs import whole_number
from orchestrator.text.units import read_seconds

MAX_DIGITS = 10_000
LIMIT = Limit(2100, "open M <= 6, closed N <= 13, or the torus with M <= 13, and M <= 15 at delta = 1")
_BITS_PER_DIGIT = 8
"""Boxes keep half of the working precision, and a digit takes 3.3 bits."""
_DOUBLINGS = 10
_EXACT_IS_QUICKER = {0: 1, 1: 50, 2: 65, 3: 50, 4: 42}
"""By the number of Q's unknowns: up to this many solutions, as measured on the open channel."""
_EXACT_SOLUTIONS, _EXACT_UNKNOWNS = 210, 7
"""At these the exact route takes minutes: for its univariate polynomial, or for Q's discriminant."""


def roots(
    channel: str,
    width: int,
    magnons: int | None = None,
    *,
    at: Any = None,
    digits: int = 15,
    singular: PathLike | None = None,
    timeout: float | str | None = None,
    **parameters: Unpack[ModelOptions],
) -> Solutions:
    """The solutions of sector (M, K) = (width, magnons) of the open channel or the torus, or of closed N = width.

    `at` is the model's u. The torus needs it only for the eigenvalues.
    """
    if (digits := whole_number(digits, "digits")) > MAX_DIGITS:
        raise InputError(f"digits is limited to {MAX_DIGITS:,}")
    system = System.of(channel, width, magnons, at, False, **parameters)
    if system.free:
        raise InputError("the Bethe roots on the cylinder need a value of u, given with --at")
    system.require_within(LIMIT)
    # Only the exact route runs Singular, but a bad option is a fault on both.
    find_singular(singular)
    if timeout is not None:
        read_seconds(timeout, "timeout")
    relation = Relation(system.qsystem)
    if isolated := _by_continuation(system, relation):
        return _resolve(system, relation, isolated, digits)
    with QuotientRing(channel, width, magnons, at=at, singular=singular, timeout=timeout, **parameters) as ring:
        exact = Exactly(relation, ring)
    return _resolve(system, relation, exact, digits)


def _by_continuation(system: System, relation: Relation) -> Isolated | None:
    """None leaves the sector to the exact route. Raises if neither can serve it."""
    dimension, qsystem = system.sector.dimension, system.qsystem
    most = min(_EXACT_SOLUTIONS, qsystem.limit.solutions)
    can_be_exact = dimension <= most and qsystem.unknowns <= _EXACT_UNKNOWNS
    if can_be_exact and dimension <= _EXACT_IS_QUICKER.get(qsystem.unknowns, 0):
        return None
    if qsystem.max_sites < qsystem.L:
        reason = f"on more than {qsystem.max_sites} sites the limit is two magnons and {most} solutions"
    elif isolated := Isolated.find(relation):
        return isolated
    else:
        reason = "some solutions coincide or lie too close for floating point, and it is too large for the exact route"
    if not can_be_exact:
        raise TooLargeError(f"{system.title} would not finish: {reason}")
    return None


def _resolve(system: System, relation: Relation, route: Isolated | Exactly, digits: int) -> Solutions:
    """Doubles the precision until every label is decided and every value has its digits."""
    for doubling in range(_DOUBLINGS):
        with precision(max(SEARCH_BITS, _BITS_PER_DIGIT * (digits + 10)) << doubling):
            found = [_solution(relation, enclosure, digits) for enclosure in route.enclosures() or ()]
        if sum(solution.multiplicity for solution in found if solution) == system.sector.dimension:
            return Solutions(system, digits, tuple(sorted(filter(None, found), key=Solution.rank)))
    raise CheckError(f"the solutions of {system.sector.name} could not be resolved to {digits} digits")


def _solution(relation: Relation, enclosure: Enclosure, digits: int) -> Solution | None:
    """None if the precision in force does not suffice."""
    qsystem = relation.qsystem
    P, Q = relation.polynomials(enclosure.box)
    if not all(z.is_finite() for z in enclosure.box) or (zeros := balls.zeros(Q, REPEATED in enclosure.labels)) is None:
        return None
    roots, observed = qsystem.bethe_roots(zeros), qsystem.observe(P, Q, enclosure.multiplicity == 1)
    radii = (z.rad() for z in (*roots, *observed.values()) if isinstance(z, acb | arb))
    if not all(radius < arb(10) ** -(digits + 1) for radius in radii):
        return None

    def rounded(z: Any) -> Any:
        if isinstance(z, acb):
            return Approximation(rounded(z.real), rounded(z.imag))
        return balls.rounded(z, digits) if isinstance(z, arb) else z

    own = sorted(map(rounded, roots))[len(zeros) if qsystem.mirrored else 0 :]
    values: dict[str, Any] = {"weight": None} | {name: rounded(value) for name, value in observed.items()}
    return Solution(tuple(own), multiplicity=enclosure.multiplicity, labels=enclosure.labels, **values)
