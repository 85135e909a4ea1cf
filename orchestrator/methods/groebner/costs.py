"""The estimated time and memory of Singular's scripts: power laws fitted to Singular 4.3.

`scripts/fit-costs` fits them again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2

from orchestrator.base.tasks import MEGABYTE, Cost


@dataclass(frozen=True)
class Rates:
    """In a quotient ring of dimension 100."""

    basis_seconds: float
    product_seconds: float
    basis_exponent: float
    """The basis costs this power of the dimension, and a product its square."""


# By the template, and by whether it works modulo a prime.
RATES = {
    ("cylinder/open_tuned", True): Rates(0.02, 0.002, 2.3),
    ("cylinder/open_tuned", False): Rates(0.15, 0.025, 3.3),
    ("cylinder/open_paper", False): Rates(60.0, 3.0, 4.0),
    ("cylinder/closed_tuned", True): Rates(0.07, 0.005, 3.2),
    ("cylinder/closed_tuned", False): Rates(0.25, 0.03, 2.8),
    ("cylinder/closed_paper", False): Rates(500.0, 2.0, 4.0),
}
POINT_SECONDS = 0.007
"""For the equations at one point, however small the ring."""
INTERPOLATION_SECONDS = 5e-7
"""For each of the degree^2 steps of Newton's interpolation, while the numbers are short."""
MATRIX_SECONDS = 18.0
"""For the matrix of a quotient ring of dimension 126, with x free."""

_SWELLING_BITS = 1500
"""Over the rationals, one product of numbers this long costs as much as one more short product."""


def point_seconds(rates: Rates, dimension: int, lengths: Sequence[int], bits: float, sides: int) -> float:
    """One basis, and the values at `sides` points from it. `bits` is their length, or 0 modulo a prime."""
    size = dimension / 100
    products = log2(lengths[-1]) + 2 * len(lengths) + (bits / _SWELLING_BITS) ** 1.2
    basis = rates.basis_seconds * size**rates.basis_exponent
    return float(POINT_SECONDS + basis + sides * products * rates.product_seconds * size**2)


def point_memory(dimension: int, bits: float, modular: bool) -> float:
    return 80 * MEGABYTE + dimension**2 * (100 if modular else 2000) + 10 * dimension * bits


def interpolation_seconds(degree: int) -> float:
    return 1e-3 + INTERPOLATION_SECONDS * degree**2 * (1 + degree / 1000)


def matrix_cost(dimension: int) -> Cost:
    return Cost(0.05 + MATRIX_SECONDS * (dimension / 126) ** 3.6, 100 * MEGABYTE + 80 * dimension**3)
