"""Every physical solution of a sector: Bethe roots, labels and eigenvalues, in ball arithmetic.

Continuation finds simple solutions quickly. Where it cannot certify them all, as when some coincide, they come
from the quotient ring, which is exact but far slower.
"""

from __future__ import annotations

from typing import Any

from flint import acb, arb, ctx

from orchestrator.algebra import balls
from orchestrator.algebra.continuation import SEARCH_BITS
from orchestrator.algebra.labels import REPEATED, Enclosure, Exactly, Isolated
from orchestrator.algebra.quotient import QuotientRing
from orchestrator.algebra.relation import Relation
from orchestrator.algebra.solutions import Approximation, Solution, Solutions
from orchestrator.algebra.system import System
from orchestrator.base.files import PathLike
from orchestrator.errors import CheckError, InputError
from orchestrator.singular.binary import find_singular
from orchestrator.text.inputs import whole_number
from orchestrator.text.units import read_seconds

MAX_DIGITS = 10_000
_BITS_PER_DIGIT = 8
"""Boxes keep half of the working precision, and a digit takes 3.3 bits."""
_DOUBLINGS = 10
_FEW_SOLUTIONS, _FEW_UNKNOWNS = 20, 3
"""Up to these, the quotient ring takes under a tenth of a second, and is the quicker route."""


def roots(
    channel: str,
    width: int,
    magnons: int | None = None,
    *,
    at: Any,
    digits: int = 15,
    singular: PathLike | None = None,
    timeout: float | str | None = None,
) -> Solutions:
    """The solutions of open sector (M, K) = (width, magnons), or of the closed channel at N = width, at u = `at`."""
    if (digits := whole_number(digits, "digits")) > MAX_DIGITS:
        raise InputError(f"digits is limited to {MAX_DIGITS:,}")
    if at is None:
        raise InputError("roots need a value of u")
    system = System.of(channel, width, magnons, at, False)
    # Only the exact route runs Singular, but a bad option is a fault on both.
    find_singular(singular)
    if timeout is not None:
        read_seconds(timeout, "timeout")
    relation = Relation(system.qsystem)
    small = system.sector.dimension <= _FEW_SOLUTIONS and system.qsystem.unknowns <= _FEW_UNKNOWNS
    if not small and (isolated := Isolated.find(relation)):
        return _resolve(system, relation, isolated, digits)
    with QuotientRing(channel, width, magnons, at=at, singular=singular, timeout=timeout) as ring:
        route = Exactly(relation, ring)
    return _resolve(system, relation, route, digits)


def _resolve(system: System, relation: Relation, route: Isolated | Exactly, digits: int) -> Solutions:
    """Doubles the precision until every label is decided and every value has its digits."""
    for doubling in range(_DOUBLINGS):
        with ctx.workprec(max(SEARCH_BITS, _BITS_PER_DIGIT * (digits + 10)) << doubling):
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
    if not all(z.rad() < arb(10) ** -(digits + 1) for z in (*roots, *observed.values()) if isinstance(z, acb)):
        return None

    def rounded(z: Any) -> Any:
        return Approximation(balls.rounded(z.real, digits), balls.rounded(z.imag, digits)) if isinstance(z, acb) else z

    own = sorted(map(rounded, roots))[len(zeros) if qsystem.mirrored else 0 :]
    values = {name: rounded(value) for name, value in observed.items()}
    return Solution(tuple(own), values["eigenvalue"], values.get("weight"), enclosure.multiplicity, enclosure.labels)
