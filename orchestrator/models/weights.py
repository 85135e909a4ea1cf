"""What all families know of the six-vertex weights at an anisotropy Delta, or at the loop weight n = 2 Delta."""

import cmath
import math

from flint import fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import root_above, to_fmpq
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.circuit import X
from orchestrator.models.interface.locus import MAX_DELTA, Plane, hubs_at
from orchestrator.models.interface.parameters import file_name

# --- The vertex weights a = 1 + x, b = x and c^2 = a^2 + b^2 - 2 Delta a b.


def coupling(delta: mpq) -> mpq:
    """c^2 = 1 + coupling x (1+x)"""
    return 2 - 2 * delta


def c_squared(delta: mpq) -> fmpq_poly:
    return 1 + to_fmpq(coupling(delta)) * X * (1 + X)


def vertex_norm(delta: mpq) -> Factored:
    """A majorant of a vertex's norm, which is the largest of |a| and |b +- c|.

    If g^2 >= |coupling|, then (max(1, g/2) + g|x|)^2 >= |c^2|, term by term.
    """
    g = root_above(abs(coupling(delta)))
    return Factored.linear(max(1, g / 2), 1 + g)


# --- The number q, for which n = q + 1/q.

ROOTS_OF_UNITY = (0, 1, -1, -2)
"""The only rational n at which q is a root of unity other than 1. Some sectors' equations hold there even so."""


def q_numbers(n: mpq, count: int) -> list[mpq]:
    """[1], [2], ..., [count], where [m] = (q^m - q^-m) / (q - 1/q)."""
    numbers = [mpq(0), mpq(1)]
    while len(numbers) <= count:
        numbers.append(n * numbers[-1] - numbers[-2])
    return numbers[1:]


def degeneracy(n: mpq) -> str:
    """Why the Bethe equations fail at such an n."""
    return f"at delta = {n / 2}, q is a root of unity and Bethe roots go to infinity"


def suffix(n: mpq) -> str:
    """The end of a sector's name at this loop weight."""
    return "" if n == 2 else "_" + file_name({"delta": n / 2})


# --- The gate (1+x) - xE, where E is the Temperley-Lieb generator with the loop weight n.
# In the spin basis E is [[q, -1], [-1, 1/q]] on the two antiparallel states of its bond, and zero on the
# others. Link patterns span a part of that space, so norms taken there bound their eigenvalues and traces.

_SMALL_DELTA = mpq(1, 4)
"""Below it, the chart in which a gate has the eigenvalues 1 and w would squeeze the condensation curves to w = 1."""


def gate_norm(n: mpq) -> Factored:
    """A majorant of the norm of 1 + x (1 - E).

    For |n| >= 2, E is Hermitian. Otherwise 1 - E is [[1, r], [0, 1-n]] in an orthonormal basis, with
    r^2 = 4 - n^2, and its Frobenius norm is taken.
    """
    return Factored.linear(1, max(1, abs(1 - n)) if abs(n) >= 2 else root_above(6 - 2 * n))


def gate_chart(n: mpq) -> Chart:
    """The chart in which a gate has the eigenvalues 1 and w. At n = 0 it has only one, and that of n = 2 serves."""
    n = n or mpq(2)
    return Chart(-1, n, n - 1)


def gate_scale(delta: mpq) -> mpq:
    """The k of `gate_plane`, whose variable is w = (1 - k y) / (1 + k y)."""
    return delta if abs(delta) >= _SMALL_DELTA else mpq(1)


def gate_plane(delta: mpq) -> Plane:
    """Where the condensation curves of any circuit of these gates are traced.

    In y = x / (1 + (1-Delta) x) a gate is a multiple of 1 + y (Delta - E), which -y inverts. So for imaginary y the
    moduli of the eigenvalues come in inverse pairs, and if E is Hermitian they are all 1. Where y^2 (Delta^2 - 1) = 1
    a gate is a braid, and a power of the transfer matrix is a number.
    """
    k = gate_scale(delta)
    s, root = 1 - delta + k, cmath.sqrt(float(delta**2 - 1))
    return Plane(
        Chart(-1 / s, 2 * k / s**2, 2 * k / s - 1),
        line=True,
        unitary=abs(float(delta)) >= 1,
        hubs=hubs_at(cmath.log((root - float(k)) / (root + float(k)))),
        depth=Plane.depth + math.log(max(1, abs(delta))),
    )


def delta_obstacle(delta: mpq) -> str | None:
    """Why no condensation curves are traced at this anisotropy, if so."""
    return f"curves are traced in doubles, for |delta| <= {MAX_DELTA}" if abs(delta) > MAX_DELTA else None
