"""The estimated time and memory of Singular's scripts: power laws fitted to Singular 4.3.

`scripts/fit-costs` fits them again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log2

from orchestrator.base.tasks import MEGABYTE


@dataclass(frozen=True)
class Rates:
    """A template's seconds in a quotient ring of dimension 100."""

    basis_seconds: float
    product_seconds: float
    basis_exponent: float
    """The basis costs this power of the dimension."""
    f4_part: float | None = None
    """The part of that time that a large basis takes with msolve. None if msolve does not pay."""


# By the template, and by whether it works modulo a prime.
RATES = {
    ("cylinder/open_tuned", True): Rates(0.007, 0.0011, 2.6, f4_part=0.55),
    ("cylinder/open_tuned", False): Rates(0.12, 0.027, 3.0),
    ("cylinder/open_paper", False): Rates(60.0, 4.6, 4.0),
    ("cylinder/closed_tuned", True): Rates(0.013, 0.003, 2.8, f4_part=0.4),
    ("cylinder/closed_tuned", False): Rates(0.34, 0.028, 2.8),
    ("cylinder/closed_paper", False): Rates(500.0, 3.0, 4.0),
    ("cylinder/deformed_tuned", True): Rates(0.007, 0.0011, 2.6, f4_part=0.55),
    ("cylinder/deformed_tuned", False): Rates(0.18, 0.036, 3.0),
    ("fields/tuned", True): Rates(0.01, 0.0012, 2.6, f4_part=0.5),
    ("fields/tuned", False): Rates(0.24, 0.054, 3.0),
    ("torus/isotropic_tuned", True): Rates(0.0036, 0.001, 2.6, f4_part=0.65),
    ("torus/isotropic_tuned", False): Rates(0.05, 0.018, 3.0),
    ("torus/deformed_tuned", True): Rates(0.01, 0.0014, 2.6, f4_part=0.5),
}
PRODUCT_EXPONENT = 2.5
"""A product costs this power of the dimension."""
START_SECONDS = 0.035
"""To start Singular and read a script."""
EQUATIONS_SECONDS = 0.007
"""The time for the equations and their basis, however small the ring."""
STEP_SECONDS = 2.5e-4
"""The time for a product, however small the ring."""
GAUSSIAN_FACTOR = 4.5
"""Singular takes this many times as long over Q(i) as over Q."""
SHARED_PART = 0.1
"""The work that a script's points share may add this part to their own."""
INTERPOLATION_SECONDS = 5e-7
"""The time for each of the degree^2 steps of Newton's interpolation, while the numbers are short."""
KERNEL_SECONDS = 2.0
"""To load the kernels, which only the way through spectral curves needs."""

_F4_FROM_SECONDS = 4.0
"""msolve pays on a basis that takes Singular longer than this. A point then has a script to itself."""
_SWELLING_BITS = 1500
"""Over the rationals, one product of numbers this long costs as much as one more short product."""
_SHORT_PARAMETER_BITS = 10


def with_long_parameters(rates: Rates, bits: float) -> Rates:
    """The rates over the rationals, where the parameters add so many bits to the value for each unit of length."""
    factor = max(1, bits / _SHORT_PARAMETER_BITS) ** 1.1
    return replace(rates, basis_seconds=factor * rates.basis_seconds, product_seconds=factor * rates.product_seconds)


def basis_seconds(rates: Rates, dimension: int) -> float:
    """The time of the equations, their Gröbner basis and the weight of the trace."""
    return float(EQUATIONS_SECONDS + rates.basis_seconds * (dimension / 100) ** rates.basis_exponent)


def f4_pays(rates: Rates, dimension: int) -> bool:
    return rates.f4_part is not None and basis_seconds(rates, dimension) > _F4_FROM_SECONDS


def power_seconds(rates: Rates, dimension: int, lengths: Sequence[int], bits: float) -> float:
    """The time of the values at one point, given the basis. `bits` is their length, or 0 modulo a prime."""
    products = log2(lengths[-1]) + 2 * len(lengths) + (bits / _SWELLING_BITS) ** 1.2
    return float(products * (STEP_SECONDS + rates.product_seconds * (dimension / 100) ** PRODUCT_EXPONENT))


def point_memory(dimension: int, bits: float, modular: bool) -> float:
    return 80 * MEGABYTE + dimension**2 * (25 if modular else 2000) + 10 * dimension * bits


def interpolation_seconds(degree: int) -> float:
    return 1e-3 + INTERPOLATION_SECONDS * degree**2 * (1 + degree / 1000)
