"""The primes of the vector kernels, and random primes for checks."""

import random
from collections.abc import Iterable
from functools import lru_cache
from math import lcm

from gmpy2 import gcd, is_bpsw_prp, primorial

from orchestrator.arithmetic.rationals import Rational
from orchestrator.errors import TooLargeError

PRIME_BITS = 49
"""Kernel primes lie just under 2^49; `lanes.py` shows why doubles are then exact."""
TRANSFORM_BITS = 24
"""Each kernel prime is 1 modulo 2^24, which is the longest transform."""

_SIEVE_LIMIT = 500
_SMALL_PRIMES = primorial(_SIEVE_LIMIT)


@lru_cache(maxsize=2**16)
def is_prime(n: int) -> bool:
    """The Baillie-PSW test, which is known to be exact below 2^64. Each bound asks about the same candidates."""
    has_small_factor = n > _SIEVE_LIMIT and gcd(n, _SMALL_PRIMES) > 1
    return not has_small_factor and bool(is_bpsw_prp(n))


def has_roots(p: int, order: int, radicand: Rational = 1) -> bool:
    """Whether the radicand has `order` different roots of this order modulo the prime."""
    top, bottom = (pow(int(part % p), (p - 1) // order, p) for part in (radicand.numerator, radicand.denominator))
    return (p - 1) % order == 0 and top == bottom != 0


def kernel_primes(bits: int, prime_to: int = 1, order: int = 1, radicand: Rational = 1) -> tuple[int, ...]:
    """The largest kernel primes, as few as have a product above 2^bits. Fewer bits give a prefix.

    None divides `prime_to`, and each `has_roots` of this order of the radicand.
    """
    return _primes_below(PRIME_BITS, lcm(1 << TRANSFORM_BITS, order), bits, prime_to, order, radicand)


def small_primes(size: int, bits: int, prime_to: int = 1, order: int = 1, radicand: Rational = 1) -> tuple[int, ...]:
    """The primes that `kernel_primes` would choose below 2^size."""
    return _primes_below(size, lcm(2, order), bits, prime_to, order, radicand)


def as_few_as_cover(primes: Iterable[int], bits: int, kind: str = "suitable primes") -> tuple[int, ...]:
    """The first of the primes, up to a product above 2^bits."""
    # The product is at least mantissa * 2^exponent, since the mantissa is only ever rounded down.
    taken, mantissa, exponent = [], 1, 0
    for p in primes:
        taken.append(p)
        mantissa *= p
        excess = max(0, mantissa.bit_length() - 64)
        mantissa, exponent = mantissa >> excess, exponent + excess
        if mantissa.bit_length() + exponent > bits:
            return tuple(taken)
    raise TooLargeError(f"there are too few {kind} for numbers of {bits:,} bits")


def kernel_prime_count(bits: float) -> int:
    """About len(kernel_primes(bits)), at no cost."""
    return int(bits / PRIME_BITS) + 1


@lru_cache(maxsize=64)
def _primes_below(size: int, step: int, bits: int, prime_to: int, order: int, radicand: Rational) -> tuple[int, ...]:
    candidates = reversed(range(step + 1, (1 << size) + 1, step))
    primes = (p for p in candidates if is_prime(p) and prime_to % p)
    suitable = (p for p in primes if radicand == 1 or has_roots(p, order, radicand))
    return as_few_as_cover(suitable, bits, f"suitable primes below 2^{size}")


def random_point(bits: int, prime_to: int = 1, order: int = 1, radicand: Rational = 1) -> tuple[int, int]:
    """A random prime p of this many bits and a random x modulo p, away from 0, 1, 2, -1 and -2.

    The prime does not divide `prime_to`, and `has_roots` of this order of the radicand.
    """
    source, step = random.SystemRandom(), lcm(2, order)
    while True:
        p = step * source.randrange((1 << bits - 1) // step + 1, (1 << bits) // step) + 1
        if is_prime(p) and prime_to % p and has_roots(p, order, radicand):
            return source.randrange(3, p - 2), p


def root_of_unity(order: int, p: int) -> int:
    """A primitive one, modulo a prime that is 1 modulo the order."""
    candidates = (pow(base, (p - 1) // order, p) for base in range(2, p))
    return next(root for root in candidates if all(pow(root, k, p) != 1 for k in range(1, order)))
