"""One distant term of a rational series over the Gaussian integers, by the steps of `kernels/series.py`."""

from collections.abc import Callable, Sequence

from flint import fmpz_poly
from gmpy2 import mpz

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.polynomials import to_flint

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
