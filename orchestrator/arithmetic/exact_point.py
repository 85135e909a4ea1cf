"""Work at one Gaussian rational x, at which a method gives z without the polynomial.

It is done modulo primes. Unless x is real they are 1 modulo 4, and each serves twice, once for each square root of -1.
"""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np
from flint import fmpz_poly, nmod
from gmpy2 import lcm, mpq, mpz

from orchestrator.arithmetic import remainders
from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import Gaussian, Rational, residue, root_above, to_flint

Case = tuple[int, int]
"""A prime, and the point's residue modulo it."""


def x_of(u: GaussianRational) -> Gaussian:
    """The point x = -i u."""
    return Gaussian(u.imag, -u.real)


def denominator(x: Gaussian) -> mpz:
    return lcm(x.real.denominator, x.imag.denominator)


def height_bits(x: Gaussian) -> int:
    """The length of the longest whole number in x = (a + ib) / denominator."""
    return max(mpz(part * denominator(x)).bit_length() for part in (x.real, x.imag, 1))


def images(x: Gaussian) -> int:
    """How many cases each prime gives."""
    return 2 if x.imag else 1


def value_of(x: Gaussian, f: Factored) -> Gaussian:
    return prod((Gaussian(a + b * x.real, b * x.imag) ** n for a, b, n in f.factors), start=Gaussian(mpq(1), mpq(0)))


def value_of_polynomial(x: Gaussian, coefficients: Sequence[Rational]) -> Gaussian:
    """It is found in whole numbers. Merging neighbouring terms keeps the products balanced."""
    common, scale, zero = lcm(*(c.denominator for c in coefficients)), denominator(x), Gaussian(mpz(0), mpz(0))
    terms = [Gaussian(c.numerator * (common // c.denominator), mpz(0)) for c in coefficients] or [zero]
    power, below = Gaussian(mpz(x.real * scale), mpz(x.imag * scale)), mpz(1)
    while len(terms) > 1:
        terms += [zero] * (len(terms) % 2)
        terms = [low.scaled(scale) + high * power for low, high in zip(terms[::2], terms[1::2], strict=True)]
        below *= scale
        if len(terms) > 1:
            power, scale = power * power, scale * scale
    return terms[0].scaled(mpq(1, below * common))


def bad_primes(x: Gaussian, divisors: Factored) -> int:
    """A multiple of each prime modulo which x has no residue, or is a zero of the divisors. It is 0 if x is one."""
    norms = (Gaussian(a + b * x.real, b * x.imag).norm for a, b, _ in divisors.factors)
    return int(denominator(x) * prod(norm.numerator for norm in norms))


def clearing(x: Gaussian, bound: Bound, degree: int) -> Factored:
    """A whole number that makes the value at x of a polynomial with this bound and degree a Gaussian integer."""
    return bound.denominator * Factored.linear(bound.step * denominator(x)) ** degree


def bits(x: Gaussian, bound: Bound, degree: int) -> int:
    """The most bits that a part of that integer needs, its sign included."""
    return Bound(bound.majorant, clearing(x, bound, degree)).bits_on_circle(root_above(x.norm)) + 1


def imaginary_unit(p: int) -> int:
    """A square root of -1, modulo a prime that is 1 modulo 4."""
    return int(nmod(-1, p).sqrt())


def cases(x: Gaussian, primes: Sequence[int]) -> list[Case]:
    """The cases of these primes, with those of one prime together."""
    if not x.imag:
        return [(p, residue(x.real, p)) for p in primes]
    return [(p, (residue(x.real, p) + s * imaginary_unit(p) * residue(x.imag, p)) % p) for p in primes for s in (1, -1)]


def real_and_imaginary(at_i: Sequence[int], at_minus_i: Sequence[int], p: int) -> tuple[list[int], list[int]]:
    """The residues of the parts of some numbers, from their residues with i = `imaginary_unit(p)` and with -i."""
    half, over_twice_i = pow(2, -1, p), pow(2 * imaginary_unit(p), -1, p)
    pairs = list(zip(at_i, at_minus_i, strict=True))
    return [(a + b) * half % p for a, b in pairs], [(a - b) * over_twice_i % p for a, b in pairs]


def combine(x: Gaussian, rows: Sequence[Sequence[int]], primes: Sequence[int]) -> list[Gaussian]:
    """Gaussian integers from a row of their residues for each of the `cases`."""
    if not x.imag:
        return [Gaussian(real, mpz(0)) for real in remainders.combine(np.array(rows), primes)]
    real, imag = zip(*map(real_and_imaginary, rows[::2], rows[1::2], primes), strict=True)
    return list(map(Gaussian, *(remainders.combine(np.array(part), primes) for part in (real, imag))))


def lift(
    x: Gaussian, bound: Bound, degree: int, primes: Sequence[int], residues: Callable[[list[Case]], Sequence[int]]
) -> Gaussian:
    """A polynomial's value at x, from a function that gives its residue in each case."""
    whole, wanted = clearing(x, bound, degree), cases(x, primes)
    rows = [[value * whole.residue(0, p) % p] for (p, _), value in zip(wanted, residues(wanted), strict=True)]
    return combine(x, rows, primes)[0].scaled(1 / value_of(x, whole).real)


# --- One distant term of a rational series over the Gaussian integers, by the steps of `kernels/series.py`.

Pairs = Sequence[Sequence[mpz]]
"""A polynomial in t: the real and the imaginary part of each coefficient, the constant first."""


def series_term(numerator: Pairs, denominator: Pairs, n: int) -> list[mpz]:
    """The coefficient of t^n. The denominator starts with 1."""
    return _term(_polynomial(numerator), _polynomial(denominator), n)


def power_sum(denominator: Pairs, n: int) -> list[mpz]:
    """tr A^n for n >= 1, from det(1 - tA). Graeffe steps square A, and then it is a term of -t Q' / Q."""
    Q = _polynomial(denominator)
    while n % 2 == 0:
        even, odd = _parts(Q, n)
        Q, n = even * even - _times_t(odd * odd), n // 2
    return _term(_times_t(_each(Q, lambda f: -f.derivative())), Q, n)


def _term(P: Gaussian, Q: Gaussian, n: int) -> list[mpz]:
    while n:
        (p_even, p_odd), (even, odd) = _parts(P, n), _parts(Q, n)
        P = p_odd * even - p_even * odd if n % 2 else p_even * even - _times_t(p_odd * odd)
        Q, n = even * even - _times_t(odd * odd), n // 2
    return [mpz(int(P.real[0])), mpz(int(P.imag[0]))]


def _polynomial(pairs: Pairs) -> Gaussian:
    return Gaussian(to_flint([real for real, _ in pairs]), to_flint([imag for _, imag in pairs]))


def _each(f: Gaussian, change: Callable[[fmpz_poly], fmpz_poly]) -> Gaussian:
    return Gaussian(change(f.real), change(f.imag))


def _parts(f: Gaussian, n: int) -> tuple[Gaussian, Gaussian]:
    """f = even(t^2) + t odd(t^2), as far as t^n."""
    real, imag = f.real.coeffs()[: n + 1], f.imag.coeffs()[: n + 1]
    even, odd = (Gaussian(fmpz_poly(real[parity::2]), fmpz_poly(imag[parity::2])) for parity in (0, 1))
    return even, odd


def _times_t(f: Gaussian) -> Gaussian:
    return _each(f, lambda part: part.left_shift(1))
