"""The primes of the vector kernels, and random primes for checks."""

import random
from functools import cache

from gmpy2 import is_bpsw_prp

PRIME_BITS = 49
"""Kernel primes lie just under 2^49; `lanes.py` shows why doubles are then exact."""
TRANSFORM_BITS = 24
"""Each kernel prime is 1 modulo 2^24, which is the longest transform."""


def is_prime(n: int) -> bool:
    """The Baillie-PSW test, which is known to be exact below 2^64."""
    return bool(is_bpsw_prp(n))


@cache
def kernel_primes(bits: int) -> tuple[int, ...]:
    """The largest kernel primes, as few as have a product above 2^bits. Fewer bits give a prefix."""
    primes: list[int] = []
    # The product is at least mantissa * 2^exponent, since the mantissa is only ever rounded down.
    mantissa, exponent = 1, 0
    candidate = (1 << PRIME_BITS) + 1
    while mantissa.bit_length() - 1 + exponent <= bits:
        candidate -= 1 << TRANSFORM_BITS
        if is_prime(candidate):
            primes.append(candidate)
            mantissa *= candidate
            excess = max(0, mantissa.bit_length() - 64)
            mantissa, exponent = mantissa >> excess, exponent + excess
    return tuple(primes)


def random_point(bits: int) -> tuple[int, int]:
    """A random prime p of this many bits and a random x modulo p, away from 0, 1, 2, -1 and -2."""
    source = random.SystemRandom()
    while not is_prime(p := source.getrandbits(bits - 1) | 1 << (bits - 1) | 1):
        pass
    return source.randrange(3, p - 2), p
