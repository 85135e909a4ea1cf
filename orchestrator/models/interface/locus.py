"""What a channel tells the tracer of condensation curves: its transfer matrix in doubles, and the lie of the plane.

The zeros of a long lattice condense on the *locus*, where two eigenvalues that contribute to z are
equimodular and dominate the rest. A factor that all eigenvalues share does not matter to it.
"""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar

from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.model import Channel

if TYPE_CHECKING:
    from orchestrator.models.interface.operators import Operator

MAX_DELTA = 10
"""Beyond it the curves have features on scales too far apart for the search."""


def wrapped(logarithm: complex) -> complex:
    """The same modulo 2 pi i, with the least imaginary part."""
    return complex(logarithm.real, (logarithm.imag + math.pi) % (2 * math.pi) - math.pi)


def folded(zeta: complex) -> complex:
    """The point or its mirror image, whichever has 0 <= Im zeta <= pi."""
    return complex(zeta.real, abs(wrapped(zeta).imag))


@dataclass(frozen=True)
class Bundle:
    """The arc Re(1/w) = real with |w| < radius, and its image under w -> 1/w.

    Many branches run along it, closer together than doubles can resolve, and it stands for them all.
    A point's *position* on it is Im(1/w).
    """

    real: float
    radius: float

    @property
    def start(self) -> float:
        """The least |position|."""
        return math.sqrt(max(0.0, self.radius**-2 - self.real**2))

    def zeta(self, position: float, sign: float) -> complex:
        """The point at this position, on the arc whose Re zeta has this sign."""
        return math.copysign(1, sign) * cmath.log(complex(self.real, position))

    def position(self, zeta: complex) -> float:
        """The position of the nearest point."""
        free = cmath.exp(zeta if zeta.real > 0 else -zeta).imag
        return math.copysign(max(abs(free), self.start), free)

    def offset(self, zeta: complex) -> complex:
        """The way in zeta to the nearest point."""
        return cmath.log(cmath.exp(self.zeta(self.position(zeta), zeta.real) - zeta))


@dataclass(frozen=True)
class Plane:
    """What is known of the plane of zeta = log w before any eigenvalue is computed."""

    chart: Chart
    line: bool
    """Whether on Re zeta = 0 each eigenvalue has modulus 1 or a partner of the inverse modulus, up to a factor."""
    unitary: bool = False
    """Whether they all have modulus 1 there, so that the whole line belongs to the locus."""
    outside_only: bool = False
    """Whether no curve lies in |w| < 1."""
    hubs: tuple[complex, ...] = ()
    """The values of zeta, with 0 <= Im zeta <= pi, at which many eigenvalues coincide."""
    rough_hubs: bool = False
    """Whether the eigenvalues may change on any scale towards a hub."""
    bundle: Bundle | None = None
    depth: float = 5.5
    """Beyond this |Re zeta| the transfer matrix is near its limit."""
    resolution: float = 1e-8
    """Eigenvalues count as one where the logarithms of their moduli, and the slopes of those, agree to this."""

    def u(self, zeta: complex) -> complex:
        return complex(self.chart.u(cmath.exp(zeta)))

    def hub_distance(self, zeta: complex) -> float:
        return min((abs(folded(zeta) - hub) for hub in self.hubs), default=math.inf)

    def speed(self, zeta: complex) -> float:
        """|du / d zeta|"""
        return abs(self.chart.du_dlog_w(cmath.exp(zeta)))

    def scale(self, zeta: complex) -> float:
        """The length in zeta over which u changes by |u|, or by 1 if that is more."""
        return max(1.0, abs(self.u(zeta))) / self.speed(zeta)


@dataclass(frozen=True)
class Dominant:
    """The dominant eigenvalue to the left or to the right of a branch."""

    sector: str
    """A label such as `K=3`, `momentum 1`, or the name of a representation that is not split."""
    multiplicity: int


@dataclass(frozen=True)
class Locus(ABC):
    """The curves of one channel at one width, before they are traced."""

    channel: Channel
    width: int
    representation: str = "exact"

    representations: ClassVar[tuple[str, ...]] = ("exact",)
    """`exact` has the eigenvalues that contribute to z, and the others have more."""
    max_point_width: ClassVar[int]
    """If it has `special_points`, the greatest width for those alone."""

    @staticmethod
    def of(channel: Channel, width: int, representation: str = "exact") -> Locus:
        if channel.locus_class is None:
            raise InputError(f"no condensation curves are known for {channel.model.description}")
        kind: type[Locus] = resolve_name(channel.locus_class)
        return kind(channel.model.channel(channel.traced_as or channel.name), width, representation)

    @property
    def model(self) -> Any:
        """With the options of its family."""
        return self.channel.model

    @property
    @abstractmethod
    def plane(self) -> Plane: ...

    @abstractmethod
    def operators(self) -> list[Operator]:
        """One for each sector. They may take seconds to build."""

    @property
    @abstractmethod
    def seconds(self) -> float:
        """To trace it all, fitted to the times that scripts/benchmarks/curves.py prints."""

    @property
    @abstractmethod
    def max_width(self) -> int: ...

    @property
    def special_points(self) -> tuple[str, ...]:
        """The names of the points that the paper tabulates."""
        return ()

    @property
    def obstacle(self) -> str | None:
        """Why there are no curves to trace, at any width."""
        return None

    @property
    def title(self) -> str:
        words = [self.channel.name, f"{self.channel.width_name} = {self.width}"]
        words += [self.representation] if len(self.representations) > 1 else []
        model = self.model
        words += [part for part in model.caption.split(", ") if part not in ("", f"geometry={model.geometry}")]
        return ", ".join(words)

    def legend(self, left: Dominant, right: Dominant) -> str | None:
        """What sets a branch apart in a plot. None for a plain one."""
        return "between two sectors" if left.sector != right.sector else None

    def require_curves(self) -> None:
        if self.representation not in self.representations:
            raise InputError(f"the {self.representation} representation belongs to the closed channel")
        if self.obstacle:
            raise InputError(self.obstacle)
        self._require_width(self.max_width, "whole curves")

    def require_points(self) -> None:
        if not self.special_points:
            raise InputError(
                "u_c, u_star and u_e are defined for the paper's model alone; "
                "the whole curves of any model list their T-points and end-points"
            )
        self._require_width(self.max_point_width, "special points")

    def _require_width(self, limit: int, what: str) -> None:
        if self.width > limit:
            caption = self.model.caption
            feasible = f"{what} are feasible for {self.channel.name} {self.channel.width_name} <= {limit}"
            raise TooLargeError(feasible + (f" with {caption}" if caption else ""))


def hubs_at(zeta: complex) -> tuple[complex, ...]:
    """This point and its image under w -> 1/w, as `Plane.hubs` lists them."""
    reals = (-abs(zeta.real), abs(zeta.real)) if abs(zeta.real) > 1e-12 else (0,)
    return tuple(complex(real, abs(zeta.imag)) for real in reals)


def sector_label(K: int) -> str:
    return f"K={K}"


def magnons_of(dominant: Dominant) -> int:
    return int(dominant.sector.removeprefix("K="))
