"""A sector's solutions with their multiplicities and labels, and the proofs that decide those."""

from __future__ import annotations

import random
from dataclasses import dataclass

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly, fmpz_mat

from orchestrator.algebra.session import Ring, Univariate
from orchestrator.algebra.solver import certificates
from orchestrator.algebra.solver.certificates import Box
from orchestrator.algebra.solver.continuation import Boxes, isolate, precisions, sharpen
from orchestrator.algebra.solver.relation import BallPolynomials, Relation
from orchestrator.arithmetic.balls import precision
from orchestrator.base.tasks import begin_stage
from orchestrator.models.interface.qsystem import Exact, QSystem, coefficients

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
            candidates = {
                k: box for k, box in pairs if certificates.resultant(Q(box).entries(), g(box).entries()).contains(0)
            }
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
    numerators = [
        sum(h * z for h, z in zip(cofactors, column, strict=True)) for column in zip(*candidates, strict=True)
    ]
    try:
        f, *g = (_recognise(qsystem, h) for h in (acb_poly.from_roots(values), *numerators))
    except _Unrecognised:
        return False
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


class _Unrecognised(Exception):
    pass


def _recognise(qsystem: QSystem, f: acb_poly) -> Exact:
    """A guess at the exact polynomial."""
    t = qsystem.field.value()
    pairs = (_in_field(c, t) for c in f.coeffs())
    return sum(((a + b * qsystem.t) * qsystem.y**power for power, (a, b) in enumerate(pairs)), qsystem.y * 0)


def _in_field(value: acb, t: acb) -> tuple[fmpq, fmpq]:
    """Rationals a and b with value = a + b t, from an integer relation that is far shorter than chance gives."""
    bits = ctx.prec // 2
    rows = []
    for unit, z in (([1, 0, 0], acb(1)), ([0, 1, 0], t), ([0, 0, 1], -value)):
        rows.append(unit + [(part * arb(2) ** bits).mid().floor().unique_fmpz() for part in (z.real, z.imag)])
    a, b, denominator, *_ = shortest = fmpz_mat(rows).lll().tolist()[0]
    if not denominator or max(entry.bit_length() for entry in shortest) > bits // 4:
        raise _Unrecognised
    return fmpq(a, denominator), fmpq(b, denominator)


# --- A sector's solutions with their multiplicities and labels, by either of two routes.
# Each label is the vanishing of a resultant: of Q with a pole, or with its own derivative.

SINGULAR, REPEATED, COINCIDING = "singular", "repeated roots", "coinciding"


@dataclass(frozen=True)
class Enclosure:
    box: Box
    """The unknowns of `Relation`."""
    multiplicity: int
    labels: tuple[str, ...]


def _defects(qsystem: QSystem, Q: Exact) -> list[tuple[str, Exact]]:
    """A solution has the label if Q shares a root with the polynomial."""
    if not qsystem.unknowns:
        return []
    found = [(SINGULAR, f) for f in qsystem.poles()] + [(REPEATED, f) for f in qsystem.collisions(Q)]
    return [(label, qsystem.reduced(f)) for label, f in found]


def _in_order(qsystem: QSystem, labels: set[str]) -> tuple[str, ...]:
    labels = labels | {SINGULAR} if qsystem.has_singular_fixed_root else labels
    return tuple(label for label in (SINGULAR, REPEATED, COINCIDING) if label in labels)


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
        return [
            Enclosure(box, 1, _in_order(self.relation.qsystem, labels))
            for box, labels in zip(boxes, self.labels, strict=True)
        ]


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
            kinds += [(multiplicity, _in_order(qsystem, labels))] * len(found)
        return [Enclosure(box, *kind) for box, kind in zip(self._relation.completed(halves), kinds, strict=True)]
