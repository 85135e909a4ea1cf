"""The variable w in which a channel's transfer matrix is simplest.

Up to a factor, each gate has the eigenvalues 1 and w. So the transfer matrix is unitary on
|w| = 1, which is the real axis of u in the open channel and the line Im u = -1 in the closed one.
The point u = infinity is w = -1, and the mirror u -> -conj(u) is w -> conj(w).
"""

from dataclasses import dataclass
from typing import Any

from flint import fmpz_poly


@dataclass(frozen=True)
class Chart:
    """x = -i u = offset + scale / (1 + w)"""

    offset: int
    scale: int

    @property
    def line_height(self) -> float:
        """Im u on the line |w| = 1."""
        return float(self.x(1))

    def x(self, w: Any) -> Any:
        return self.offset + self.scale / (1 + w)

    def u(self, w: Any) -> Any:
        return 1j * self.x(w)

    def w(self, u: Any) -> Any:
        return self.scale / (-1j * u - self.offset) - 1

    def du_dlog_w(self, w: complex) -> complex:
        return -1j * self.scale * w / (1 + w) ** 2

    def pull_back(self, f: fmpz_poly) -> fmpz_poly:
        """(1+w)^degree f(x(w)), exactly. Its zeros are those of f, if f(offset) is not 0."""
        shifted = (f(fmpz_poly([self.offset, 1])) if self.offset else f).coeffs()
        scaled = [c * self.scale**k for k, c in enumerate(shifted)]
        return fmpz_poly(scaled[::-1])(fmpz_poly([1, 1]))
