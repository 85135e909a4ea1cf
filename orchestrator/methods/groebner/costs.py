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
    ("cylinder/deformed_tuned", True): Rates(0.02, 0.002, 2.3),
    ("cylinder/deformed_tuned", False): Rates(0.15, 0.025, 3.3),
    ("fields/tuned", True): Rates(0.02, 0.002, 2.3),
    ("fields/tuned", False): Rates(0.15, 0.025, 3.3),
    ("torus/tuned", True): Rates(0.02, 0.002, 2.3),
    ("torus/tuned", False): Rates(0.15, 0.025, 3.3),
    ("cylinder/closed_tuned", True): Rates(0.07, 0.005, 3.2),
    ("cylinder/closed_tuned", False): Rates(0.25, 0.03, 2.8),
    ("cylinder/closed_paper", False): Rates(500.0, 2.0, 4.0),
}
START_SECONDS = 0.015
"""To start Singular and read a script."""
EQUATIONS_SECONDS = 0.003
"""For the equations and their basis, however small the ring."""
STEP_SECONDS = 1e-4
"""For a product, however small the ring."""
GAUSSIAN_FACTOR = 10.0
"""Singular takes this many times as long over Q(i) as over Q."""
SHARED_PART = 0.1
"""The work that a script's points share may add this part to their own."""
INTERPOLATION_SECONDS = 5e-7
"""For each of the degree^2 steps of Newton's interpolation, while the numbers are short."""
MATRIX_SECONDS = 18.0
"""For the matrix of a quotient ring of dimension 126, with x free."""

_SWELLING_BITS = 1500
"""Over the rationals, one product of numbers this long costs as much as one more short product."""


def basis_seconds(rates: Rates, dimension: int) -> float:
    """For the equations, their Gröbner basis and the weight of the trace."""
    return float(EQUATIONS_SECONDS + rates.basis_seconds * (dimension / 100) ** rates.basis_exponent)


def power_seconds(rates: Rates, dimension: int, lengths: Sequence[int], bits: float) -> float:
    """For the values at one point, given the basis. `bits` is their length, or 0 modulo a prime."""
    products = log2(lengths[-1]) + 2 * len(lengths) + (bits / _SWELLING_BITS) ** 1.2
    return float(products * (STEP_SECONDS + rates.product_seconds * (dimension / 100) ** 2))


def point_memory(dimension: int, bits: float, modular: bool) -> float:
    return 80 * MEGABYTE + dimension**2 * (100 if modular else 2000) + 10 * dimension * bits


def interpolation_seconds(degree: int) -> float:
    return 1e-3 + INTERPOLATION_SECONDS * degree**2 * (1 + degree / 1000)


def matrix_cost(dimension: int) -> Cost:
    return Cost(0.05 + MATRIX_SECONDS * (dimension / 126) ** 3.6, 100 * MEGABYTE + 80 * dimension**3)
