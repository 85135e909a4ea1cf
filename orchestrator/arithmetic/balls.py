"""Ball arithmetic: FLINT's working precision, and exact numbers and sympy expressions as balls."""

import contextlib
import threading
from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

from flint import acb, arb, ctx

from orchestrator.arithmetic.rationals import to_fmpq

_PRECISION_LOCK = threading.RLock()


@contextlib.contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits, and then restore the caller's. FLINT has one precision, so threads take turns."""
    with _PRECISION_LOCK, ctx.workprec(bits):
        yield


def ball_of(real: Any, imag: Any = 0) -> acb:
    """The ball round a complex number whose parts are rationals or decimals."""
    return acb(*(to_fmpq(part) if hasattr(part, "denominator") else arb(f"{part:e}") for part in (real, imag)))


def square_root(square: acb) -> acb:
    """One of the two, taken away from its branch cut."""
    return square.sqrt() if square.real > 0 else (-square).sqrt() * 1j


def ball_of_expression(node: Any, values: Mapping[Any, acb]) -> acb:
    """The value of a sympy expression, given those of its symbols. A root is taken on either side of its cut."""
    if node.is_Symbol:
        return values[node]
    if node.is_Rational:
        return acb(to_fmpq(node))
    parts = [ball_of_expression(part, values) for part in node.args]
    if node.is_Add or node.is_Mul:
        return sum(parts) if node.is_Add else prod(parts)
    if node.is_Pow:
        return parts[0] ** int(node.exp) if node.exp.is_Integer else _power(*parts)
    return {"ImaginaryUnit": lambda: acb(0, 1), "Pi": acb.pi, "exp": acb.exp}[type(node).__name__](*parts)


def _power(base: acb, exponent: acb) -> acb:
    """A ball that straddles the negative axis is turned off it first."""
    if exponent.is_exact() and (whole := exponent.unique_fmpz()) is not None:
        return base**whole
    return (-base) ** exponent * exponent.exp_pi_i() if base.real < 0 and base.imag.contains(0) else base**exponent
