from math import prod

import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.arithmetic.interpolation import interpolate
from orchestrator.arithmetic.primes import is_prime, kernel_primes, small_primes
from orchestrator.arithmetic.remainders import combine
from orchestrator.errors import CheckError


@given(st.integers(1, 12_000), st.randoms(use_true_random=False))
def test_chinese_remainders_reach_both_ends_of_their_range(bits, source):
    primes = kernel_primes(bits)
    half = prod(primes) // 2
    assert prod(primes[:-1]) < 2 ** (bits + 1) < 2 * prod(primes)
    numbers = [0, -1, half, -half, source.getrandbits(bits) // 2]
    assert combine(np.array([[n % p for n in numbers] for p in primes]), primes) == numbers


@given(st.lists(st.integers(-(2**80), 2**80), min_size=1, max_size=20), st.booleans(), st.data())
def test_interpolation_recovers_a_polynomial_and_rejects_a_wrong_value(coefficients, modular, data):
    points = [(-1) ** k * (3 + k // 2) for k in range(len(coefficients) + 1)]
    values = [mpq(sum(c * x**k for k, c in enumerate(coefficients))) for x in points]
    modulus = prod(small_primes(29, 82)) if modular else 0
    assert interpolate(points, values, len(coefficients) - 1, modulus) == coefficients
    values[data.draw(st.integers(0, len(values) - 1))] += data.draw(st.sampled_from([1, mpq(1, 2), 10**40]))
    with pytest.raises(CheckError):
        interpolate(points, values, len(coefficients) - 1, modulus)


def test_the_sieve_before_the_primality_test_drops_no_prime():
    numbers = [*range(2, 2000), *range(2**49 - 2000, 2**49)]
    assert [n for n in numbers if is_prime(n)] == [n for n in numbers if sympy.isprime(n)]
