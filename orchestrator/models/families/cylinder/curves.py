"""Where the cylinder's condensation curves are traced, in each channel.

In y = x / (1 + (1-Delta) x) an open gate is a multiple of 1 + y (Delta - E), which -y inverts. So for
imaginary y the moduli of the eigenvalues come in inverse pairs, and if E is Hermitian they are all 1.
A closed gate at x is an open one at -1-x.
"""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, replace
from typing import cast

from gmpy2 import mpq

from orchestrator.models.bases.spins import highest_weights
from orchestrator.models.families.cylinder.operators import ChartGate, closed_operators, open_operator
from orchestrator.models.families.cylinder.parameters import CylinderParameters
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.locus import MAX_DELTA, Dominant, Locus, Plane, hubs_at, magnons_of
from orchestrator.models.interface.operators import Operator
from orchestrator.text.choices import REPRESENTATIONS

_SMALL_DELTA = mpq(1, 4)
"""Below it, the chart in which a gate has the eigenvalues 1 and w would squeeze the curves against w = 1."""


@dataclass(frozen=True)
class GateLocus(Locus):
    """That of any circuit of these gates."""

    @property
    def model(self) -> CylinderParameters:
        return cast(CylinderParameters, self.channel.model)

    @property
    def kappa(self) -> mpq:
        """w = (1 - kappa y) / (1 + kappa y)"""
        return self.model.delta if abs(self.model.delta) >= _SMALL_DELTA else mpq(1)

    @property
    def gate(self) -> ChartGate:
        return ChartGate(float(self.model.delta), float(self.kappa))

    @property
    def plane(self) -> Plane:
        """The open channel's. Where y^2 (Delta^2 - 1) = 1 a gate is a braid, and a power of A is a number."""
        delta, kappa = self.model.delta, self.kappa
        s = 1 - delta + kappa
        root = cmath.sqrt(float(delta**2 - 1))
        braid = cmath.log((root - float(kappa)) / (root + float(kappa)))
        return Plane(
            Chart(-1 / s, 2 * kappa / s**2, 2 * kappa / s - 1),
            line=True,
            unitary=self.gate.is_hermitian,
            hubs=hubs_at(braid),
            depth=Plane.depth + math.log(max(1, abs(delta))),
        )

    @property
    def obstacle(self) -> str | None:
        return (
            f"curves are traced in doubles, for |delta| <= {MAX_DELTA}" if abs(self.model.delta) > MAX_DELTA else None
        )


@dataclass(frozen=True)
class _CylinderLocus(GateLocus):
    @property
    def obstacle(self) -> str | None:
        n, W = self.model.loop_weight, self.model.winding
        if self.model.magnons is None and (W == 0 or abs(W) == abs(n) == 1):
            left = "z = 0" if W == 0 else "all eigenvalues but one cancel in z"
            return (
                f"at delta = {self.model.delta} with the winding weight {W}, {left}, so there are no curves; "
                "--winding 2 gives the trace over spins, in the open channel"
            )
        return super().obstacle

    @property
    def _is_paper(self) -> bool:
        return not self.model.parameters


@dataclass(frozen=True)
class OpenLocus(_CylinderLocus):
    @property
    def plane(self) -> Plane:
        """In |w| < 1 a Hermitian gate has norm 1, so the sector without arcs dominates if it contributes."""
        has_no_arcs = any(sector.K == 0 for sector in self.channel.sectors(self.width))
        return replace(super().plane, outside_only=self.gate.is_hermitian and has_no_arcs)

    def operators(self) -> list[Operator]:
        """The operators from the greatest K down, without those of weight zero.

        Where q is a root of unity, sectors share eigenvalues. But for rational W their weights cancel only
        in the cases of `obstacle`. At Delta = 0, each one's total weight is a product of powers of W and W^2 - 2.
        """
        return [open_operator(self.width, sector.K, self.gate) for sector in self.channel.sectors(self.width)[::-1]]

    @property
    def seconds(self) -> float:
        return 1 + 0.0015 * highest_weights(2 * self.width + 1, self.width) ** 2 * (1 if self._is_paper else 3)

    @property
    def max_width(self) -> int:
        return 6 if self._is_paper else 5 if self.gate.is_hermitian else 4

    @property
    def special_points(self) -> tuple[str, ...]:
        return ("u_c", "u_star") if self._is_paper else ()

    @property
    def max_point_width(self) -> int:
        return 8

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        """K = M and K = 0 are the rule."""
        unusual = {magnons_of(left), magnons_of(right)} - {0, self.width, self.model.magnons}
        return f"beside sector $K = {min(unusual)}$" if unusual else None


@dataclass(frozen=True)
class ClosedLocus(_CylinderLocus):
    representations = REPRESENTATIONS

    @property
    def plane(self) -> Plane:
        plane = super().plane
        return replace(plane, chart=Chart(-1 - plane.chart.offset, -plane.chart.scale, plane.chart.pole))

    def operators(self) -> list[Operator]:
        return closed_operators(self.width, self.representation, self.gate)

    @property
    def seconds(self) -> float:
        orbits = highest_weights(2 * self.width, self.width) / self.width
        return 1 + 0.002 * orbits**2 * {"spin-zero": 6, "cyclic": 2}.get(self.representation, 1)

    @property
    def max_width(self) -> int:
        if not self._is_paper:
            return 7
        return 9 if self.representation == "exact" else 8

    @property
    def special_points(self) -> tuple[str, ...]:
        return ("u_e",) if self._is_paper else ()

    @property
    def max_point_width(self) -> int:
        return 10

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        degenerate = (left.multiplicity > 1) + (right.multiplicity > 1)
        return (None, "degenerate on one side", "degenerate on both sides")[degenerate]
