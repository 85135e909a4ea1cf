"""All solutions of a sector as balls, with their labels, by the route that suits it, and their checks."""

from __future__ import annotations

import random
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import combinations, takewhile

from flint import acb, acb_poly, arb, ctx, fmpq_poly, fmpz_mat

from orchestrator.algebra.solver import certificates
from orchestrator.algebra.solver.certificates import BallPolynomials, Box, Relation
from orchestrator.algebra.solver.continuation import SEARCH_BITS, Boxes, isolate, precisions, sharpen
from orchestrator.algebra.system import Ring, System, Univariate
from orchestrator.arithmetic.rationals import precision
from orchestrator.base.tasks import begin_stage
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.models.interface.qsystem import Exact, Limit, Observed, QSystem, coefficients

# --- Proves on which of a relation's solutions Q shares a root with another polynomial.
# Where the resultant's ball excludes zero, it does not. The other solutions are candidates. If all m of them do,
# then they form a Galois orbit or several, and have an exact description: for a polynomial f of degree m, each unknown
# is g(T) / f'(T) at the roots T of f. We recognise f and the g from balls, and check in exact arithmetic that they give
# m different solutions on which the resultant vanishes. Those can only be the candidates.

_FORM_RANGE = 100
"""Small coefficients in the linear form T keep those of f short."""


def sharing_a_root(relation: Relation, found: Boxes, other: Exact) -> list[int] | None:
    """The positions among the boxes, which hold all solutions. None if no precision decides it."""
    candidates, bits = dict(enumerate(found.boxes)), found.bits
    while bits <= max(precisions(len(candidates), found.bits)):
        with precision(bits):
            if not (sharper := sharpen(relation, Boxes(list(candidates.values()), found.bits))):
                return None
            Q, g = (_in_balls(relation, h) for h in (relation.Q, other))
            pairs = zip(candidates, sharper, strict=True)
            resultants = ((k, box, certificates.resultant(Q(box).entries(), g(box).entries())) for k, box in pairs)
            candidates = {k: box for k, box, resultant in resultants if resultant.contains(0)}
            if not candidates or _all_share(relation, list(candidates.values()), other, random.Random(bits)):
                return list(candidates)
        bits *= 2
    return None


def _in_balls(relation: Relation, f: Exact) -> BallPolynomials:
    return BallPolynomials(list(map(relation.terms, coefficients(f))))


def _all_share(relation: Relation, candidates: list[Box], other: Exact, source: random.Random) -> bool:
    """Whether all the candidates are proved to share a root. False may mean too little precision. y plays T."""
    qsystem, y = relation.qsystem, relation.qsystem.y
    form = [source.randrange(1, _FORM_RANGE) for _ in qsystem.z]
    values = [sum(c * z for c, z in zip(form, box, strict=True)) for box in candidates]
    cofactors = [acb_poly.from_roots(values[:k] + values[k + 1 :]) for k in range(len(values))]
    columns = zip(*candidates, strict=True)
    numerators = [sum(h * z for h, z in zip(cofactors, column, strict=True)) for column in columns]
    if not (exact := _recognised(qsystem, [acb_poly.from_roots(values), *numerators])):
        return False
    f, *g = exact
    slope = f.derivative("y")

    def vanishes(h: Exact) -> bool:
        return qsystem.reduced(qsystem.reduced(h) % f) == 0

    # The roots of f are distinct, and the form takes them back, so the solutions are distinct.
    if coefficients(f)[len(candidates) :] != [1]:
        return False
    if certificates.resultant(*(_in_balls(relation, h)([]).entries() for h in (f, slope))).contains(0):
        return False
    if not vanishes(sum(c * h for c, h in zip(form, g, strict=True)) - y * slope):
        return False
    equations = (*relation.equations, qsystem.reduced(relation.Q.resultant(other, "y")))
    return all(vanishes(_homogeneous(h).compose(slope, y, *g, qsystem.t)) for h in equations)


def _homogeneous(f: Exact) -> Exact:
    """The polynomial made homogeneous, with w for the common denominator of the unknowns."""
    degree = max((sum(exponents[2:-1]) for exponents in f.monoms()), default=0)
    return f.context().from_dict({(degree - sum(powers[2:-1]), *powers[1:]): c for powers, c in f.terms()})


