"""Fixed-point integers as `Decimal`."""

from decimal import Decimal

from gmpy2 import mpz


def to_decimal(value: mpz | int, places: int) -> Decimal:
    """The exact decimal of so many units, whatever the caller's decimal context, and without trailing zeros."""
    digits = str(mpz(value))
    stripped = digits.rstrip("0")
    return Decimal(f"{stripped}e{len(digits) - len(stripped) - places}") if value else Decimal(0)
