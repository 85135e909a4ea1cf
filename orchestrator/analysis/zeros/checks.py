"""Compares the zeros, as they are printed, with the coefficients of Z, by Newton's identities."""

from collections.abc import Callable, Sequence
from typing import Any

from flint import acb, arb

from orchestrator.analysis.zeros.result import Zero
from orchestrator.arithmetic.balls import ball_of, precision
from orchestrator.errors import CheckError

POWER_SUMS = "power sums of the zeros against the coefficients"

_POWERS = 3
_BITS = 128
"""Enough to see a fault in the map to u. The digits beyond rest on the certificate."""


def disc_of(zero: Zero) -> acb:
    """A ball that holds the zero's disc."""
    blur = arb(0, ball_of(zero.radius).real.upper())
    return ball_of(zero.re, zero.im) + acb(blur, blur)


def check_power_sums(zeros: Sequence[Zero], degree: int, coefficient: Callable[[int], Any], title: str) -> None:
    """Raise unless the zeros are as many as the degree, and the sums of their first powers fit the top coefficients."""
    with precision(_BITS):
        sums = [acb(0)] * (_POWERS + 1)
        for zero in zeros:
            disc, power = disc_of(zero), acb(zero.multiplicity)
            for k in range(_POWERS + 1):
                sums[k], power = sums[k] + power, power * disc
        top = [ball_of(*coefficient(degree - k)) for k in range(_POWERS + 1)]
        identities = (k * top[k] + sum(top[k - j] * sums[j] for j in range(1, k + 1)) for k in range(1, _POWERS + 1))
        if sums[0] != degree or not all(identity.contains(0) for identity in identities):
            raise CheckError(f"the zeros of {title} disagree with its coefficients")
