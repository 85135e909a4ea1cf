"""The Q-system with boundary fields, in w = 2v/i, x = -i u and y = w^2 - x^2."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpq

from orchestrator.arithmetic.rationals import to_fmpq
from orchestrator.models.families.cylinder.qsystems import ReflectingQSystem
from orchestrator.models.interface.equations import Template
from orchestrator.models.interface.qsystem import Exact, Limit
from orchestrator.text.numbers import GaussianRational


class FieldQSystem(ReflectingQSystem):
    """The fields break su(2), so P has one degree less than without them, and all its terms."""

    def __init__(self, M: int, K: int, at: GaussianRational | None, left: mpq, right: mpq) -> None:
        super().__init__(at, K, 2 * M + 1 - K, dual_lacks_a_term=False)
        self._left, self._right = left, right
        # Many unknowns make a basis slow even where there are few solutions.
        self.limit = Limit(130, "M <= 4") if K <= 9 else Limit(25, "K >= 2M up to M = 12")

    def equations(self) -> Template:
        return Template("fields/ideal", {"M": self.L // 2, "hL": self._left, "hR": self._right, "x": self.x_parts})

    def boundary(self, w: Any) -> Any:
        return (1 + w * to_fmpq(self._left)) * (1 + w * to_fmpq(self._right))

    def poles(self) -> list[Exact]:
        """A boundary adds the root w at which g(w - 1) = 0."""
        boundaries = [self.pole_at(1 - 1 / to_fmpq(field)) for field in (self._left, self._right) if field]
        return [*super().poles(), *boundaries]
