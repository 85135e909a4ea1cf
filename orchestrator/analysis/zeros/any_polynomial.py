"""The zeros of a polynomial over Q(i), from the zero finder, which takes real ones."""

from collections.abc import Sequence
from typing import Any

from flint import acb_poly, fmpq_poly

from orchestrator.analysis.zeros.certificate import certify_polynomials
from orchestrator.analysis.zeros.checks import check_power_sums, disc_of
from orchestrator.analysis.zeros.result import Zero, in_decimals
from orchestrator.arithmetic.balls import ball_of, precision
from orchestrator.arithmetic.rationals import rational_coefficients, to_fmpq
from orchestrator.base.tasks import Runner
from orchestrator.errors import CheckError
from orchestrator.models.interface.chart import Chart
from orchestrator.text.notation import Coefficients

_CHART = Chart(0, 1, 0)
"""w = 1/x. Nothing is known that would suggest a better one."""
_DOUBLINGS = 10


def discs_of(runner: Runner, f: Coefficients, digits: int, title: str) -> list[Any]:
    """What `certify` gives, for any f but zero. A complex f takes its zeros from f times its conjugate."""
    real, imag = (fmpq_poly([to_fmpq(pair[part]) for pair in f]) for part in (0, 1))
    whole = real * real + imag * imag if real and imag else real + imag
    for wanted in (digits << doubling for doubling in range(_DOUBLINGS)):
        places, rows = certify_polynomials(runner, [rational_coefficients(whole)], _CHART, wanted, title)
        # The finder gives u = i x.
        rows = sorted((y, -x, radius, m) for x, y, radius, m in rows)
        counts = _in_one_factor(in_decimals(places, rows), f, places) if real and imag else [row[3] for row in rows]
        if counts is not None:
            rows = [(*row[:3], count) for row, count in zip(rows, counts, strict=True) if count]
            check_power_sums(in_decimals(places, rows), len(f) - 1, lambda k: f[k] if k >= 0 else (0, 0), title)
            return [places, rows]
    raise CheckError(f"the zeros of {title} could not be told from their conjugates, so none is given")


def _in_one_factor(found: Sequence[Zero], f: Coefficients, places: int) -> list[int] | None:
    """The multiplicity in f of each zero of f times its conjugate. None if the discs are too wide to tell.

    The order of the first derivative that cannot vanish on a disc bounds the multiplicity there. Where the bounds for f
    and for its conjugate add up to the multiplicity in their product, both are exact.
    """
    with precision(8 * places + 64):
        derivatives = [acb_poly([ball_of(*pair) for pair in f])]
        while len(derivatives) <= max((zero.multiplicity for zero in found), default=0):
            derivatives.append(derivatives[-1].derivative())
        counts = []
        for zero in found:
            discs = disc_of(zero), disc_of(zero).conjugate()
            ours, theirs = (next((k for k, g in enumerate(derivatives) if not g(z).contains(0)), len(f)) for z in discs)
            if ours + theirs != zero.multiplicity:
                return None
            counts.append(ours)
    return counts