def _recognised(qsystem: QSystem, polynomials: Sequence[acb_poly]) -> list[Exact] | None:
    """Guesses at the exact polynomials, or None if a coefficient is not recognised.

    Each is a + b t with rational a and b, from an integer relation that is far shorter than chance gives.
    """
    t, bits, found = qsystem.field.value(), ctx.prec // 2, [qsystem.y * 0] * len(polynomials)
    for k, f in enumerate(polynomials):
        for power, value in enumerate(f.coeffs()):
            rows = []
            for unit, z in (([1, 0, 0], acb(1)), ([0, 1, 0], t), ([0, 0, 1], -value)):
                rows.append(unit + [(part * arb(2) ** bits).mid().floor().unique_fmpz() for part in (z.real, z.imag)])
            a, b, denominator, *_ = shortest = fmpz_mat(rows).lll().tolist()[0]
            if not denominator or max(entry.bit_length() for entry in shortest) > bits // 4:
                return None
            found[k] = found[k] + (a + b * qsystem.t) / denominator * qsystem.y**power
    return found


# --- A sector's solutions with their multiplicities and labels, by either of two routes.
# Each label is the vanishing of a resultant: of Q with a pole, or with its own derivative.

SINGULAR, REPEATED, COINCIDING = "singular", "repeated roots", "coinciding"


@dataclass(frozen=True)
class Enclosure:
    box: Box
    """The unknowns of `Relation`."""
    multiplicity: int
    labels: set[str]


def _defects(qsystem: QSystem, Q: Exact) -> list[tuple[str, Exact]]:
    """A solution has the label if Q shares a root with the polynomial."""
    if not qsystem.unknowns:
        return []
    found = [(SINGULAR, f) for f in qsystem.poles()] + [(REPEATED, f) for f in qsystem.collisions(Q)]
    return [(label, qsystem.reduced(f)) for label, f in found]


@dataclass(frozen=True)
class Isolated:
    """Simple solutions in certified boxes."""

    relation: Relation
    found: Boxes
    labels: list[set[str]]

    proof = "Krawczyk's test on each solution"

    @classmethod
    def find(cls, relation: Relation) -> Isolated | None:
        """The relation's solutions, or None unless all of them and their labels are proved."""
        if not (found := isolate(relation)):
            return None
        begin_stage("deciding the labels")
        labels = [set[str]() for _ in found.boxes]
        for label, other in _defects(relation.qsystem, relation.Q):
            if (positions := sharing_a_root(relation, found, other)) is None:
                return None
            for k in positions:
                labels[k].add(label)
        return cls(relation, found, labels)

    def enclosures(self) -> list[Enclosure] | None:
        """Each solution's enclosure, or None if the precision in force does not suffice."""
        if not (boxes := sharpen(self.relation, self.found)):
            return None
        return [Enclosure(box, 1, labels) for box, labels in zip(boxes, self.labels, strict=True)]


class Exactly:
    """Any solutions, as the roots of polynomials in one variable, which gcds split by label."""

    proof = "the quotient ring's univariate representation"

    def __init__(self, relation: Relation, ring: Ring) -> None:
        self._relation, qsystem, form = relation, relation.qsystem, Univariate(ring)
        *s, t = ring.system.context.gens()

        def numerator(f: Exact) -> fmpq_poly:
            """The univariate numerator of a polynomial whose first unknowns stand for the ring's variables."""
            zero = t - t
            return form.numerator(ring.reduce(f.compose(zero, zero, *s, *[zero] * (qsystem.L - len(s)), t)))

        Q = qsystem.reduced(qsystem.baxter(qsystem.z[: len(s)]))
        self._form, self._numerators = form, [numerator(f) for f in coefficients(Q)[-2::-1]]
        self._parts = [(f, m, {COINCIDING} if m > 1 else set()) for f, m in form.factors]
        for label, other in _defects(qsystem, Q):
            g = numerator(qsystem.reduced(Q.resultant(other, "y")))
            split = [[(f.gcd(g), m, labels | {label}), (f // f.gcd(g), m, labels)] for f, m, labels in self._parts]
            self._parts = [part for pair in split for part in pair if part[0].degree() > 0]

    def enclosures(self) -> list[Enclosure] | None:
        """Each solution's enclosure, or None if the precision in force does not suffice."""
        qsystem, halves, kinds = self._relation.qsystem, [], []
        for factor, multiplicity, labels in self._parts:
            if (found := self._form.values_at_roots(factor, self._numerators, qsystem.field.value())) is None:
                return None
            halves += found
            kinds += [(multiplicity, labels)] * len(found)
        return [Enclosure(box, *kind) for box, kind in zip(self._relation.completed(halves), kinds, strict=True)]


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
        subject = f"the roots of a solution of {system.title}"
        raise CheckError(f"{subject} disagree with Bethe's equations or with its labels")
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
    with closing(Ring(system, singular, lambda: seconds)) as ring:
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
        labels = enclosure.labels | {SINGULAR} if qsystem.has_singular_fixed_root else enclosure.labels
        in_order = tuple(label for label in (SINGULAR, REPEATED, COINCIDING) if label in labels)
        found.append(EnclosedSolution(printed, observed, enclosure.multiplicity, in_order))
    return found
