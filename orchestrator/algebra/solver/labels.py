"""A sector's solutions with their multiplicities and labels, by either of two routes.

Each label is the vanishing of a resultant: of Q with a pole, or with its own derivative.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq_poly

from orchestrator.algebra.ring.session import Ring
from orchestrator.algebra.ring.univariate import Univariate
from orchestrator.algebra.solver.certificates import Box
from orchestrator.algebra.solver.continuation import Boxes, isolate, sharpen
from orchestrator.algebra.solver.relation import Relation
from orchestrator.algebra.solver.vanishing import sharing_a_root
from orchestrator.base.activity import begin_stage
from orchestrator.models.interface.qsystem import Exact, QSystem, coefficients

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
